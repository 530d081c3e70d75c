"""Phase 4: whether an estimated model is adequate."""

from collections.abc import Sequence

from online_models.arima.estimation import Estimate
from online_models.arima.order import Order
from online_models.arima.polynomials import roots_beyond
from online_models.arima.significance import CRITICAL_Z, box_pierce_test

# A peak on the unit circle is found only to within a tolerance.
_ROOT_MARGIN = 1.001


def usable_among(estimates: Sequence[Estimate], *, order_is_set: bool) -> list[Estimate]:
    """Those to choose from. The exact predictor does not need invertibility.

    A root at the edge of stationarity rules out a candidate, but not an order that was asked for.
    """
    return [
        estimate
        for estimate in estimates
        if estimate.converged and (order_is_set or roots_beyond(-estimate.ar, _ROOT_MARGIN))
    ]


def defect(estimate: Estimate) -> str | None:
    """The first check that the model fails, in a few words."""
    if estimate.variance == 0:
        return None
    if not estimate.converged:
        return "no convergence"
    if not roots_beyond(-estimate.ar, _ROOT_MARGIN):
        return "not stationary"
    if not roots_beyond(estimate.ma, _ROOT_MARGIN):
        return "not invertible"
    if reduced_order(estimate) is not None:
        return "an insignificant term"
    if box_pierce_test(estimate.residuals, estimate.order.p + estimate.order.q).rejected:
        return "correlated residuals"
    return None


def reduced_order(estimate: Estimate) -> Order | None:
    """The order without the weaker of the last AR and MA terms, if that one fails its t-test."""
    p, d, q = estimate.order
    options = []
    if p:
        options.append((abs(estimate.ar[-1]) / estimate.standard_errors[p - 1], Order(p - 1, d, q)))
    if q:
        options.append((abs(estimate.ma[-1]) / estimate.standard_errors[-1], Order(p, d, q - 1)))
    return min((option for option in options if option[0] < CRITICAL_Z), default=(0, None))[1]
