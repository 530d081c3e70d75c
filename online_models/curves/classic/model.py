"""What follows from a fitted curve of finitely many failures, whatever its shape."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # It loads `optimize`, which is slow to import, only when that is used.

from online_models.base import NoEstimate, RefittedModel
from online_models.distributions.forecast import Forecast, PoissonForecast
from online_models.inputs.checks import (
    allowed_failures,
    as_mission,
    as_positive_integer,
    total_failures,
)
from online_models.validation import Floats, as_horizon

# Two parameters would pass through any two periods exactly.
_FEWEST_PERIODS = 3
FEWEST_FAILURES = 2

NO_GROWTH = "no reliability growth: failures are not becoming rarer"
ALL_AT_ONCE = "every failure is at the very start, so the rate of decay has no finite estimate"


@dataclass(frozen=True)
class Curve:
    size: float  # Failures over all time, from the curve's origin.
    rate: float
    age: float  # Time from the curve's origin to the end of the history.
    failures: float  # Observed in the whole history.
    in_periods: bool = True


class GrowthModel(RefittedModel):
    """A Poisson process whose intensity is falling by the end of the history."""

    _curve: Curve | None = None

    @staticmethod
    @abstractmethod
    def _share(start: Floats | float, length: float) -> Floats:
        """The share of all failures in a stretch of time, measured in units of 1 / rate."""

    def forecast(self, horizon: int = 1) -> Forecast:
        return PoissonForecast(self._expected(np.arange(as_horizon(horizon), dtype=float), 1.0))

    def cumulative_failures(self, horizon: int = 1) -> Floats:
        """The expected total at the end of each period ahead, counting from the start."""
        return np.cumsum(self.forecast(horizon).mean) + self._fitted.failures

    @property
    def remaining_failures(self) -> float | None:
        return None if self._curve is None else float(self._expected(0.0, math.inf))

    def time_to_next_failures(self, failures: int = 1) -> float | None:
        failures = as_positive_integer(failures, "failures")
        remaining = self.remaining_failures
        if remaining is None or remaining <= failures:
            return None
        return falling_root(
            lambda time: failures - float(self._expected(0.0, time)), 0.0, 1 / self._fitted.rate
        )

    def further_testing(self, reliability: float, mission: float) -> float | None:
        """Testing time until R(`mission`) reaches `reliability`; 0 if it already has."""
        allowed, mission = allowed_failures(reliability), as_mission(mission)
        if self._mission_failures(0.0, mission) <= allowed:
            return 0.0
        return falling_root(
            lambda time: self._mission_failures(time, mission) - allowed, 0.0, 1 / self._fitted.rate
        )

    @property
    def _fitted(self) -> Curve:
        if self._curve is None:
            raise NoEstimate("the model has not been fitted")
        return self._curve

    def _expected(self, delay: Floats | float, length: float) -> Floats:
        curve = self._fitted
        return curve.size * self._share(curve.rate * (curve.age + delay), curve.rate * length)

    def _mission_failures(self, delay: float, mission: float) -> float:
        if self._fitted.in_periods:
            # As in `Forecast.reliability`, the next period's rate holds for the whole mission.
            return mission * float(self._expected(delay, 1.0))
        return float(self._expected(delay, mission))


def exponential_share(start: Floats | float, length: float) -> Floats:
    return np.asarray(np.exp(-start) * -math.expm1(-length))


def require_history(counts: Floats) -> float:
    """The total of `counts`, if they are enough to fit a curve to."""
    if len(counts) < _FEWEST_PERIODS:
        raise NoEstimate(f"needs at least {_FEWEST_PERIODS} closed periods, and has {len(counts)}")
    total = total_failures(counts)
    if total < FEWEST_FAILURES:
        raise NoEstimate(f"needs at least {FEWEST_FAILURES} failures, and has {total:.0f}")
    return total


def falling_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where `function`, positive at `low`, falls to zero. `high` is doubled until it is past."""
    while function(high) > 0:
        low, high = high, 2 * high
        if high > 1e300:
            raise NoEstimate("the estimate did not converge")
    try:
        return float(
            scipy.optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-13, maxiter=500)
        )
    except (RuntimeError, ValueError):
        raise NoEstimate("the estimate did not converge") from None
