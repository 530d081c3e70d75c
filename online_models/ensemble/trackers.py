"""The ensemble's own members: filters that each follow the failure rate under one assumption.

A tracker is a dynamic generalised linear model. Its log rate is a wandering level plus a surge that
fades. A count updates the rate as a gamma prior, and the change is shared between level and surge
as in a Kalman filter.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_models.ensemble.packing import STORED
from online_models.ensemble.projection import SURGE_PERSISTENCE, Beliefs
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
_SETTINGS = tuple(
    np.column_stack([(m.drift, m.volatility, m.surge_size, d, c) for m, d, c in _GRID])
)
_DRIFT, _VOLATILITY, _SURGE_SIZE, _DISPERSION, _CYCLIC = _SETTINGS
_QUICKEST = float(_VOLATILITY.max())
# numpy adds an array faster than it converts a number, and an update is mostly such overhead.
_ONE, _MAX_VARIANCE, _PERSISTENCE, _PERSISTENCE_SQUARED = map(
    np.array, (1.0, MAX_LEVEL_VARIANCE, SURGE_PERSISTENCE, SURGE_PERSISTENCE**2)
)


def least_rate(exposure: float) -> float:
    """The lowest rate that a history with this much exposure can support, even if all zeros."""
    return PRIOR_FAILURES / exposure


def believes_bursts(beliefs: Beliefs) -> NDArray[np.bool_]:
    """A burst may be the start of a regression, so the quickest trackers take it at face value."""
    return beliefs.volatility >= _QUICKEST


def burst_threshold(mean: float, total_dispersion: float) -> float:
    return mean + BURST_DEVIATIONS * math.sqrt(mean * (1 + total_dispersion * mean)) + 1


def by_family(values: Floats) -> Floats:
    """Sums of one value for each tracker, in the order of `FAMILIES`."""
    return np.bincount(_FAMILY_OF, values).astype(float, copy=False)


def first_beliefs(count: float, exposure: float) -> Beliefs:
    """What the trackers believe of the second period, given the first."""
    failures, none = count + PRIOR_FAILURES, np.zeros(SIZE)
    variance = np.minimum(1 / failures + _DISPERSION + _VOLATILITY, MAX_LEVEL_VARIANCE)
    level = none + math.log(failures / exposure)
    return Beliefs(level, none, variance, none, _SURGE_SIZE, *_SETTINGS)


def sharpened(beliefs: Beliefs, gained: Floats, shift: Floats | None = None) -> Beliefs:
    """Beliefs with less variance: the precision of the log rate grows by the share `gained`.

    With `shift`, the log rate also moves by that many times its variance.
    """
    level, surge, level_variance, covariance, surge_variance = beliefs[:5]
    to_level, to_surge = level_variance + covariance, surge_variance + covariance
    if shift is not None:
        level, surge = level + to_level * shift, surge + to_surge * shift
    shrink = gained / ((gained + _ONE) * (to_level + to_surge))
    level_shrink = to_level * shrink
    return Beliefs(
        level,
        surge,
        level_variance - to_level * level_shrink,
        covariance - to_surge * level_shrink,
        surge_variance - to_surge * to_surge * shrink,
        *beliefs[5:],
    )


def aged(beliefs: Beliefs) -> Beliefs:
    """Beliefs about the period after: the level drifts and wanders, and the surge fades."""
    unbounded = beliefs.level_variance + beliefs.volatility
    bounded = np.minimum(unbounded, _MAX_VARIANCE)
    return Beliefs(
        beliefs.level + beliefs.drift,
        beliefs.surge * _PERSISTENCE,
        bounded,
        # The covariance is scaled with the bound, or the correlation could pass 1.
        beliefs.covariance * _PERSISTENCE * np.sqrt(bounded / unbounded),
        (beliefs.surge_variance - beliefs.surge_size) * _PERSISTENCE_SQUARED + beliefs.surge_size,
        *beliefs[5:],
    )


class Prediction(NamedTuple):
    """Each tracker's view of one period."""

    mean: Floats
    log_rate_variance: Floats
    dispersion: Floats
    total_dispersion: Floats  # with what is unknown of the rate
    beliefs: Beliefs  # that it was made from

    def scaled(self, exposure: float, dispersion: float) -> "Prediction":
        """From a view of one unit of exposure, that of a period with more dispersion."""
        if exposure == 1 and not dispersion:
            return self
        return self._replace(
            mean=self.mean * exposure,
            dispersion=self.dispersion + dispersion,
            total_dispersion=self.total_dispersion + (_ONE + self.log_rate_variance) * dispersion,
        )


class Trackers:
    """Every motion crossed with every dispersion, with and without the weekday pattern."""

    def __init__(self) -> None:
        self.memory = np.zeros((5, SIZE), STORED)  # the first five fields of `Beliefs`

    def beliefs(self) -> Beliefs:
        return Beliefs(*self.memory.astype(float), *_SETTINGS)

    def start(self, count: float, exposure: float) -> None:
        self.memory[:] = first_beliefs(count, exposure)[:5]

    def predict(self, weekday_factor: float) -> Prediction:
        """For a period with one unit of exposure."""
        beliefs = self.beliefs()
        mean = np.exp(beliefs.level + beliefs.surge + _CYCLIC * math.log(weekday_factor))
        log_rate_variance = beliefs.log_rate_variance()
        return Prediction(
            mean,
            log_rate_variance,
            _DISPERSION,
            log_rate_variance + (_ONE + log_rate_variance) * _DISPERSION,
            beliefs,
        )

    def update(
        self, prediction: Prediction, count: float, cap: float, whole: float, lowest: float
    ) -> None:
        """Learn a count, but no more than `cap` of it, and keep levels at `lowest` or above.

        `whole` is the exposure of a whole period.
        """
        mean, log_rate_variance, dispersion, _, beliefs = prediction
        believed = count if count <= cap else np.where(believes_bursts(beliefs), count, cap)
        # An overdispersed count carries less evidence than a Poisson one.
        evidence = log_rate_variance / (_ONE + dispersion * mean)
        gained = evidence * believed
        shift = np.log((_ONE + gained) / (_ONE + evidence * mean)) / log_rate_variance
        learnt = aged(sharpened(beliefs, gained, shift))
        # Steps in a log rate are ratios, which alone would be slow to leave a rate near zero.
        floor = np.log(np.maximum(_VOLATILITY * (believed / whole), lowest))
        self.memory[:] = (np.maximum(learnt.level, floor), *learnt[1:5])
