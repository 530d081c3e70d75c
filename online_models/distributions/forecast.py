"""Predictive distributions over whole-number counts."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from online_models.validation import Floats


class Forecast(ABC):
    """Failures in each of the periods ahead. Period 1 is the one after the history."""

    mean: Floats

    @property
    def horizon(self) -> int:
        return len(self.mean)

    def quantile(self, probability: float) -> Floats:
        """For each period ahead, the least count not exceeded with that probability."""
        if not 0 < probability < 1:
            raise ValueError(f"probability must lie between 0 and 1, not {probability}")
        return self._quantile(probability)

    def probability_at_most(
        self, limit: float, first: int = 1, last: int = 1, *, elapsed: float = 0.0
    ) -> float:
        """The chance that periods `first` to `last` hold at most `limit` failures in total.

        `elapsed` is the share of period 1 that has gone by; its failures are left out.
        """
        if not 1 <= first <= last <= self.horizon:
            raise ValueError(
                f"need 1 <= first <= last <= {self.horizon}, not first={first} and last={last}"
            )
        if not 0 <= elapsed < 1:
            raise ValueError(f"elapsed must be at least 0 and below 1, not {elapsed}")
        if not math.isfinite(limit):
            raise ValueError(f"limit must be a finite number, not {limit}")
        if limit < 0:
            return 0.0
        return self._at_most(math.floor(limit), first, last, elapsed if first == 1 else 0.0)

    def reliability(self, mission: float) -> float | None:
        """R(T): the chance of no failure in the next `mission` periods, which may be a fraction.

        None where the model would claim certainty, as one floored at zero does.
        """
        if not 0 < mission < math.inf:
            raise ValueError(f"mission must be a positive number of periods, not {mission}")
        chance = self._no_failure(mission)
        return chance if chance < 1 else None

    @abstractmethod
    def _quantile(self, probability: float) -> Floats: ...

    @abstractmethod
    def _at_most(self, limit: int, first: int, last: int, elapsed: float) -> float: ...

    @abstractmethod
    def _no_failure(self, mission: float) -> float: ...


class PoissonForecast(Forecast):
    """Poisson counts around a model's means, floored at zero. R(T) holds the next period's rate."""

    def __init__(self, mean: ArrayLike) -> None:
        self.mean = np.maximum(np.asarray(mean, dtype=np.float64), 0.0)

    def _quantile(self, probability: float) -> Floats:
        low = np.full(self.horizon, -1.0)
        high: Floats = np.ceil(self.mean + 10 * np.sqrt(self.mean) + 40)
        for _ in range(int(np.log2(high.max())) + 2):
            middle = np.ceil((low + high) / 2)
            enough = special.pdtr(middle, self.mean) >= probability
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.abs(high)  # Rounding up can give minus zero.

    def _at_most(self, limit: int, first: int, last: int, elapsed: float) -> float:
        total = self.mean[first - 1 : last].sum() - elapsed * self.mean[0]
        return float(special.pdtr(float(limit), total))

    def _no_failure(self, mission: float) -> float:
        return math.exp(-float(self.mean[0]) * mission)
