"""A target that is not in the config: its verdict, other dates, and the limit within reach."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from datetime import datetime, time
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

import numpy as np

from online_models.validation import MAX_HORIZON
from service.analysis.assessment import doubts_of
from service.analysis.forecasts.forecasts import FAN_PERIODS, SIGHT_PERIODS, Forecasts
from service.analysis.targets.chances import Chances
from service.analysis.targets.verdicts import (
    Judgement,
    chances_of,
    doubts_about,
    holding,
    judge,
    judge_by_counts,
)
from service.domain.clock import DAY, LATEST, wall_clock
from service.domain.doubts import Doubt
from service.domain.limits import Window
from service.domain.targets import RollingDate, Target

NAME = "what-if"
_MOST_DATES = 60
_LEAST_PERIODS_SHOWN = 26
_MOST_LIMITS = 30
_ROUND_LIMITS = (*range(1, 11), 12, 15, 20, 25, 30, 40, 50, 100)
_LARGEST_LIMIT = 10**12
_ROUNDING_UP = Context(prec=3, rounding=ROUND_CEILING)


class Odds(NamedTuple):
    probability: float
    # If every doubt that can hold a verdict came true. A good verdict needs this one too.
    at_worst: float


class DatedOdds(NamedTuple):
    date: datetime
    window: Window
    # For each limit.
    odds: list[Odds]
    doubts: tuple[Doubt, ...]
    earlier: dict[str, float]


@dataclass(frozen=True)
class WhatIf:
    judgement: Judgement
    by_date: list[tuple[datetime, Odds]]
    # The tightest limit that would be on track, in the target's own unit.
    reachable_limit: float | None
    # By earlier release, its failures per period in a window at the same age, or as far from
    # its ship date.
    earlier: dict[str, float]


class Question:
    """One target, put to a series in place of its own."""

    def __init__(self, forecasts: Forecasts, target: Target) -> None:
        self.target = target
        self.forecasts = replace(
            forecasts, series=replace(forecasts.series, targets=(target,)).at(forecasts.as_of)
        )
        self._doubts: tuple[Doubt, ...] = tuple(doubts_of(self.forecasts))
        ((self._facts, self._own),) = judge_by_counts(self.forecasts, self._doubts)
        # A verdict may be plain from the counts where other dates and limits need a forecast.
        self._chances = self._own if self._own and self._own.can_forecast else None

    def answer(self) -> WhatIf:
        judgement, window = judge(self._facts, self._own), self._facts.window
        if not (chances := self._chances):
            return WhatIf(judgement, [], None, {})
        by_date = [(date, self._odds(chances, each)) for date, each in self._windows()]
        return WhatIf(judgement, by_date, self.reachable_limit(), self._earlier(window))

    def reachable_limit(self) -> float | None:
        window = self._facts.window
        if not (chances := self._chances):
            return None

        def holds(allowed: int) -> bool:
            tried = window._replace(limit=allowed / window.periods)
            return self._odds(chances, tried).at_worst >= self.target.confidence

        if not holds(_LARGEST_LIMIT):
            return None
        enough = next(2**power for power in range(64) if holds(2**power))
        allowed = bisect_left(range(enough), True, key=holds)
        if self.target.limit.is_whole:
            return allowed
        return float(_ROUNDING_UP.create_decimal(f"{allowed / self._units(window):.12g}"))

    def table(self, *also: float) -> tuple[list[float], list[DatedOdds]]:
        """Some limits, and for each date their odds: all that a page with no server can offer."""
        if not (chances := self._chances):
            return [], []
        windows, own = self._windows(), self._facts.window
        units = self._units(own)
        most = max(own.allowed, *(3 * chances.predicted(w) * own.periods for _, w in windows), 8)
        steps = np.ceil(np.linspace(0, math.sqrt(most), _MOST_LIMITS) ** 2) / units
        typed = (limit for limit in _ROUND_LIMITS if limit * units <= most)
        limits = sorted({*steps.tolist(), *typed, *also})
        return limits, [
            DatedOdds(
                date,
                window,
                [self._odds(chances, self._limited(window, limit)) for limit in limits],
                self._doubts_of(chances, window),
                self._earlier(window),
            )
            for date, window in windows
        ]

    def _odds(self, chances: Chances, window: Window) -> Odds:
        chances = chances.trying(window)
        doubts = holding(self.forecasts.series, self._doubts_of(chances, window))
        probability = chances.of(window)
        return Odds(probability, chances.at_worst(window, doubts) if doubts else probability)

    def _doubts_of(self, chances: Chances, window: Window) -> tuple[Doubt, ...]:
        return *self._doubts, *doubts_about(chances, window)

    def _units(self, window: Window) -> float:
        return chances_of(self.target, self.forecasts).units(window)

    def _limited(self, window: Window, limit: float) -> Window:
        return window._replace(limit=limit * self._units(window) / window.periods)

    def _windows(self) -> list[tuple[datetime, Window]]:
        """For the target's own date, and others a whole number of periods from it."""
        forecasts, own = self.forecasts, self._facts.window
        series, now = forecasts.series, forecasts.history.open_period
        ahead = max(own.last - now, 0)
        reach = min(max(2 * ahead, _LEAST_PERIODS_SHOWN), ahead + SIGHT_PERIODS, MAX_HORIZON - 2)
        stride = math.ceil(reach / _MOST_DATES)
        found = []
        for last in range(now + (own.last - now) % stride, now + reach + 1, stride):
            if last * series.calendar.period.millis >= LATEST:
                break
            if self._own and not self._own.is_in_sight(last):
                continue
            date = (
                series.date_of(self.target) if last == own.last else _date_in(forecasts, last, own)
            )
            window = chances_of(self.target.model_copy(update={"date": date}), forecasts).window()
            begun = window.first >= forecasts.primary.first_period or own.periods == 1
            begun |= last == own.last and forecasts.leans_on_dates
            if window.end > forecasts.as_of and begun and self._units(window):
                found.append((date, window))
        return found

    def _earlier(self, window: Window) -> dict[str, float]:
        primary = self.forecasts.primary
        if not (release := primary.release) or not self.target.limit.is_average:
            return {}
        own, starts = primary.first_period, primary.earlier
        if primary.shipped_earlier and primary.ship_period is not None:
            own, starts = primary.ship_period, primary.shipped_earlier
        age, length = window.first - own, window.last - window.first + 1
        stretches = {
            name: release.versions[name][start - release.first_period + age :][:length]
            for name, start in starts.items()
            if start + age >= release.first_period
        }
        return {name: float(row.mean()) for name, row in stretches.items() if len(row) == length}


