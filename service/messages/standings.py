"""Where a release or a hand-written target stands, as far as that decides what is news."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from service.analysis.assessment import Assessment
from service.analysis.releases import ReleaseAssessment
from service.analysis.targets.verdicts import Judgement
from service.domain.plans import Plan
from service.domain.releases import release_key
from service.domain.verdicts import GOOD, Verdict

# A chance that is less than this above its confidence may be no more than a good day.
MARGIN = 0.1

# These pass by themselves, and say nothing about the release.
_PASSING_DOUBTS = ("store", "backlog", "unchecked")


class Standing(NamedTuple):
    key: str
    project: str
    # None while there is nothing to judge by, as during a backfill.
    verdict: Verdict | None
    # The verdict reflects every event from before this instant. 0 if it is still being worked out.
    as_of: int
    # By name, the criteria that do not pass, and those that have only just cleared their limit.
    failing: tuple[str, ...] = ()
    borderline: tuple[str, ...] = ()
    plan: Plan | None = None
    # What its words are made from, should there be news.
    subject: ReleaseAssessment | tuple[Assessment, Judgement] | None = None


def standings_of(
    releases: Iterable[ReleaseAssessment],
    assessments: Iterable[Assessment],
    covers_until: Callable[[str], int | None],
    backfilling: Iterable[str] = (),
) -> Iterator[Standing]:
    """`covers_until` takes a series' name. `backfilling` names projects."""
    unread = set(backfilling)

    def standing(
        key: tuple[str, ...], parts: Mapping[str, tuple[Assessment, Judgement]]
    ) -> Standing:
        (first, judgement), *_ = parts.values()
        judgements = {name: each for name, (_, each) in parts.items()}
        is_passing = any(d.kind in _PASSING_DOUBTS for j in judgements.values() for d in j.doubts)
        as_of = min(covers_until(each.series.name) or 0 for each, _ in parts.values())
        has_bugs = first.feed.last_event_at is not None or first.ledger is not None
        return Standing(
            json.dumps(key),
            first.series.project,
            judgement.verdict if has_bugs and first.series.project not in unread else None,
            0 if is_passing else as_of,
            tuple(name for name, each in judgements.items() if each.verdict not in GOOD),
            tuple(name for name, each in judgements.items() if _is_borderline(each)),
        )

    for release in releases:
        found = standing(
            ("release", release.project, release_key(release.version)),
            {name: (each, each.targets[0]) for name, each in release.criteria.items()},
        )
        yield found._replace(
            verdict=found.verdict and release.verdict,
            as_of=0 if release.missing else found.as_of,
            plan=release.plan,
            subject=release,
        )
    for each in assessments:
        for judgement in () if each.series.criterion else each.targets:
            key = ("target", each.series.name, judgement.target.name)
            yield standing(key, {"": (each, judgement)})._replace(subject=(each, judgement))


def _is_borderline(judgement: Judgement) -> bool:
    """Also where a doubt withholds such a verdict."""
    counted, confidence = judgement.withheld or judgement, judgement.target.confidence
    clear = confidence + min(MARGIN, (1 - confidence) / 2)
    return counted.verdict == "on_track" and (counted.probability or 0) < clear
