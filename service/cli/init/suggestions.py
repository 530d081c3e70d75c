"""The series and targets that `init` proposes, each with the reason for it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from statistics import median
from typing import NamedTuple

from service.cli.init.findings import Findings, listed
from service.domain import wording
from service.domain.clock import DAY, to_datetime
from service.domain.errors import UserError, quoted
from service.domain.events import MAX_PROJECT_LENGTH
from service.domain.series import admits, labels_in
from service.domain.text import counted
from service.trackers.classify.severities import blocking_severities

# A target judges the average of four periods, so the limit is taken from such stretches.
STRETCH = 4
RECENT_STRETCHES = 3
_LONG_RUN_STRETCHES = 13
_DEFAULT_LEAD = timedelta(weeks=12)
# Milestones beyond it are placeholders, such as Someday.
_FURTHEST = timedelta(days=730)
_MOST_RELEASES = 3
_SHORTEST_PERIOD = DAY // 24


class Proposal(NamedTuple):
    why: str
    # Empty where only the reason for proposing nothing is to be told.
    entries: Sequence[Mapping[str, object]] = ()


@dataclass
class Suggestions:
    series: list[Proposal] = field(default_factory=list)
    targets: list[Proposal] = field(default_factory=list)
    # The nearest release, and the series that it can be judged on today.
    release: str = ""
    gated: list[str] = field(default_factory=list)


class Limit(NamedTuple):
    per_period: float
    why: str


def suggest(found: Findings, blockers: Sequence[str], due: date | None) -> Suggestions:
    """`blockers` and `due` are the user's own choices, if any."""
    if blockers and not found.bugs and not found.source:
        raise UserError("--blocker: a table has no severities")
    made = Suggestions()
    if found.series_keys:
        own = {"name": found.project, **found.series_keys}
        made.series.append(Proposal(found.series_remark, [own]))
    seen = [name for name, _ in found.values_of("severity").most_common() if name]
    severities = found.blocking_labels or list(blockers) or blocking_severities(seen, found.kind)
    wanted = labels_in(",".join(severities))
    name = f"{found.project[: MAX_PROJECT_LENGTH - 10]}-blockers"
    if found.bugs or severities:
        keys = {"name": name, "project": found.project, "severity": severities, **found.series_keys}
        made.series.append(Proposal(_why_these(severities, seen), [keys] if severities else []))
    if found.calendar.period.millis < _SHORTEST_PERIOD:
        made.targets.append(
            Proposal(
                f"No target is suggested: periods of {found.calendar.period} are too short to "
                "reach a release date. If the file's times are in another unit, give --unit."
            )
        )
        return made

    dates, why_then = _release_dates(found, due)
    made.release = next(iter(dates))
    made.targets.append(Proposal(why_then))

    def propose(series: str, why: str, **limit: float) -> None:
        entries = [{"name": n, "series": series, "date": day, **limit} for n, day in dates.items()]
        made.targets.append(Proposal(why, entries))

    def limit_rate(series: str, counts: Mapping[int, int], what: str) -> None:
        if limit := recent_limit(counts, found, what):
            propose(series, limit.why, max_failures_per_period=limit.per_period)
            made.gated.append(series)
        else:
            noun = wording.period_noun(found.calendar)
            made.targets.append(
                Proposal(f"No limit on {what} is suggested: not one whole {noun} of them was read.")
            )

    limit_rate(found.project, found.counts, "failures")
    grave = [bug for bug in found.bugs if admits(wanted, bug.severity)]
    if severities and not grave:
        why = "No blocker was found. This verdict is unknown until the first is filed."
        propose(name, why, max_open=0)
    elif any(bug.status for bug in grave):
        still_open = sum(
            bug.status == "open" or (bug.closed_at or 0) > found.present for bug in grave
        )
        share = f"{still_open:,} of the {len(grave):,} read {'is' if still_open == 1 else 'are'}"
        propose(name, f"No blocker may be open on the day; {share} open now.", max_open=0)
        made.gated.append(name)
    elif grave:
        counts: Counter[int] = Counter()
        for bug in grave:
            counts[found.calendar.index(bug.occurred_at)] += bug.failures
        limit_rate(name, counts, "blockers")
    return made


def recent_limit(counts: Mapping[int, int], found: Findings, what: str) -> Limit | None:
    """The calmest recent stretch, so that neither a spike nor carrying on as usual earns a pass."""
    periods, noun = found.observed, wording.period_noun(found.calendar)
    if not (length := min(STRETCH, len(periods))):
        return None
    ends = range(periods.stop, periods.start + length - 1, -length)[:_LONG_RUN_STRETCHES]
    rates = [sum(counts.get(end - n - 1, 0) for n in range(length)) / length for end in ends]
    recent = rates[:RECENT_STRETCHES]
    until = wording.date(found.calendar.start(periods.stop), found.calendar)
    why = (
        f"The {counted(length * len(recent), noun)} before {until} had "
        f"{', then '.join(map(wording.number, reversed(recent)))} {what} a {noun}"
    )
    limit, choice = min(recent), "the calmest of these" if recent[1:] else "that rate"
    if len(rates) == _LONG_RUN_STRETCHES and median(rates) < limit:
        limit = median(rates)
        choice = f"lower: the median of the last {counted(length * len(rates), noun)}"
    rounded = math.floor(limit * 100) / 100
    return Limit(
        int(rounded) if rounded.is_integer() else rounded,
        f"{why}. The limit is {choice}. It says what this project has managed, not what its "
        "users can bear, so set your own.",
    )


def _why_these(severities: list[str], seen: list[str]) -> str:
    if not severities:
        cause = "no severity clearly stops a release" if seen else "no bug has a severity"
        return f"There is no series of blockers, since {cause}. Name some with --blocker."
    wanted = labels_in(",".join(severities))
    unseen = [s for s in severities if not any(admits(labels_in(s), name) for name in seen)]
    taken = [name for name in seen if admits(wanted, name)]
    told = f"Blockers are the bugs marked {listed(map(quoted, taken + unseen))}."
    if unseen:
        told += f" No bug that was read has {listed(map(quoted, unseen))}, but the next may."
    if others := [name for name in seen if name not in taken]:
        told += f" Left out: {listed(map(quoted, others))}. Add any that would stop a release."
    return told


def _release_dates(found: Findings, due: date | None) -> tuple[dict[str, date], str]:
    today, dates = to_datetime(found.present).date(), dict[str, date]()
    if due and due < today:
        raise UserError(f"--target-date: {due} is past")
    if due:
        return {"release": due}, "The date is the one given with --target-date."
    for day, name in sorted(_coming(found, today)):
        if len(dates) < _MOST_RELEASES:
            dates.setdefault(name, day)
    if dates:
        return dates, "The dates are those of the tracker's next open milestones."
    # The whole window that is judged is to lie ahead.
    window = timedelta(milliseconds=(STRETCH + 1) * found.calendar.period.millis)
    weeks = math.ceil(max(_DEFAULT_LEAD, window) / timedelta(weeks=1))
    cause = "no milestone is due within two years" if found.source else "a file has no due dates"
    return {"release": today + timedelta(weeks=weeks)}, (
        f"The date is a placeholder, {weeks} weeks from {today}, since {cause}. Put in your own."
    )


def _coming(found: Findings, today: date) -> Iterator[tuple[date, str]]:
    return ((due, name) for name, due in found.due_days() if today <= due <= today + _FURTHEST)
