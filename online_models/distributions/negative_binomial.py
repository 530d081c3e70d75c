"""The negative binomial by its `mean` and `dispersion`: variance = mean + dispersion * mean².

The dispersion is positive. It is the squared coefficient of variation of the Poisson rate, and so
one over the shape of that rate's gamma distribution.
"""

import numpy as np
from scipy import special

from online_models.validation import Floats


def log_likelihoods(count: float, mean: Floats, dispersion: Floats) -> Floats:
    """The log probabilities of a count, up to a term that depends on the count alone."""
    shape, odds = np.reciprocal(dispersion), mean * dispersion
    result: Floats = -shape * np.log1p(odds)
    if count:
        result -= special.betaln(shape, count) + count * np.log1p(np.reciprocal(odds))
    return result


def probability_of_none(mean: float | Floats, dispersion: float | Floats) -> Floats:
    return np.asarray(np.exp(-np.log1p(mean * dispersion) / dispersion))


def probability_at_most(
    limit: float | Floats, mean: float | Floats, dispersion: float | Floats
) -> Floats:
    result: Floats = special.betainc(1 / dispersion, limit + 1, 1 / (1 + mean * dispersion))
    return result


def first_probabilities(size: int, mean: float | Floats, dispersion: float | Floats) -> Floats:
    """P(0) to P(size - 1), along a new first axis.

    Multiplying up from P(0) is far cheaper than `probability_at_most`. P(0) underflows once the
    mean is beyond about 700, and the rest with it.
    """
    odds = np.asarray(mean * dispersion)
    counts = np.arange(1.0, size).reshape(-1, *[1] * odds.ndim)
    ratios = np.empty((size, *odds.shape))
    ratios[0] = probability_of_none(mean, dispersion)
    limit = odds / (1 + odds)
    ratios[1:] = limit + (mean / (1 + odds) - limit) / counts
    return ratios.cumprod(axis=0)
