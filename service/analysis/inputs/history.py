"""What the models are shown of a series."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from online_models.validation import Floats
from service.analysis.inputs.exposure import exposure_of, year_end_of
from service.domain.clock import SECOND
from service.domain.errors import UserError
from service.domain.series import Series

# Models of failure times see at most this many of the latest intervals.
MOST_INTERVALS = 1000
# The recent and the long-run level of effort are means over this many periods that state any.
_RECENT_EFFORT, _LONG_RUN_EFFORT = 4, 52


class NoHistory(UserError):
    """The series cannot be analysed. The message says why."""


@dataclass(frozen=True, eq=False)
class Effort:
    """Its levels are for a whole period with no pause."""

    # For each closed period and then the open one; 0 where none was stated.
    stated: Floats
    # The share of each closed period that lay outside the pauses.
    unpaused: Floats
    planned: float | None

    @cached_property
    def known(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.stated[:-1] * self.unpaused)

    @property
    def recent(self) -> float:
        return self._level(self.known[-_RECENT_EFFORT:])

    @property
    def assumed(self) -> float:
        """For the periods ahead."""
        return self.planned or self.recent

    @property
    def basis(self) -> str:
        return "planned" if self.planned else "recent"

    def usual_before(self, step: int) -> float:
        """The recent or the long-run level before that period of the history, whichever is more."""
        earlier = self.known[self.known < step]
        return max(self._level(earlier[-most:]) for most in (_RECENT_EFFORT, _LONG_RUN_EFFORT))

    def _level(self, steps: NDArray[np.intp]) -> float:
        return float(self.stated[steps].sum() / self.unpaused[steps].sum()) if len(steps) else 0.0


@dataclass(frozen=True, eq=False)
class History:
    """The counts of the closed periods, which end where the open period starts."""

    first_period: int
    counts: NDArray[np.int64]
    open_start: int
    open_millis: int
    # What the models learn from: the counts and the time outside pauses and bulk filings.
    representative: NDArray[np.int64]
    exposure: Floats
    year_end: Floats
    # With this, `exposure` is each period's effort over that assumed for the periods ahead.
    effort: Effort | None = None

    @property
    def open_period(self) -> int:
        return self.first_period + len(self.counts)

    @property
    def recent_exposure(self) -> float:
        """That of a whole period at the recent level of effort."""
        return self.effort.recent / self.effort.assumed if self.effort else 1.0

    def is_whole(self, step: int) -> bool:
        """Whether that period is a fair test of a forecast: fully observed, or of known effort."""
        if self.effort:
            return bool(self.effort.stated[step] and self.exposure[step])
        return bool(self.exposure[step] == 1)

    def between(self, series: Series, first: int, end: int) -> "History":
        """Those periods alone, with `end` as the open one. The assumed effort stays as it is."""
        kept = slice(first - self.first_period, end - self.first_period)
        effort = self.effort and replace(
            self.effort,
            stated=np.append(self.effort.stated[kept], 0.0),
            unpaused=self.effort.unpaused[kept],
            planned=self.effort.assumed,
        )
        return History(
            first,
            self.counts[kept],
            series.calendar.start(end),
            series.calendar.length(end),
            self.representative[kept],
            self.exposure[kept],
            self.year_end[kept],
            effort if effort and len(effort.known) else None,
        )

    def same_periods(self, other: "History") -> bool:
        return (self.first_period, self.open_start) == (other.first_period, other.open_start)

    def same_as(self, other: "History") -> bool:
        """For two histories of one series."""
        return (
            self.same_periods(other)
            and np.array_equal(self.counts, other.counts)
            and np.array_equal(self.representative, other.representative)
            and np.array_equal(self.exposure, other.exposure)
        )


@dataclass(frozen=True, eq=False)
class FailureTimes:
    """Intervals are in seconds. They are empty, with a `problem`, where times mean nothing."""

    first_at: int | None
    last_at: int | None
    intervals: NDArray[np.float64]
    open_interval: float = 0.0
    problem: str | None = None

    @classmethod
    def unusable(
        cls, why: str, first: int | None = None, last: int | None = None
    ) -> "FailureTimes":
        return cls(first, last, np.empty(0), problem=why)


def history_of(
    series: Series,
    counts: Mapping[int, int],
    as_of: int,
    set_aside: Mapping[int, int] | None = None,
) -> History:
    """`set_aside` are those of the counts that lie in pauses and bulk filings."""
    calendar, most_periods = series.calendar, series.settings.max_periods
    open_period = calendar.index(as_of)
    if series.first_period is None and not counts and not series.needs_no_failure:
        raise NoHistory("no failure has been counted yet")
    first = series.first_period
    first = min(
        min(counts, default=open_period) if first is None else first,
        open_period,
    )
    if open_period - first > most_periods:
        raise NoHistory(
            f"the history spans {open_period - first} periods of {calendar.period}, above the "
            f"limit of {most_periods}; use a longer period or a later start, "
            "or raise limits.periods"
        )
    length = open_period - first
    closed = representative = in_periods(counts, first, length)
    if set_aside:
        representative = closed - in_periods(set_aside, first, length)
    return History(
        first,
        closed,
        calendar.start(open_period),
        calendar.length(open_period),
        representative,
        exposure_of(series, series.unrepresentative, first, length),
        year_end_of(series, first, length),
    )


def in_periods(counts: Mapping[int, int], first: int, length: int) -> NDArray[np.int64]:
    dense = np.zeros(length, dtype=np.int64)
    for period, count in counts.items():
        if 0 <= period - first < length:
            dense[period - first] = count
    return dense


def failure_times_of(
    series: Series, instants: NDArray[np.int64], sizes: NDArray[np.int32], open_period: int
) -> FailureTimes:
    """The open interval ends where the open period starts, so no timer shows in the result."""
    if not len(instants):
        return FailureTimes.unusable("no failure has been counted yet")
    calendar, first_at, last_at = series.calendar, int(instants.min()), int(instants.max())
    earlier = max(len(instants) - MOST_INTERVALS - 1, 0)
    latest = np.flatnonzero(instants >= np.partition(instants, earlier)[earlier])
    latest = latest[np.lexsort((sizes[latest], instants[latest]))][-MOST_INTERVALS - 1 :]
    instants, sizes = instants[latest], sizes[latest]
    if 2 * sizes[sizes > 1].sum() > sizes.sum():
        why = "most failures were reported in groups, without times of their own"
        return FailureTimes.unusable(why, first_at, last_at)
    times = np.repeat(instants, sizes)[-MOST_INTERVALS - 1 :]
    open_interval = max(calendar.start(open_period) - last_at, 0) / SECOND
    return FailureTimes(first_at, last_at, np.diff(times) / SECOND, open_interval)
