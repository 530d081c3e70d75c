"""The delayed S-shaped growth model of Yamada, Ohba and Osaki (1983)."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from online_models.base import NoEstimate
from online_models.curves.classic.nhpp import NhppModel
from online_models.curves.search import falling_root
from online_models.trend import Trend, laplace_test, laplace_trend_times
from online_models.validation import Floats

# The curve cannot be flat: it would fit a hump to steady failures and forecast a decline. So it
# must beat a constant rate in likelihood, or the history or its last third must show growth.
_STEADY = "no reliability growth: a constant failure rate fits at least as well"


class DelayedSShaped(NhppModel):
    """m(t) = a(1 − (1 + bt)e^(−bt)): the intensity rises until t = 1/b, then falls.

    >>> model = DelayedSShaped().fit([3, 9, 12, 11, 9, 6, 4, 3])
    >>> model.forecast(3).mean.round(1).tolist()
    [2.7, 1.9, 1.4]
    """

    name = "s_shaped"

    @staticmethod
    def _share(start: Floats, length: Floats) -> Floats:
        return np.asarray(
            np.exp(-start) * (start * -np.expm1(-length) + special.gammainc(2, length))
        )

    def _estimate_from_counts(self, counts: Floats, total: float) -> tuple[float, float]:
        periods = len(counts)
        starts, failures = np.flatnonzero(counts).astype(float), counts[counts > 0]
        start_sum = float(failures @ starts)

        def undecayed_shares(b: float) -> Floats:
            return np.asarray(starts * (b * -math.expm1(-b)) + _found(b))

        def score(b: float) -> float:
            density = b * math.exp(-b)
            slopes = starts * (density - math.expm1(-b)) + density
            gain = float(failures @ (slopes / undecayed_shares(b)))
            return gain - start_sum - total * periods * _log_found_slope(b * periods)

        rate = _rate_past_peak(score, periods)
        log_shares = float(failures @ np.log(undecayed_shares(rate))) - rate * start_sum
        advantage = log_shares - total * math.log(_found(rate * periods) / periods)
        stretches = counts, counts[2 * periods // 3 :]
        if advantage <= 0 and not any(_grows(laplace_test, part) for part in stretches):
            raise NoEstimate(_STEADY)
        return rate, log_shares

    def _estimate_from_times(self, times: Floats) -> tuple[float, float]:
        if times[0] == 0:
            raise NoEstimate("the first failure is at time zero, where this curve allows none")
        mean = float(times.mean())
        rate = _rate_past_peak(lambda b: 2 / b - mean - _log_found_slope(b), 1.0)
        log_densities = float(np.log(times).sum()) + len(times) * (2 * math.log(rate) - rate * mean)
        advantage = log_densities - len(times) * math.log(_found(rate))
        trend = partial(laplace_trend_times, open_interval=1 - float(times[-1]))
        stretches = (np.diff(times[times > start], prepend=start) for start in (0, 2 / 3))
        if advantage <= 0 and not any(_grows(trend, part) for part in stretches):
            raise NoEstimate(_STEADY)
        return rate, log_densities


def _found(x: float) -> float:
    """1 − (1 + x)e^(−x), without cancellation."""
    return float(special.gammainc(2, x))


def _log_found_slope(x: float) -> float:
    return x * math.exp(-x) / _found(x)


def _rate_past_peak(score: Callable[[float], float], observed: float) -> float:
    if score(1 / observed) <= 0:
        raise NoEstimate("no reliability growth: the fitted failure rate is still rising")
    return falling_root(score, 1 / observed, 4 / observed)


def _grows(test: Callable[[Floats], Trend], history: Floats) -> bool:
    try:
        return test(history).verdict == "growth"
    except NoEstimate:
        return False
