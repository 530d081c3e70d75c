"""The chances of limits on how many bugs are open."""

import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from online_models import BacklogForecast
from online_models.validation import MAX_HORIZON
from service.analysis.doubts import of_targets
from service.analysis.inputs.open_bugs import OpenBugs
from service.analysis.targets.chances import CannotJudge, Chances
from service.domain.doubts import Doubt
from service.domain.limits import Window

_UNREAD = "the statuses are still being read"


class OpenBugChances(Chances):
    @property
    def bugs(self) -> OpenBugs:
        if bugs := self.forecasts.models.backlog:
            return bugs
        raise CannotJudge(
            "no bug's status is known; poll the tracker, or export or send `status` and `closed_at`"
            if self.forecasts.ledger
            else _UNREAD
        )

    @property
    def forecast(self) -> BacklogForecast:
        if (forecast := self.forecasts.open_bugs_ahead) is None:
            raise CannotJudge(f"the open bugs have no forecast: {self.bugs.model}")
        return forecast

    @property
    def can_forecast(self) -> bool:
        return self.forecasts.open_bugs_ahead is not None and self.forecasts.has_enough_history

    def check(self, window: Window) -> None:
        _ = self.bugs if self.is_over(window) else self.forecast
        if self.seen(window) is None:
            raise CannotJudge(_UNREAD)

    def seen(self, window: Window) -> int | None:
        """The bugs open now, or when the date came."""
        if (bugs := self.forecasts.models.backlog) is None:
            return None
        is_past = self.is_over(window) and not window.is_now
        return bugs.open_at.get(window.end) if is_past else bugs.open

    def needs_history(self, window: Window) -> bool:
        is_too_many = self.bugs.open > window.allowed
        return not (self.is_over(window) or (is_too_many and not self.holds(window)))

    def doubts(self, window: Window) -> Iterator[Doubt]:
        yield from of_targets.statuses(self.bugs, is_over=self.is_over(window))
        if not self.is_over(window):
            yield from of_targets.fewer_arrivals(self)

    def of(self, window: Window, hidden: float = 0.0) -> float:
        room = window.allowed - hidden
        if room < 0 or self.is_over(window):
            return float(room >= (self.seen(window) or 0))
        return self.forecast.probability_at_most(room, self._time_of(window))

    def predicted(self, window: Window) -> float:
        if self.is_over(window):
            return self.seen(window) or 0
        times = [self.forecasts.elapsed, *range(1, self.forecast.horizon + 1)]
        return float(np.interp(self._time_of(window), times, [self.bugs.open, *self.forecast.mean]))

    def is_over(self, window: Window) -> bool:
        return window.is_now or window.end <= self.forecasts.as_of

    def details(self, window: Window, *, holds: bool) -> dict[str, object]:
        if holds or self.is_over(window):
            return {}
        return {"closings_needed": self._closings_needed(window)}

    def hidden(self, window: Window, doubt: Doubt) -> float:
        """Of the bugs that a doubt could bring, those that would still be open."""
        series, model = self.forecasts.series, self.bugs.model
        periods = series.observed(doubt.since, series.calendar.position(window.end))
        hidden, rate = doubt.anywhere + doubt.open_bugs, doubt.added + doubt.level
        if periods and rate:
            steps = min(math.ceil(periods), MAX_HORIZON)
            staying = steps if isinstance(model, str) else model.still_open(steps).sum()
            hidden += rate * max(float(staying), 1e-9) * min(periods, 1)
        return hidden

    def earliest_date(self, window: Window) -> int:
        return window.end

    def _closings_needed(self, window: Window) -> int:
        """How many more bugs than expected must be closed by then to reach the confidence."""
        most = 1
        while not self.holds(window, -most) and most < 2**40:
            most *= 2
        return bisect_left(range(most), True, key=lambda more: self.holds(window, -more))

    def _time_of(self, window: Window) -> float:
        calendar, forecasts = self.forecasts.series.calendar, self.forecasts
        return max(calendar.position(window.end) - forecasts.history.open_period, forecasts.elapsed)
