"""The exact Gaussian likelihood of an ARMA model, by Ansley's (1979) transformation.

Applying the AR polynomial to all but the first p values leaves a series whose covariance matrix
is banded, so one banded Cholesky factorisation does the work of a Kalman filter.

Python's overhead outweighs the arithmetic, so each function takes many models at once: `ar` and
`ma` hold one a row, and their matrices are laid along one diagonal for a single LAPACK call.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from online_models.validation import Floats


class Whitened(NamedTuple):
    """One row or entry for each model."""

    residuals: Floats  # one-step errors, rescaled to a common variance
    mean: Floats
    variance: Floats
    log_likelihood: Floats


def whiten(series: Floats, ar: Floats, ma: Floats, with_mean: bool) -> Whitened:
    """Evaluate stationary models, each at its own best mean and variance."""
    n, p = len(series), ar.shape[1]
    factor = cholesky_factor(ar, ma, n)
    columns = np.empty((1 + with_mean, len(ar), n))
    columns[0] = series
    if p:
        columns[0, :, p:] -= ar @ _lagged(series, p)[:, :-1]
    if with_mean:
        columns[1] = 1.0
        if p:
            columns[1, :, p:] -= ar.sum(axis=1, keepdims=True)
    solved = solve(factor, columns)
    residuals, mean = solved[0], np.zeros(len(ar))
    if with_mean:
        ones = solved[1]
        mean = np.vecdot(residuals, ones) / np.vecdot(ones, ones)
        residuals = residuals - mean[:, None] * ones
    variance = np.vecdot(residuals, residuals) / n
    half_log_determinant = np.log(factor[:, :, 0]).sum(axis=1)
    log_likelihood = -n / 2 * np.log(2 * math.pi * math.e * variance) - half_log_determinant
    return Whitened(residuals, mean, variance, log_likelihood)


def autoregression(series: Floats, ar: Floats) -> Floats:
    """Σφᵢ·series[t − i] for t up to len(series) inclusive; zero for the first p positions."""
    p = ar.shape[1]
    sums = np.zeros((len(ar), len(series) + 1))
    if p:
        sums[:, p:] = ar @ _lagged(series, p)
    return sums


def _lagged(series: Floats, p: int) -> Floats:
    """A row for each lag from 1 to p, and a column for each t from p to len(series) inclusive."""
    return np.array([series[p - lag : len(series) + 1 - lag] for lag in range(1, p + 1)])


def cholesky_factor(ar: Floats, ma: Floats, n: int) -> Floats:
    """`factor[model, t, lag]` is the weight of shock t in transformed value t + lag."""
    (models, p), q = ar.shape, ma.shape[1]
    if p <= 1 and q <= 1:
        return _first_order_factor(ar, ma, n)
    width = max(p, q + 1)
    theta = np.zeros((models, 2 * max(p + 1, width)))
    theta[:, 0] = 1.0
    theta[:, 1 : q + 1] = ma
    shifted = theta[:, _shifts(max(p + 1, width), q + 1)]

    band = np.empty((models, n, width))
    moving_average = np.vecdot(shifted, theta[:, None, : q + 1])
    for lag in range(width):
        band[:, :, lag] = moving_average[:, lag, None]
    if p:
        psi = theta[:, : q + 1].copy()
        for lag in range(1, q + 1):
            for i in range(min(lag, p)):
                psi[:, lag] += ar[:, i] * psi[:, lag - 1 - i]
        cross = np.vecdot(shifted, psi[:, None, :])
        system = _autocovariance_system(p)
        equations = system[0] - (ar @ system[1:].reshape(p, -1)).reshape(models, p + 1, p + 1)
        autocovariances = np.linalg.solve(equations, cross[:, : p + 1, None])[:, :, 0]
        band[:, :p] = cross[:, None, :width]
        for t in range(p):
            band[:, t, : p - t] = autocovariances[:, : p - t]
    for lag in range(1, width):
        band[:, -lag:, lag] = 0.0  # keeps each model apart from the next

    factor, failed = lapack.dpbtrf(band.reshape(-1, width).T, lower=1, overwrite_ab=1)
    if failed:
        raise np.linalg.LinAlgError("the model is not stationary")
    return np.asarray(factor.T.reshape(band.shape), dtype=np.float64)


def _first_order_factor(ar: Floats, ma: Floats, n: int) -> Floats:
    """Most candidates have p and q of at most 1. Their matrix is tridiagonal, and far cheaper."""
    (models, p), q = ar.shape, ma.shape[1]
    theta = ma if q else np.zeros((models, 1))
    diagonal = (1 + theta * theta).repeat(n, axis=1)
    if p:
        diagonal[:, :1] = (diagonal[:, :1] + 2 * ar * theta) / (1 - ar * ar)
    if not q:
        return np.sqrt(diagonal)[:, :, None]
    below = theta.repeat(n, axis=1)
    below[:, -1] = 0.0  # keeps each model apart from the next
    variances, weights, failed = lapack.dpttrf(diagonal.ravel(), below.ravel()[:-1])
    if failed:
        raise np.linalg.LinAlgError("the model is not stationary")
    factor = np.zeros((models * n, 2))
    factor[:, 0] = deviations = np.sqrt(variances)
    factor[:-1, 1] = weights * deviations[:-1]
    return factor.reshape(models, n, 2)


def solve(factor: Floats, columns: Floats) -> Floats:
    """The shocks behind transformed series, given as `columns[series, model, t]`."""
    if factor.shape[2] == 1:
        return columns / factor[:, :, 0]
    flat = columns.reshape(len(columns), -1).T
    shocks = lapack.dtbtrs(factor.reshape(-1, factor.shape[2]).T, flat, uplo="L")[0]
    return np.asarray(shocks.T.reshape(columns.shape), dtype=np.float64)


@cache
def _shifts(rows: int, columns: int) -> NDArray[np.intp]:
    return np.add.outer(np.arange(rows), np.arange(columns))


@cache
def _autocovariance_system(p: int) -> Floats:
    """`system[i]` picks γ(|k − i|) in row k of the equations γ(k) − Σφᵢγ(|k − i|) = cross(k)."""
    lags = np.arange(p + 1)
    return np.eye(p + 1)[np.abs(np.subtract.outer(lags, lags))]
