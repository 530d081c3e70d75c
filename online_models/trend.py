"""The Laplace test: are failures becoming rarer at all?"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from online_models.base import NoEstimate
from online_models.inputs.checks import failure_times, total_failures
from online_models.validation import Floats, as_counts, as_exposures

# The standard normal's two-sided 5% point.
_CRITICAL = 1.959963984540054

_STRETCHES = (8, 16, 32, 64)
_RISES = (1, 2, 4)
_BEFORE_A_RISE, _FEWEST_BEFORE = 8, 3
# Several tests are tried, so each score is scaled down until together they see a trend in under
# one steady series in ten.
_SLOPE_SCALE, _RISE_SCALE = _CRITICAL / 2.4, _CRITICAL / 2.7
_LEANING = 1.2  # a factor that shows no trend, but is enough to deny the opposite one
_PRIOR_FREEDOM = 4  # the floor on the dispersion makes it surer than its sample alone


@dataclass(frozen=True)
class Trend:
    """`factor` is standard normal at a constant failure rate, and negative when failures thin out.

    `verdict` speaks of reliability, at the 5% level.
    """

    factor: float
    verdict: Literal["growth", "no_trend", "decay"]


@dataclass(frozen=True)
class RecentTrend(Trend):
    """The trend of the last `periods` periods. `factor` allows for exposure and overdispersion."""

    periods: int


def laplace_trend(counts: ArrayLike, exposure: ArrayLike | None = None) -> Trend:
    """Test the counts of complete periods, or raise `NoEstimate`.

    With `exposure`, each period's effort or length, time is the exposure spent. A period with none
    is skipped.

    >>> laplace_trend([16, 6, 2])
    Trend(factor=-3.5, verdict='growth')
    >>> laplace_trend([16, 6, 2], exposure=[8, 3, 1]).verdict
    'no_trend'
    """
    values = as_counts(counts)
    if exposure is None:
        return laplace_test(values)
    exposures = as_exposures(exposure, len(values))
    return laplace_test(values[exposures > 0], exposures[exposures > 0])


def laplace_test(values: Floats, exposures: Floats | None = None) -> Trend:
    """`laplace_trend` for values already checked, which may be rates and so not whole."""
    periods, total = len(values), total_failures(values)
    if periods < 2:
        raise NoEstimate(f"needs at least 2 complete periods, and has {periods}")
    if total == 0:
        raise NoEstimate("needs at least 1 failure, and has 0")
    if exposures is None:
        positions, variance = np.arange(periods) - (periods - 1) / 2, (periods**2 - 1) / 12
    else:
        shares = exposures / exposures.sum()
        positions = shares.cumsum() - shares / 2 - 1 / 2
        variance = float(shares @ positions**2)
    return _judge(float(values @ positions) / math.sqrt(total * variance))


def laplace_trend_times(intervals: ArrayLike, open_interval: float = 0.0) -> Trend:
    """Test times between failures and the failure-free time since, or raise `NoEstimate`.

    >>> laplace_trend_times([1, 1, 2, 3, 5, 8], open_interval=60).verdict
    'growth'
    """
    times, _ = failure_times(intervals, open_interval, fewest=2)
    if open_interval == 0:
        times = times[:-1]  # The last failure ends the observation, so its place is not random.
    return _judge((float(times.mean()) - 0.5) * math.sqrt(12 * len(times)))


def recent_trend(counts: ArrayLike, exposure: ArrayLike | None = None) -> RecentTrend:
    """Are failures becoming rarer lately? Raises `NoEstimate` as `laplace_trend` does.

    A rise in the last 1, 2 or 4 periods over those before them is "decay". Otherwise the Laplace
    test is tried on the last 8, 16, 32 and 64 periods, and the shortest stretch with a clear
    trend decides, unless a shorter one leans the other way. Periods with no exposure are skipped.

    >>> falling = [20, 17, 15, 11, 9, 8, 5, 4, 2, 2, 1, 1]
    >>> recent_trend(falling).verdict
    'growth'
    >>> recent_trend([*falling, 60]).verdict
    'decay'
    """
    values = as_counts(counts)
    exposures = as_exposures(exposure, len(values))
    observed = np.flatnonzero(exposures)
    if len(observed) < 2:
        raise NoEstimate(f"needs at least 2 complete periods, and has {len(observed)}")
    if total_failures(values[observed]) == 0:
        raise NoEstimate("needs at least 1 failure, and has 0")
    failures, amounts = values[observed], exposures[observed]

    def over(length: int, factor: float) -> RecentTrend:
        trend = _judge(factor)
        return RecentTrend(trend.factor, trend.verdict, len(values) - int(observed[-length]))

    for newest in _RISES:
        length = min(newest + _BEFORE_A_RISE, len(observed))
        if length >= newest + _FEWEST_BEFORE:
            before, after = slice(-newest), slice(-newest, None)
            score = _rise(failures[before], amounts[before], failures[after], amounts[after])
            if _RISE_SCALE * score > _CRITICAL:
                return over(length, _RISE_SCALE * score)
    tried: list[RecentTrend] = []
    for length in sorted({min(stretch, len(observed)) for stretch in _STRETCHES}):
        trend = over(length, _SLOPE_SCALE * _slope(failures, amounts, length))
        if trend.verdict != "no_trend":
            against = -math.copysign(1, trend.factor)
            return next((later for later in tried if against * later.factor > _LEANING), trend)
        tried.append(trend)
    return tried[-1]


def _rise(before: Floats, exposure_before: Floats, after: Floats, exposure_after: Floats) -> float:
    """How far the newest periods lie above those just before them, in standard deviations."""
    dispersion, freedom = _dispersion(before[-_STRETCHES[-2] :], exposure_before[-_STRETCHES[-2] :])
    counts = np.array([before[-_BEFORE_A_RISE:].sum(), after.sum()])
    exposures = np.array([exposure_before[-_BEFORE_A_RISE:].sum(), exposure_after.sum()])
    expected = exposures * (counts.sum() / exposures.sum())
    if counts[1] <= expected[1]:
        return 0.0
    deviance = 2 * float(special.kl_div(counts, expected).sum())
    return _as_normal(math.sqrt(max(deviance, 0.0) / dispersion), freedom)


def _slope(counts: Floats, exposures: Floats, length: int) -> float:
    """The Laplace factor of the last `length` periods, each weighted by its exposure."""
    wide = max(length, _STRETCHES[1])
    dispersion, freedom = _dispersion(counts[-wide:], exposures[-wide:])
    counts, shares = counts[-length:], exposures[-length:] / exposures[-length:].sum()
    positions = np.arange(length) - shares @ np.arange(length)
    variance = float(counts.sum() * (shares @ positions**2)) * dispersion
    return _as_normal(float(counts @ positions) / math.sqrt(variance), freedom) if variance else 0.0


def _dispersion(counts: Floats, exposures: Floats) -> tuple[float, float]:
    """Variance over mean, 1 at the least, and the degrees of freedom of that estimate.

    Each period is compared with the next, so that a trend is not mistaken for noise.
    """
    totals, share = counts[1:] + counts[:-1], exposures[1:] / (exposures[1:] + exposures[:-1])
    other = exposures[:-1] / (exposures[1:] + exposures[:-1])
    variance = float(totals @ (share * other))
    misses = counts[1:] - totals * share
    ratio = float(misses @ misses) / variance if variance else 1.0
    return max(ratio, 1.0), float(len(totals) + _PRIOR_FREEDOM)


def _as_normal(score: float, freedom: float) -> float:
    """Student's t on the normal scale, by Wallace's approximation."""
    size = math.sqrt(freedom * math.log1p(score * score / freedom))
    return math.copysign(size * (8 * freedom + 1) / (8 * freedom + 3), score)


def _judge(factor: float) -> Trend:
    if abs(factor) <= _CRITICAL:
        return Trend(factor, "no_trend")
    return Trend(factor, "growth" if factor < 0 else "decay")
