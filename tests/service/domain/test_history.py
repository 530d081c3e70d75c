import random
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.domain import revisions
from service.domain.events import Event, parse_event
from service.domain.ledger import fold
from service.domain.releases import (
    Release,
    calendar_events,
    fold_calendar,
    release_key,
    releases_in,
)
from tests.service.rig import DAY, NOW

FILED = NOW - 100 * DAY
BLOCKER = {"severity": "blocker", "milestone": "4.0", "status": "open", "effort": "2"}


def revision(day, **fields):
    return parse_event({"id": "1", "updated_at": str(FILED + day * DAY), **fields}, None, NOW)


def bug_of(*events):
    return fold((("1", event, NOW) for event in events), {})["1"]


def changes(bug, *names):
    return [
        ((each.at - FILED) // DAY, *(getattr(each, name) for name in names))
        for each in revisions.changes(bug.history())
    ]


@pytest.mark.parametrize(
    "unreadable",
    [
        {"status": "in progress"},
        {"closed_at": "never"},
        {"milestone": "\udcfe"},
        {"effort": "high"},
    ],
)
def test_an_unreadable_value_erases_nothing(unreadable):
    known = revision(0, **BLOCKER)
    whole = {k: v for k, v in BLOCKER.items() if k != "status" or "closed_at" not in unreadable}
    for event in (revision(1, **unreadable), revision(1, **whole | unreadable)):
        for sent in (event, parse_event(event.to_fields(), None, NOW)):
            for bug in (bug_of(known, sent), bug_of(sent, known)):
                said = bug.severity, bug.milestone, bug.status, bug.effort, bug.failures
                assert said == ("blocker", "4.0", "open", 2, 1)


def test_a_change_log_that_comes_after_todays_revision_joins_the_history():
    today = revision(9, severity="minor", status="closed", closed_at=str(FILED + 7 * DAY))
    log = [
        revision(0, severity="blocker", status="open"),
        revision(3, severity="minor", status="open"),
        today._replace(updated_at=FILED + 7 * DAY),
    ]
    bug = bug_of(today, *log)
    assert bug.to_event("default", "1") == bug_of(today).to_event("default", "1")
    assert changes(bug, "severity", "status") == [
        (0, "blocker", "open"),
        (3, "minor", "open"),
        (7, "minor", "closed"),
    ]


KINDS = [
    {"severity": "a", "status": "open"},
    {"severity": "b", "status": "open", "milestone": "4.0"},
    {"severity": "a"},
    {"severity": "b", "status": "?", "milestone": "\udcff"},
    {"status": "closed"},
    {"status": "open"},
    {"status": "?"},
    {"closed_at": str(FILED + DAY)},
    {"state": "retracted", "dismissed_as": "rejected"},
    {"state": "retracted", "dismissed_as": "?"},
]


@settings(max_examples=60, derandomize=True)
@given(st.lists(st.sampled_from(KINDS), min_size=2, max_size=5))
def test_the_history_is_the_same_in_any_order_and_a_repeat_adds_nothing(kinds):
    events = [revision(day, **fields) for day, fields in enumerate(kinds, 1)]
    (bug,) = {bug_of(*order) for order in permutations(events)}
    assert bug_of(*events, *events) == bug


def test_revisions_that_change_nothing_do_not_crowd_out_the_changes():
    comments = [revision(day, severity="minor") for day in range(2, 100)]
    bug = bug_of(revision(0, severity="blocker"), revision(1, severity="minor"), *comments)
    assert changes(bug, "severity") == [(0, "blocker"), (1, "minor")]
    assert len(bug.history()) == 2 + revisions.MOST_REPEATS + 1


def test_the_oldest_changes_are_dropped_but_never_the_labels():
    flips = [revision(day, status=("open", "closed")[day % 2]) for day in range(1, 100)]
    events = [revision(0, severity="blocker"), *flips]
    for seed in range(5):
        bug = bug_of(*random.Random(seed).sample(events, len(events)))
        assert (bug.severity, bug.status) == ("blocker", "closed")
        assert len(changes(bug)) <= revisions.MOST_CHANGES
    assert changes(bug_of(*events))[1:] == [(day,) for day in range(69, 100)]


def entry(day, name="4.0", due=None, shipped=None, **fields):
    due_at, shipped_at = (days and NOW + days * DAY for days in (due, shipped))
    dates = {"due_at": due_at, "shipped_at": shipped_at}
    return Event(updated_at=FILED + day * DAY, failures=0, release=name, **dates, **fields)


def test_names_of_one_release():
    same = ["4.0", "v4.0.0", "Release 4.0", "release-4.0.0", "V 4", "rel/release-4.0", "4.0 GA"]
    assert set(map(release_key, same)) == {"4"}
    apart = ["4.0", "4.0.1", "4.10", "4.1", "40", "4.0-rc1", "4.0-rc2", "mobile 4.0", "Backlog"]
    assert len(set(map(release_key, apart))) == len(apart)
    assert release_key("v4.0.0-RC1") == release_key("4.0 rc1")


def test_a_release_remembers_its_slips_in_any_order():
    events = [entry(0, due=10), entry(1, due=20), entry(2, due=20), entry(3, "v4.0.0", shipped=-1)]
    (found,) = {releases_in(order, NOW) for order in permutations(events)}
    slipped, shipped = FILED + DAY, FILED + 3 * DAY
    assert found == (
        Release("4.0", NOW + 20 * DAY, NOW - DAY, (NOW + 10 * DAY,), slipped, shipped),
    )
    entries = fold_calendar((("", event, NOW) for event in events), {})
    assert releases_in(calendar_events("shop", entries), NOW) == found


def test_a_milestone_that_is_renamed_and_tagged_is_one_release():
    milestone = [entry(0, "Next", due=5, id="m1"), entry(1, "4.0", due=9, id="m1")]
    (release,) = releases_in([*milestone, entry(2, "v4.0.0", shipped=-1, id="tag")], NOW)
    assert release[:4] == ("4.0", NOW + 9 * DAY, NOW - DAY, (NOW + 5 * DAY,))


def test_cancelling():
    milestone, tag = entry(0, due=5, id="m1"), entry(1, shipped=-1, id="tag")
    (release,) = releases_in([milestone, tag, entry(2, id="tag", retracted=True)], NOW)
    assert release.shipped_at is None
    by_name = entry(2, retracted=True)
    assert releases_in([milestone, by_name, entry(3, due=5, id="m1")], NOW) == ()
    assert len(releases_in([milestone, by_name, entry(3, due=6, id="m1")], NOW)) == 1


def test_an_unreadable_date_erases_no_date():
    mangled = entry(1, due=6, unreadable=("shipped_at",))
    (release,) = releases_in([entry(0, due=5, shipped=-1), mangled], NOW)
    assert release.shipped_at == NOW - DAY
    assert fold([("1", mangled, NOW)], {}) == {}
