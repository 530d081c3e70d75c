"""Schneidewind's criteria for the starting period s. Each scores every fit; the lowest wins.

Equation numbers are the paper's (1993). All are judged on periods s … t.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from online_models.curves.classic.aging_fits import Fits, mean_period
from online_models.validation import Floats


def _likelihood(counts: Floats, fits: Fits) -> Floats:
    """Equation (16), negated."""
    beta = fits.beta
    log_first = np.log(fits.size * -np.expm1(-beta)) - beta * (fits.start - 1 - fits.origin)
    return np.asarray(1 - log_first + beta * _predicted_moment(len(counts), fits))


def _gradient(counts: Floats, fits: Fits) -> Floats:
    """Equation (17), in absolute value."""
    mean, _ = mean_period(fits.beta, (len(counts) - fits.start + 1).astype(np.float64))
    return np.abs(mean - _predicted_moment(len(counts), fits))


def _weighted_least_squares(counts: Floats, fits: Fits) -> Floats:
    """Equation (18), with the weight taken inside the square so that it cannot overflow."""
    root_weight = np.exp(np.minimum(fits.beta[:, None] * _ages(counts, fits) / 2, 300))
    scale = fits.size * np.expm1(fits.beta)
    errors = scale[:, None] / root_weight - counts * root_weight
    return _mean_square(errors, _in_window(counts, fits))


def _cumulative_error(counts: Floats, fits: Fits) -> Floats:
    """Equation (19)."""
    predicted = fits.size[:, None] * -np.expm1(-fits.beta[:, None] * _ages(counts, fits))
    return _mean_square(predicted - _totals(counts, fits), _in_window(counts, fits))


def _time_error(counts: Floats, fits: Fits) -> Floats:
    """Equation (20) for one failure, over the periods whose next failure has been observed."""
    periods = np.arange(len(counts))
    failing = np.flatnonzero(counts)
    waits = failing[np.searchsorted(failing[:-1], periods, side="right")] - periods
    found = (_totals(counts, fits) + 1) / fits.size[:, None]
    reached = -np.log1p(-np.where(found < 1, found, 0.0)) / fits.beta[:, None]
    scores = _mean_square(
        reached - _ages(counts, fits) - waits, _in_window(counts, fits) & (waits > 0)
    )
    return np.where(found[:, -1] < 1, scores, np.inf)


def _predicted_moment(t: int, fits: Fits) -> Floats:
    """The term that (16) and (17) share."""
    s, beta = fits.start, fits.beta
    last = np.exp(-beta * t) * ((t - s) * -np.expm1(-beta) + 1)
    return np.asarray((np.exp(-beta * s) - last) / -np.expm1(-beta * (t - s + 1)))


def _ages(counts: Floats, fits: Fits) -> Floats:
    """For each fit and period, the time from the curve's origin to the period's end."""
    return np.maximum(np.arange(1.0, len(counts) + 1) - fits.origin[:, None], 0.0)


def _totals(counts: Floats, fits: Fits) -> Floats:
    """For each fit and period, the failures from the curve's origin to the period's end."""
    totals = np.append(0.0, counts.cumsum())
    return np.asarray(totals[1:] - totals[fits.origin, None])


def _in_window(counts: Floats, fits: Fits) -> NDArray[np.bool_]:
    return np.arange(1, len(counts) + 1) >= fits.start[:, None]


def _mean_square(errors: Floats, scored: NDArray[np.bool_]) -> Floats:
    terms = scored.sum(axis=1)
    sums = np.square(errors).sum(axis=1, where=scored)
    return np.where(terms > 0, sums / np.maximum(terms, 1), np.inf)


CRITERIA: Mapping[str, Callable[[Floats, Fits], Floats]] = {
    "likelihood": _likelihood,
    "gradient": _gradient,
    "wls": _weighted_least_squares,
    "mse": _cumulative_error,
    "mse_time": _time_error,
}
