"""Maximum likelihood for a mean value function a·F(bt), on counts or on failure times."""

import math
from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from online_models.base import NoEstimate
from online_models.curves.classic.curve import ClassicCurve
from online_models.curves.growth_model import GrowthFit, GrowthModel
from online_models.inputs.checks import require_history, require_times
from online_models.inputs.rates import in_equal_periods
from online_models.validation import Floats


class NhppModel(GrowthModel[ClassicCurve]):
    """For any b, the best a makes the curve meet the total observed. So only b is searched for."""

    @staticmethod
    @abstractmethod
    def _share(start: Floats, length: Floats) -> Floats:
        """The share of all failures in a stretch of time, measured in units of 1 / b."""

    @abstractmethod
    def _estimate_from_counts(self, counts: Floats, total: float) -> tuple[float, float]:
        """b, and the sum over failures of the log of their period's share of the curve."""

    @abstractmethod
    def _estimate_from_times(self, times: Floats) -> tuple[float, float]:
        """b, and the sum of the log densities of `times`, with the time observed as the unit."""

    def fit(self, history: ArrayLike, exposure: ArrayLike | None = None) -> Self:
        self._fit = None
        counts, period = in_equal_periods(history, exposure)
        total = require_history(counts)
        rate, log_shares = self._estimate_from_counts(counts, total)
        log_factorials = float(special.gammaln(counts + 1).sum())
        self._adopt(rate, len(counts), total, log_shares - log_factorials, period)
        return self

    def fit_times(self, intervals: ArrayLike, open_interval: float = 0.0) -> Self:
        """Learn from times between failures and the failure-free time since the last.

        Every result is then in the unit of those times, which also serves as the period.
        """
        self._fit = None
        times, observed = require_times(intervals, open_interval)
        rate, log_densities = self._estimate_from_times(times)
        log_densities -= len(times) * math.log(observed)
        self._adopt(rate / observed, observed, len(times), log_densities, None)
        return self

    def _adopt(
        self, rate: float, age: float, failures: float, log_shape: float, period: float | None
    ) -> None:
        seen = float(self._share(np.zeros(1), np.array([rate * age]))[0])
        if not seen > 0 or not np.isfinite(log_shape):
            raise NoEstimate("the estimate did not converge")
        size = failures / seen
        log_likelihood = failures * (math.log(size) - 1) + log_shape
        unit = period or 1.0
        self._fit = GrowthFit(
            ClassicCurve(self._share, size, rate / unit, age * unit, failures, period),
            {"a": size, "b": rate, "log_likelihood": log_likelihood},
        )
