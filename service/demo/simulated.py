"""An invented web shop, with the labels and closing times that the published histories lack.

It releases every quarter. 4.0 is in testing, and a change broke its search a month ago.
"""

import math
import random
from collections.abc import Iterator

from service.domain.clock import DAY, SECOND
from service.domain.events import Event

PROJECT = "simulated"

_WEEK = 7 * DAY
# Each version, how many weeks ago its testing began, and its bugs over its whole life.
_VERSIONS = {
    "3.5": (77, 170),
    "3.6": (64, 190),
    "3.7": (51, 210),
    "3.8": (38, 180),
    "3.9": (25, 200),
    "4.0": (12, 210),
}
# The weeks from the start of a version's testing to its release.
_TESTING_WEEKS = 18
_COMPONENTS = {
    "checkout": 22, "catalog": 18, "accounts": 13, "payments": 12, "mobile": 11, "search": 8,
    "shipping": 6, "admin": 5, "": 5,
}  # fmt: skip
_SEVERITIES = {"blocker": 12, "critical": 15, "major": 43, "minor": 30}
_MEDIAN_DAYS_TO_CLOSE = {"blocker": 9, "critical": 12, "major": 18, "minor": 35}
_REGRESSION_BUGS, _REGRESSION_WEEKS = 36, 4
_REGRESSION_SEVERITIES = {"blocker": 25, "critical": 25, "major": 40, "minor": 10}


def simulated_events(now: int) -> Iterator[Event]:
    """The same bugs at the same ages, whenever it is called."""
    draw = random.Random(8)

    def pick(weights: dict[str, int]) -> str:
        return draw.choices([*weights], [*weights.values()])[0]

    # When each bug is opened, in weeks from now, then its version, component and severity.
    bugs = [
        (draw.gammavariate(2, 4) - weeks_ago, version, pick(_COMPONENTS), pick(_SEVERITIES))
        for version, (weeks_ago, count) in _VERSIONS.items()
        for _ in range(count)
    ]
    bugs += [
        (-draw.uniform(0, _REGRESSION_WEEKS), "4.0", "search", pick(_REGRESSION_SEVERITIES))
        for _ in range(_REGRESSION_BUGS)
    ]
    opened = sorted(bug for bug in bugs if bug[0] < 0)
    for number, (week, version, component, severity) in enumerate(opened, 1001):
        opened_at = now + round(week * _WEEK / SECOND) * SECOND
        days = draw.lognormvariate(math.log(_MEDIAN_DAYS_TO_CLOSE[severity]), 0.9)
        closed_at = opened_at + round(days * DAY / SECOND) * SECOND
        next_release = next(v for v, (ago, _) in _VERSIONS.items() if week < _TESTING_WEEKS - ago)
        yield Event(
            PROJECT,
            f"SHOP-{number}",
            opened_at,
            severity=severity,
            component=component,
            version=version,
            milestone="" if severity == "minor" else max(version, next_release),
            status="closed" if closed_at <= now else "open",
            closed_at=closed_at if closed_at <= now else None,
        )
    # A report by mail has no status yet, which raises a doubt about the open blockers.
    yield Event(PROJECT, "MAIL-17", now - 2 * DAY, severity="blocker", version="4.0")
