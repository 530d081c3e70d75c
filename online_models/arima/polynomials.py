"""Lag polynomials 1 + c₁B + c₂B² + …, each given by its coefficients after the leading 1."""

import numpy as np
from scipy.linalg import lapack

from online_models.validation import Floats


def roots_beyond(coefficients: Floats, radius: float) -> bool:
    """Whether every root is larger than `radius`. Schur's test is far cheaper than the roots."""
    terms = [c * radius**power for power, c in enumerate(coefficients.tolist(), start=1)]
    while terms:
        last = terms.pop()
        if abs(last) >= 1:
            return False
        terms = [(a - last * b) / (1 - last**2) for a, b in zip(terms, terms[::-1], strict=True)]
    return True


def to_partials(ar: Floats) -> Floats:
    """The partial autocorrelations of a stationary AR model. Each lies between -1 and 1."""
    partials = ar.copy()
    for last in range(len(ar) - 1, 0, -1):
        lower = partials[:last]
        partials[:last] = (lower + partials[last] * lower[::-1]) / (1 - partials[last] ** 2)
    return partials


def from_partials(partials: Floats) -> Floats:
    """The inverse of `to_partials`, for one model a row."""
    ar = partials.copy()
    for last in range(1, ar.shape[1]):
        ar[:, :last] -= ar[:, last, None] * ar[:, last - 1 :: -1]
    return ar


def reflect_roots(coefficients: Floats) -> Floats:
    """Move roots from inside the unit circle to outside. An MA part keeps its correlations."""
    reciprocals = np.roots(np.concatenate(([1.0], coefficients)))
    outside = np.abs(reciprocals) > 1
    reciprocals[outside] = 1 / reciprocals[outside].conj()
    return np.array(np.poly(reciprocals).real[1:], dtype=np.float64)


def with_differences(coefficients: Floats, differences: int) -> Floats:
    """The polynomial times (1 − B) to that power."""
    product = np.concatenate(([1.0], coefficients))
    for _ in range(differences):
        product = np.convolve(product, [1.0, -1.0])
    return product[1:]


def divide(series: Floats, coefficients: Floats) -> Floats:
    """Solve (1 + c₁B + …)x = series from a start of zeros, as a banded triangular system."""
    band = np.ones((len(series), len(coefficients) + 1))
    band[:, 1:] = coefficients
    solution: Floats = lapack.dtbtrs(band.T, series, uplo="L", diag="U")[0]
    return solution