def what_if(forecasts: Forecasts, target: Target) -> WhatIf:
    return Question(forecasts, target).answer()


def suggested_target(forecasts: Forecasts) -> Target:
    """To start from where there is no target: what is within reach in a quarter or so."""
    history = forecasts.history
    start = forecasts.series.calendar.start(history.open_period + FAN_PERIODS)
    recent = history.counts[-4:]
    target = Target(
        name=NAME,
        series=forecasts.series.name,
        date=_local(forecasts, min(start, LATEST - DAY)),
        max_failures_per_period=math.ceil(recent.mean()) if len(recent) else 0,
    )
    reachable = Question(forecasts, target).reachable_limit()
    changed = {} if reachable is None else {"max_failures_per_period": reachable}
    return target.model_copy(update=changed)


def written_date(date: datetime | RollingDate) -> str:
    """As the config and the query take it."""
    if isinstance(date, RollingDate):
        return str(date)
    is_a_day = date.time() == time.min and date.tzinfo is None
    return date.date().isoformat() if is_a_day else date.isoformat()


def _date_in(forecasts: Forecasts, period: int, like: Window) -> datetime:
    """As far into that period as the window's date is into its own, such as the same weekday."""
    calendar = forecasts.series.calendar
    start, end, date, own_start = (
        _local(forecasts, instant)
        for instant in (
            calendar.start(period),
            calendar.start(period + 1),
            like.date,
            calendar.start(calendar.index(like.date)),
        )
    )
    shifted = start + (date - own_start)
    return shifted if shifted < end else start


def _local(forecasts: Forecasts, instant: int) -> datetime:
    return wall_clock(instant, forecasts.series.calendar.zone)
