"""Two invented projects, with the releases, labels and statuses that the published histories lack.

The shop's 4.0 is in testing. A change broke its search a month ago, and its date has just
slipped. The mobile app's 2.4 is nearly done.
"""

import math
import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from service.domain.clock import DAY, SECOND
from service.domain.events import Event

SHOP, MOBILE = "shop", "mobile"

_WEEK = 7 * DAY
# The weeks from the start of a version's testing to its release.
_TESTING_WEEKS = 18
# The share of its bugs that testing misses.
_FOUND_BY_USERS = 0.2
_COMPONENTS = {
    "checkout": 22, "catalog": 18, "accounts": 13, "payments": 12, "login": 11, "search": 8,
    "shipping": 6, "admin": 5, "": 5,
}  # fmt: skip
_SEVERITIES = {"blocker": 12, "critical": 15, "major": 43, "minor": 30}
_MEDIAN_DAYS_TO_CLOSE = {"blocker": 9, "critical": 12, "major": 18, "minor": 35}
_REGRESSION_BUGS, _REGRESSION_WEEKS = 36, 4
_REGRESSION_SEVERITIES = {"blocker": 25, "critical": 25, "major": 40, "minor": 10}


class _Version(NamedTuple):
    name: str
    # In weeks from now.
    testing_from: int
    # Over its whole life.
    bugs: int
    slipped_weeks: int = 0
    # Otherwise the team closes every blocker before it ships.
    is_rushed: bool = False

    @property
    def ships(self) -> int:
        return self.testing_from + _TESTING_WEEKS


class _Bug(NamedTuple):
    week: float
    version: str
    component: str
    severity: str


_VERSIONS = {
    SHOP: (
        _Version("3.7", -51, 190),
        _Version("3.8", -38, 230, is_rushed=True),
        _Version("3.9", -25, 180, slipped_weeks=1),
        _Version("4.0", -12, 210, slipped_weeks=2),
    ),
    MOBILE: (_Version("2.2", -42, 80), _Version("2.3", -29, 70), _Version("2.4", -16, 70)),
}


def simulated_events(now: int) -> Iterator[Event]:
    """The same bugs at the same ages, whenever it is called."""

    def at(week: float) -> int:
        return now + round(week * _WEEK / SECOND) * SECOND

    for project, versions in _VERSIONS.items():
        draw = random.Random(8)
        for version in versions:
            yield from _calendar_entry(project, version, at)
        for number, bug in enumerate(_bugs(project, draw), 1001):
            due_in = next(each for each in versions if bug.week < each.ships)
            days = draw.lognormvariate(math.log(_MEDIAN_DAYS_TO_CLOSE[bug.severity]), 0.9)
            closed = bug.week + days / 7
            if bug.severity == "blocker" and due_in.ships < 0 and not due_in.is_rushed:
                closed = min(closed, max(due_in.ships - 0.3, bug.week))
            filed = Event(
                project,
                f"{project.upper()}-{number}",
                at(bug.week),
                at(bug.week),
                severity=bug.severity,
                component=bug.component,
                version=bug.version,
                milestone="" if bug.severity == "minor" else max(bug.version, due_in.name),
                status="open",
            )
            yield filed
            if closed <= 0:
                yield filed._replace(updated_at=at(closed), status="closed", closed_at=at(closed))
    yield from _triage(now)


def _bugs(project: str, draw: random.Random) -> list[_Bug]:
    def pick(weights: dict[str, int]) -> str:
        return draw.choices([*weights], [*weights.values()])[0]

    def found(version: _Version) -> float:
        if draw.random() < _FOUND_BY_USERS * (1 + version.is_rushed):
            return version.ships + draw.expovariate(1 / 6)
        return version.testing_from + draw.gammavariate(2, 4)

    bugs = [
        _Bug(found(version), version.name, pick(_COMPONENTS), pick(_SEVERITIES))
        for version in _VERSIONS[project]
        for _ in range(version.bugs)
    ]
    bugs += [
        _Bug(-draw.uniform(0, _REGRESSION_WEEKS), "4.0", "search", pick(_REGRESSION_SEVERITIES))
        for _ in range(_REGRESSION_BUGS * (project == SHOP))
    ]
    return sorted(bug for bug in bugs if bug.week < 0)


def _calendar_entry(project: str, version: _Version, at: Callable[[float], int]) -> Iterator[Event]:
    first_date = at(version.ships - version.slipped_weeks)
    entry = Event(project, failures=0, release=version.name, due_at=first_date)
    yield entry._replace(updated_at=at(version.testing_from))
    entry = entry._replace(due_at=at(version.ships))
    yield entry._replace(updated_at=at(min(version.ships - 2, -0.4)))
    if version.ships < 0:
        yield entry._replace(updated_at=at(version.ships), shipped_at=at(version.ships))


def _triage(now: int) -> Iterator[Event]:
    """This week's meeting on the shop's blockers, and an old one that it overlooked."""
    decisions: list[tuple[str, dict[str, Any]]] = [
        ("blocker", {"severity": "major"}),
        ("blocker", {"retracted": True, "dismissed_as": "duplicate"}),
        ("critical", {"severity": "blocker"}),
    ]
    bug = Event(SHOP, component="checkout", version="4.0", milestone="4.0", status="open")
    for number, (severity, decision) in enumerate(decisions, 901):
        filed_at = now - (number - 890) * DAY
        filed = bug._replace(
            id=f"SHOP-{number}", occurred_at=filed_at, updated_at=filed_at, severity=severity
        )
        yield from (filed, filed._replace(updated_at=now - 3 * DAY, **decision))
    old = bug._replace(id="SHOP-900", severity="blocker", version="3.7", milestone="Future")
    yield old._replace(occurred_at=now - 300 * DAY, updated_at=now - 300 * DAY)
