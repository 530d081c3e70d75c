"""Finds a table's periods and counts by their words, and tells a running total by its values."""

from itertools import pairwise

from service.domain.clock import DAY
from service.domain.errors import UserError, quoted
from service.files.headers.bare_numbers import seems_cumulative
from service.files.headers.columns import Columns, header_key
from service.files.headers.sample import Column, Inferred
from service.files.options import ReadOptions

# Counts that truly rise for this many rows without once falling are all but unknown.
_SURELY_RUNNING = 12
# Our own headers and SFRAT's say what they mean.
_OWN = ("failures", "fc", "count")


def infer_counts(sample: list[Column], options: ReadOptions) -> Inferred:
    """For `week, fault, tests`: one column of periods, and one of whole numbers of bugs."""
    inferred = Inferred()
    periods = [column for column in sample if _names_periods(column)]
    counts = [
        column
        for column in sample
        if "bug" in column.topics and column.counts and not _is_numbering(column)
        if column.topics.isdisjoint({"closing", "measure", "severity", "type", "priority"})
    ]
    counts = [column for column in counts if "running" not in column.topics] or counts
    if options.columns or not periods or len(counts) != 1 or counts[0] is periods[0]:
        return inferred
    period, count = periods[0], counts[0]
    if "running" in count.topics and not _never_falls(_in_order(count, period)):
        return inferred
    inferred.columns = {"period": period.header}
    if _is_running_total(count, period):
        inferred.take("cumulative_failures", count, "a running total, since it never falls")
    else:
        inferred.take("failures", count, "the number of failures")
    return inferred


def infer_running_total(sample: list[Column], known: Columns, options: ReadOptions) -> Inferred:
    """Summed as if it were each row's own, a running total gives many times too many failures."""
    inferred = Inferred()
    at = known.get("failures") or known.get("count")
    is_told = options.columns.keys() & {"failures", "count"}
    if not at or is_told or known.keys() & {"cumulative_failures", "id", "elapsed"}:
        return inferred
    count, periods = sample[at[0]], known.get("period") or known.get("occurred_at")
    period = sample[periods[0]] if periods else None
    if period and len(period.values) < period.values.total():
        return inferred
    if header_key(count.header) in _OWN:
        if seems_cumulative(_in_order(count, period)):
            inferred.notes.append(f"{quoted(count.header)} never falls. {_choice(count)}.")
    elif _is_running_total(count, period):
        inferred.columns = {"period": period.header} if period else {}
        inferred.take("cumulative_failures", count, "a running total, since it never falls")
    return inferred


def _is_running_total(count: Column, period: Column | None) -> bool:
    counts = _in_order(count, period)
    if "running" in count.topics:
        return _never_falls(counts)
    if not seems_cumulative(counts):
        return False
    if len(counts) < _SURELY_RUNNING:
        raise UserError(
            f"{quoted(count.header)} never falls. {_choice(count)}; if each row has its own "
            f"failures, give --column failures={quoted(count.header)}"
            + (f", with --column period={quoted(period.header)}" if period else "")
        )
    return True


def _choice(count: Column) -> str:
    return f"If it is a running total, give --column cumulative_failures={quoted(count.header)}"


def _in_order(count: Column, period: Column | None) -> list[float]:
    if not count.counts:
        return []
    places: list[int | None] = list(range(1, len(count.cells) + 1))
    if period and period.holds_dates:
        places = period.instants
    elif period and len(period.counts) == len(places):
        places = [number + 1 for number in period.counts]
    pairs = zip(places, count.cells, strict=True)
    return [number for _, number in sorted((at, float(n)) for at, n in pairs if at and n)]


def _never_falls(counts: list[float]) -> bool:
    return len(set(counts)) > 1 and counts == sorted(counts)


def _is_numbering(column: Column) -> bool:
    """Of bugs, as under Bug No, where the same words could head a number of bugs."""
    return "id" in column.topics and len(column.values) == len(column.counts)


def _names_periods(column: Column) -> bool:
    if len(column.values) < max(column.values.total(), 2):
        return False
    if not column.holds_dates:
        return "period" in column.topics and "bug" not in column.topics
    days = [round((b - a) / DAY, 1) for a, b in pairwise(sorted(filter(None, column.instants)))]
    is_even = len(days) > 2 and min(days) >= 1 and max(days) <= 1.11 * min(days)
    return is_even and column.topics.isdisjoint({"opening", "closing", "sighting"})
