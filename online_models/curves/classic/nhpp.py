"""Maximum likelihood for a mean value function a·F(bt), on counts or on failure times."""

import math
from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from online_models.base import NoEstimate, Parameters
from online_models.curves.classic.model import (
    ALL_AT_ONCE,
    FEWEST_FAILURES,
    Curve,
    GrowthModel,
    require_history,
)
from online_models.inputs.checks import as_mission, failure_times
from online_models.inputs.rates import as_rates
from online_models.validation import Floats


class NhppModel(GrowthModel):
    """For any b, the best a makes the curve meet the total observed. So only b is searched for."""

    _log_likelihood = 0.0

    @abstractmethod
    def _estimate_from_counts(self, counts: Floats, total: float) -> tuple[float, float]:
        """b, and the sum over failures of the log of their period's share of the curve."""

    @abstractmethod
    def _estimate_from_times(self, times: Floats) -> tuple[float, float]:
        """b, and the sum of the log densities of `times`, with the time observed as the unit."""

    def fit(self, history: ArrayLike, exposure: ArrayLike | None = None) -> Self:
        counts = as_rates(history, exposure)
        self._curve = None
        total = require_history(counts)
        if counts[0] == total:
            raise NoEstimate(ALL_AT_ONCE)
        rate, log_shares = self._estimate_from_counts(counts, total)
        log_factorials = float(special.gammaln(counts + 1).sum())
        self._adopt(rate, len(counts), total, log_shares - log_factorials, in_periods=True)
        return self

    def fit_times(self, intervals: ArrayLike, open_interval: float = 0.0) -> Self:
        """Learn from times between failures and the failure-free time since the last.

        Every result is then in the unit of those times, which also serves as the period.
        """
        self._curve = None
        times, observed = failure_times(intervals, open_interval, FEWEST_FAILURES)
        if times[-1] < 1e-100:
            raise NoEstimate(ALL_AT_ONCE)
        rate, log_densities = self._estimate_from_times(times)
        log_densities -= len(times) * math.log(observed)
        self._adopt(rate / observed, observed, len(times), log_densities, in_periods=False)
        return self

    @property
    def parameters(self) -> Parameters:
        curve = self._fitted
        return {"a": curve.size, "b": curve.rate, "log_likelihood": self._log_likelihood}

    def reliability(self, mission: float) -> float | None:
        """R(T) at the end of the history, as `further_testing` sees it. None, never certainty."""
        chance = math.exp(-self._mission_failures(0.0, as_mission(mission)))
        return chance if chance < 1 else None

    def _adopt(
        self, rate: float, age: float, failures: float, log_shape: float, *, in_periods: bool
    ) -> None:
        seen = float(self._share(0.0, rate * age))
        if not seen > 0 or not np.isfinite(log_shape):
            raise NoEstimate("the estimate did not converge")
        size = failures / seen
        self._log_likelihood = failures * (math.log(size) - 1) + log_shape
        self._curve = Curve(size, rate, age, failures, in_periods)
