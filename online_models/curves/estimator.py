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

# Far out on an axis the arithmetic overflows, and `search.heights` rules such places out.
quietly = np.errstate(all="ignore")


@dataclass(frozen=True, eq=False)
class Shapes:
    """One curve at rows of places, each scaled to expect one failure in the history.

    Results have a row for each place and a column for each time.
    """

    curve: Curve
    values: Values
    log_whole: Floats

    @classmethod
    @quietly
    def at(cls, curve: Curve, places: Floats) -> "Shapes":
        values = values_at(curve, places)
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

    place: Floats
    height: float
    boundary: str | None


def values_at(curve: Curve, places: Floats) -> Values:
    return curve.values(*places.T[:, :, None])


def likelihood(curve: Curve, observed: Observed) -> search.Objective:
    return lambda places: observed.log_shares(curve, values_at(curve, places))


@quietly
def estimate(curve: Curve, observed: Observed, rough: Counts) -> Best:
    """`rough` is the same history in `ROUGH_CELLS` cells."""
    observed.require(curve)
    objective, axes = likelihood(curve, observed), curve.axes
    start = search.best_of(likelihood(curve, rough), search.grid(axes))
    for _ in range(_RESTARTS):
        place, height, _curvature = search.climb(objective, start, axes)
        # Newton's method stalls on a plateau, so look along the whole of each axis from there.
        lines = _lines(axes)
        places = np.where(np.isnan(lines), place, lines)
        found = search.heights(objective, places)
        if found.max() <= height + _LEVEL:
            break
        start = places[found.argmax()]
    if height == -math.inf:
        raise NoEstimate("the failures are too unevenly spread to compute this curve")
    reasons = [reason for axis in axes for reason in (axis.at_low, axis.at_high)]
    level = (why for why, end in zip(reasons, found, strict=False) if end >= height - _LEVEL)
    return Best(place, height, next(level, None))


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
