"""Sample autocorrelations, and the autoregressions that they imply."""

from collections.abc import Sequence

import numpy as np

from online_models.validation import Floats


def is_constant(values: Floats) -> bool:
    """True also where the values differ by rounding error alone."""
    low, high = float(values.min()), float(values.max())
    return high - low <= 1e-12 * max(abs(low), abs(high))


def autocorrelations(values: Floats, lags: int) -> list[float]:
    """The ACF at lags 1 to `lags`. A constant series has none, which reads as zeros."""
    centred = values - values.sum() / len(values)
    products = np.correlate(np.concatenate((centred, np.zeros(lags))), centred).tolist()
    if products[0] == 0 or is_constant(values):
        return [0.0] * lags
    return [product / products[0] for product in products[1:]]


def yule_walker(acf: Sequence[float]) -> list[list[float]]:
    """AR coefficients of every order from 0 to len(acf), by the Durbin-Levinson recursion."""
    fits: list[list[float]] = [[]]
    unexplained = 1.0
    for lag, correlation in enumerate(acf):
        ar = fits[-1]
        partial = (correlation - sum(a * acf[lag - 1 - i] for i, a in enumerate(ar))) / unexplained
        fits.append([a - partial * b for a, b in zip(ar, reversed(ar), strict=True)] + [partial])
        unexplained *= 1 - partial**2
    return fits


def partial_autocorrelations(acf: Sequence[float]) -> list[float]:
    return [ar[-1] for ar in yule_walker(acf)[1:]]
