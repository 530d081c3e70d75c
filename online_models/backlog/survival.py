"""The chance that a bug is closed, by its age."""

from typing import NamedTuple

import numpy as np
from scipy import special

from online_models.backlog.life_table import BANDS, LifeTable
from online_models.validation import Floats

# Before any evidence, the cumulative hazard at an age of w weeks is scale * w ** power.
_PRIOR_SCALE, _PRIOR_POWER = 0.5, 0.3
# How many closings the prior is worth: for the level of all bands, and for each band alone.
_LEVEL_PRIOR, _BAND_PRIOR = 0.5, 3.0
_HIGHEST_CHANCE = 0.95


class Survival(NamedTuple):
    """For each band of age, the chance that an open bug is closed within one period."""

    chances: Floats
    bands: Floats = BANDS

    @classmethod
    def estimate(
        cls, table: LifeTable, weights: Floats, exposure: Floats, period_weeks: float
    ) -> "Survival":
        """Closings over bugs at risk, with each period weighted, and thin bands smoothed.

        With equal weights and enough bugs, this is the Kaplan-Meier estimate on bands.
        """
        closed, at_risk = weights @ table.closed, (weights * exposure) @ table.at_risk
        at_risk[0] = weights @ table.at_risk[:, 0]  # A pause has thinned the arrivals already.
        prior = _prior_chances(period_weeks)
        # Many bugs are closed at once, as duplicates say, which tells little of those that stay.
        telling = np.where(BANDS == 0, 0.1, 1.0)
        level = (telling @ closed + _LEVEL_PRIOR) / (telling @ (at_risk * prior) + _LEVEL_PRIOR)
        usual = np.minimum(level * prior, _HIGHEST_CHANCE)
        chances = (closed + _BAND_PRIOR) / (at_risk + _BAND_PRIOR / usual)
        return cls(np.minimum(chances, _HIGHEST_CHANCE))

    def still_open(self, ages: Floats) -> Floats:
        """The share of bugs that are open at the end of the period in which they reach each age."""
        return np.exp(-self._cumulative_hazard(ages))

    def hazard(self, ages: Floats, spans: Floats) -> Floats:
        """For each span of periods and each age at its start, minus the log of staying open."""
        return self._cumulative_hazard(ages + spans[:, None]) - self._cumulative_hazard(ages)

    def accumulated(self, spans: Floats) -> Floats:
        """Bugs open after each span, if each period leaves one of its own open at its end."""
        rates, widths = self._rates[1:], self._widths[1:]
        hazards = self._cumulative_hazard(np.maximum(self.bands - 1, 0))
        entering = np.exp(hazards[0] - hazards[1:])
        inside = np.minimum(np.maximum(spans[:, None] - self.bands[1:], 0), widths)
        staying = entering * np.exp(-rates) / special.exprel(-rates)
        later = np.vecdot(inside * special.exprel(-rates * inside), staying)
        # Early in a period, few of its bugs have had the time to be closed.
        first, kept = np.minimum(spans, 1), 1 - self.chances[0]
        total: Floats = first / (kept + (1 - kept) * first) + later
        return total

    @property
    def _rates(self) -> Floats:
        return -np.log1p(-self.chances)

    @property
    def _widths(self) -> Floats:
        return np.concatenate([self.bands[1:] - self.bands[:-1], [np.inf]])

    def _cumulative_hazard(self, ages: Floats) -> Floats:
        reached = np.maximum(ages[..., None] + 1 - self.bands, 0)
        hazard: Floats = np.vecdot(np.minimum(reached, self._widths), self._rates)
        return hazard


def _prior_chances(period_weeks: float) -> Floats:
    # A bug arrives in the middle of its period, on average.
    edges = np.append(BANDS, 2 * BANDS[-1])
    cumulative = _PRIOR_SCALE * (np.maximum(edges - 0.5, 0) * period_weeks) ** _PRIOR_POWER
    return -np.expm1(-np.diff(cumulative) / np.diff(edges))
