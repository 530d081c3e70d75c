"""A few possible courses of the failure rate, each with its chance."""

from typing import NamedTuple

import numpy as np

from online_models.distributions import negative_binomial
from online_models.validation import Floats

# Courses lie at these normal deviations from the middle one.
_DEVIATIONS = np.linspace(-2.4, 2.4, 9)
COURSE_CHANCES = np.exp(-(_DEVIATIONS**2) / 2) / np.exp(-(_DEVIATIONS**2) / 2).sum()


def fan_out(log_mean: Floats, deviation: Floats, skew: float) -> Floats:
    """The courses' logs along a new last axis, so placed that their mean stays as given."""
    offsets = deviation[..., None] * (-np.expm1(-skew * _DEVIATIONS) / skew)
    logs: Floats = (log_mean - np.log(np.exp(offsets) @ COURSE_CHANCES))[..., None] + offsets
    return logs


class Scenarios(NamedTuple):
    """Failures are a Poisson process whose rate is one course times one gamma factor of mean 1.

    Every window shares the course and the factor, so chances agree between windows exactly.
    """

    chances: Floats
    knots: Floats  # weeks ahead, from 0
    log_rates: Floats  # a week; a row for each knot and a column for each course
    dispersion: float  # the variance of the gamma factor

    def means(self, weeks: Floats, head_start: float = 0.0) -> Floats:
        """Expected failures in consecutive periods of those lengths, a column for each course."""
        log_rates = self.log_rates_at(weeks.cumsum() - weeks / 2 - head_start)
        means: Floats = np.exp(log_rates) * weeks[:, None]
        return means

    def log_rates_at(self, ahead: Floats) -> Floats:
        position = np.interp(ahead, self.knots, np.arange(len(self.knots)))
        left = np.minimum(position.astype(np.intp), len(self.knots) - 2)
        share = (position - left)[:, None]
        log_rates: Floats = (1 - share) * self.log_rates[left] + share * self.log_rates[left + 1]
        return log_rates

    def mixed_with(self, other: "Scenarios", share: float) -> "Scenarios":
        """The courses of both, with that share of the chance on the other's."""
        knots = np.union1d(self.knots, other.knots)
        return Scenarios(
            np.append((1 - share) * self.chances, share * other.chances),
            knots,
            np.hstack([self.log_rates_at(knots), other.log_rates_at(knots)]),
            (1 - share) * self.dispersion + share * other.dispersion,
        )

    def at_most(self, limit: float | Floats, means: Floats) -> Floats:
        """The chance of at most `limit` failures, given each course's expected number."""
        each = negative_binomial.probability_at_most(limit, means, self.dispersion)
        chance: Floats = each @ self.chances
        return chance
