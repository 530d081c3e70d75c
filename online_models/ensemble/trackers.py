"""The ensemble's own members: filters that each follow the failure rate under one assumption.

A tracker is a dynamic generalised linear model. Its log rate is a wandering level plus a surge that
fades. A count updates the rate as a gamma prior, and the change is shared between level and surge
as in a Kalman filter.
"""

import math
from typing import NamedTuple

import numpy as np

from online_models.ensemble.outlook import SURGE_PERSISTENCE, Beliefs
from online_models.ensemble.packing import STORED
from online_models.validation import Floats


class Motion(NamedTuple):
    """One assumption about how the rate moves."""

    family: str
    prior: float
    drift: float
    volatility: float
    surge_size: float


# Trends are nearly rigid, so that a flat history soon refutes them.
MOTIONS = (
    Motion("level", 0.05, 0.0, 0.0001, 0.0),
    Motion("level", 0.10, 0.0, 0.003, 0.1),
    Motion("level", 0.10, 0.0, 0.02, 0.0),
    Motion("level", 0.10, 0.0, 0.02, 0.3),
    Motion("level", 0.15, 0.0, 0.1, 0.1),
    Motion("decay", 0.05, -0.02, 0.0004, 0.0),
    Motion("decay", 0.10, -0.05, 0.0025, 0.0),
    Motion("decay", 0.10, -0.1, 0.005, 0.0),
    Motion("decay", 0.15, -0.2, 0.02, 0.0),
    Motion("growth", 0.04, 0.02, 0.0004, 0.0),
    Motion("growth", 0.04, 0.05, 0.0025, 0.0),
    Motion("growth", 0.02, 0.1, 0.005, 0.0),
)
DISPERSIONS = (0.003, 0.05, 0.25, 1.0)
WEEKDAY_PRIOR = 0.1
FAMILIES = ("level", "decay", "growth", "weekday")

# Zeros say little about a log rate, so in a quiet stretch its variance would grow for ever.
MAX_LEVEL_VARIANCE = 0.15
BURST_DEVIATIONS = 3.0
JUMP_SHARE = 0.5  # after two bursts in a row, no level stays below this share of the smaller
PRIOR_FAILURES = 0.5  # Jeffreys' prior for a Poisson rate


_GRID = [
    (motion, dispersion, cyclic)
    for motion in MOTIONS
    for cyclic in (False, True)
    for dispersion in DISPERSIONS
]
SIZE = len(_GRID)
MOTION_PRIORS = np.array([motion.prior for motion in MOTIONS])
MOTION_OF = np.array([MOTIONS.index(motion) for motion, _, _ in _GRID])
VARIANT_PRIORS = np.array([WEEKDAY_PRIOR if cyclic else 1 - WEEKDAY_PRIOR for *_, cyclic in _GRID])

_FAMILY_OF = np.array([FAMILIES.index("weekday" if cyclic else m.family) for m, _, cyclic in _GRID])
# The last five fields of `Beliefs`.
_SETTINGS = np.column_stack([(m.drift, m.volatility, m.surge_size, d, c) for m, d, c in _GRID])
_DRIFT, _VOLATILITY, _SURGE_SIZE, _DISPERSION, _CYCLIC = _SETTINGS
_NEW_SURGE = _SURGE_SIZE * (1 - SURGE_PERSISTENCE**2)
# A burst may be the start of a regression, so the quickest trackers take it at face value.
_BELIEVES_BURSTS = _VOLATILITY.max() == _VOLATILITY
# numpy adds an array faster than it converts a number, and an update is mostly such overhead.
_ONE = np.ones(SIZE)


def least_rate(periods: int) -> float:
    """The lowest rate that a history of this length can support, even if it is all zeros."""
    return PRIOR_FAILURES / periods


def burst_threshold(mean: float, spread: float) -> float:
    return mean + BURST_DEVIATIONS * math.sqrt(mean * (1 + spread * mean)) + 1


def by_family(values: Floats) -> Floats:
    """Sums of one value for each tracker, in the order of `FAMILIES`."""
    return np.bincount(_FAMILY_OF, values).astype(float, copy=False)


class Prediction(NamedTuple):
    """Each tracker's view of the next period."""

    mean: Floats
    doubt: Floats  # variance of the log rate
    spread: Floats  # the doubt and the dispersion together
    basis: tuple[Floats, ...]  # the memory that it was made from


class Trackers:
    """Every motion crossed with every dispersion, with and without the weekday pattern."""

    def __init__(self) -> None:
        self.memory = np.zeros((5, SIZE), STORED)  # the first five fields of `Beliefs`

    def beliefs(self) -> Beliefs:
        return Beliefs(*self.memory.astype(float), *_SETTINGS)

    def start(self, count: float) -> None:
        rate = count + PRIOR_FAILURES
        variance = np.minimum(1 / rate + _DISPERSION + _VOLATILITY, MAX_LEVEL_VARIANCE)
        self.memory[:] = np.broadcast_arrays(math.log(rate), 0.0, variance, 0.0, _SURGE_SIZE)

    def predict(self, weekday_factor: float) -> Prediction:
        basis = tuple(self.memory.astype(float))
        level, surge, level_variance, covariance, surge_variance = basis
        mean = np.exp(level + surge + _CYCLIC * math.log(weekday_factor))
        doubt = level_variance + surge_variance + covariance + covariance
        return Prediction(mean, doubt, doubt + (_ONE + doubt) * _DISPERSION, basis)

    def update(self, prediction: Prediction, count: float, cap: float, lowest: float) -> None:
        """Learn a count, but no more than `cap` of it, and keep levels at `lowest` or above."""
        mean, doubt, _, (level, surge, level_variance, covariance, surge_variance) = prediction
        believed = count if count <= cap else np.where(_BELIEVES_BURSTS, count, cap)
        # An overdispersed count carries less evidence than a Poisson one.
        evidence = doubt / (_ONE + _DISPERSION * mean)
        gained = evidence * believed
        sharpening = _ONE + gained
        shift = np.log(sharpening / (_ONE + evidence * mean)) / doubt
        shrink = gained / (sharpening * doubt)
        to_level, to_surge = level_variance + covariance, surge_variance + covariance

        # Steps in a log rate are ratios, which alone would be slow to leave a rate near zero.
        floor = np.log(np.maximum(_VOLATILITY * believed, lowest))
        level_shrink = to_level * shrink
        unbounded = level_variance - to_level * level_shrink + _VOLATILITY
        bounded = np.minimum(unbounded, MAX_LEVEL_VARIANCE)
        # The covariance is scaled with the bound, or the correlation could pass 1.
        kept = SURGE_PERSISTENCE * np.sqrt(bounded / unbounded)
        self.memory[:] = (
            np.maximum(level + to_level * shift + _DRIFT, floor),
            (surge + to_surge * shift) * SURGE_PERSISTENCE,
            bounded,
            (covariance - to_surge * level_shrink) * kept,
            (surge_variance - to_surge * to_surge * shrink) * SURGE_PERSISTENCE**2 + _NEW_SURGE,
        )
