import json
import random

import pytest

from service.domain.clock import DAY, rfc3339
from tests.service.trackers.harness import NOW


def doubts_of(read, bug_share, later_labels=(), seed=0):
    """An issue a day for 400 days, as `gh` saves them. `bug_share` is given the day."""
    chance = random.Random(seed)
    issues = [
        {
            "number": day + 1,
            "createdAt": rfc3339(NOW - (400 - day) * DAY),
            "labels": ["bug"] if chance.random() < bug_share(day) else later_labels * (day > 339),
        }
        for day in range(400)
    ]
    return read(json.dumps(issues)).doubts


@pytest.mark.parametrize("seed", range(5))
def test_bugs_that_stop_while_untyped_issues_go_on_are_a_doubt(seed, read):
    (doubt,) = doubts_of(read, lambda day: 0.6 * (day < 340), seed=seed)
    assert (doubt.kind, "issueType" in doubt.message) == ("unlabelled", True)
    assert doubt.anywhere == pytest.approx(0.6 * 60, rel=0.35)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_steady_or_fading_bugs_and_labelled_features_are_none(seed, read):
    assert not doubts_of(read, lambda day: 0.4, seed=seed)
    assert not doubts_of(read, lambda day: 0.6 * 0.995**day, seed=seed)
    assert not doubts_of(read, lambda day: 0.6 * (day < 340), ["enhancement"], seed)
