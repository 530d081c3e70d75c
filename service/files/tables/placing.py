"""Gives dates to the tables that have none, so that they can be treated like any failures."""

from itertools import accumulate, pairwise

from service.domain.clock import DAY, SECOND
from service.domain.durations import Duration
from service.domain.errors import UserError
from service.domain.events import EARLIEST, Event
from service.domain.periods import Calendar, calendar_for
from service.files import CountTable, IntervalTable

ROUND_PERIODS = [
    Duration.parse(text)
    for text in "1s 10s 30s 1m 5m 10m 30m 1h 2h 6h 12h 1d 1w 2w 1mo 3mo 6mo 12mo".split()  # noqa: SIM905
]
# For times between failures that add up to a few seconds. No series of the daemon has such.
_SHORT_PERIODS = [Duration.parse(f"{millis}ms") for millis in (1, 2, 5, 10, 20, 50, 100, 200, 500)]
FEWEST_BINS = 20
_LAST_USABLE = 7000 * 366 * DAY


def fitting_period(observed: int) -> Duration:
    """The longest round period of which that many milliseconds hold enough."""
    periods = [*_SHORT_PERIODS, *ROUND_PERIODS]
    return [periods[0], *(p for p in periods if observed >= FEWEST_BINS * p.millis)][-1]


def table_calendar(table: CountTable, preferred: Calendar) -> Calendar:
    """A calendar in which each row of a dated table is the period after the row before."""
    if not table.starts or len(table.starts) < 2:
        return preferred
    seconds = max((table.starts[1] - table.starts[0]) // SECOND, 1)
    periods = (preferred.period, *ROUND_PERIODS, Duration.parse(f"{seconds}s"))
    for calendar in (calendar_for(period, preferred.zone) for period in periods):
        if all(b - a == 1 for a, b in pairwise(map(calendar.index, table.starts))):
            return calendar
    raise UserError("the table's dates are not evenly spaced, so its rows are not equal periods")


def count_events(
    table: CountTable, project: str, calendar: Calendar, start: int | None, end: int
) -> list[Event]:
    """One event a row. With no dates and no `start`, the last row is the last closed period."""
    rows = list(zip(table.counts, table.effort or [None] * len(table.counts), strict=True))
    if table.starts:
        return [
            Event(project, f"period:{at}", at, failures=count, effort=effort)
            for at, (count, effort) in zip(table.starts, rows, strict=True)
        ]
    first = calendar.index(end) - len(table.counts) if start is None else calendar.index(start)
    if first < calendar.index(EARLIEST):
        raise UserError(
            f"{len(table.counts)} periods of {calendar.period} reach back before 1971, and a "
            "target or an import needs their dates; give the period that the rows really have"
        )
    return [
        Event(
            project, f"period:{row + 1}", calendar.start(first + row), failures=count, effort=effort
        )
        for row, (count, effort) in enumerate(rows)
    ]


def room_for(table: CountTable, calendar: Calendar, end: int) -> int:
    """Where an undated table can end: at `end`, or later if it is too long for that."""
    last = calendar.index(EARLIEST) + 1 + len(table.counts)
    if last * calendar.period.millis > _LAST_USABLE:
        raise UserError(
            f"{len(table.counts)} periods of {calendar.period} are over 7,000 years; "
            "give the period that the rows really have"
        )
    return max(end, calendar.start(last))


def observed_millis(table: IntervalTable, unit: Duration, end: int) -> int:
    millis = (sum(table.intervals) + table.open_interval) * unit.millis
    if millis > end - EARLIEST:
        raise UserError(f"in units of {unit} the times reach back before 1971; give --unit")
    return round(millis)


def interval_events(table: IntervalTable, project: str, unit: Duration, start: int) -> list[Event]:
    return [
        Event(project, f"failure:{row + 1}", start + round(time * unit.millis))
        for row, time in enumerate(accumulate(table.intervals))
    ]
