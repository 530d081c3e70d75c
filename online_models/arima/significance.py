"""The hypothesis tests of the procedure, all at the 5% level."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from online_models.arima.correlation import autocorrelations, is_constant
from online_models.validation import Floats

LEVEL = 0.05
CRITICAL_Z = 1.96
CRITICAL_KPSS = 0.463  # Kwiatkowski, Phillips, Schmidt and Shin (1992), level stationarity
_EXACT_RUNS_UP_TO = 15


class Outcome(NamedTuple):
    statistic: float
    p_value: float

    @property
    def rejected(self) -> bool:
        return self.p_value < LEVEL

    def __str__(self) -> str:
        return "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"


def runs_test(values: Floats) -> Outcome:
    """Wald and Wolfowitz's test of independence, on runs above and below the mean."""
    high = values >= values.mean()
    n, above = len(values), int(np.count_nonzero(high))
    below = n - above
    pairs = 2 * above * below
    if pairs <= n or is_constant(values):
        return Outcome(0.0, 1.0)
    runs = 1 + int(np.count_nonzero(high[1:] != high[:-1]))
    z = (runs - pairs / n - 1) / math.sqrt(pairs * (pairs - n) / (n**2 * (n - 1)))
    if max(above, below) <= _EXACT_RUNS_UP_TO:
        return Outcome(z, _exact_runs_p_value(runs, above, below))
    return Outcome(z, math.erfc(abs(z) / math.sqrt(2)))


def _exact_runs_p_value(runs: int, above: int, below: int) -> float:
    def arrangements(total: int) -> int:
        fewer, more = total // 2, (total + 1) // 2
        return sum(
            math.comb(above - 1, high - 1) * math.comb(below - 1, low - 1)
            for high, low in ((fewer, more), (more, fewer))
        )

    n = above + below
    at_most = sum(map(arrangements, range(2, runs + 1)))
    at_least = sum(map(arrangements, range(runs, n + 1)))
    return min(1.0, 2 * min(at_most, at_least) / math.comb(n, above))


def lilliefors_test(values: Floats) -> Outcome:
    """The Kolmogorov-Smirnov test of normality, corrected for an estimated mean and variance.

    The p-value is Dallal and Wilkinson's (1986), which is accurate only below 0.1.
    """
    if is_constant(values):
        return Outcome(0.0, 1.0)
    n = len(values)
    centred = np.sort(values) - values.mean()
    gaps = special.ndtr(centred / math.sqrt(centred @ centred / (n - 1))) - np.arange(n) / n
    distance = max(float(gaps.max()), 1 / n - float(gaps.min()))
    scaled, n = (distance * (n / 100) ** 0.49, 100) if n > 100 else (distance, n)
    exponent = (
        -7.01256 * scaled**2 * (n + 2.78019)
        + 2.99587 * scaled * math.sqrt(n + 2.78019)
        - 0.122119
        + 0.974598 / math.sqrt(n)
        + 1.67997 / n
    )
    return Outcome(distance, min(1.0, math.exp(exponent)))


def kpss_statistic(values: Floats) -> float:
    """Above `CRITICAL_KPSS`, the series has no fixed level. The lag is the authors' short one."""
    if is_constant(values):
        return 0.0
    n = len(values)
    lags = int(4 * (n / 100) ** 0.25)
    centred = values - values.mean()
    sums = centred.cumsum()
    inflation = 1 + 2 * sum(
        (1 - lag / (lags + 1)) * correlation
        for lag, correlation in enumerate(autocorrelations(values, lags), start=1)
    )
    return float(sums @ sums / (n * inflation * (centred @ centred)))


def box_pierce_test(residuals: Floats, coefficients: int) -> Outcome:
    """Whether the residuals of a model with that many coefficients are uncorrelated."""
    n = len(residuals)
    lags = max(min(10, n // 5), coefficients + 1)
    statistic = n * sum(correlation**2 for correlation in autocorrelations(residuals, lags))
    return Outcome(statistic, float(special.chdtrc(lags - coefficients, statistic)))
