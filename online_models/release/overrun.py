"""Whether a release keeps coming out above what was forecast for it."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from online_models.release.history import DAYS_IN_WEEK, History
from online_models.release.scenarios import Scenarios
from online_models.validation import Floats

# A period is judged by the forecast made this many before: the latest one has followed the run.
LEAD, LEAD_DAYS = 4, 28  # the second shortens it for long periods
SHORTEST_RUN, LONGEST_RUN = 3, 12
TOO_UNLIKELY = 0.02

# The scenarios from a history, given the weeks in each period after it.
Foresee = Callable[[History, Floats], Scenarios]


def overrun(history: History, start: int, foresee: Foresee) -> int:
    """The latest periods in a row above their forecasts, or 0 if chance could explain them.

    Single days are too sparse to stay above a mean for long, so they are also tried by the week.
    """
    strides = (1, DAYS_IN_WEEK) if history.period_days == 1 else (1,)
    return max(stride * _run(history, start, foresee, stride) for stride in strides)


def _run(history: History, start: int, foresee: Foresee, stride: int) -> int:
    lead = min(max(round(LEAD_DAYS / history.period_days), 1), LEAD)
    tails: list[tuple[float, float]] = []  # the chances of being above the mean, and as high
    for end in range(len(history.weeks), start + stride, -stride)[:LONGEST_RUN]:
        first = end - stride
        origin = max(first - (lead - 1) * stride, start + 1)
        weeks = history.weeks[origin:end]
        scenarios = foresee(history.before(origin), weeks)
        means = scenarios.means(weeks)[-stride:].sum(axis=0)
        expected = float(means @ scenarios.chances)
        outcome = float(history.counts[history.own, first:end].sum())
        if outcome <= expected:
            break
        limits = np.array([[math.floor(expected)], [outcome - 1]])
        above, as_high = 1 - scenarios.at_most(limits, means)
        tails.append((above, as_high))
    return len(tails) if len(tails) >= SHORTEST_RUN and _chance(tails) < TOO_UNLIKELY else 0


def _chance(tails: list[tuple[float, float]]) -> float:
    """Of so long a run, or of so high a one by Fisher's method, whichever is less."""
    log_above, log_as_high = np.log(np.maximum(tails, 1e-300)).sum(axis=0)
    return min(math.exp(log_above), float(special.gammaincc(len(tails), -log_as_high)))
