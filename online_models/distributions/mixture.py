"""Mixtures of negative binomials."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from online_models.distributions import negative_binomial
from online_models.validation import Floats

_TABLE_CELLS = 1_000_000
_TABLE_COUNTS = 400  # beyond about 700, P(0) underflows
_SECANT_STEPS = 8


class NegativeBinomialMixture:
    """One mixture to a row of `means`, with a column for each component.

    All rows share the `weights`, which sum to 1. `dispersions` is broadcast against `means`.
    """

    def __init__(self, weights: Floats, means: Floats, dispersions: float | Floats) -> None:
        self._weights, self._means = weights, np.atleast_2d(means)
        self._dispersions = np.broadcast_to(dispersions, self._means.shape)
        self.mean: Floats = (weights * self._means).sum(axis=1)

    def at_most(self, limit: float) -> Floats:
        """For each row, the chance of a count of `limit` or less."""
        each = negative_binomial.probability_at_most(limit, self._means, self._dispersions)
        return each @ self._weights

    def quantile(self, probability: float) -> Floats:
        """For each row, the least count not exceeded with that probability."""
        result: Floats = (self._table < probability).sum(axis=0).astype(np.float64)
        beyond = np.flatnonzero(result == len(self._table))
        if beyond.size:
            result[beyond] = self._search(probability, beyond)
        return result

    @cached_property
    def _deviation(self) -> Floats:
        means = self._means
        variances = means * (1 + self._dispersions * means) + (means - self.mean[:, None]) ** 2
        return np.asarray(np.sqrt((self._weights * variances).sum(axis=1)))

    @cached_property
    def _table(self) -> Floats:
        """P(at most k) for small k, which spares most searches."""
        wanted = int((self.mean + 3 * self._deviation).max()) + 2
        size = min(wanted, _TABLE_COUNTS, _TABLE_CELLS // self._means.size + 1)
        if size < self.mean.min():
            size = 1
        chances = negative_binomial.first_probabilities(size, self._means, self._dispersions)
        table: Floats = (chances @ self._weights).cumsum(axis=0)
        return table

    def _search(self, probability: float, rows: NDArray[np.intp]) -> Floats:
        """Narrow a bracket by secants on the normal scale, then by halving if that is slow."""
        mean, deviation = self.mean[rows], self._deviation[rows]
        means, dispersions = self._means[rows], self._dispersions[rows]
        # `low` is too small and `high` is enough, by Cantelli's inequality.
        low = np.full(len(rows), len(self._table) - 1.0)
        reach = deviation * np.sqrt(probability / (1 - probability))
        high: Floats = np.maximum(np.ceil(mean + reach), low) + 1
        goal = special.ndtri(probability)
        guess, slope = mean + goal * deviation, deviation.copy()
        last_count, last_score = np.full((2, len(rows)), np.nan)
        step = 0
        while (left := np.flatnonzero(high - low > np.maximum(1, 4 * np.spacing(high)))).size:
            trusted = np.isfinite(guess) & (step < _SECANT_STEPS)
            aim = np.where(trusted, guess, (low + high) / 2)
            count = np.clip(np.ceil(aim), low + 1, high - 1)[left]
            each = negative_binomial.probability_at_most(
                count[:, None], means[left], dispersions[left]
            )
            chance = (self._weights * each).sum(axis=1)
            enough = chance >= probability
            high[left[enough]], low[left[~enough]] = count[enough], count[~enough]
            with np.errstate(all="ignore"):
                score = special.ndtri(chance)
                if step:
                    slope[left] = (count - last_count[left]) / (score - last_score[left])
                guess[left] = count + (goal - score) * slope[left]
            last_count[left], last_score[left] = count, score
            step += 1
        return high
