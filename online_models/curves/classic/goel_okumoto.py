"""The exponential growth model of Goel and Okumoto (1979)."""

import math

import numpy as np

from online_models.base import NoEstimate
from online_models.curves.classic.curve import exponential_share
from online_models.curves.classic.nhpp import NhppModel
from online_models.curves.search import falling_root
from online_models.inputs.checks import NO_GROWTH
from online_models.validation import Floats


class GoelOkumoto(NhppModel):
    """m(t) = a(1 − e^(−bt)). At the best b, the curve's mean failure time is the observed one.

    >>> model = GoelOkumoto().fit([80, 40, 20, 10])
    >>> model.forecast(2).mean.round(1).tolist()
    [5.0, 2.5]
    >>> round(model.remaining_failures)
    10
    """

    name = "goel_okumoto"

    _share = staticmethod(exponential_share)

    def _estimate_from_counts(self, counts: Floats, total: float) -> tuple[float, float]:
        periods = len(counts)
        mean = float(counts @ np.arange(periods, dtype=float)) / total
        if mean >= (periods - 1) / 2:
            raise NoEstimate(NO_GROWTH)
        rate = falling_root(lambda b: _mean_period(b, periods) - mean, 0.0, math.log1p(1 / mean))
        if rate == 0:
            raise NoEstimate(NO_GROWTH)
        return rate, total * (math.log(-math.expm1(-rate)) - rate * mean)

    def _estimate_from_times(self, times: Floats) -> tuple[float, float]:
        mean = float(times.mean())
        # The margin keeps rounding in the times from passing for growth.
        if mean >= 0.5 - 1e-12:
            raise NoEstimate(NO_GROWTH)
        rate = falling_root(lambda b: _mean_time(b) - mean, 0.0, 1 / mean)
        return rate, len(times) * (math.log(rate) - rate * mean)


def _mean_time(rate: float) -> float:
    """The mean of an exponential distribution cut off at 1."""
    if rate < 0.05:  # The closed form cancels here.
        return 1 / 2 - rate / 12 + rate**3 / 720 - rate**5 / 30240
    return 1 / rate - _odds(rate)


def _mean_period(rate: float, periods: int) -> float:
    """The mean of a geometric distribution on 0 … periods − 1."""
    if rate < 1:
        return periods * _mean_time(rate * periods) - _mean_time(rate)
    return _odds(rate) - periods * _odds(rate * periods)


def _odds(x: float) -> float:
    """1 / (eˣ − 1), without overflow."""
    return math.exp(-x) / -math.expm1(-x)
