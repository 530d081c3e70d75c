"""Cao and Zhu's (2010) hybrid: the fractal prediction, corrected by an ARIMA of its own errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from numpy.typing import ArrayLike

from online_models.arima.diagnostics import defect, usable_among
from online_models.arima.estimation import ArimaEstimator
from online_models.arima.identification import identify
from online_models.arima.order import Order, as_order
from online_models.arima.predictor import Predictor
from online_models.arima.procedure import require_values
from online_models.arima.significance import runs_test
from online_models.base import HoldsFit, IntervalModel, NoEstimate, Parameters
from online_models.inputs.checks import failure_times
from online_models.intervals.fractal import (
    DEFAULT_WINDOW,
    as_window,
    fit_power_laws,
    interval_still_ahead,
)
from online_models.validation import Floats

# Errors in ln(cumulative time) shrink as failures add up, so old ones would drown the rest.
RESIDUALS = 200


def model_residuals(residuals: Floats, order: Order | None) -> tuple[Predictor, tuple[str, ...]]:
    """An ARIMA without a constant, as in the paper, and an account of how it was chosen."""
    require_values(residuals, order, "earlier fractal predictions")
    runs = runs_test(residuals)
    stationarity = f"The runs test {'rejects' if runs.rejected else 'accepts'} it ({runs})"
    d = int(runs.rejected) if order is None else order.d
    estimator = ArimaEstimator(residuals, d, with_mean=False)
    if order is None:
        identification = identify(estimator.differenced, d, dependent=runs.rejected)
        estimates = [estimator.fit(p, q) for p, _, q in identification.orders]
        stationarity, identified = f"{stationarity}, so d = {d}.", str(identification)
    else:
        estimates = [estimator.fit(order.p, order.q, every_start=True)]
        stationarity, identified = f"{stationarity}.", f"The order is set to {order}."
    usable = usable_among(estimates, order_is_set=order is not None)
    if not usable:
        raise NoEstimate(f"ARIMA{order} cannot be estimated: {defect(estimates[0])}")
    chosen = min(usable, key=lambda estimate: estimate.bic)
    reason = "has the lowest BIC" if order is None else "was asked for"
    found = defect(chosen)
    verdict = f"is used although it fails a check ({found})" if found else "passes every check"
    return Predictor(chosen, residuals), (
        f"Stationarity: {stationarity}",
        f"Identification: {identified}",
        f"Selection: ARIMA{chosen.order} {reason}, and {verdict}.",
    )


@dataclass(frozen=True)
class _Fit:
    next_interval: float
    parameters: Parameters
    record: tuple[str, ...]


class FractalArima(HoldsFit[_Fit], IntervalModel):
    """`Fractal` over `window` failures, times the predicted ratio of its next error.

    `order` fixes the (p, d, q) of the errors. It predicts a time and no distribution, so it has
    no intensity and no R(T).

    >>> intervals = [n + n * 7 % 5 for n in range(1, 41)]
    >>> round(FractalArima(order=(1, 0, 0)).fit(intervals).next_interval)
    43
    """

    name = "fractal_arima"

    def __init__(self, *, window: int = DEFAULT_WINDOW, order: Sequence[int] | None = None) -> None:
        self._window = as_window(window)
        self._order = as_order(order)

    def fit(self, history: ArrayLike, open_interval: float = 0.0) -> Self:
        self._fit = None
        shares, observed = failure_times(history, open_interval, self._window)
        laws = fit_power_laws(shares * observed, self._window, latest=RESIDUALS + 1)
        predictor, accounts = model_residuals(laws.residuals, self._order)
        correction = float(predictor.ahead(1)[0])
        growth = float(laws.growths[-1]) + correction
        self._fit = _Fit(
            next_interval=interval_still_ahead(laws.last_time, growth, open_interval),
            parameters=laws.parameters() | predictor.parameters | {"correction": correction},
            record=(
                f"Fractal: Lines through {self._window} failures at a time leave "
                f"{len(laws.residuals)} errors in ln(failure time) to model.",
                *accounts,
                f"Prediction: {correction:+.3g} is added to the line's next ln(failure time).",
            ),
        )
        return self

    @property
    def next_interval(self) -> float:
        return self._fitted().next_interval
