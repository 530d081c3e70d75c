"""The ensemble's predictive distribution."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from online_models.distributions import negative_binomial
from online_models.distributions.forecast import (
    ALMOST_CERTAIN,
    LONGEST_MISSION,
    NeverCertainForecast,
)
from online_models.distributions.mixture import NegativeBinomialMixture
from online_models.ensemble.bursts import BurstRisk
from online_models.ensemble.projection import Calendar, Projection, distinct_steps, stretch_between
from online_models.validation import Floats

_TRACE = 1e-60
_PLAIN_CALENDAR = Calendar(np.empty(0), np.empty(0))


class EnsembleForecast(NeverCertainForecast):
    """A mixture of the members' negative binomial forecasts.

    `weights` gives each paper model's and each tracker family's share, and sums to 1. `errors`
    gives their recent one-step mean absolute errors, out of sample, and that of "ensemble".
    `year_end_factor` is the share of the usual rate that it expects in the depth of the year-end
    lull. It is 1 until the series has shown a dip.

    >>> from online_models import forecast
    >>> ahead = forecast([14, 11, 12, 8, 9, 6, 7, 3, 4, 2], horizon=4)
    >>> max(ahead.weights, key=ahead.weights.get)
    'decay'
    """

    def __init__(
        self,
        horizon: int,
        outlook: Projection,
        shares: Floats,
        bursts: BurstRisk,
        weights: dict[str, float],
        errors: dict[str, float],
        *,
        calendar: Calendar = _PLAIN_CALENDAR,
        year_end_factor: float = 1.0,
    ) -> None:
        projection = outlook
        self.weights, self.errors, self.year_end_factor = weights, errors, year_end_factor
        self._projection, self._shares, self._bursts = projection, shares, bursts
        self._calendar = calendar
        self._step_of = distinct_steps(horizon)
        self._rates = projection.rates(np.arange(self._step_of.max() + 1), projection.beliefs)
        exposure, scale = calendar.over(horizon)
        rates = (shares * self._rates).sum(axis=1)[self._step_of]
        self.mean = rates * scale + bursts.rate * bursts.size * exposure

    @cached_property
    def _quantiles(self) -> tuple[NegativeBinomialMixture, NDArray[np.intp]]:
        """Those of each distinct period, and which of them each period of the horizon is."""
        periods = np.vstack([self._step_of, self._calendar.over(self.horizon)])
        _, first, row_of = np.unique(periods, axis=1, return_index=True, return_inverse=True)
        steps, projection = self._step_of[first], self._projection
        # A pause gets a trace of exposure, so that nothing is divided by zero. Its quantiles are 0.
        exposure, scale = np.maximum(periods[1:, first, None], _TRACE)
        baseline = projection.rates(steps, projection.baseline) * exposure
        means, dispersions = self._bursts.add_to(
            self._rates[steps] * scale, baseline, projection.dispersions(steps), 1, exposure
        )
        return NegativeBinomialMixture(
            self._bursts.split(self._shares, 1), means, dispersions
        ), row_of.ravel()

    def _quantile(self, probability: float) -> Floats:
        quantiles, row_of = self._quantiles
        return quantiles.quantile(probability)[row_of]

    def _at_most(self, limit: int, first: int, last: int, elapsed: float) -> float:
        return self._at_most_between(limit, first - 1 + elapsed, last)

    def _no_failure(self, mission: float) -> float:
        return self._at_most_between(0, 0.0, min(mission, LONGEST_MISSION))

    def _at_most_between(self, limit: int, start: float, end: float) -> float:
        stretch = stretch_between(start, end, self._calendar)
        if not len(stretch.steps):
            return ALMOST_CERTAIN
        means, baseline, dispersions = self._projection.running_totals(stretch)
        length = float(stretch.lengths.sum())
        exposure = float(stretch.exposure.sum()) / length
        total = self._bursts.add_to(means[-1], baseline[-1], dispersions[-1], length, exposure)
        if limit:
            each = negative_binomial.probability_at_most(float(limit), *total)
        else:
            # Matching two moments could let a longer time look safer than its own beginning.
            least = negative_binomial.probability_of_none(means, dispersions).min(axis=0)
            each = negative_binomial.probability_of_none(*total)
            each = np.minimum(each, np.resize(least, len(each)))
        return min(float(self._bursts.split(self._shares, length) @ each), ALMOST_CERTAIN)
