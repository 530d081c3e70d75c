"""Phases 1 to 5, from positive values to one model and an account of how it was chosen."""

from collections.abc import Sequence
from typing import NamedTuple

from online_models.arima.diagnostics import defect, reduced_order, usable_among
from online_models.arima.estimation import ArimaEstimator, Estimate
from online_models.arima.identification import identify
from online_models.arima.order import Order
from online_models.arima.predictor import Predictor
from online_models.arima.preparation import prepare
from online_models.base import NoEstimate, Parameters
from online_models.validation import Floats

WINDOW = 1000  # only the latest values are modelled, which bounds the work
FEWEST_VALUES = 8
LARGEST_VALUE = 1e100  # sums of squares must not overflow

_PHASES = ("Preparation", "Identification", "Estimation", "Diagnostics", "Selection", "Prediction")


class Selection(NamedTuple):
    series: Floats  # transformed, not differenced
    power: float
    estimate: Estimate
    predictor: Predictor
    adequate: bool
    accounts: tuple[str, ...]

    @property
    def parameters(self) -> Parameters:
        return self.predictor.parameters | {"box_cox": self.power, "adequate": int(self.adequate)}

    def record(self, source: str, prediction: str) -> tuple[str, ...]:
        """All six phases, given what the caller did before the first and does in the last."""
        accounts = (f"{source} {self.accounts[0]}", *self.accounts[1:], prediction)
        return tuple(f"{phase}: {text}" for phase, text in zip(_PHASES, accounts, strict=True))


def require_values(values: Floats, order: Order | None, what: str) -> None:
    needed = FEWEST_VALUES if order is None else max(FEWEST_VALUES, order.values_needed)
    if len(values) < needed:
        raise NoEstimate(f"needs at least {needed} {what}, and has {len(values)}")
    if values.max() > LARGEST_VALUE:
        raise NoEstimate(f"values above {LARGEST_VALUE:g} are too large to model")


def select_model(
    values: Floats, powers: Sequence[float], power: float | None, order: Order | None
) -> Selection:
    """Run the procedure. A `power` or an `order` replaces the phases that would choose it."""
    prepared = prepare(values, powers, power, None if order is None else order.d)
    d = prepared.differences
    # No drift after differencing, as in the paper: a fall is not assumed to go on.
    estimator = ArimaEstimator(prepared.series, d, with_mean=d == 0)
    if order is not None:
        identified = f"The order is set to {order}."
        estimates = [estimator.fit(order.p, order.q, every_start=True)]
    elif estimator.is_exact:
        identified = f"Nothing varies at d = {d}, which leaves only {Order(0, d, 0)}."
        estimates = [estimator.fit(0, 0)]
    else:
        identification = identify(estimator.differenced, d, dependent=prepared.dependent)
        identified = str(identification)
        estimates = _estimate_candidates(estimator, identification.orders)

    defects = {estimate.order: defect(estimate) for estimate in estimates}
    passing = [estimate for estimate in estimates if defects[estimate.order] is None]
    usable = passing or usable_among(estimates, order_is_set=order is not None)
    if not usable:
        raise NoEstimate(f"ARIMA{order} cannot be estimated: {defects[estimates[0].order]}")
    chosen = min(usable, key=lambda estimate: estimate.aic)
    accounts = (
        prepared.account,
        identified,
        _describe_estimates(estimates),
        _describe_defects(defects),
        _describe_choice(chosen.order, defects[chosen.order], fixed=order is not None),
    )
    predictor = Predictor(chosen, prepared.series)
    return Selection(prepared.series, prepared.power, chosen, predictor, bool(passing), accounts)


def _estimate_candidates(estimator: ArimaEstimator, orders: Sequence[Order]) -> list[Estimate]:
    """A model with an insignificant term is estimated again without it."""
    queue = list(orders)
    estimates: list[Estimate] = []
    while len(estimates) < len(queue):
        order = queue[len(estimates)]
        estimates.append(estimator.fit(order.p, order.q))
        reduced = reduced_order(estimates[-1])
        if reduced is not None and reduced not in queue:
            queue.append(reduced)
    return estimates


def _describe_estimates(estimates: Sequence[Estimate]) -> str:
    if estimates[0].variance == 0:
        return "The model fits without error, so there is no likelihood to maximise."
    listed = ", ".join(f"{estimate.order} {estimate.aic:.1f}" for estimate in estimates)
    return f"Exact maximum likelihood gives AIC {listed}."


def _describe_defects(defects: dict[Order, str | None]) -> str:
    groups: dict[str | None, list[str]] = {None: []}
    for order, found in defects.items():
        groups.setdefault(found, []).append(str(order))
    passing = ", ".join(groups.pop(None)) or "none"
    failing = "; ".join(f"{', '.join(orders)}: {found}" for found, orders in groups.items())
    account = f"Passing the t-tests, the root checks and Box-Pierce: {passing}."
    return f"{account} Failing are {failing}." if failing else account


def _describe_choice(order: Order, found: str | None, *, fixed: bool) -> str:
    if found is None:
        reason = "was asked for" if fixed else "has the lowest AIC of those that pass"
        return f"ARIMA{order} {reason}."
    if fixed:
        return f"ARIMA{order} was asked for, and is used although it fails ({found})."
    return (
        f"No candidate passes. ARIMA{order} has the lowest AIC of those that converged and are "
        f"stationary, and is used although it fails ({found}); trust it less."
    )
