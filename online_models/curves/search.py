"""The peak of a function of one or two parameters within their axes, and the root of one.

A call costs much the same for one point as for twenty, so each step asks for many at once.
scipy's optimisers ask for one at a time, which makes them several times slower here.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # It loads `optimize`, which is slow to import, only when that is used.

from online_models.base import NoEstimate
from online_models.curves.shapes import Axis
from online_models.validation import Floats

Objective = Callable[[Floats], Floats]  # from rows of parameters to a value for each

_STEP = 2e-4  # of the finite differences
_STENCILS = {
    1: _STEP * np.array([[0.0], [1], [-1]]),
    2: _STEP * np.array([[0.0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1]]),
}
# Multiples of Newton's step. The long ones reach the end of an axis that flattens out.
_STRIDES = np.array([1, 0.003, 0.03, 0.15, 0.5, 1.5, 3, 12])[:, None]
_LONGEST = 2.0
_MOST_STEPS = 100
_STARTS = np.array([-4.5, -2.5, -1.4, -0.6, 0, 0.6, 1.2, 2, 3.2, 6])  # in widths from the centre


class Peak(NamedTuple):
    params: Floats
    value: float
    curvature: Floats  # minus the second derivatives


def evaluate(objective: Objective, param_rows: Floats) -> Floats:
    """Where the arithmetic broke down, the parameters count as impossible."""
    found = objective(param_rows)
    return np.where(np.isfinite(found), found, -np.inf)


@cache
def ends(axes: tuple[Axis, ...]) -> tuple[Floats, Floats]:
    return np.array([axis.low for axis in axes]), np.array([axis.high for axis in axes])


@cache
def grid(axes: tuple[Axis, ...]) -> Floats:
    """Parameters to start from."""
    lines = (axis.centre + axis.width * _STARTS for axis in axes)
    return np.asarray(np.clip(np.array(list(itertools.product(*lines))), *ends(axes)))


def best_of(objective: Objective, param_rows: Floats) -> Floats:
    return np.asarray(param_rows[evaluate(objective, param_rows).argmax()])


def maximise(
    objective: Objective, start: Floats, axes: tuple[Axis, ...], tolerance: float = 1e-9
) -> Peak:
    """Newton's method from `start`, until a step gains less than `tolerance`."""
    low, high = ends(axes)
    params, stencil = start, _STENCILS[len(axes)]
    for _ in range(_MOST_STEPS):
        around = evaluate(objective, params + stencil).tolist()
        value = around[0]
        if min(around) == -math.inf:
            return Peak(params, value, np.zeros((len(axes), len(axes))))
        slope, curvature = _derivatives(around)
        free = [
            (at > axis.low or rise > 0) and (at < axis.high or rise < 0)
            for at, rise, axis in zip(params.tolist(), slope, axes, strict=True)
        ]
        step = _newton_step(slope, curvature, free)
        trials = np.minimum(np.maximum(params + _STRIDES * step, low), high)
        found = evaluate(objective, trials)
        best = found.argmax()
        gain = found[best] - value
        if gain > 0:
            params, value = trials[best], float(found[best])
        if gain < tolerance:
            break
    return Peak(params, value, np.array(curvature))


def falling_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where `function`, positive at `low`, falls to zero. `high` is doubled until it is past."""
    while function(high) > 0:
        low, high = high, 2 * high
        if high > 1e300:
            raise NoEstimate("the estimate did not converge")
    try:
        return float(
            scipy.optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-13, maxiter=500)
        )
    except (RuntimeError, ValueError):
        raise NoEstimate("the estimate did not converge") from None


def _derivatives(around: Sequence[float]) -> tuple[list[float], list[list[float]]]:
    middle, up, down = around[:3]
    slope, bend = (up - down) / (2 * _STEP), (2 * middle - up - down) / _STEP**2
    if len(around) == 3:
        return [slope], [[bend]]
    up, down, both_up, both_down = around[3:]
    other_bend = (2 * middle - up - down) / _STEP**2
    twist = ((2 * middle - both_up - both_down) / _STEP**2 - bend - other_bend) / 2
    return [slope, (up - down) / (2 * _STEP)], [[bend, twist], [twist, other_bend]]


def _newton_step(slope: list[float], curvature: list[list[float]], free: list[bool]) -> list[float]:
    """Uphill along each principal direction, even where the surface is flat or curves upward."""
    if free != [True, True]:
        return [_along(slope[i], curvature[i][i]) if free[i] else 0.0 for i in range(len(free))]
    (first, twist), (_, second) = curvature
    angle = math.atan2(2 * twist, first - second) / 2
    cos, sin = math.cos(angle), math.sin(angle)
    most = first * cos * cos + 2 * twist * sin * cos + second * sin * sin
    across = _along(slope[0] * cos + slope[1] * sin, most)
    along = _along(slope[1] * cos - slope[0] * sin, first + second - most)
    return [across * cos - along * sin, across * sin + along * cos]


def _along(slope: float, bend: float) -> float:
    return slope / max(abs(bend), abs(slope) / _LONGEST) if slope else 0.0
