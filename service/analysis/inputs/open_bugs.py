"""A series' backlog: what is open, what was, and the model of what will be."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from online_models import Backlog, BacklogForecast, NoEstimate
from service.analysis.inputs.exposure import exposure_of
from service.analysis.inputs.history import History
from service.domain.clock import DAY
from service.domain.ledger import Failure
from service.domain.series import Series

_AGE_BANDS = (0, 7, 28, 91, 365)
_STILL_OPEN = -1

# Rows of the period of opening, that of closing, and how many bugs had both; in order.
Spans = NDArray[np.int64]


class BugTally:
    """A series' bugs by the periods in which they were opened and closed.

    Those from before the series' `start` are among them, since they may still be open.
    """

    def __init__(self, series: Series, as_of: int, *, ignores_later: bool = False) -> None:
        """With `ignores_later`, a bug that was closed after `as_of` is still open."""
        self.spans: Counter[tuple[int, int]] = Counter()
        # Those with no status, and those first heard of as closed, with no time for that.
        self.unknown = self.undated = 0
        # The open ones, by the number of the day on which they were opened.
        self.open_since: Counter[int] = Counter()
        # By the instant on which a target is judged.
        self.open_at = {
            series.window(t).end: 0 for t in series.targets if t.limit.counts == "open_bugs"
        }
        self._index, self._as_of, self._ignores_later = series.calendar.index, as_of, ignores_later

    def add(self, bug: Failure) -> None:
        if not bug.status:
            self.unknown += bug.failures
            return
        closed_at = bug.closed_at
        self.undated += bug.failures * (not bug.settled_at)
        if closed_at and closed_at > self._as_of and self._ignores_later:
            closed_at = None
        for instant in self.open_at:
            if bug.occurred_at < instant and (closed_at is None or closed_at >= instant):
                self.open_at[instant] += bug.failures
        # Clocks disagree, so a time may lie a little ahead, or a closing before its opening.
        opened = self._index(min(bug.occurred_at, self._as_of))
        closed = max(self._index(min(closed_at, self._as_of)), opened) if closed_at else _STILL_OPEN
        self.spans[opened, closed] += bug.failures
        if not closed_at:
            self.open_since[bug.occurred_at // DAY] += bug.failures


@dataclass(frozen=True, eq=False)
class OpenBugs:
    open: int
    unknown: int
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
        return replace(self, **_from_spans(series, past, spans))

    def forecast(self, series: Series, present: float, horizon: int) -> BacklogForecast | None:
        if isinstance(self.model, str):
            return None
        period, elapsed = divmod(present, 1)
        ahead = exposure_of(series, series.pauses, int(period), horizon)
        return self.model.forecast(horizon, elapsed=round(elapsed, 6), exposure_ahead=ahead)


def open_bugs_of(series: Series, history: History, bugs: BugTally) -> OpenBugs | None:
    """None if no status is known."""
    if not bugs.spans:
        return None
    spans = np.array(sorted((*periods, count) for periods, count in bugs.spans.items()))
    closed = spans[spans[:, 1] != _STILL_OPEN, 2].sum()
    return OpenBugs(
        unknown=bugs.unknown,
        mostly_undated=bool(2 * bugs.undated > closed),
        open_since=bugs.open_since,
        open_at=bugs.open_at,
        **_from_spans(series, history, spans),
    )


def _from_spans(series: Series, history: History, spans: Spans) -> dict[str, Any]:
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
        "model": _fitted(series, history, spans),
    }


def _fitted(series: Series, history: History, spans: Spans) -> Backlog | str:
    opened, closed, counts = spans.T
    first = max(int(opened.min()), history.open_period - series.settings.max_periods)
    periods = history.open_period - first
    try:
        return Backlog(period_days=series.calendar.period.millis / DAY).fit(
            np.maximum(opened - first, 0),
            np.where(closed == _STILL_OPEN, np.nan, np.maximum(closed - first, 0)),
            periods,
            counts=counts,
            exposure=exposure_of(series, series.pauses, first, periods),
        )
    except (NoEstimate, ValueError) as reason:
        return str(reason)
