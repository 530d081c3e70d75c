"""The chance that a target's limit is kept, with and without its doubts."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from online_models import Backlog, BacklogForecast, Forecast
from online_models.validation import MAX_HORIZON
from service.analysis.evidence import Evidence
from service.analysis.inputs.open_bugs import OpenBugs
from service.domain.doubts import Doubt
from service.domain.targets import Target, Window

# How far past its date a target is followed before it is called not in sight.
SIGHT_PERIODS = 104
_MOST_DATES_TRIED = 128


@dataclass(frozen=True)
class Chances(ABC):
    """Judging needs only a distribution over what the target limits, whichever model made it."""

    target: Target
    evidence: Evidence

    @abstractmethod
    def of(self, window: Window, hidden: float = 0.0) -> float:
        """`hidden` is added to what is counted."""

    @abstractmethod
    def predicted(self, window: Window) -> float:
        """In the unit of the limit."""

    @abstractmethod
    def is_over(self, window: Window) -> bool: ...

    @abstractmethod
    def _hidden(self, window: Window, doubt: Doubt) -> float:
        """How much the doubt could add."""

    @abstractmethod
    def earliest_date(self, window: Window) -> int:
        """Of a target with that window."""

    def overturning(self, window: Window, doubts: Iterable[Doubt]) -> list[Doubt]:
        """Those that could each spoil a good verdict; or else all that could do so together."""
        sizes = [(doubt, size) for doubt in doubts if (size := self._hidden(window, doubt)) > 0]
        alone = [doubt for doubt, size in sizes if not self._holds(window, size)]
        if alone or self._holds(window, sum(size for _, size in sizes)):
            return alone
        return [doubt for doubt, _ in sizes]

    def at_worst(self, window: Window, doubts: Iterable[Doubt]) -> float:
        """The chance if every doubt came true."""
        return self._with(window, sum(self._hidden(window, doubt) for doubt in doubts))

    def ready_window(self, window: Window) -> Window | None:
        """The earliest with which the counts alone would put the target on track."""
        open_period, last = self.evidence.history.open_period, window.last
        if not self._holds(window):
            end = min(max(last, open_period) + SIGHT_PERIODS + 1, open_period + MAX_HORIZON)
            later = next(filter(self._holds_at, range(max(last + 1, open_period), end)), None)
            return None if later is None else self._window(later)
        earliest = max(open_period, self.evidence.leading.first_period + last - window.first)
        stride = max(math.ceil((last - earliest) / _MOST_DATES_TRIED), 1)
        while last - stride >= earliest and self._holds_at(last - stride):
            last -= stride
        return window if last == window.last else self._window(last)

    def _holds(self, window: Window, hidden: float = 0.0) -> bool:
        return self._with(window, hidden) >= self.target.confidence

    def _with(self, window: Window, hidden: float) -> float:
        # Less than half a failure is most likely none.
        return self.of(window, hidden if math.isinf(hidden) else math.floor(hidden + 0.5))

    def _holds_at(self, last: int) -> bool:
        return self._window(last).periods > 0 and self._holds(self._window(last))

    def _window(self, last: int) -> Window:
        return self.evidence.window(self.target, last)


@dataclass(frozen=True)
class FailureChances(Chances):
    """Failures already seen are fact. Only what is left of a window is forecast."""

    forecast: Forecast

    def of(self, window: Window, hidden: float = 0.0) -> float:
        room = window.allowed - window.seen(self.evidence.counts) - hidden
        if self.is_over(window) or room < 0:
            return float(room >= 0)
        return self.forecast.probability_at_most(
            room, *self._ahead(window), elapsed=self.evidence.elapsed
        )

    def predicted(self, window: Window) -> float:
        return (window.seen(self.evidence.counts) + self._to_come(window)) / window.periods

    def is_over(self, window: Window) -> bool:
        return window.last < self.evidence.history.open_period

    def _hidden(self, window: Window, doubt: Doubt) -> float:
        periods = self.evidence.series.observed(max(doubt.since, window.first), window.last + 1)
        hidden = doubt.anywhere + window.seen(doubt.by_period)
        if periods:
            hidden += doubt.added * periods + max(doubt.level * periods - self._to_come(window), 0)
        return hidden

    def earliest_date(self, window: Window) -> int:
        return self.evidence.series.calendar.start(window.last)

    def _to_come(self, window: Window) -> float:
        if self.is_over(window):
            return 0.0
        (first, last), mean = self._ahead(window), self.forecast.mean
        return float(mean[first - 1 : last].sum() - (first == 1) * self.evidence.elapsed * mean[0])

    def _ahead(self, window: Window) -> tuple[int, int]:
        open_period = self.evidence.history.open_period
        return max(window.first - open_period, 0) + 1, window.last - open_period + 1


@dataclass(frozen=True)
class OpenBugChances(Chances):
    bugs: OpenBugs
    model: Backlog
    forecast: BacklogForecast

    def of(self, window: Window, hidden: float = 0.0) -> float:
        room = window.allowed - hidden
        if room < 0 or self.is_over(window):
            return float(room >= 0 and self.bugs.open_at[window.end] <= room)
        return self.forecast.probability_at_most(room, self._time_of(window))

    def predicted(self, window: Window) -> float:
        if self.is_over(window):
            return self.bugs.open_at[window.end]
        times = [self.evidence.elapsed, *range(1, self.forecast.horizon + 1)]
        return float(np.interp(self._time_of(window), times, [self.bugs.open, *self.forecast.mean]))

    def is_over(self, window: Window) -> bool:
        return window.end <= self.evidence.as_of

    def closings_needed(self, window: Window) -> int:
        """How many more bugs than expected must be closed by then to reach the confidence."""
        most = 1
        while not self._holds(window, -most) and most < 2**40:
            most *= 2
        return bisect_left(range(most), True, key=lambda more: self._holds(window, -more))

    def _hidden(self, window: Window, doubt: Doubt) -> float:
        """Of the bugs that a doubt could bring, those that would still be open."""
        periods = self.evidence.series.observed(
            doubt.since, self.evidence.series.calendar.position(window.end)
        )
        hidden, rate = doubt.anywhere + doubt.open_bugs, doubt.added + doubt.level
        if periods and rate:
            staying = self.model.still_open(min(math.ceil(periods), MAX_HORIZON)).sum()
            hidden += rate * max(float(staying), 1e-9) * min(periods, 1)
        return hidden

    def earliest_date(self, window: Window) -> int:
        return window.end

    def _time_of(self, window: Window) -> float:
        calendar, evidence = self.evidence.series.calendar, self.evidence
        return max(calendar.position(window.end) - evidence.history.open_period, evidence.elapsed)
