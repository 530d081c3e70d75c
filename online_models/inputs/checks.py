"""Checks on settings, histories, stored state and the questions put to a model."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from numpy.typing import ArrayLike

from online_models.base import NoEstimate
from online_models.validation import Floats, as_intervals

# Beyond this, sums of counts are no longer exact.
LARGEST_TOTAL = 2.0**53
# Two parameters would pass through any two periods exactly.
_FEWEST_PERIODS = 3
FEWEST_FAILURES = 2

NO_GROWTH = "no reliability growth: failures are not becoming rarer"
ALL_AT_ONCE = "every failure is at the very start, so the rate of decay has no finite estimate"


def as_weight(value: float, name: str) -> float:
    if not isinstance(value, Real) or not 0 < value <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1, not {value!r}")
    return float(value)


def as_positive_integer(value: int, name: str) -> int:
    if not isinstance(value, Integral) or value < 1:
        raise ValueError(f"{name} must be a whole number, 1 or more, not {value!r}")
    return int(value)


def as_mission(mission: float) -> float:
    if not 0 < mission < math.inf:
        raise ValueError(f"mission must be a positive length of time, not {mission}")
    return float(mission)


def allowed_failures(reliability: float) -> float:
    """The most failures that a mission may expect and still have that reliability."""
    if not 0 < reliability < 1:
        raise ValueError(f"reliability must lie between 0 and 1, not {reliability}")
    return -math.log(reliability)


def stored_numbers(state: Mapping[str, Any], *keys: str) -> list[float]:
    for key in keys:
        value = state.get(key)
        if not isinstance(value, Real) or not math.isfinite(value):
            raise ValueError(f"the state needs a finite number for {key!r}, not {value!r}")
    return [float(state[key]) for key in keys]


def total_failures(counts: Floats) -> float:
    if counts.max(initial=0) > LARGEST_TOTAL or (total := float(counts.sum())) > LARGEST_TOTAL:
        raise NoEstimate("the counts are too large to add up exactly")
    return total


def require_history(counts: Floats) -> float:
    """The total of `counts`, if they are enough to fit a curve to."""
    if len(counts) < _FEWEST_PERIODS:
        raise NoEstimate(
            f"needs at least {_FEWEST_PERIODS} complete periods, and has {len(counts)}"
        )
    total = total_failures(counts)
    # Counts that were evened out for exposure can fall a rounding error short.
    if total < FEWEST_FAILURES - 1e-9:
        raise NoEstimate(f"needs at least {FEWEST_FAILURES} failures, and has {math.floor(total)}")
    if counts[0] == total:
        raise NoEstimate(ALL_AT_ONCE)
    return total


def require_times(intervals: ArrayLike, open_interval: float) -> tuple[Floats, float]:
    """As `failure_times`, if they are enough to fit a curve to."""
    times, observed = failure_times(intervals, open_interval, FEWEST_FAILURES)
    if times[-1] < 1e-100:
        raise NoEstimate(ALL_AT_ONCE)
    return times, observed


def failure_times(history: ArrayLike, open_interval: float, fewest: int) -> tuple[Floats, float]:
    """Each failure's time as a share of the time observed, and that time."""
    intervals = as_intervals(history)
    if not 0 <= open_interval < math.inf:
        raise ValueError(f"open_interval must be finite and not negative, not {open_interval}")
    if len(intervals) < fewest:
        raise NoEstimate(f"needs at least {fewest} failures, and has {len(intervals)}")
    longest = max(float(intervals.max()), open_interval)
    if longest == 0:
        raise NoEstimate("no time has passed: every interval is zero")
    if not 1e-100 < longest < 1e100:
        raise NoEstimate("the intervals are too large or too small to compute with")
    times = intervals.cumsum()
    observed = float(times[-1] + open_interval)
    return times / observed, observed
