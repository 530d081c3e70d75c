"""The ensemble's predictive distribution."""

import math
from functools import cached_property

import numpy as np

from online_models.distribution import Forecast
from online_models.ensemble import negative_binomial
from online_models.ensemble.bursts import BurstRisk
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
        bursts: BurstRisk,
        weights: dict[str, float],
        errors: dict[str, float],
    ) -> None:
        self.weights, self.errors = weights, errors
        self._outlook, self._shares, self._bursts = outlook, shares, bursts
        self._step_of = distinct_steps(horizon)
        self._steps = np.arange(self._step_of.max() + 1)
        self._means = outlook.means(self._steps)
        self.mean = (shares * self._means).sum(axis=1)[self._step_of] + bursts.rate * bursts.size

    def reliability(self, mission: float) -> float:
        """R(T): the chance of no failure in the next `mission` periods. Always below 1."""
        chance = super().reliability(mission)
        return _ALMOST_CERTAIN if chance is None else chance

    @cached_property
    def _quantiles(self) -> MixtureQuantiles:
        means, spreads = self._bursts.add_to(self._means, self._outlook.spreads(self._steps), 1)
        return MixtureQuantiles(self._bursts.split(self._shares, 1), means, spreads)

    def _quantile(self, probability: float) -> Floats:
        return self._quantiles.at(probability)[self._step_of]

    def _at_most(self, limit: int, first: int, last: int, elapsed: float) -> float:
        return self._at_most_between(limit, first - 1 + elapsed, last)

    def _no_failure(self, mission: float) -> float:
        return self._at_most_between(0, 0.0, min(mission, _LONGEST_MISSION))

    def _at_most_between(self, limit: int, start: float, end: float) -> float:
        means, spreads = self._outlook.running_totals(start, end)
        total = self._bursts.add_to(means[-1], spreads[-1], end - start)
        if limit:
            each = negative_binomial.probability_at_most(float(limit), *total)
        else:
            # Matching two moments could let a longer time look safer than its own beginning.
            least = negative_binomial.probability_of_none(means, spreads).min(axis=0)
            each = negative_binomial.probability_of_none(*total)
            each = np.minimum(each, np.resize(least, len(each)))
        return min(float(self._bursts.split(self._shares, end - start) @ each), _ALMOST_CERTAIN)
