"""Predictive distributions over whole-number counts."""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from online_models.inputs.plan import Plan
from online_models.validation import Floats

if TYPE_CHECKING:
    import pandas

ALMOST_CERTAIN = math.nextafter(1.0, 0.0)
LONGEST_MISSION = 1e100  # keeps expected totals finite
_MEANS_SHOWN = 4


class PredictionInterval(NamedTuple):
    """The least and the greatest count, for each period ahead."""

    low: Floats
    high: Floats


class BaseForecast(ABC):
    """A count, of failures or of open bugs, for each period ahead.

    Period 1 is the one after the history.

    >>> ahead = PoissonForecast([9, 4])
    >>> ahead
    <PoissonForecast: horizon 2, mean [9, 4]>
    >>> ahead.interval(0.9)
    PredictionInterval(low=array([4., 1.]), high=array([14.,  8.]))
    """

    mean: Floats

    @property
    def horizon(self) -> int:
        return len(self.mean)

    def quantile(self, probability: float) -> Floats:
        """For each period ahead, the least count not exceeded with that probability."""
        return self._quantile(_as_share(probability, "probability"))

    def interval(self, level: float = 0.9) -> PredictionInterval:
        """The central range that holds each period's count with a chance of at least `level`."""
        # Rounded, so that a level of 0.9 asks for the quantile at exactly 0.05.
        tail = float(f"{(1 - _as_share(level, 'level')) / 2:.12g}")
        return PredictionInterval(self.quantile(tail), self.quantile(min(1 - tail, ALMOST_CERTAIN)))

    def to_frame(self, level: float = 0.9) -> "pandas.DataFrame":
        """A row for each period ahead: `mean`, `median`, and the `interval`. Needs pandas."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame() needs pandas: pip install pandas") from error
        return pandas.DataFrame(
            {"mean": self.mean, "median": self.quantile(0.5), **self.interval(level)._asdict()},
            index=pandas.RangeIndex(1, self.horizon + 1, name="period"),
        )

    def __repr__(self) -> str:
        means = [f"{mean:.3g}" if mean < 100 else f"{mean:.0f}" for mean in self.mean.tolist()]
        if len(means) > _MEANS_SHOWN + 1:
            means[_MEANS_SHOWN - 1 : -1] = ["..."]
        return f"<{type(self).__name__}: horizon {self.horizon}, mean [{', '.join(means)}]>"

    @abstractmethod
    def _quantile(self, probability: float) -> Floats: ...


class Forecast(BaseForecast):
    """Failures in each of the periods ahead, and in any stretch of them.

    >>> ahead = PoissonForecast([2, 1])
    >>> round(ahead.probability_at_most(3, first=1, last=2), 2), round(ahead.reliability(0.5), 2)
    (0.65, 0.37)
    """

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
    def _at_most(self, limit: int, first: int, last: int, elapsed: float) -> float: ...

    @abstractmethod
    def _no_failure(self, mission: float) -> float: ...


class NeverCertainForecast(Forecast):
    """A forecast whose rate is never zero, so that a chance of 1 could only be rounding."""

    def reliability(self, mission: float) -> float:
        """R(T): the chance of no failure in the next `mission` periods. Always below 1."""
        chance = super().reliability(mission)
        return ALMOST_CERTAIN if chance is None else chance


class PoissonForecast(Forecast):
    """Poisson counts around a model's means, floored at zero. R(T) holds the next period's rate.

    Where the means are for a `plan`, `next_rate` is that rate for one unit of exposure.
    """

    def __init__(
        self, mean: ArrayLike, *, plan: Plan | None = None, next_rate: float | None = None
    ) -> None:
        self.mean = np.maximum(np.asarray(mean, dtype=np.float64), 0.0)
        self._plan, self._next_rate = plan or Plan(1), next_rate

    @classmethod
    def of_rates(cls, rates: Floats, plan: Plan) -> Self:
        """From each period's failures per unit of exposure."""
        return cls(rates * plan.exposure, plan=plan, next_rate=float(rates[0]))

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
        rate = float(self.mean[0]) if self._next_rate is None else max(self._next_rate, 0.0)
        return math.exp(-rate * float(self._plan.total_by(mission)))


def _as_share(value: float, name: str) -> float:
    try:
        if 0 < value < 1:
            return float(value)
    except TypeError:
        pass
    raise ValueError(f"{name} must lie between 0 and 1, not {value!r}")
