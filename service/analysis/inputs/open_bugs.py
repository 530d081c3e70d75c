"""A series' backlog: what is open, what was, and the model of what will be."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_models import Backlog, BacklogForecast, NoEstimate
from online_models.validation import Floats
from service.analysis.inputs.bug_table import BugTable, periods_of
from service.analysis.inputs.columns import Ints, sums_by
from service.analysis.inputs.earlier_lists import earlier_lists
from service.analysis.inputs.exposure import exposure_of
from service.analysis.inputs.history import History
from service.analysis.inputs.stays import Stays, still_in
from service.domain.clock import DAY, SECOND
from service.domain.series import Series
from service.domain.spells import ONGOING

_AGE_BANDS = (0, 7, 28, 91, 365)
_STILL_OPEN = -1
# The rate of arrivals is taken over this long, and at least this many periods.
_LATELY, _FEWEST_PERIODS = 84 * DAY, 4
# A producer's clock may be this far ahead of the daemon's.
_CLOCK_SKEW = 300 * SECOND

# Rows of the period of entering the list, that of leaving it, and how many bugs had both; in order.
Spans = NDArray[np.int64]


class EarlierList(NamedTuple):
    """An earlier release's list, as it stood when that shipped."""

    shipped_in: int
    spans: Spans


class BugTally(NamedTuple):
    """A series' bugs by the periods in which they entered its list and left it.

    Those from before the series' `start` are among them, since they may still be open.
    """

    spans: Spans
    # Those with no status, and those first heard of as closed, with no time for that.
    unknown: int
    undated: int
    # The open ones, by the number of the day on which they were filed.
    open_since: Counter[int]
    # By the instant on which a target is judged.
    open_at: dict[int, int]
    # Some bug of the project has a status, so a list with no bug is known to be empty.
    has_statuses: bool
    earlier: tuple[EarlierList, ...]
    # Closed, but last sent with a status that could not be read.
    maybe_reopened: int


def latest_exit(series: Series, as_of: int, *, is_live: bool) -> int:
    """A bug that is dated to leave the list after this instant still counts as open.

    A file's present is its last filing, so there any later closing has happened, unless it would
    put a bug out of a target's way before its time.
    """
    windows = (series.window(each) for each in series.targets if each.limit.counts == "open_bugs")
    ends = (each.end - 1 for each in windows if each.end > as_of and not each.is_now)
    return min((as_of + _CLOCK_SKEW if is_live else ONGOING - 1, *ends))


def count_open(series: Series, table: BugTable, as_of: int) -> int:
    return int(still_in(series, table, latest_exit(series, as_of, is_live=True)).failures.sum())


def tally_bugs(series: Series, table: BugTable, stays: Stays, as_of: int) -> BugTally:
    records, is_open = table.records, stays.is_open
    filed = records["occurred_at"][stays.record[is_open]] // DAY
    days = sums_by(filed, 0 * filed, stays.failures[is_open])
    rows = np.flatnonzero(~records["has_status"])
    rows = rows[table.where(series, Series.might_select, records["labels"][rows], rows)]
    doubted = np.flatnonzero(records["may_be_reopened"])
    doubted = doubted[table.where(series, Series.selects, records["labels"][doubted], doubted)]
    return BugTally(
        _spans_of(series, stays, as_of),
        int(records["failures"][rows].sum()),
        int(stays.failures[records["is_undated"][stays.record]].sum()),
        Counter(dict(days[:, ::2].tolist())),
        {end: stays.open_at(end) for end in _judged_at(series)},
        bool(records["has_status"].any()),
        tuple(
            EarlierList(series.calendar.index(at), _spans_of(series, its, at))
            for at, its in earlier_lists(series, table, as_of)
        ),
        int(records["failures"][doubted].sum()),
    )


def _spans_of(series: Series, stays: Stays, as_of: int) -> Spans:
    # Clocks disagree, so a time may lie a little ahead.
    entered, left = (
        periods_of(series.calendar, at.clip(max=as_of)) for at in (stays.entered_at, stays.left_at)
    )
    return sums_by(entered, np.where(stays.is_open, _STILL_OPEN, left), stays.failures)


def _judged_at(series: Series) -> list[int]:
    ends = [series.window(t).end for t in series.targets if t.limit.counts == "open_bugs"]
    return [*ends, *filter(None, [series.shipped_by()])]


