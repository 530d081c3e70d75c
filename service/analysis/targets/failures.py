"""The chances of limits on how many failures come in a window."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from online_models import Forecast
from service.analysis.doubts import of_targets
from service.analysis.forecasts.forecasts import horizon_for
from service.analysis.forecasts.ship_dates import planned_period, ship_period
from service.analysis.targets.chances import ByKind, CannotJudge, Chances
from service.domain.clock import wall_clock
from service.domain.doubts import Doubt
from service.domain.limits import FailuresPerEffort, FailuresPerPeriod, Reliability, Window
from service.domain.series import admits

# A short history is enough for a verdict if its rate is this many times the limit, and the chance
# is below this.
_FAR_OVER, _HOPELESS = 3, 0.01

_NO_CAUSE = "The forecast follows a pattern around the ship date: a delay alone removes no bugs."
_WIDENED = "Most of the project's bugs name no version, so all of them are counted."


@dataclass(frozen=True)
class FailureChances(Chances):
    """Failures already seen are fact. Only what is left of a window is forecast."""

    @property
    def forecast(self) -> Forecast:
        if (forecast := self._forecast) is None:
            primary = self.forecasts.primary
            raise CannotJudge(f"the {primary.name} model has no forecast: {primary.result.reason}")
        return forecast

    @property
    def can_forecast(self) -> bool:
        return self._forecast is not None and self.forecasts.has_enough_history

    @cached_property
    def ship_period(self) -> int | None:
        """None also where the forecast is not a release's."""
        forecasts = self.forecasts
        if not forecasts.primary.release:
            return None
        return ship_period(forecasts.series, forecasts.history.open_period, self.target)

    @property
    def waits_for_shipping(self) -> bool:
        ships = self.ship_period
        if ships is None or self.forecasts.series.shipped_by(self.forecasts.as_of):
            return False
        return ships >= max(self.window().last, self.forecasts.history.open_period)

    def is_in_sight(self, last: int) -> bool:
        """The fade after shipping would not come if the release were held back for it.

        A criterion's date is the ship date itself, so its forecast speaks for no other.
        """
        if not self.waits_for_shipping:
            return True
        ships = self.ship_period or 0
        return last == ships if self.forecasts.series.criterion else last <= ships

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
        if self._is_fact(window):
            return
        primary = self.forecasts.primary
        # A dated release was there to be reported on before its first failure.
        is_dated = primary.release and self.ship_period is not None
        watched = primary.release.first_period if primary.release and is_dated else math.inf
        if window.first < min(primary.first_period, watched):
            raise CannotJudge(
                "the window begins before the series does; give the series an earlier start"
            )
        _ = self.forecast

    def seen(self, window: Window) -> int:
        return window.seen(self.forecasts.counts)

    def needs_history(self, window: Window) -> bool:
        if self._is_fact(window):
            return False
        history, soon = self.forecasts.history, self.forecasts.periods_needed
        is_far_over = (
            history.representative.sum() > _FAR_OVER * window.limit * history.exposure.sum()
        )
        is_near = window.first < history.open_period + soon
        return not (is_far_over and is_near and self.of(window) < _HOPELESS)

    def _is_fact(self, window: Window) -> bool:
        """Already over its limit; or a past release's, from a time when the project was watched."""
        series, ledger = self.forecasts.series, self.forecasts.ledger
        if self.seen(window) > window.allowed:
            return True
        if not (series.criterion and ledger and self.is_over(window)):
            return False
        # A version that no bug names was most likely spelt otherwise, and was not faultless.
        version = dict(series.filters).get("version")
        is_named = not version or any(admits(version, each) for each in ledger.values["version"])
        return is_named and min(ledger.project, default=math.inf) <= window.first

    def doubts(self, window: Window) -> Iterator[Doubt]:
        yield from of_targets.year_end(self, window)
        yield from of_targets.less_effort(self, window)
        if self.ship_period is None:
            yield from of_targets.not_peaked(self, window)

    def details(self, window: Window, *, holds: bool) -> dict[str, object]:
        return {"limit_failures": window.limit, "allowed_in_window": window.allowed}

    def remarks(self) -> tuple[str, ...]:
        series, window = self.forecasts.series, self.window()
        told = [_WIDENED] * bool(series.criterion and series.criterion.is_widened)
        if self.is_over(window) and self.ship_period is not None:
            return tuple(told)
        is_ahead = self.waits_for_shipping and window.date > self.forecasts.as_of
        is_tempting = self._as_planned or (is_ahead and not self.holds(window))
        return (*told, *self.forecasts.primary.remarks, *[_NO_CAUSE] * bool(is_tempting))

    def of(self, window: Window, hidden: float = 0.0) -> float:
        room = window.allowed - self.seen(window) - hidden
        if self.is_over(window) or room < 0:
            return float(room >= 0)
        chance = self.forecast.probability_at_most(
            room, *self._ahead(window), elapsed=self._elapsed
        )
        if (planned := self._as_planned) and window.last == self.window().last:
            then = planned.window()
            allowed = then._replace(limit=window.limit * window.periods / then.periods)
            return min(chance, planned.of(allowed, hidden))
        return chance

    def predicted(self, window: Window) -> float:
        return (self.seen(window) + self._to_come(window)) / window.periods

    def is_over(self, window: Window) -> bool:
        return window.last < self.forecasts.history.open_period

    def hidden(self, window: Window, doubt: Doubt) -> float:
        series = self.forecasts.series
        start, end = map(series.calendar.position, (window.start, window.end))
        periods = series.observed(max(doubt.since, start), end)
        hidden = doubt.anywhere + window.seen(doubt.by_period)
        if periods and start <= doubt.lapses:
            hidden += doubt.added * periods + max(doubt.level * periods - self._to_come(window), 0)
        return hidden

    def earliest_date(self, window: Window) -> int:
        return self.forecasts.series.calendar.start(window.last)

    @cached_property
    def _forecast(self) -> Forecast | None:
        forecasts = self.forecasts
        if self.ship_period == forecasts.primary.ship_period:
            return forecasts.failures_ahead
        horizon = horizon_for(forecasts.series, forecasts.history.open_period)
        return forecasts.forecast(horizon, self.ship_period)

    @property
    def _elapsed(self) -> float:
        """The share of the forecast's first period that has gone by."""
        return self.forecasts.elapsed

    @cached_property
    def _as_planned(self) -> Self | None:
        """If its date puts shipping off: the same on the planned date, which it may not beat.

        Not where that window has begun, since failures already seen are no part of a later one.
        """
        forecasts, ships = self.forecasts, self.ship_period
        series, now = forecasts.series, forecasts.history.open_period
        plans = (planned_period(series, now), forecasts.primary.ship_period)
        planned = min((each for each in plans if each is not None), default=None)
        if planned is None or ships is None or not now <= planned < ships:
            return None
        into = self.window().date - series.calendar.start(ships)
        instant = min(series.calendar.start(planned) + into, series.calendar.start(planned + 1) - 1)
        date = wall_clock(instant, series.calendar.zone)
        other = replace(self, target=self.target.model_copy(update={"date": date}))
        then = other.window()
        return other if then.periods and not other.seen(then) else None

    def _to_come(self, window: Window) -> float:
        if self.is_over(window) or self._forecast is None:
            return 0.0
        (first, last), mean = self._ahead(window), self.forecast.mean
        own = float(mean[first - 1 : last].sum() - (first == 1) * self._elapsed * mean[0])
        if (planned := self._as_planned) and window.last == self.window().last:
            return max(own, planned._to_come(planned.window()))
        return own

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

    def trying(self, window: Window) -> Self:
        """What missing effort could hide depends on the limit."""
        tried = {FailuresPerEffort.key: window.limit * window.periods / self.units(window)}
        return replace(self, target=self.target.model_copy(update=tried))

    def check(self, window: Window) -> None:
        if window.periods and not self.units(window):
            where = "in the window" if self.forecasts.history.effort else "for any complete period"
            raise CannotJudge(f"no effort is stated {where}; send or import `effort`")
        super().check(window)


CHANCES: ByKind = {
    FailuresPerPeriod: FailureChances,
    Reliability: FailureChances,
    FailuresPerEffort: PerEffortChances,
}
