"""How the papers' count models, which assume equal periods, take exposure.

They learn each period's failures per unit of exposure, and skip a period that had none. A period
with less than the usual exposure is first topped up at the rate that came before it, because one
failure in an hour, or none, would otherwise speak for a whole week.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from online_models.base import State
from online_models.inputs.checks import stored_numbers
from online_models.validation import Floats, as_counts, as_exposures

_NEWEST_SHARE = 0.2  # of the usual exposure, which so follows the last five periods or so


@dataclass
class UsualExposure:
    """A moving average of the exposures above zero."""

    value: float = 1.0

    def rate(self, count: float, exposure: float, rate_before: float | None) -> float:
        """Take in a period and give its rate. `rate_before` is None for the first."""
        if rate_before is None:
            self.value = exposure
            return count / exposure
        missing = max(self.value - exposure, 0.0)
        self.value += _NEWEST_SHARE * (exposure - self.value)
        topped_up = count + missing * max(rate_before, 0.0) if missing else count
        return topped_up / (exposure + missing)

    def state(self) -> State:
        return {} if self.value == 1 else {"usual_exposure": self.value}

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> "UsualExposure":
        (value,) = stored_numbers({"usual_exposure": 1.0, **state}, "usual_exposure")
        if value <= 0:
            raise ValueError(f"the state's 'usual_exposure' must be above 0, not {value}")
        return cls(value)


def as_rates(history: ArrayLike, exposure: ArrayLike | None) -> Floats:
    """The rate of each period that had any exposure. With none given, the counts themselves."""
    counts = as_counts(history)
    if exposure is None:
        return counts
    exposures = as_exposures(exposure, len(counts))
    if (exposures[exposures > 0] == 1).all():
        return counts[exposures > 0]
    usual = UsualExposure()
    rates: list[float] = []
    for count, amount in zip(counts.tolist(), exposures.tolist(), strict=True):
        if amount:
            rates.append(usual.rate(count, amount, rates[-1] if rates else None))
    return np.array(rates)


def mean_exposure(exposures: Floats) -> float:
    """That of the periods that had any, or else 1."""
    observed = exposures[exposures > 0]
    if not len(observed):
        return 1.0
    # Rounding must not carry the mean of equal values away from them.
    return float(min(max(observed.sum() / len(observed), observed.min()), observed.max()))


def in_equal_periods(history: ArrayLike, exposure: ArrayLike | None) -> tuple[Floats, float]:
    """The failures that each period would have had at the mean exposure, and that exposure.

    Unlike rates, they add up to real failures, whatever the unit of exposure.
    """
    rates = as_rates(history, exposure)
    width = mean_exposure(as_exposures(exposure))
    return rates * width, width
