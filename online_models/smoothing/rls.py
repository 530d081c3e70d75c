"""Goel-Okumoto by recursive least squares with forgetting (Guo, Liu and Yang, 2005).

The paper's M(k) = θM(k−1) + δ is the regression of a period's count on the total before it, with
slope θ − 1. That regression is kept here as weighted means and centred sums. They give the same
θ and δ as the paper's gain and covariance P, but no step subtracts two large totals.
"""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from online_models.base import NoEstimate, OnlineModel, Parameters, State
from online_models.curves.classic.curve import ClassicCurve, exponential_share
from online_models.distributions.forecast import Forecast, PoissonForecast
from online_models.inputs.checks import (
    LARGEST_TOTAL,
    as_positive_integer,
    as_weight,
    stored_numbers,
)
from online_models.inputs.plan import Plan
from online_models.inputs.rates import UsualExposure
from online_models.validation import Floats, as_count, as_exposure

_WARM_UP = 2
# The inverse of the paper's P₀ = 10⁴I.
_PRIOR = 1e-4
# θ's entry in P is 1 / the sum of squares. This floor bounds it in a quiet stretch.
_LEAST_SQUARES = 1e-8
# Nearer to 1 than this, θ is a constant rate seen through rounding.
_LEAST_DECAY = 1e-9


class RecursiveLeastSquares(OnlineModel):
    """Cumulative failures follow M(k) = θM(k−1) + δ. Each period discounts the past by ω.

    >>> model = RecursiveLeastSquares().fit([512, 256, 128, 64, 32])
    >>> model.forecast(3).mean.round().tolist()
    [16.0, 8.0, 4.0]
    >>> round(model.remaining_failures)
    32
    """

    name = "rls"

    def __init__(self, forgetting: float = 0.56) -> None:
        self.forgetting = as_weight(forgetting, "forgetting")
        self.reset()

    def reset(self) -> None:
        self._warm_up = _WARM_UP
        self._usual = UsualExposure()
        self._total = 0.0
        self._weight = _PRIOR  # Sum of the periods' weights.
        self._mean_count = 0.0
        self._mean_lag = 0.0  # How far the mean regressor lies below the total.
        self._sum_of_squares = _PRIOR  # Centred sum of squares of the regressor.
        self._sum_of_products = -_PRIOR  # Centred sum of regressor times count; starts θ at 0.

    def update(self, count: float, exposure: float = 1.0) -> None:
        count, exposure = as_count(count), as_exposure(exposure)
        if not exposure:
            return
        first = self._warm_up == _WARM_UP
        count = self._usual.rate(count, exposure, None if first else self._mean_count)
        forgetting, lag = self.forgetting, self._mean_lag
        past = forgetting * self._weight
        self._weight = past + 1
        kept = past / self._weight
        surprise = count - self._mean_count
        self._sum_of_squares = max(
            forgetting * self._sum_of_squares + kept * lag * lag, _LEAST_SQUARES
        )
        self._sum_of_products = forgetting * self._sum_of_products + kept * lag * surprise
        self._mean_count = count - kept * surprise
        self._mean_lag = kept * lag + count
        self._total += count
        if self._warm_up:
            self._warm_up -= 1

    def state(self) -> State:
        return {
            "warm_up": self._warm_up,
            "total": self._total,
            "weight": self._weight,
            "mean_count": self._mean_count,
            "mean_lag": self._mean_lag,
            "spread": self._sum_of_squares,
            "co_spread": self._sum_of_products,
        } | self._usual.state()

    def restore(self, state: Mapping[str, Any]) -> Self:
        warm_up, weight, squares = stored_numbers(state, "warm_up", "weight", "spread")
        if warm_up not in range(_WARM_UP + 1) or weight <= 0 or squares <= 0:
            raise ValueError("the state needs 'warm_up' of 0 to 2, 'weight' and 'spread' above 0")
        usual = UsualExposure.restored(state)
        self._total, self._mean_count, self._mean_lag, self._sum_of_products = stored_numbers(
            state, "total", "mean_count", "mean_lag", "co_spread"
        )
        self._warm_up, self._weight, self._sum_of_squares = int(warm_up), weight, squares
        self._usual = usual
        return self

    @property
    def parameters(self) -> Parameters:
        self._require_estimate()
        slope, usual = self._slope, self._usual.value
        delta = usual * (self._mean_count - slope * (self._total - self._mean_lag))
        parameters: Parameters = {"theta": 1 + slope, "delta": delta}
        if self._decays:
            parameters |= {"a": delta / -slope, "b": -math.log1p(slope)}
        return parameters

    @property
    def remaining_failures(self) -> float | None:
        """a less the total so far. None without decay, or if a is not above that total."""
        if not self._decays or self._next_count <= 0:
            return None
        return self._usual.value * self._next_count / -self._slope

    def forecast(self, horizon: int = 1, *, exposure_ahead: ArrayLike | None = None) -> Forecast:
        plan = Plan(horizon, exposure_ahead)
        self._require_estimate()
        if exposure_ahead is not None and (remaining := self.remaining_failures):
            curve = ClassicCurve(exponential_share, remaining, self._decay, 0.0, 0.0)
            return curve.forecast(horizon, exposure_ahead=exposure_ahead)
        if self._next_count == 0:
            return PoissonForecast(np.zeros(horizon))
        # An explosive θ saturates rather than fails, so that the near periods keep their forecast.
        with np.errstate(over="ignore"):
            rates = self._next_count * (1 + self._slope) ** np.arange(horizon)
        return PoissonForecast.of_rates(rates.clip(0.0, LARGEST_TOTAL), plan)

    @property
    def next_rate(self) -> float:
        """The mean of `forecast(1)`, at a fraction of its cost."""
        self._require_estimate()
        return min(max(self._next_count, 0.0), LARGEST_TOTAL)

    def cumulative_failures(self, horizon: int = 1) -> Floats:
        """The expected total after each unit of exposure ahead, counting from the start."""
        ahead = self.forecast(horizon, exposure_ahead=[1]).mean
        return np.cumsum(ahead) + self._usual.value * self._total

    def time_to_next_failures(self, failures: int = 1) -> float | None:
        failures = as_positive_integer(failures, "failures")
        remaining = self.remaining_failures
        if remaining is None or remaining <= failures:
            return None
        return -math.log1p(-failures / remaining) / self._decay

    @property
    def _decay(self) -> float:
        """b for one unit of exposure: testing finds faults, and the calendar does not."""
        return -math.log1p(self._slope) / self._usual.value

    @property
    def _slope(self) -> float:
        return self._sum_of_products / self._sum_of_squares

    @property
    def _next_count(self) -> float:
        return self._mean_count + self._slope * self._mean_lag

    @property
    def _decays(self) -> bool:
        usable = not self._warm_up and 0 < self._total <= LARGEST_TOTAL
        return usable and -1 < self._slope < -_LEAST_DECAY

    def _require_estimate(self) -> None:
        if self._warm_up:
            seen = _WARM_UP - self._warm_up
            raise NoEstimate(f"needs at least {_WARM_UP} complete periods, and has {seen}")
        if not self._total <= LARGEST_TOTAL:
            raise NoEstimate("the counts are too large to add up exactly")
