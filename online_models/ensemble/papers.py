"""The papers' count models as members.

They give only a mean. Each borrows the trackers' uncertainty, and earns weight as far as its mean
has predicted better than theirs.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from online_models.arima import Arima
from online_models.base import CountModel, NoEstimate, RefittedModel
from online_models.curves.classic.goel_okumoto import GoelOkumoto
from online_models.curves.classic.s_shaped import DelayedSShaped
from online_models.curves.classic.schneidewind import Schneidewind
from online_models.ensemble import scores
from online_models.ensemble.projection import TREND_REACH
from online_models.ensemble.trackers import MOTIONS
from online_models.smoothing.des import DoubleExponentialSmoothing
from online_models.smoothing.rls import RecursiveLeastSquares

Settings = Mapping[str, Mapping[str, Any]]

OnlineMember = DoubleExponentialSmoothing | RecursiveLeastSquares

ONLINE: tuple[type[OnlineMember], ...] = (DoubleExponentialSmoothing, RecursiveLeastSquares)
REFITTED: tuple[type[RefittedModel], ...] = (Schneidewind, Arima, GoelOkumoto, DelayedSShaped)

PRIOR = 0.01  # for each, against 1 for all the trackers
# A mean floored at zero would claim certainty, and an explosive one would swamp the rest.
MAX_RATIO = 4.0

_DRIFTS = [motion.drift for motion in MOTIONS]


class Course(NamedTuple):
    """A model's forecast, reduced to the next period's mean and a steady drift of its log."""

    mean: float
    drift: float


def course_of(model: CountModel) -> Course | None:
    try:
        means = model.forecast(TREND_REACH + 1).mean
    except NoEstimate:
        return None
    near, far = float(means[0]), float(means[-1])
    if not math.isfinite(near + far):
        return None
    if near == 0:
        return Course(0.0, 0.0)
    drift = (math.log(far) - math.log(near)) / TREND_REACH if far else -math.inf
    return Course(near, min(max(drift, min(_DRIFTS)), max(_DRIFTS)))


def next_mean(model: OnlineMember) -> float | None:
    try:
        return model.next_rate
    except NoEstimate:
        return None


def restrained(mean: float, reference: float) -> float:
    return min(max(mean, reference / MAX_RATIO), reference * MAX_RATIO)


def add_score(
    advantage: float, count: float, mean: float, reference: float, dispersion: float
) -> float:
    """A discounted lead in log score over the trackers' mean, `reference`, one period later."""
    mean = restrained(mean, reference)
    widening = math.log((1 + dispersion * mean) / (1 + dispersion * reference))
    gain = count * (math.log(mean / reference) - widening) - widening / dispersion
    lead = scores.DISCOUNT * advantage + min(gain, scores.MAX_STEP)
    return min(max(lead, -scores.MAX_DEFICIT), scores.MAX_DEFICIT)


def odds(advantage: float) -> float:
    """A member's weight, against 1 for all the trackers."""
    return PRIOR * math.exp(scores.TEMPERING * advantage)
