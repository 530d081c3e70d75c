"""The negative binomial by its `mean` and `spread`: variance = mean + spread * mean².

Both are positive. The spread is the squared coefficient of variation of the Poisson rate.
"""

import numpy as np
from scipy import special

from online_models.validation import Floats


def log_likelihoods(count: float, mean: Floats, spread: Floats) -> Floats:
    """The log probabilities of a count, up to a term that depends on the count alone."""
    shape, odds = np.reciprocal(spread), mean * spread
    result: Floats = -shape * np.log1p(odds)
    if count:
        result -= special.betaln(shape, count) + count * np.log1p(np.reciprocal(odds))
    return result


def probability_of_none(mean: Floats, spread: Floats) -> Floats:
    return np.exp(-np.log1p(mean * spread) / spread)


def probability_at_most(limit: float | Floats, mean: Floats, spread: Floats) -> Floats:
    result: Floats = special.betainc(1 / spread, limit + 1, 1 / (1 + mean * spread))
    return result
