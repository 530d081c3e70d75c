"""ARIMA on failures per period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from online_models.arima.box_cox import as_power, invert, transform
from online_models.arima.order import as_order
from online_models.arima.predictor import Predictor
from online_models.arima.procedure import WINDOW, Selection, require_values, select_model
from online_models.base import HoldsFit, NoEstimate, Parameters, RefittedModel
from online_models.distributions.forecast import Forecast, PoissonForecast
from online_models.inputs.plan import Plan
from online_models.inputs.rates import as_rates
from online_models.validation import Floats

# For these powers the mean of a count follows without assuming that the errors are normal.
_POWERS = (0.0, 0.5, 1.0)
_SHIFT = 1.0  # a count of zero has no logarithm
_GROWTH_LIMIT = 100.0


@dataclass(frozen=True)
class _Fit:
    predictor: Predictor
    power: float
    bias: float  # of a one-step prediction that is simply transformed back
    largest_variance_ratio: float
    ceiling: float
    parameters: Parameters
    record: tuple[str, ...]

    def means(self, predictions: Floats, variance_ratios: Floats | float = 1.0) -> Floats:
        bias = self.bias * np.minimum(variance_ratios, self.largest_variance_ratio)
        if self.power == 0:
            shifted = invert(predictions + bias, 0.0)
        else:
            shifted = invert(predictions, self.power) + bias
        return np.maximum(shifted - _SHIFT, 0.0)


class Arima(HoldsFit[_Fit], RefittedModel):
    """Amin, Grunske and Colman's (2013) procedure, on the latest 1,000 counts.

    `order` fixes (p, d, q), and `box_cox` the power (0, 0.5 or 1) applied to count + 1.

    >>> counts = [10 + n * n % 7 for n in range(40)]
    >>> Arima(order=(1, 0, 0)).fit(counts).forecast(2).mean.round().tolist()
    [12.0, 12.0]
    """

    name = "arima"

    def __init__(self, *, order: Sequence[int] | None = None, box_cox: float | None = None) -> None:
        self._order = as_order(order)
        self._box_cox = as_power(box_cox, _POWERS)

    def fit(self, history: ArrayLike, exposure: ArrayLike | None = None) -> Self:
        self._fit = None
        counts = as_rates(history, exposure)[-WINDOW:]
        require_values(counts, self._order, "periods")
        if not counts.any():
            raise NoEstimate(f"no failures in the last {len(counts)} periods")
        selection = select_model(counts + _SHIFT, _POWERS, self._box_cox, self._order)
        variance = selection.estimate.variance
        self._fit = _Fit(
            predictor=selection.predictor,
            power=selection.power,
            bias=_one_step_bias(selection),
            # With differences the variance grows without end, and would take the mean with it.
            largest_variance_ratio=max(1.0, selection.series.var() / variance) if variance else 1.0,
            ceiling=_GROWTH_LIMIT * float(counts.max()),
            parameters=selection.parameters,
            record=selection.record(
                f"The series is the last {len(counts)} counts, each plus 1.",
                "Forecasts are mean counts, floored at zero."
                if selection.power == 1
                else "Forecasts are transformed back, corrected to be mean counts, and floored "
                "at zero.",
            ),
        )
        return self

    def forecast(self, horizon: int = 1, *, exposure_ahead: ArrayLike | None = None) -> Forecast:
        plan, fit = Plan(horizon, exposure_ahead), self._fitted()
        means = fit.means(fit.predictor.ahead(horizon), fit.predictor.variance_ratios(horizon))
        return PoissonForecast.of_rates(np.minimum(means, max(fit.ceiling, means[0])), plan)

    def rolling_means(
        self, history: ArrayLike, start: int, exposure: ArrayLike | None = None
    ) -> Floats:
        """One-step means for `history[start:]`, each from earlier counts, without refitting.

        They are out of sample if the model was fitted on no more than `history[:start]`.
        Periods with no exposure are left out, both of the result and in counting to `start`.
        """
        counts = as_rates(history, exposure)
        fit = self._fitted()
        p, d, _ = fit.predictor.order
        if not p + d <= start <= len(counts):
            raise ValueError(f"start must be from {p + d} to {len(counts)}, not {start}")
        if start == len(counts):
            return np.empty(0)
        series = transform(counts[max(0, start - WINDOW) :] + _SHIFT, fit.power)
        return fit.means(fit.predictor.one_step(series)[start - len(counts) :])


def _one_step_bias(selection: Selection) -> float:
    """A term of the exponent for the logarithm (Duan's smearing), and of the count otherwise."""
    if selection.power == 0:
        residuals = selection.estimate.residuals
        return math.log(np.exp(residuals - residuals.mean()).mean())
    return selection.estimate.variance if selection.power == 0.5 else 0.0
