"""The negative binomial by its `mean` and `spread`: variance = mean + spread * mean².

Both are positive. The spread is the squared coefficient of variation of the Poisson rate.
"""

import numpy as np
from scipy import special

from online_models.validation import Floats


def log_probability(count: float | Floats, mean: Floats, spread: float | Floats) -> Floats:
    shape, odds = 1 / spread, mean * spread
    ways = -special.betaln(shape, count + 1) - np.log(count + shape)
    result: Floats = ways - shape * np.log1p(odds) - count * np.log1p(1 / odds)
    return result


def probability_of_none(mean: Floats, spread: Floats) -> Floats:
    return np.exp(-np.log1p(mean * spread) / spread)


def probability_at_most(limit: float | Floats, mean: Floats, spread: Floats) -> Floats:
    result: Floats = special.betainc(1 / spread, limit + 1, 1 / (1 + mean * spread))
    return result
