"""Profile-likelihood intervals for anything that is proportional to a curve's size."""

import math
from functools import cache

import numpy as np
import scipy  # It loads `optimize`, which is slow to import, only when that is used.

from online_models.curves import search
from online_models.curves.answers import Interval
from online_models.curves.estimator import quietly
from online_models.curves.shapes import Axis
from online_models.validation import Floats

_LOG_RANGE = 700.0  # Beyond this a number is 0 or infinite.


@quietly
def profile_interval(
    likelihood: search.Objective,
    log_ratio: search.Objective,
    best: Floats,
    axes: tuple[Axis, ...],
    failures: float,
    confidence: float,
) -> Interval:
    """The values that a likelihood-ratio test would not reject.

    `log_ratio` is the logarithm of the quantity over the failures expected in the history.
    """
    floor = float(likelihood(best[None])[0]) - allowance(confidence)
    centre = max(float(log_ratio(best[None])[0]), -_LOG_RANGE)

    def end(direction: int) -> float:
        visited = [best]

        @cache  # The search depends on where it has been, and brentq needs one answer.
        def margin(log_value: float) -> float:
            def objective(param_rows: Floats) -> Floats:
                # Holding the quantity fixed moves the expected total away from the observed one.
                excess = log_value - log_ratio(param_rows)
                return likelihood(param_rows) + failures * (excess - np.expm1(excess))

            start = search.best_of(objective, np.array(visited))
            peak = search.maximise(objective, start, axes, 1e-7)
            visited.append(peak.params)
            return max(peak.value - floor, -1e6)

        inside, step = centre, 1 / math.sqrt(failures)
        while abs(outside := inside + direction * step) < _LOG_RANGE:
            if margin(outside) < 0:
                if margin(inside) < 0:
                    return failures * math.exp(inside)
                return failures * math.exp(
                    scipy.optimize.brentq(margin, inside, outside, xtol=1e-6)
                )
            inside, step = outside, 1.6 * step
        return math.inf if direction > 0 else 0.0

    return Interval(end(-1), end(1))


@quietly
def may_be_endless(
    likelihood: search.Objective, best: Floats, axes: tuple[Axis, ...], confidence: float
) -> bool:
    """Whether a finite curve fits well enough with a million times as many failures to come."""
    pinned = (axes[0]._replace(high=axes[0].low), *axes[1:])
    start = search.best_of(likelihood, search.grid(pinned))
    limit = search.maximise(likelihood, start, pinned).value
    return limit >= float(likelihood(best[None])[0]) - allowance(confidence)


def allowance(confidence: float) -> float:
    """How far the log-likelihood may fall within an interval."""
    return float(scipy.special.chdtri(1, 1 - confidence)) / 2
