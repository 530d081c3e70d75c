"""Newton's method, for a function that is cheapest when evaluated at many points at once."""

import math
from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from online_models.validation import Floats

# Maps points, one a row, to values; None when they are outside its domain.
Objective = Callable[[Floats], Floats | None]

_SPACING = 1e-5
_TOLERANCE = 1e-5  # on the gain still to be had
_LONGEST_STEP = 0.4
_FLAT = 1e-2  # curvature below this is lost in the rounding of the differences
_MAX_EVALUATIONS = 40


class Maximum(NamedTuple):
    point: Floats
    value: float
    variances: Floats  # the diagonal of the inverse of the curvature
    converged: bool


def maximise(objective: Objective, start: Floats) -> Maximum:
    size = len(start)
    offsets, weights = _stencil(size)
    best = Maximum(start, -math.inf, np.full(size, math.inf), converged=False)
    step = np.zeros(size)
    for _ in range(_MAX_EVALUATIONS):
        point = best.point + step
        values = objective(point + offsets)
        if values is None or values[0] <= best.value + (_TOLERANCE if best.converged else 0.0):
            step = step / 3
            if np.abs(step).max() < _SPACING / 10:
                break
            continue
        derivatives = weights @ (values - values[0])
        curvatures, axes, _ = lapack.dsyev(-derivatives[size:].reshape(size, size))
        slopes = derivatives[:size] @ axes
        # Absolute curvatures make the step climb even where the surface is not concave.
        inverse = 1 / np.maximum(np.abs(curvatures), _FLAT)
        moves = slopes * inverse
        level = bool(slopes @ moves < 2 * _TOLERANCE)
        best = Maximum(point, float(values[0]), axes**2 @ inverse, converged=level)
        if level:
            if curvatures[0] > -_FLAT:
                return _polish(objective, best, point + axes @ moves)
            # It looks like a saddle, and stands as the peak only if no step along that axis climbs.
            moves[0] = math.copysign(_LONGEST_STEP / 10, slopes[0])
        step = axes @ moves * min(1.0, _LONGEST_STEP / math.sqrt(moves @ moves))
    return best


def _polish(objective: Objective, peak: Maximum, point: Floats) -> Maximum:
    """Take the last step, which doubles the correct digits and needs no derivatives."""
    values = objective(point[None])
    if values is None or values[0] < peak.value:
        return peak
    return peak._replace(point=point, value=float(values[0]))


@cache
def _stencil(size: int) -> tuple[Floats, Floats]:
    """Offsets around a point, and weights that turn rises there into gradient and Hessian."""
    unit = np.eye(size)
    pairs = list(combinations(range(size), 2))
    directions = np.array([*unit, *(unit[i] + unit[j] for i, j in pairs)])
    # Central throughout: near the unit circle a one-sided difference swamps the flatter axes.
    offsets = np.vstack((np.zeros(size), directions, -directions))
    forward, backward = np.split(np.eye(len(offsets))[1:], 2)
    bends = forward + backward
    hessian = np.zeros((size, size, len(offsets)))
    hessian[range(size), range(size)] = bends[:size]
    for (i, j), diagonal in zip(pairs, bends[size:], strict=True):
        hessian[i, j] = hessian[j, i] = (diagonal - bends[i] - bends[j]) / 2
    gradient = (forward - backward)[:size] / (2 * _SPACING)
    return offsets * _SPACING, np.vstack((gradient, hessian.reshape(size**2, -1) / _SPACING**2))
