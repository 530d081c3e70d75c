"""The predictive distribution that follows from a set of scenarios."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from online_models.distributions.forecast import Forecast
from online_models.release.scenarios import Scenarios
from online_models.validation import MAX_HORIZON, Floats

_ALMOST_CERTAIN = math.nextafter(1.0, 0.0)
_LARGEST_LIMIT = 1e100
_LONGEST_MISSION = 1e100
_TABLE_COUNTS = 128
_TABLE_CELLS = 1_000_000


class ScenarioForecast(Forecast):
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

    def reliability(self, mission: float) -> float:
        """R(T): the chance of no failure in the next `mission` periods. Always below 1."""
        chance = super().reliability(mission)
        return _ALMOST_CERTAIN if chance is None else chance

    def _at_most(self, limit: int, first: int, last: int, elapsed: float) -> float:
        totals = (1 - elapsed) * self._means[first - 1] + self._means[first:last].sum(axis=0)
        return self._chance(min(float(limit), _LARGEST_LIMIT), totals)

    def _no_failure(self, mission: float) -> float:
        periods = min(math.ceil(mission), MAX_HORIZON)
        means = self._means[:periods]
        if periods > self.horizon:
            means = self._scenarios.means(self._weeks[:periods], self._head_start)
        rest = min(mission, _LONGEST_MISSION) - (periods - 1)
        return self._chance(0.0, means[:-1].sum(axis=0) + rest * means[-1])

    def _chance(self, limit: float, totals: Floats) -> float:
        return min(float(self._scenarios.at_most(limit, totals)), _ALMOST_CERTAIN)

    def _quantile(self, probability: float) -> Floats:
        means, row_of = self._distinct
        counts: Floats = (self._table < probability).sum(axis=0).astype(np.float64)
        beyond = counts == len(self._table)
        if beyond.any():
            counts[beyond] = self._search(probability, means[beyond])
        return counts[row_of]

    @cached_property
    def _distinct(self) -> tuple[Floats, NDArray[np.intp]]:
        """The distinct periods' means, and each period's row. Far ahead they only repeat."""
        _, firsts, row_of = np.unique(self.mean, return_index=True, return_inverse=True)
        return self._means[firsts], row_of

    @cached_property
    def _table(self) -> Floats:
        """P(at most k) for small k. Multiplying up from P(0) is far cheaper than searching."""
        means, shape = self._distinct[0], self._scenarios.shape
        size = min(int(4 * self.mean.max()) + 8, _TABLE_COUNTS, _TABLE_CELLS // means.size + 1)
        counts = np.arange(1.0, size)[:, None, None]
        steps = np.empty((size, *means.shape))
        steps[0] = np.exp(-shape * np.log1p(means / shape))
        steps[1:] = (shape + counts - 1) / counts * (means / (means + shape))
        table: Floats = (steps.cumprod(axis=0) @ self._scenarios.chances).cumsum(axis=0)
        return table

    def _search(self, probability: float, means: Floats) -> Floats:
        # `low` is too small, and `high` is enough by Markov's inequality.
        low = np.full(len(means), len(self._table) - 1.0)
        high: Floats = low + 1 + np.ceil(means @ self._scenarios.chances / (1 - probability))
        while (left := np.flatnonzero(high - low > np.maximum(1, 4 * np.spacing(high)))).size:
            middle = np.floor((low[left] + high[left]) / 2)
            enough = self._scenarios.at_most(middle[:, None], means[left]) >= probability
            high[left[enough]], low[left[~enough]] = middle[enough], middle[~enough]
        return high
