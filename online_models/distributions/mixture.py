"""Quantiles of mixtures of negative binomials."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from online_models.distributions import negative_binomial
from online_models.validation import Floats

_TABLE_CELLS = 1_000_000
_TABLE_COUNTS = 400  # beyond about 700, P(0) underflows
_SECANT_STEPS = 8


class MixtureQuantiles:
    """One mixture to a row of `means` and `spreads`, all with the same `weights`."""

    def __init__(self, weights: Floats, means: Floats, spreads: Floats) -> None:
        self._weights, self._means, self._spreads = weights, means, spreads
        self._mean = (weights * means).sum(axis=1)
        variances = means * (1 + spreads * means) + (means - self._mean[:, None]) ** 2
        self._deviation = np.sqrt((weights * variances).sum(axis=1))

    def at(self, probability: float) -> Floats:
        result: Floats = (self._table < probability).sum(axis=0).astype(np.float64)
        beyond = np.flatnonzero(result == len(self._table))
        if beyond.size:
            result[beyond] = self._search(probability, beyond)
        return result

    @cached_property
    def _table(self) -> Floats:
        """P(at most k) for small k. Multiplying up from P(0) is far cheaper than searching."""
        wanted = int((self._mean + 3 * self._deviation).max()) + 2
        size = min(wanted, _TABLE_COUNTS, _TABLE_CELLS // self._means.size)
        if size < self._mean.min():
            size = 1
        odds = self._means * self._spreads
        counts = np.arange(1.0, size)[:, None, None]
        chances = np.empty((size, *odds.shape))
        chances[0] = negative_binomial.probability_of_none(self._means, self._spreads)
        limit = odds / (1 + odds)
        chances[1:] = limit + (self._means / (1 + odds) - limit) / counts
        table: Floats = (chances.cumprod(axis=0) @ self._weights).cumsum(axis=0)
        return table

    def _search(self, probability: float, rows: NDArray[np.intp]) -> Floats:
        """Narrow a bracket by secants on the normal scale, then by halving if that is slow."""
        mean, deviation = self._mean[rows], self._deviation[rows]
        means, spreads = self._means[rows], self._spreads[rows]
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
            each = negative_binomial.probability_at_most(count[:, None], means[left], spreads[left])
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
