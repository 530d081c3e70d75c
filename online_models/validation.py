"""Checks on what callers pass in."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from online_models.inputs import dates

Floats = NDArray[np.float64]

MAX_HORIZON = 10_000
# Exposure below the first is taken as 0, and above the second refused, so that rates stay finite.
LEAST_EXPOSURE, MOST_EXPOSURE = 1e-12, 1e15


def as_counts(history: ArrayLike) -> Floats:
    dates.refuse_time_objects(history)
    counts = _non_negative(history, "counts")
    dates.refuse_epochs(counts)
    dates.refuse_gaps(history)
    fractional = counts != np.floor(counts)
    if fractional.any():
        at = int(fractional.argmax())
        raise ValueError(f"counts must be whole numbers, but position {at} holds {counts[at]}")
    return counts


def as_intervals(history: ArrayLike) -> Floats:
    return _non_negative(history, "intervals")


def as_count(count: float) -> float:
    if not isinstance(count, int | float) and dates.is_time(count):
        raise ValueError(f"a count must be the failures in one period, not the time {count}")
    value = float(count)
    if value < 0 or not value.is_integer():
        raise ValueError(f"a count must be a whole number, zero or more, not {count}")
    return value


def as_exposure(exposure: float) -> float:
    value = _within(exposure, "exposure", MOST_EXPOSURE)
    return value if value >= LEAST_EXPOSURE else 0.0


def as_exposures(
    exposure: ArrayLike | None, periods: int | None = None, what: str = "exposure"
) -> Floats:
    """One for each of `periods`, 1 by default. Without `periods`, any number of them."""
    values = _for_each_period(exposure, what, periods, default=1.0, most=MOST_EXPOSURE)
    return np.where(values >= LEAST_EXPOSURE, values, 0.0)


def as_year_end(year_end: float) -> float:
    return _within(year_end, "year_end", 1.0)


def as_year_ends(year_end: ArrayLike | None, periods: int | None = None) -> Floats:
    """One for each of `periods`, 0 by default. Without `periods`, any number of them."""
    return _for_each_period(year_end, "year_end", periods, default=0.0, most=1.0)


def as_horizon(horizon: int) -> int:
    if not isinstance(horizon, Integral) or not 1 <= horizon <= MAX_HORIZON:
        raise ValueError(f"horizon must be a whole number from 1 to {MAX_HORIZON}, not {horizon}")
    return int(horizon)


def _within(number: float, what: str, most: float) -> float:
    try:
        value = float(number)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be a number, not {number!r}") from None
    if not 0 <= value <= most:
        raise ValueError(f"{what} must be from 0 to {most:g}, not {number}")
    return value


def _for_each_period(
    given: ArrayLike | None, what: str, periods: int | None, *, default: float, most: float
) -> Floats:
    if given is None:
        return np.full(periods or 0, default)
    values = _non_negative(given, what)
    if periods is not None and len(values) != periods:
        raise ValueError(
            f"{what} needs a value for each of the {periods} counts, not {len(values)}"
        )
    _within(values.max(initial=0.0), what, most)
    return values


def _non_negative(history: ArrayLike, what: str) -> Floats:
    try:
        values = np.array(history, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be a sequence of numbers: {error}") from None
    if values.ndim != 1:
        raise ValueError(f"{what} must be a flat sequence, not an array of shape {values.shape}")
    is_valid = (values >= 0) & (values < np.inf)
    if np.count_nonzero(is_valid) < len(values):
        at = int(is_valid.argmin())
        raise ValueError(f"{what} must be finite and not negative: position {at} is {values[at]}")
    return values
