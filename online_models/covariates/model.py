"""The best fit with covariates, as a model of counts."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from online_models.base import HoldsFit, NoEstimate, Parameters, RefittedModel
from online_models.covariates.fits import CovariateFit, as_columns, fit_hazards
from online_models.covariates.hazards import HAZARDS
from online_models.distributions.forecast import Forecast, PoissonForecast
from online_models.inputs.plan import Plan
from online_models.inputs.rates import mean_exposure
from online_models.validation import as_counts, as_exposures

_RECENT_PERIODS = 4


class _Fit(NamedTuple):
    best: CovariateFit
    period: float
    recent_levels: dict[str, float]
    parameters: Parameters
    record: tuple[str, ...]


class CovariateModel(HoldsFit[_Fit], RefittedModel):
    """The fit of `fit_covariates` that has the lowest AIC. `hazard` names the only one to try.

    >>> hours = [1, 3, 1, 3, 1, 3, 1, 3]
    >>> model = CovariateModel().fit([20, 50, 12, 31, 8, 19, 5, 12], covariates={"hours": hours})
    >>> model.forecast(2, covariates_ahead={"hours": [1, 3]}).mean.round().tolist()
    [3.0, 7.0]
    """

    name = "covariates"

    def __init__(self, *, hazard: str | None = None) -> None:
        if hazard is not None and hazard not in HAZARDS:
            raise ValueError(f"hazard must be one of {', '.join(HAZARDS)}, not {hazard!r}")
        self.hazard = hazard

    def fit(
        self,
        history: ArrayLike,
        exposure: ArrayLike | None = None,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        self._fit = None
        covariates = {} if covariates is None else covariates
        hazards = [self.hazard] if self.hazard else list(HAZARDS)
        widths = as_exposures(exposure, len(as_counts(history)))
        # Most hazards change their shape with the unit of exposure, so the mean period is the unit.
        period = mean_exposure(widths)
        found = fit_hazards(hazards, history, covariates, widths / period)
        if not found.fits:
            raise NoEstimate(found.reasons[()][hazards[0]])
        best, observed = found.fits[0], as_columns(covariates, len(widths))[widths > 0]
        levels = dict(
            zip(covariates, observed[-_RECENT_PERIODS:].mean(axis=0).tolist(), strict=True)
        )
        effects = {f"beta[{name}]": value for name, value in best.coefficients.items()}
        used = ", ".join(map(str, best.covariates)) or "no covariate"
        self._fit = _Fit(
            best,
            period,
            levels,
            {**best.parameters, **effects, "log_likelihood": best.log_likelihood},
            (f"The {best.hazard} hazard with {used} has the lowest AIC, {best.aic:.1f}.",),
        )
        return self

    @property
    def best(self) -> CovariateFit:
        return self._fitted().best

    @property
    def remaining_failures(self) -> float | None:
        return None if self._fit is None else self.best.remaining_failures

    def forecast(
        self,
        horizon: int = 1,
        *,
        exposure_ahead: ArrayLike | None = None,
        covariates_ahead: Mapping[str, ArrayLike] | None = None,
    ) -> Forecast:
        """A covariate that `covariates_ahead` leaves out stays at its last four periods' mean."""
        plan = Plan(horizon, exposure_ahead)
        best, period, levels, *_ = self._fitted()
        given = {} if covariates_ahead is None else covariates_ahead
        if unknown := [name for name in given if name not in levels]:
            raise ValueError(f"covariates_ahead has {unknown[0]!r}, which the history did not")
        ahead = {name: given.get(name, np.full(horizon, level)) for name, level in levels.items()}
        means = best.expected_ahead(ahead, plan.exposure / period)
        first = {name: np.asarray(values)[:1] for name, values in ahead.items()}
        next_rate = float(best.expected_ahead(first, np.ones(1) / period)[0])
        return PoissonForecast(means, plan=plan, next_rate=next_rate)
