"""The distribution of open bugs at any time ahead."""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from online_models.backlog.clearing import Clearing
from online_models.backlog.evidence import Evidence
from online_models.backlog.life_table import Cohorts
from online_models.backlog.newcomers import Newcomers
from online_models.backlog.prospects import Baseline, Prospects
from online_models.backlog.survivors import PACE_WEIGHTS, Survivors, paces, staying_open, survivors
from online_models.distributions.forecast import BaseForecast
from online_models.validation import Floats

LEAST_CHANCE = 1e-6  # of any outcome in the future, and of its opposite
# Against the current period, the learnt arrival rate counts as this many weeks and bugs more.
_RATE_WORTH_WEEKS, _RATE_WORTH_BUGS = 4.0, 2.0
_KEPT = 256  # distributions, so that memory is bounded at any horizon
_ROWS_AT_ONCE = 256


class _OpenBugs(NamedTuple):
    """The sum of two independent parts."""

    survivors: Survivors
    newcomers: Newcomers

    def at_most(self, limit: float) -> float:
        return float(self.survivors.chances @ self.newcomers.at_most(limit - self.survivors.values))

    def quantile(self, probability: float) -> int:
        low, high = -1, int(self.survivors.values.max() + self.newcomers.most)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.at_most(middle) >= probability else (middle, high)
        return high


class BacklogForecast(BaseForecast):
    """Open bugs at the end of each period ahead. Period 1 is the current one.

    A list is likelier to be empty at some moment of the next four weeks than at their end:

    >>> from math import nan
    >>> from online_models import forecast_backlog
    >>> ahead = forecast_backlog([0, 1, 3, 4, 6, 7], [1, 1, 5, 4, 7, nan], periods=8, horizon=4)
    >>> ahead.probability_down_to(0, by=4) > ahead.probability_at_most(0, at=4)
    True
    >>> ahead.interval(0.9).low.tolist()
    [0.0, 0.0, 0.0, 0.0]
    """

    def __init__(self, evidence: Evidence, exposure: Floats, elapsed: float) -> None:
        self._evidence, self._elapsed = evidence, elapsed
        self._times = np.append(elapsed, np.arange(1.0, len(exposure) + 1))
        # Bugs arrive, age and are closed on a clock that counts steps, and stands still in a pause.
        speeds = exposure / evidence.periods_per_step
        self._spans = np.append(0.0, (np.diff(self._times) * speeds).cumsum())
        self._gone = float(elapsed * speeds[0])
        self._surge = self._surge_shown() if exposure[0] else 1.0
        self._known: dict[float, _OpenBugs] = {}
        chunks = np.array_split(self._spans[1:], math.ceil(len(exposure) / _ROWS_AT_ONCE))
        self.mean: Floats = np.concatenate([self._means(spans) for spans in chunks])

    def probability_at_most(self, limit: float, at: float = 1) -> float:
        """The chance of at most `limit` open bugs, `at` periods after the current period's start.

        At `elapsed` this is the fact, 0 or 1. Any later, it is neither.
        """
        whole, span = _as_limit(limit), self._span(at, "at")
        if at == self._elapsed or whole < 0:
            return float(self._evidence.open <= whole)
        return self._at_most(whole, span)

    def probability_down_to(self, limit: float, by: float = 1) -> float:
        """The chance of at most `limit` open bugs at some moment from now until `by`.

        `by` counts periods from the current period's start. The chance is 1 if no more are open
        now. It never falls with `by` or `limit`, and is never below `probability_at_most`.
        """
        whole, span = _as_limit(limit), self._span(by, "by")
        if by == self._elapsed or not 0 <= whole < self._evidence.open:
            return float(self._evidence.open <= whole)
        on_the_day = self._at_most(whole, span)
        if not span:
            return on_the_day
        return _uncertain(max(self._clearing(whole, span).probability(), on_the_day))

    def _clearing(self, limit: float, span: float) -> Clearing:
        return Clearing.of(self._evidence, self._gone, limit, span, self._at_most)

    def _quantile(self, probability: float) -> Floats:
        ends = self._spans[1:].tolist()
        return np.array([self._after(span).quantile(probability) for span in ends], np.float64)

    def _span(self, time: float, name: str) -> float:
        if not isinstance(time, Real) or not self._elapsed <= time <= self.horizon:
            raise ValueError(
                f"{name} must be from {self._elapsed:g} (now) to {self.horizon} (the horizon), "
                f"not {time!r}"
            )
        return float(np.interp(time, self._times, self._spans))

    def _at_most(self, limit: float, span: float) -> float:
        return _uncertain(self._after(span).at_most(limit))

    def _surge_shown(self) -> float:
        """The factor by which the current period's arrivals move the rate."""
        rate = self._evidence.habits.arrivals
        worth = _RATE_WORTH_WEEKS / self._evidence.step_weeks * rate + _RATE_WORTH_BUGS
        return (worth + self._evidence.arrived) / (worth + self._gone * rate)

    def _prospects(self, spans: Floats) -> tuple[Prospects, Floats]:
        """Also each span's chance that a bug of the current period stays open, at each pace."""
        # The current period's bugs get a cohort with a count of 0, so that they move no correction.
        counts, ages = self._evidence.cohorts
        cohorts = Cohorts(np.append(counts, 0), np.append(ages + self._gone, 0))
        baseline = Baseline.of(self._evidence.habits, cohorts, spans, self._evidence.step_weeks)
        prospects = baseline.corrected()
        pace = paces(prospects.pace_sigma, prospects.sweep)
        fresh = staying_open(prospects.hazards[:, -1:], pace)[:, :, 0]
        older = prospects._replace(
            hazards=prospects.hazards[:, :-1], newcomers=prospects.newcomers * self._surge
        )
        return older, fresh

    def _means(self, spans: Floats) -> Floats:
        prospects, fresh = self._prospects(spans)
        pace = paces(prospects.pace_sigma, prospects.sweep)
        older = staying_open(prospects.hazards, pace) @ self._evidence.cohorts.counts
        means: Floats = (older + self._evidence.fresh * fresh) @ PACE_WEIGHTS + prospects.newcomers
        return means

    def _after(self, span: float) -> _OpenBugs:
        if known := self._known.get(span):
            return known
        prospects, fresh = self._prospects(np.array([span]))
        pace = paces(prospects.pace_sigma, prospects.sweep)
        values, chances = survivors(self._evidence.cohorts.counts[None], prospects.hazards, pace)
        mean, shape = float(prospects.newcomers[0]), float(prospects.newcomer_shape[0])
        newcomers = Newcomers.of(mean, shape, self._evidence.fresh, fresh[0], PACE_WEIGHTS)
        result = _OpenBugs(Survivors(values[0], chances[0]), newcomers)
        if len(self._known) < _KEPT:
            self._known[span] = result
        return result


def _as_limit(limit: float) -> float:
    if not isinstance(limit, Real) or not math.isfinite(limit):
        raise ValueError(f"limit must be a finite number, not {limit!r}")
    return float(math.floor(limit))


def _uncertain(chance: float) -> float:
    return min(max(chance, LEAST_CHANCE), 1 - LEAST_CHANCE)
