"""The chances of limits on how many failures come in a window."""

from collections.abc import Iterator
from dataclasses import dataclass

from online_models import Forecast
from service.analysis.doubts import of_targets
from service.analysis.targets.chances import CannotJudge, Chances
from service.domain.doubts import Doubt
from service.domain.limits import Window

# A short history is enough for a verdict if its rate is this many times the limit, and the chance
# is below this.
_FAR_OVER, _HOPELESS = 3, 0.01


@dataclass(frozen=True)
class FailureChances(Chances):
    """Failures already seen are fact. Only what is left of a window is forecast."""

    @property
    def forecast(self) -> Forecast:
        if (forecast := self.forecasts.failures_ahead) is None:
            primary = self.forecasts.primary
            raise CannotJudge(f"the {primary.name} model has no forecast: {primary.result.reason}")
        return forecast

    @property
    def can_forecast(self) -> bool:
        return self.forecasts.failures_ahead is not None and self.forecasts.has_enough_history

    def window(self, last: int | None = None) -> Window:
        """A release that is younger than the window is judged on the life that it has had."""
        window, series = super().window(last), self.forecasts.series
        first = self.forecasts.primary.first_period
        if not (self.forecasts.primary.release and window.first < first <= window.last):
            return window
        periods = series.observed(first, window.last + 1)
        return window._replace(first=first, start=series.calendar.start(first), periods=periods)

    def check(self, window: Window) -> None:
        if not window.periods:
            raise CannotJudge(
                "the whole window lies in a pause; move the date, or widen the window"
            )
        if self.seen(window) > window.allowed:
            return
        if window.first < self.forecasts.primary.first_period:
            raise CannotJudge(
                "the window begins before the series does; give the series an earlier start"
            )
        _ = self.forecast

    def seen(self, window: Window) -> int:
        return window.seen(self.forecasts.counts)

    def needs_history(self, window: Window) -> bool:
        if self.seen(window) > window.allowed:
            return False
        history, soon = self.forecasts.history, self.forecasts.periods_needed
        is_far_over = (
            history.representative.sum() > _FAR_OVER * window.limit * history.exposure.sum()
        )
        is_near = window.first < history.open_period + soon
        return not (is_far_over and is_near and self.of(window) < _HOPELESS)

    def doubts(self, window: Window) -> Iterator[Doubt]:
        yield from of_targets.year_end(self, window)
        yield from of_targets.less_effort(self, window)

    def details(self, window: Window, *, holds: bool) -> dict[str, object]:
        return {"limit_failures": window.limit, "allowed_in_window": window.allowed}

    def remarks(self) -> tuple[str, ...]:
        return tuple(self.forecasts.primary.remarks)

    def of(self, window: Window, hidden: float = 0.0) -> float:
        room = window.allowed - window.seen(self.forecasts.counts) - hidden
        if self.is_over(window) or room < 0:
            return float(room >= 0)
        return self.forecast.probability_at_most(
            room, *self._ahead(window), elapsed=self.forecasts.elapsed
        )

    def predicted(self, window: Window) -> float:
        return (window.seen(self.forecasts.counts) + self._to_come(window)) / window.periods

    def is_over(self, window: Window) -> bool:
        return window.last < self.forecasts.history.open_period

    def hidden(self, window: Window, doubt: Doubt) -> float:
        periods = self.forecasts.series.observed(max(doubt.since, window.first), window.last + 1)
        hidden = doubt.anywhere + window.seen(doubt.by_period)
        if periods:
            hidden += doubt.added * periods + max(doubt.level * periods - self._to_come(window), 0)
        return hidden

    def earliest_date(self, window: Window) -> int:
        return self.forecasts.series.calendar.start(window.last)

    def _to_come(self, window: Window) -> float:
        if self.is_over(window) or self.forecasts.failures_ahead is None:
            return 0.0
        (first, last), mean = self._ahead(window), self.forecast.mean
        return float(mean[first - 1 : last].sum() - (first == 1) * self.forecasts.elapsed * mean[0])

    def _ahead(self, window: Window) -> tuple[int, int]:
        open_period = self.forecasts.history.open_period
        return max(window.first - open_period, 0) + 1, window.last - open_period + 1


class PerEffortChances(FailureChances):
    """The limit per unit of effort becomes one per period, at the effort that the window has."""

    def window(self, last: int | None = None) -> Window:
        window = super().window(last)
        if not window.periods:
            return window
        return window._replace(limit=self.target.limit.value * self.units(window) / window.periods)

    def units(self, window: Window) -> float:
        return self.forecasts.effort_in(window)

    def check(self, window: Window) -> None:
        if window.periods and not self.units(window):
            where = "in the window" if self.forecasts.history.effort else "for any complete period"
            raise CannotJudge(f"no effort is stated {where}; send or import `effort`")
        super().check(window)
