"""Checks on what callers pass in."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

MAX_HORIZON = 10_000


def as_counts(history: ArrayLike) -> Floats:
    counts = _non_negative(history, "counts")
    fractional = counts != np.floor(counts)
    if fractional.any():
        at = int(fractional.argmax())
        raise ValueError(f"counts must be whole numbers, but position {at} holds {counts[at]}")
    return counts


def as_intervals(history: ArrayLike) -> Floats:
    return _non_negative(history, "intervals")


def as_count(count: float) -> float:
    value = float(count)
    if value < 0 or not value.is_integer():
        raise ValueError(f"a count must be a whole number, zero or more, not {count}")
    return value


def as_horizon(horizon: int) -> int:
    if not isinstance(horizon, Integral) or not 1 <= horizon <= MAX_HORIZON:
        raise ValueError(f"horizon must be a whole number from 1 to {MAX_HORIZON}, not {horizon}")
    return int(horizon)


def _non_negative(history: ArrayLike, what: str) -> Floats:
    try:
        values = np.array(history, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be a sequence of numbers: {error}") from None
    if values.ndim != 1:
        raise ValueError(f"{what} must be a flat sequence, not an array of shape {values.shape}")
    invalid = ~np.isfinite(values) | (values < 0)
    if invalid.any():
        at = int(invalid.argmax())
        raise ValueError(f"{what} must be finite and not negative: position {at} is {values[at]}")
    return values
