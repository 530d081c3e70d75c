"""Double exponential smoothing of failure counts (Xie, Hong and Wohlin, 1997)."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from online_models.base import NoEstimate, OnlineModel, Parameters, State
from online_models.distributions.forecast import Forecast, PoissonForecast
from online_models.inputs.checks import (
    LARGEST_TOTAL,
    allowed_failures,
    as_mission,
    as_weight,
    stored_numbers,
)
from online_models.inputs.plan import Plan
from online_models.inputs.rates import UsualExposure
from online_models.validation import as_count, as_exposure

_WARM_UP = 2


class DoubleExponentialSmoothing(OnlineModel):
    """A smoothed level S and trend G. The forecast k periods ahead is S + kG, floored at zero.

    `alpha` is the weight of the newest count in S, and `beta` of the newest change of S in G.

    >>> model = DoubleExponentialSmoothing().fit([20, 18, 16])
    >>> model.update(7, exposure=0.5)  # half a period, at 14 a period
    >>> model.forecast(3).mean.round(1).tolist()
    [12.7, 10.7, 8.8]
    """

    name = "des"

    def __init__(self, alpha: float = 0.6, beta: float = 0.1) -> None:
        self.alpha = as_weight(alpha, "alpha")
        self.beta = 0.0 if beta == 0 else as_weight(beta, "beta")
        self.reset()

    def reset(self) -> None:
        self._warm_up = _WARM_UP
        self._usual = UsualExposure()
        self._level = 0.0
        self._trend = 0.0

    def update(self, count: float, exposure: float = 1.0) -> None:
        count, exposure = as_count(count), as_exposure(exposure)
        if not exposure:
            return
        first = self._warm_up == _WARM_UP
        count = self._usual.rate(count, exposure, None if first else self._level)
        if self._warm_up:
            self._warm_up -= 1
            self._trend = 0.0 if self._warm_up else count - self._level
            self._level = count
            return
        level = self.alpha * count + (1 - self.alpha) * (self._level + self._trend)
        self._trend = self.beta * (level - self._level) + (1 - self.beta) * self._trend
        self._level = level

    def state(self) -> State:
        learnt = {"warm_up": self._warm_up, "level": self._level, "trend": self._trend}
        return learnt | self._usual.state()

    def restore(self, state: Mapping[str, Any]) -> Self:
        warm_up, level, trend = stored_numbers(state, "warm_up", "level", "trend")
        if warm_up not in range(_WARM_UP + 1):
            raise ValueError(f"the state's 'warm_up' must be 0, 1 or 2, not {warm_up}")
        self._usual = UsualExposure.restored(state)
        self._warm_up, self._level, self._trend = int(warm_up), level, trend
        return self

    @property
    def parameters(self) -> Parameters:
        self._require_estimate()
        return {"level": self._level, "trend": self._trend}

    def forecast(self, horizon: int = 1, *, exposure_ahead: ArrayLike | None = None) -> Forecast:
        plan = Plan(horizon, exposure_ahead)
        self._require_estimate()
        return PoissonForecast.of_rates(self._level + np.arange(1, horizon + 1) * self._trend, plan)

    @property
    def next_rate(self) -> float:
        """The mean of `forecast(1)`, at a fraction of its cost."""
        self._require_estimate()
        return max(self._level + self._trend, 0.0)

    def further_testing(self, reliability: float, mission: float) -> float | None:
        """Periods of testing until R(`mission`) reaches `reliability`; None if it never does.

        A forecast floored at zero would meet any requirement, so it raises `NoEstimate`.
        """
        allowed_rate = allowed_failures(reliability) / as_mission(mission)
        self._require_estimate()
        rate = self._level + self._trend
        if rate <= 0:
            raise NoEstimate("the forecast is floored at zero, which says nothing about R(T)")
        if rate <= allowed_rate:
            return 0.0
        periods = (allowed_rate - rate) / self._trend if self._trend < 0 else math.inf
        return periods if math.isfinite(periods) else None

    def _require_estimate(self) -> None:
        if self._warm_up:
            seen = _WARM_UP - self._warm_up
            raise NoEstimate(f"needs at least {_WARM_UP} complete periods, and has {seen}")
        if not abs(self._level) + abs(self._trend) <= LARGEST_TOTAL:
            raise NoEstimate("the counts are too large to compute with")
