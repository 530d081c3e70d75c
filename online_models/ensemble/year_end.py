"""The lull in reporting around the year's end, and how deep it is in one series."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from online_models.distributions import negative_binomial
from online_models.ensemble.packing import STORED
from online_models.validation import Floats

# How much of the lull falls on each (month, day). Days that are not listed have none.
YEAR_END_DAYS: Mapping[tuple[int, int], float] = MappingProxyType(
    {(12, day): 0.25 for day in range(17, 22)}
    | {(12, 22): 0.5, (12, 23): 0.75}
    | {(12, day): 1.0 for day in range(24, 32)}
    | {(1, 1): 1.0, (1, 2): 0.75, (1, 3): 0.5, (1, 4): 0.25}
)

# The shares of its usual rate that a series may keep in the depth of the lull, and their priors.
FACTORS = np.array([1.0, 0.7, 0.45, 0.25, 0.1])
PRIORS = np.array([0.25, 0.1, 0.25, 0.3, 0.1])
MAX_DEFICIT = 8.0  # in log likelihood, so that a team can change its habits
YEARLY_VARIANCE = 0.02  # of the factor: no two years are alike


class Dip(NamedTuple):
    """What is believed of the factor."""

    factor: float
    variance: float
    shown: float  # how far the series' own counts have ruled out that there is no dip, 0 to 1

    def share(self, weight: float) -> float:
        """The share of the usual rate in a period with that weight."""
        return 1 - weight * (1 - self.factor)

    def dispersion(self, weight: float) -> float:
        """What not knowing the factor adds to the dispersion of such a period."""
        return (self.variance + YEARLY_VARIANCE) * (weight / self.share(weight)) ** 2

    @property
    def factor_ahead(self) -> float:
        """Other teams' holidays may excuse a quiet week, but must not promise one."""
        return self.share(self.shown)


class YearEndRecord:
    """The log likelihood of each of `FACTORS`."""

    def __init__(self) -> None:
        self.memory = np.zeros(len(FACTORS), STORED)

    def dip(self) -> Dip:
        return _dip(self.memory.astype(float))

    def dip_after(self, count: float, usual: float, dispersion: float, weight: float) -> Dip:
        """What `update` would lead to. A higher count never gives a lower factor."""
        return _dip(self._after(count, usual, dispersion, weight))

    def update(self, count: float, usual: float, dispersion: float, weight: float) -> None:
        """Learn a period that would have had `usual` failures at any other time of year."""
        memory = self._after(count, usual, dispersion, weight)
        self.memory[:] = np.maximum(memory - memory.max(), -MAX_DEFICIT)

    def _after(self, count: float, usual: float, dispersion: float, weight: float) -> Floats:
        means = usual * (1 - weight * (1 - FACTORS))
        dispersions = np.full(len(FACTORS), dispersion + YEARLY_VARIANCE * weight**2)
        scores = negative_binomial.log_likelihoods(count, means, dispersions)
        memory: Floats = scores - scores.max() + self.memory.astype(float)
        return memory


def _dip(memory: Floats) -> Dip:
    chances = PRIORS * np.exp(memory - memory.max())
    chances /= chances.sum()
    factor = float(chances @ FACTORS)
    shown = max(1 - float(chances[0] / PRIORS[0]) ** 2, 0.0)
    return Dip(factor, float(chances @ (FACTORS - factor) ** 2), shown)
