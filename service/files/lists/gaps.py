"""Signs that an export is not the whole list of bugs."""

from collections.abc import Iterable, Iterator
from itertools import accumulate
from math import log
from statistics import fmean

from service.domain import wording
from service.domain.clock import DAY, SECOND, to_datetime
from service.domain.doubts import UNBOUNDED, Doubt
from service.domain.events import Event
from service.domain.periods import Calendar
from service.domain.text import counted
from service.files.results import Contents, FailureList

# A shorter list may well be all resolved.
_FEWEST_ROWS = 20
_RECENT = 56 * DAY
_PLAUSIBLY_NONE = 2
# A product may fade out, but a list with nothing new for this long is more likely an old export.
_LONGEST_FRESH_QUIET = 365 * DAY
# Bugs have stopped if their share of the issues has fallen to this part of what it was in the
# issues just before, and the log-likelihood ratio of that against no change is at least this.
_ISSUES_BEFORE, _FALLEN_TO, _LEAST_EVIDENCE = 100, 0.15, 7


def latest_instant(events: Iterable[Event], now: int) -> int:
    """An event with no time only amends another, so only a file with no time at all ends now."""
    times = (max(e.occurred_at or 0, e.closed_at or 0, e.updated_at or 0) for e in events)
    return max(times, default=0) or now


def is_old(contents: Contents, ends_at: int, now: int, calendar: Calendar) -> bool:
    """A table has a row for a quiet period, so it should reach the present. A list need not."""
    if isinstance(contents, FailureList):
        return now - ends_at > _LONGEST_FRESH_QUIET
    return calendar.index(now) - calendar.index(ends_at) > 1


def old_export(ends_at: int, now: int, calendar: Calendar, advice: str) -> Doubt:
    end = f"{wording.date(ends_at, calendar)}, {wording.time_span((now - ends_at) / SECOND)} ago"
    told = f"the file ends on {end}: {advice}"
    return Doubt("old_export", told, since=calendar.position(ends_at), added=UNBOUNDED)


def cut_off(sign: str) -> Doubt:
    told = f"{sign}: export all of it, or if it is complete, accept the doubt `cut_export`"
    return Doubt("cut_export", told, UNBOUNDED)


def resolved_only(result: FailureList) -> Iterator[Doubt]:
    # An event with no time only amends an earlier one, so it says nothing of what was exported.
    closed = [
        event.status == "closed" or position in result.seemingly_closed
        for position, event in enumerate(result.events)
        if event.occurred_at is not None
    ]
    if len(closed) >= _FEWEST_ROWS and all(closed):
        yield Doubt(
            "resolved_only",
            f"all {len(closed):,} issues in the file are resolved. The latest bugs are mostly "
            "still open, so without them any history seems to improve: export the open ones too, "
            "or if there are none, accept the doubt `resolved_only`",
            _likely_open(result.events),
        )


def _likely_open(events: list[Event]) -> float:
    """A team that closes its few bugs quickly often has none open, and its export is then whole.

    By Little's law, the usual number open is the rate of arrivals times the time to close.
    """
    bugs = [(e.occurred_at, e.closed_at or 0) for e in events if e.occurred_at and not e.retracted]
    if not bugs or not all(closed for _, closed in bugs):
        return UNBOUNDED
    end = max(closed for _, closed in bugs)
    rate = sum(opened > end - _RECENT for opened, _ in bugs) / _RECENT
    usual = rate * fmean(max(closed - opened, 0) for opened, closed in bugs)
    return usual if usual <= _PLAUSIBLY_NONE else UNBOUNDED


def bugs_stop(result: FailureList) -> Iterator[Doubt]:
    """Issues with no mark go on without them, as when a team moves from a label to a type."""
    if not result.unmarked:
        return
    issues = sorted(
        (event.occurred_at or 0, position not in result.unmarked)
        for position, event in enumerate(result.events)
        if position in result.unmarked or not event.retracted
    )
    bugs = [0, *accumulate(is_bug for _, is_bug in issues)]
    stops = []
    for start in range(1, len(issues)):
        before = min(start, _ISSUES_BEFORE)
        earlier = bugs[start] - bugs[start - before]
        usual = earlier / before
        found, later = bugs[-1] - bugs[start], len(issues) - start
        if found < _FALLEN_TO * usual * later:
            evidence = (
                _log_likelihood(earlier, before)
                + _log_likelihood(found, later)
                - _log_likelihood(earlier + found, before + later)
            )
            stops.append((evidence, start, found, later, usual))
    if not stops or max(stops)[0] < _LEAST_EVIDENCE:
        return
    _, start, found, later, usual = max(stops)
    told = (
        f"since {to_datetime(issues[start][0]).date()} the file has {counted(found, 'bug')} and "
        f"{counted(later - found, 'issue')} with no type or bug label, where bugs were "
        f"{usual:.0%} of those before. If bugs are now marked in another way, export that too "
        "(for GitHub's types, `issueType`) or give --bug-label; otherwise accept the doubt "
        "`unlabelled`"
    )
    yield Doubt("unlabelled", told, usual * later - found)


def _log_likelihood(hits: float, trials: float) -> float:
    return sum(n * log(n / trials) for n in (hits, trials - hits) if n > 0)
