"""Phase 6: exact predictions from an estimated model, on the scale that it was fitted on."""

import math

import numpy as np

from online_models.arima.estimation import Estimate
from online_models.arima.likelihood import autoregression, cholesky_factor, solve
from online_models.arima.polynomials import divide, with_differences
from online_models.base import Parameters
from online_models.validation import Floats


class Predictor:
    """A model at the end of its series. It keeps a few numbers, however long the series was."""

    def __init__(self, estimate: Estimate, series: Floats) -> None:
        self.order = estimate.order
        self.variance = estimate.variance
        self._ar, self._ma, self._mean = estimate.ar, estimate.ma, estimate.mean
        self._log_likelihood = estimate.log_likelihood
        self._level = estimate.mean or 0.0
        self._integrated = with_differences(-self._ar, self.order.d)

        # What the known values and shocks add to each of the first few steps ahead.
        centred = series - self._level
        self._carried = np.zeros(max(len(self._integrated), self.order.q, 1))
        self._carried[: self.order.q] = self._from_shocks(centred)[len(series) - self.order.d :]
        for lag, weight in enumerate(self._integrated, start=1):
            self._carried[:lag] -= weight * centred[-lag:]

    @property
    def parameters(self) -> Parameters:
        parameters: Parameters = {
            "order": list(self.order),
            "ar": self._ar.tolist(),
            "ma": self._ma.tolist(),
            "variance": self.variance,
        }
        if self._mean is not None:
            parameters["mean"] = self._mean
        if math.isfinite(self._log_likelihood):
            parameters["log_likelihood"] = self._log_likelihood
        return parameters

    def ahead(self, horizon: int) -> Floats:
        return self._level + self._run(self._carried, horizon)

    def variance_ratios(self, horizon: int) -> Floats:
        """The variance of the error at each step ahead, as a multiple of the first."""
        return np.cumsum(self._run(np.concatenate(([1.0], self._ma)), horizon) ** 2)

    def one_step(self, series: Floats) -> Floats:
        """Predict `series[d:]`, each value from those before it, with the parameters held."""
        d = self.order.d
        centred = series - self._level
        differenced = np.diff(centred, d)
        n = len(differenced)
        predictions = self._from_shocks(centred)[:n]
        predictions += autoregression(differenced, self._ar[None])[0, :n]
        for lag, weight in enumerate(with_differences(np.empty(0), d), start=1):
            predictions -= weight * centred[d - lag : -lag]
        return self._level + predictions

    def _from_shocks(self, centred: Floats) -> Floats:
        """The part of each differenced value, and of q more, that earlier shocks explain."""
        differenced = np.diff(centred, self.order.d)
        n, q = len(differenced), self.order.q
        factor = cholesky_factor(self._ar[None], self._ma[None], n + q)
        transformed = differenced - autoregression(differenced, self._ar[None])[0, :n]
        shocks = solve(factor[:, :n], transformed[None, None])[0, 0]
        width = factor.shape[2]
        explained = np.zeros(n + width)
        for lag in range(1, width):
            explained[lag : n + lag] += factor[0, :n, lag] * shocks
        return explained[: n + q]

    def _run(self, inputs: Floats, horizon: int) -> Floats:
        padded = np.zeros(horizon)
        padded[: len(inputs)] = inputs[:horizon]
        return divide(padded, self._integrated)