@dataclass(frozen=True, eq=False)
class OpenBugs:
    open: int
    unknown: int
    maybe_reopened: int
    # Most closings have no time, so the model has learnt little of how fast they come.
    mostly_undated: bool
    open_since: Counter[int]
    open_at: dict[int, int]
    spans: Spans
    # For each period of the series, the open one last. `counts` holds what was open at its end.
    opened: NDArray[np.int64]
    closed: NDArray[np.int64]
    counts: NDArray[np.int64]
    # Or the reason why there is none.
    model: Backlog | str
    earlier: tuple[EarlierList, ...]

    def arrival_rate(self, series: Series, present: float) -> float:
        """How many bugs have lately entered the list in a period."""
        entered, _, counts = self.spans.T
        lately = max(round(_LATELY / series.calendar.period.millis), _FEWEST_PERIODS)
        first = max(int(present) - lately, int(entered.min(initial=int(present))))
        return float(counts[entered >= first].sum() / max(series.observed(first, present), 1))

    def ages(self, now: int) -> dict[int, int]:
        """By the age in days at which each band begins, the open bugs in it."""
        bands = dict.fromkeys(_AGE_BANDS, 0)
        for day, count in self.open_since.items():
            bands[_AGE_BANDS[bisect_right(_AGE_BANDS, max(now // DAY - day, 0)) - 1]] += count
        return bands

    def spans_before(self, period: int) -> Spans:
        """As they stood when that period began."""
        spans = self.spans[self.spans[:, 0] < period]
        spans[spans[:, 1] >= period, 1] = _STILL_OPEN
        pairs, rows = np.unique(spans[:, :2], axis=0, return_inverse=True)
        return np.column_stack([pairs, np.bincount(rows.ravel(), spans[:, 2]).astype(np.int64)])

    def before(self, series: Series, past: History) -> "OpenBugs | None":
        """As it stood when that history's open period began, for judging a target then."""
        if not len(spans := self.spans_before(past.open_period)):
            return None
        return replace(self, **_from_spans(series, past, spans, self.earlier))

    def forecast(self, series: Series, present: float, horizon: int) -> BacklogForecast | None:
        if isinstance(self.model, str):
            return None
        period, elapsed = divmod(present, 1)
        ahead = exposure_of(series, series.pauses, int(period), horizon)
        asked = self.model, round(elapsed, 6), ahead.tobytes()
        kept = _last_forecast(series.name, horizon)
        if (forecast := kept.get(asked)) is None:
            forecast = self.model.forecast(horizon, elapsed=asked[1], exposure_ahead=ahead)
            kept.clear()
            kept[asked] = forecast
        return forecast


@lru_cache(maxsize=128)
def _last_forecast(series: str, horizon: int) -> dict[object, BacklogForecast]:
    """A change to any bug has all of its project's series judged again, most on the same list.

    Only so many are kept, since each can grow to a megabyte.
    """
    return {}


def open_bugs_of(series: Series, history: History, bugs: BugTally) -> OpenBugs | None:
    """None if no status is known."""
    spans = bugs.spans
    is_empty = series.limits_open_bugs and bugs.has_statuses and not bugs.unknown
    if not (len(spans) or is_empty):
        return None
    closed = spans[spans[:, 1] != _STILL_OPEN, 2].sum()
    return OpenBugs(
        unknown=bugs.unknown,
        maybe_reopened=bugs.maybe_reopened,
        mostly_undated=bool(2 * bugs.undated > closed),
        open_since=bugs.open_since,
        open_at=bugs.open_at,
        **_from_spans(series, history, spans, bugs.earlier),
    )


def _from_spans(
    series: Series, history: History, spans: Spans, earlier: tuple[EarlierList, ...]
) -> dict[str, Any]:
    earlier = tuple(each for each in earlier if each.shipped_in <= history.open_period)
    opened, closed, counts = spans.T
    came, went = np.zeros((2, len(history.counts) + 1), np.int64)
    for totals, periods in ((came, opened), (went, closed)):
        shown = (periods >= history.first_period) & (periods <= history.open_period)
        np.add.at(totals, periods[shown] - history.first_period, counts[shown])
    still_open = int(counts[closed == _STILL_OPEN].sum())
    return {
        "open": still_open,
        "spans": spans,
        "opened": came,
        "closed": went,
        "counts": still_open - (came - went).sum() + (came - went).cumsum(),
        "model": _fitted(series, history, spans, earlier),
        "earlier": earlier,
    }


def _fitted(
    series: Series, history: History, spans: Spans, earlier: tuple[EarlierList, ...]
) -> Backlog | str:
    now = history.open_period
    # A list that began in this period was empty in the last.
    first = max(int(spans[:, 0].min(initial=now - 1)), now - series.settings.max_periods)
    opened, closed, periods, counts = _counted_from(first, spans, now)
    lists = [
        _counted_from(int(each.spans[0, 0]), each.spans, each.shipped_in + 1) for each in earlier
    ]
    try:
        return Backlog(period_days=series.calendar.period.millis / DAY).fit(
            opened,
            closed,
            periods,
            counts=counts,
            exposure=exposure_of(series, series.pauses, first, periods),
            earlier=[each for each in lists if each[2] <= series.settings.max_periods],
        )
    except (NoEstimate, ValueError) as reason:
        return str(reason)


def _counted_from(first: int, spans: Spans, end: int) -> tuple[Ints, Floats, int, Ints]:
    """As the library takes a list: `opened`, `closed`, `periods` and `counts`."""
    opened, closed, counts = spans.T
    closings = np.where(closed == _STILL_OPEN, np.nan, np.maximum(closed - first, 0))
    return np.maximum(opened - first, 0), closings, end - first, counts
