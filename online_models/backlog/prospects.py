"""From a team's habits to the parameters of the backlog's distribution, some span ahead.

The life table alone takes the past at its word. A regression fitted on real trackers corrects it:
how much of a recent change lasts, how teams answer a pile-up, and how far both flows stray.
"""

from typing import NamedTuple

import numpy as np

from online_models.backlog.coefficients import STEADY, WITH_REACH
from online_models.backlog.habits import Habits, Signs
from online_models.backlog.life_table import Cohorts
from online_models.validation import Floats

TERMS = ("constant", "span", "backlog", "closings", "newcomers", *Signs._fields)
# Each term has a second coefficient, which counts -1 times now, 0 at this span and 1 far ahead.
_HALFWAY_WEEKS = 4.0
COEFFICIENTS = np.array([table[term] for table in (STEADY, WITH_REACH) for term in TERMS])


class Prospects(NamedTuple):
    """A row for each span."""

    hazards: Floats  # of each cohort over the span, at the median pace
    pace_sigma: Floats  # the standard deviation of the logarithm of the pace of closing
    sweep: Floats  # how far the pace's upper tail is stretched
    newcomers: Floats  # bugs expected to arrive in the span and be open at its end
    newcomer_shape: Floats  # of their negative binomial distribution


class Baseline(NamedTuple):
    """What the life table expects, and the regression's terms. A row for each span."""

    hazards: Floats
    newcomers: Floats
    terms: Floats

    @classmethod
    def of(cls, habits: Habits, cohorts: Cohorts, spans: Floats, period_weeks: float) -> "Baseline":
        hazards = habits.survival.hazard(cohorts.ages, spans)
        newcomers = habits.inflow * habits.survival.accumulated(spans)
        closings, backlog = np.vecdot(-np.expm1(-hazards), cohorts.counts), cohorts.counts.sum()
        weeks = spans * period_weeks
        terms = np.empty((len(spans), len(TERMS)))
        terms[:, 0] = 1
        terms[:, 1] = np.log(np.clip(weeks, 0.5, 104) / 4) / 2
        terms[:, 2] = _size(backlog) - 1
        terms[:, 3] = _size(closings)
        terms[:, 4] = _size(newcomers)
        terms[:, 5:] = habits.signs
        reach = ((weeks - _HALFWAY_WEEKS) / (weeks + _HALFWAY_WEEKS))[:, None]
        return cls(hazards, newcomers, np.hstack([terms, terms * reach]))

    def corrected(self, corrections: Floats | None = None) -> Prospects:
        """`corrections` has a column for each field of the prospects, on a logarithmic scale."""
        if corrections is None:
            corrections = np.vecdot(self.terms[:, None], COEFFICIENTS.T)
        pace, sigma, sweep, newcomers, shape = np.exp(corrections).T
        return Prospects(
            self.hazards * pace[:, None],
            0.7 * sigma,
            0.3 * sweep,
            self.newcomers * newcomers,
            4 * shape,
        )


def _size(bugs: Floats | float) -> Floats:
    """Capped where real trackers end, so that the regression is not asked beyond its data."""
    size: Floats = np.log1p(np.minimum(bugs, 3000)) / 2 - 1
    return size
