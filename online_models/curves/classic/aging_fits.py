"""Schneidewind's α and β for many starting periods s at once. Equation numbers are his (1993)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from online_models.base import NoEstimate
from online_models.validation import Floats

Periods = NDArray[np.intp]

_MAX_STEPS = 200


@dataclass(frozen=True)
class Fits:
    """One entry for each candidate s."""

    start: Periods
    origin: Periods  # Periods before the curve begins: s − 1, or 0 under method 3.
    size: Floats  # α / β
    beta: Floats


class Equations:
    """Equations (3) and (5) for s = 1 … t, both in the form g(β, age) − share·g(β, s − 1) = mean.

    g is `mean_period`, and `share` is the part of the failures that method 3 pools before s.
    """

    def __init__(self, counts: Floats, *, pool_earlier: bool) -> None:
        self._periods = len(counts)
        earlier = np.arange(self._periods)
        recent = counts[::-1].cumsum()[::-1]
        moment = np.append(recent[:0:-1].cumsum()[::-1], 0.0)  # Σ k·x[s + k]
        if pool_earlier:
            self._origin = np.zeros_like(earlier)
            self._total = np.full(self._periods, recent[0])
            moment += earlier * recent
        else:
            self._origin, self._total = earlier, recent
        self._moment, self._pooled = moment, self._total - recent
        # Twice the moment that a constant rate would give; whole numbers, so ties are exact.
        flat = self._total * (self._periods - self._origin - 1) - self._pooled * (earlier - 1)
        self.has_root = (moment > 0) & (2 * moment < flat)

    def solve(self, starts: Periods) -> Fits:
        at = starts - 1
        origin, total = self._origin[at], self._total[at]
        age = (self._periods - origin).astype(float)
        beta = _beta(self._moment[at] / total, age, self._pooled[at] / total, np.maximum(at, 1.0))
        return Fits(starts, origin, total / -np.expm1(-beta * age), beta)


def mean_period(beta: Floats, periods: Floats) -> tuple[Floats, Floats]:
    """Mean and variance of k in 0 … periods − 1 under weights e^(−βk); the left side of (3)."""
    span = beta * periods
    one, whole = np.exp(-beta) / -np.expm1(-beta), np.exp(-span) / -np.expm1(-span)
    mean = one - periods * whole
    variance = one * (1 + one) - periods * periods * whole * (1 + whole)
    if (slow := span < 0.05).any():  # The closed forms cancel here.
        b, n = beta[slow], periods[slow]
        second, fourth, sixth = (n**2 - 1) / 12, (n**4 - 1) / 720, (n**6 - 1) / 30240
        mean[slow] = (n - 1) / 2 - b * second + b**3 * fourth - b**5 * sixth
        variance[slow] = second - 3 * b**2 * fourth
    return mean, variance


def _beta(mean: Floats, age: Floats, share: Floats, pooled_periods: Floats) -> Floats:
    """Newton's method on the log of the left side, bisecting when a step leaves the bracket."""
    ceiling = np.log1p(1 / mean)  # The root for an endless history.
    low, high = np.zeros_like(mean), 2 * ceiling
    # Cohen's approximation of the inverse Langevin function starts within a few steps.
    tilt = np.maximum(1 - 2 * mean / (age - 1), 1e-15)
    beta = ceiling * tilt * (3 - tilt * tilt) / (1 + tilt)
    pools = share.any()
    for _ in range(_MAX_STEPS):
        left, steepness = mean_period(beta, age)
        tolerance = 1e-12 * left
        if pools:
            pooled_mean, pooled_variance = mean_period(beta, pooled_periods)
            left, steepness = left - share * pooled_mean, steepness - share * pooled_variance
        solved = np.abs(left - mean) <= tolerance
        if solved.all():
            return np.asarray(beta)
        low, high = np.where(left > mean, beta, low), np.where(left > mean, high, beta)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            step = beta + np.log(left / mean) * left / steepness
        step = np.where((low < step) & (step < high), step, (low + high) / 2)
        beta = np.where(solved, beta, step)
    raise NoEstimate("the estimate of beta did not converge")
