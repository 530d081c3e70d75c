"""The Laplace test: are failures becoming rarer at all?"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from online_models._checks import failure_times, total_failures
from online_models.base import NoEstimate
from online_models.validation import as_counts

# The standard normal's two-sided 5% point.
_CRITICAL = 1.959963984540054


@dataclass(frozen=True)
class Trend:
    """`factor` is standard normal at a constant failure rate, and negative when failures thin out.

    `verdict` speaks of reliability, at the 5% level.
    """

    factor: float
    verdict: Literal["growth", "no_trend", "decay"]


def laplace_trend(counts: ArrayLike) -> Trend:
    """Test the counts of closed periods, or raise `NoEstimate`."""
    values = as_counts(counts)
    periods, total = len(values), total_failures(values)
    if periods < 2:
        raise NoEstimate(f"needs at least 2 closed periods, and has {periods}")
    if total == 0:
        raise NoEstimate("needs at least 1 failure, and has 0")
    lateness = float(values @ (np.arange(periods) - (periods - 1) / 2))
    return _judge(lateness / math.sqrt(total * (periods**2 - 1) / 12))


def laplace_trend_times(intervals: ArrayLike, open_interval: float = 0.0) -> Trend:
    """Test times between failures and the failure-free time since, or raise `NoEstimate`."""
    times, _ = failure_times(intervals, open_interval, fewest=2)
    if open_interval == 0:
        times = times[:-1]  # The last failure ends the observation, so its place is not random.
    return _judge((float(times.mean()) - 0.5) * math.sqrt(12 * len(times)))


def _judge(factor: float) -> Trend:
    if abs(factor) <= _CRITICAL:
        return Trend(factor, "no_trend")
    return Trend(factor, "growth" if factor < 0 else "decay")
