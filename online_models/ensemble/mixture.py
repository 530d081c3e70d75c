"""The ensemble's predictive distribution."""

import math
from functools import cached_property

import numpy as np

from online_models.distribution import Forecast
from online_models.ensemble import negative_binomial
from online_models.ensemble.outlook import Outlook, distinct_steps
from online_models.ensemble.quantiles import MixtureQuantiles
from online_models.validation import Floats

_ALMOST_CERTAIN = math.nextafter(1.0, 0.0)
_LONGEST_MISSION = 1e100  # keeps expected totals finite


class EnsembleForecast(Forecast):
    """A mixture of the members' negative binomial forecasts.

    `weights` gives each paper model's and each tracker family's share, and sums to 1. `errors`
    gives their recent one-step mean absolute errors, out of sample, and that of "ensemble".
    """

    def __init__(
        self,
        horizon: int,
        outlook: Outlook,
        shares: Floats,
        weights: dict[str, float],
        errors: dict[str, float],
    ) -> None:
        self.weights, self.errors = weights, errors
        self._outlook, self._shares = outlook, shares
        self._step_of = distinct_steps(horizon)
        self._steps = np.arange(self._step_of.max() + 1)
        self.mean = (shares * outlook.means(self._steps)).sum(axis=1)[self._step_of]

    def reliability(self, mission: float) -> float:
        """R(T): the chance of no failure in the next `mission` periods. Always below 1."""
        chance = super().reliability(mission)
        return _ALMOST_CERTAIN if chance is None else chance

    @cached_property
    def _quantiles(self) -> MixtureQuantiles:
        outlook, steps = self._outlook, self._steps
        return MixtureQuantiles(self._shares, outlook.means(steps), outlook.spreads(steps))

    def _quantile(self, probability: float) -> Floats:
        return self._quantiles.at(probability)[self._step_of]

    def _at_most(self, limit: int, first: int, last: int, elapsed: float) -> float:
        start = first - 1 + elapsed
        if limit == 0:
            return self._none_between(start, last)
        means, spreads = self._outlook.running_totals(start, last)
        each = negative_binomial.probability_at_most(float(limit), means[-1], spreads[-1])
        return min(float(self._shares @ each), 1.0)

    def _no_failure(self, mission: float) -> float:
        return self._none_between(0.0, min(mission, _LONGEST_MISSION))

    def _none_between(self, start: float, end: float) -> float:
        each = negative_binomial.probability_of_none(*self._outlook.running_totals(start, end))
        # Matching two moments could let a longer time look safer than its own beginning.
        return min(float(self._shares @ each.min(axis=0)), _ALMOST_CERTAIN)
