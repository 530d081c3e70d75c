"""How many bugs of the current period and of those after it will be open."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from online_models.distributions import negative_binomial
from online_models.validation import Floats

_MOST_CELLS = 1024


class Newcomers(NamedTuple):
    """The chance of at most 0, `step`, 2 * `step`... bugs.

    Large numbers are rounded up to a step that is a power of two. More bugs can only lengthen the
    step, so the rounding never turns bad news into a better chance.
    """

    step: float
    cumulative: Floats

    @classmethod
    def of(
        cls, mean: float, shape: float, fresh: float, staying: Floats, weights: Floats
    ) -> "Newcomers":
        """Negative binomial arrivals, and what is left of `fresh` bugs that are open already.

        Each of those stays open with a chance from `staying`, which is picked by `weights`.
        """
        most = fresh + 12 + mean * (1 + 14 / shape) + 6 * math.sqrt(mean + mean**2 / shape)
        step = 2.0 ** max(math.ceil(math.log2(most / _MOST_CELLS)), 0)
        limits = np.arange(0, most + step, step, dtype=np.float64)
        cumulative = _negative_binomial(mean, shape, limits)
        if fresh:
            left = _binomial(fresh, staying, step) @ weights
            cumulative = np.convolve(cumulative, left)[: len(limits)]
        cumulative[-1] = 1  # Less than a millionth lies beyond.
        return cls(step, cumulative)

    @property
    def most(self) -> float:
        return self.step * (len(self.cumulative) - 1)

    def at_most(self, limits: Floats) -> Floats:
        cells = np.minimum(np.abs(limits) / self.step, len(self.cumulative) - 1).astype(np.intp)
        chances: Floats = self.cumulative[cells] * (limits >= 0)
        return chances


def _negative_binomial(mean: float, shape: float, limits: Floats) -> Floats:
    """The chance of at most each of `limits`, which rise from 0 in even steps."""
    if limits[1] > 1 or mean > 500:  # Beyond that, the faster way underflows.
        return negative_binomial.probability_at_most(limits, mean, 1 / shape)
    return negative_binomial.first_probabilities(len(limits), mean, 1 / shape).cumsum()


def _binomial(bugs: float, staying: Floats, step: float) -> Floats:
    """The bugs left, rounded up: a row for each multiple of `step`, a column for each chance."""
    if step > 1:
        below = np.arange(0, bugs, step)[:, None]
        at_most: Floats = special.betainc(bugs - below, below + 1, 1 - staying)
        return np.diff(at_most, axis=0, prepend=0, append=1)
    # The same, but faster.
    left = np.arange(bugs + 1)[:, None]
    ways = -special.betaln(left + 1, bugs - left + 1) - math.log(bugs + 1)
    chances: Floats = np.exp(
        ways + special.xlogy(left, staying) + special.xlog1py(bugs - left, -staying)
    )
    return chances
