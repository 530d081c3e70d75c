"""Maximum likelihood for any of the curves, on any history."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from online_models.base import NoEstimate
from online_models.curves import search
from online_models.curves.observed import Counts, Observed
from online_models.curves.shapes import Axis, Curve, Values
from online_models.validation import Floats

ROUGH_CELLS = 24  # enough to choose where to start
_LEVEL = 1e-6  # A smaller difference in log-likelihood is rounding.
_RESTARTS = 4

# Far out on an axis the arithmetic overflows, and `search.evaluate` rules such points out.
quietly = np.errstate(all="ignore")


@dataclass(frozen=True, eq=False)
class Shapes:
    """One curve at rows of parameters, each scaled to expect one failure in the history.

    Results have a row for each of those and a column for each time.
    """

    curve: Curve
    values: Values
    log_whole: Floats

    @classmethod
    @quietly
    def at(cls, curve: Curve, param_rows: Floats) -> "Shapes":
        values = values_at(curve, param_rows)
        hazards = curve.hazard(np.array([0.0, 1.0]), values)
        return cls(curve, values, curve.log_between(hazards[:, :1], hazards[:, 1:]))

    @quietly
    def log_between(self, start: Floats, end: Floats) -> Floats:
        earlier, later = self.curve.hazard(start, self.values), self.curve.hazard(end, self.values)
        found = self.curve.log_between(earlier, np.where(end == math.inf, math.inf, later))
        # Once H has overflowed, a finite curve has nothing left and an endless one has no limit.
        overflowed = -math.inf if self.curve.finite else math.inf
        return np.where(np.isnan(found), overflowed, found) - self.log_whole

    @quietly
    def log_intensity(self, t: Floats) -> Floats:
        found = self.curve.log_density(np.maximum(t, 1e-12), self.values)
        return np.where(np.isnan(found), -math.inf, found) - self.log_whole


@dataclass(frozen=True, eq=False)
class Best:
    """The highest likelihood within the axes. `boundary` is the reason, if it is at an end."""

    params: Floats
    log_likelihood: float
    boundary: str | None


def values_at(curve: Curve, param_rows: Floats) -> Values:
    return curve.values(*param_rows.T[:, :, None])


def likelihood(curve: Curve, observed: Observed) -> search.Objective:
    return lambda param_rows: observed.log_shares(curve, values_at(curve, param_rows))


@quietly
def estimate(curve: Curve, observed: Observed, rough: Counts) -> Best:
    """`rough` is the same history in `ROUGH_CELLS` cells."""
    observed.require(curve)
    objective, axes = likelihood(curve, observed), curve.axes
    start = search.best_of(likelihood(curve, rough), search.grid(axes))
    for _ in range(_RESTARTS):
        params, log_likelihood, _curvature = search.maximise(objective, start, axes)
        # Newton's method stalls on a plateau, so look along the whole of each axis from there.
        lines = _lines(axes)
        param_rows = np.where(np.isnan(lines), params, lines)
        found = search.evaluate(objective, param_rows)
        if found.max() <= log_likelihood + _LEVEL:
            break
        start = param_rows[found.argmax()]
    if log_likelihood == -math.inf:
        raise NoEstimate("the failures are too unevenly spread to compute this curve")
    reasons = [reason for axis in axes for reason in (axis.at_low, axis.at_high)]
    level = (
        why for why, end in zip(reasons, found, strict=False) if end >= log_likelihood - _LEVEL
    )
    return Best(params, log_likelihood, next(level, None))


@cache
def _lines(axes: tuple[Axis, ...]) -> Floats:
    """Moves along one axis at a time, with NaN for the other. The axes' ends come first."""
    moves = [(i, end) for i, axis in enumerate(axes) for end in (axis.low, axis.high)]
    for i, axis in enumerate(axes):
        inner = axis.centre + axis.width * np.sinh(np.linspace(-2.3, 2.3, 15))
        moves += [(i, at) for at in inner.tolist() if axis.low < at < axis.high]
    lines = np.full((len(moves), len(axes)), np.nan)
    for line, (i, at) in zip(lines, moves, strict=True):
        line[i] = at
    return lines
