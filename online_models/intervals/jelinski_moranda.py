"""The fault-counting model of Jelinski and Moranda (1972)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from online_models.base import HoldsFit, IntervalModel, NoEstimate, Parameters
from online_models.curves.search import falling_root
from online_models.inputs.checks import NO_GROWTH, as_mission, failure_times

_FEWEST_FAILURES = 3


@dataclass(frozen=True)
class _Fit:
    remaining: float
    phi: float
    open_interval: float
    parameters: Parameters
    record: tuple[str, ...] = ()


class JelinskiMoranda(HoldsFit[_Fit], IntervalModel):
    """N faults each fail at rate φ, and each failure removes one.

    >>> intervals = [120 / left for left in (6, 5, 4, 3)]  # the first four of six faults
    >>> model = JelinskiMoranda().fit(intervals)
    >>> round(model.remaining_failures), round(model.next_interval)
    (2, 60)
    """

    name = "jelinski_moranda"

    def fit(self, history: ArrayLike, open_interval: float = 0.0) -> Self:
        self._fit = None
        times, observed = failure_times(history, open_interval, _FEWEST_FAILURES)
        failures = len(times)
        removed = np.arange(failures, dtype=float)
        mean_removed = float((1 - times).sum())  # Averaged over the time observed.

        def score(inverse_faults: float) -> float:
            # In 1/N the search is bounded: 0 is a constant rate, 1/failures leaves no fault.
            return float(((mean_removed - removed) / (1 - removed * inverse_faults)).sum())

        # The margins keep rounding from passing for growth, or for a sliver of a fault.
        if score(0.0) <= 1e-12 * failures**2:
            raise NoEstimate(NO_GROWTH)
        exhausted = 1 / (failures + 1e-6)
        if score(exhausted) >= 0:
            raise NoEstimate("the best fit leaves no fault at all, which no history can show")
        faults = 1 / falling_root(score, 0.0, exhausted)
        phi = failures / (observed * (faults - mean_removed))
        log_likelihood = float(np.log(phi * (faults - removed)).sum()) - failures
        parameters: Parameters = {"N": faults, "phi": phi, "log_likelihood": log_likelihood}
        self._fit = _Fit(faults - failures, phi, open_interval, parameters)
        return self

    @property
    def remaining_failures(self) -> float | None:
        return None if self._fit is None else self._fit.remaining

    @property
    def intensity(self) -> float:
        return self._fitted().phi * self._fitted().remaining

    @property
    def next_interval(self) -> float:
        # The wait is memoryless, so the time already waited adds to it.
        return float(self._fitted().open_interval) + 1 / self.intensity

    def reliability(self, mission: float) -> float | None:
        chance = math.exp(-as_mission(mission) * self.intensity)
        return chance if chance < 1 else None
