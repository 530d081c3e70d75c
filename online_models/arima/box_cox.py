"""Box-Cox transformations, written as the plain power or logarithm that each amounts to."""

import math
from collections.abc import Sequence

import numpy as np

from online_models.validation import Floats

NAMES = {0.0: "logarithm", 0.25: "fourth root", 0.5: "square root", 1.0: "identity"}

# Far beyond any value that a model accepts, and short of overflow.
_LARGEST_LOG = 500.0


def as_power(power: float | None, choices: Sequence[float]) -> float | None:
    if power is not None and power not in choices:
        listed = ", ".join(f"{choice:g}" for choice in choices)
        raise ValueError(f"box_cox must be one of {listed}, not {power!r}")
    return None if power is None else float(power)


def transform(values: Floats, power: float) -> Floats:
    return np.log(values) if power == 0 else values**power


def invert(transformed: Floats, power: float) -> Floats:
    if power == 0:
        return np.exp(np.minimum(transformed, _LARGEST_LOG))
    return np.maximum(transformed, 0.0) ** (1 / power)


def likeliest_power(values: Floats, choices: Sequence[float]) -> float:
    """The choice under which positive values, not all equal, are most like a normal sample."""
    logs = np.log(values)
    logs -= logs.mean()  # at a geometric mean of 1 the Jacobian is the same for every power

    def log_variance(power: float) -> float:
        if power == 0:
            return math.log(logs.var())
        largest = float(logs.max())  # factored out against overflow
        return math.log((np.expm1(power * (logs - largest)) / power).var()) + 2 * power * largest

    return min(choices, key=log_variance)
