"""The predictive distribution that follows from a set of scenarios."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from online_models.distributions.forecast import (
    ALMOST_CERTAIN,
    LONGEST_MISSION,
    NeverCertainForecast,
)
from online_models.distributions.mixture import NegativeBinomialMixture
from online_models.release.scenarios import Scenarios
from online_models.validation import MAX_HORIZON, Floats

_LARGEST_LIMIT = 1e100


class ScenarioForecast(NeverCertainForecast):
    """The total of any window is a mixture of negative binomials, one for each course.

    `weeks` holds the observed time in each of `MAX_HORIZON` periods ahead, since a mission may
    outlast the horizon. The scenarios' own time begins `head_start` weeks into period 1.
    """

    def __init__(
        self, scenarios: Scenarios, weeks: Floats, head_start: float, horizon: int
    ) -> None:
        self._scenarios, self._weeks, self._head_start = scenarios, weeks, head_start
        self._means = scenarios.means(weeks[:horizon], head_start)
        self.mean = self._means @ scenarios.chances

    def _at_most(self, limit: int, first: int, last: int, elapsed: float) -> float:
        totals = (1 - elapsed) * self._means[first - 1] + self._means[first:last].sum(axis=0)
        return self._chance(min(float(limit), _LARGEST_LIMIT), totals)

    def _no_failure(self, mission: float) -> float:
        periods = min(math.ceil(mission), MAX_HORIZON)
        means = self._means[:periods]
        if periods > self.horizon:
            means = self._scenarios.means(self._weeks[:periods], self._head_start)
        rest = min(mission, LONGEST_MISSION) - (periods - 1)
        return self._chance(0.0, means[:-1].sum(axis=0) + rest * means[-1])

    def _chance(self, limit: float, totals: Floats) -> float:
        return min(float(self._scenarios.at_most(limit, totals)), ALMOST_CERTAIN)

    def _quantile(self, probability: float) -> Floats:
        mixture, row_of = self._distinct
        return mixture.quantile(probability)[row_of]

    @cached_property
    def _distinct(self) -> tuple[NegativeBinomialMixture, NDArray[np.intp]]:
        """The distinct periods' distributions, and each period's row. Far ahead they repeat."""
        means, row_of = np.unique(self._means, return_inverse=True, axis=0)
        chances, _, _, dispersion = self._scenarios
        return NegativeBinomialMixture(chances, means, dispersion), row_of.ravel()
