"""Whether a history shows the growth that the curves assume.

A curve that must end will bend a steady history into a hump and foresee its decline. So the
question is put to the counts, without any curve.
"""

import math

import numpy as np
from scipy import special

from online_models.base import NoEstimate
from online_models.curves.observed import Counts, Observed
from online_models.trend import laplace_test, recent_trend
from online_models.validation import Floats

UNCLEAR = "no reliability growth yet: failures have not become rarer by more than chance explains"
RISING = "failures have lately been rising again, and no growth curve allows for that"

_CELLS = 32
# A release's failures may rise before they fall, so later stretches are tested too. They are
# these shares of the time since a tenth of the failures had been seen.
_STRETCHES = (0.8, 0.55, 0.35)
_LEVEL = 0.02  # of each test
_PRIOR_FREEDOM = 4  # the floor on the dispersion makes it surer than its sample alone


def require_growth(observed: Observed) -> None:
    """Raise `NoEstimate` unless failures have clearly become rarer, and have not just risen."""
    steps = observed.steps()
    active = 1 - steps[np.searchsorted(observed.seen_by(steps), observed.failures / 10)]
    whole = _cells(observed, 1.0, _CELLS)
    later = (_cells(observed, share * active, round(share * _CELLS)) for share in _STRETCHES)
    if not _falls(*whole) and not any(_falls(*cells) for cells in later):
        raise NoEstimate(UNCLEAR)
    recent = (observed.counts, np.diff(observed.edges)) if isinstance(observed, Counts) else whole
    if recent_trend(*recent).verdict == "decay":
        raise NoEstimate(RISING)


def _cells(observed: Observed, span: float, most: int) -> tuple[Floats, Floats]:
    """The counts and widths of the last `span` of the history."""
    edges = observed.cuts(np.linspace(1 - span, 1, most + 1))
    return np.diff(observed.seen_by(edges)), np.diff(edges)


def _falls(counts: Floats, widths: Floats) -> bool:
    """The Laplace test, allowing for bursts."""
    if len(counts) < 3 or not counts.any():
        return False
    factor = laplace_test(counts, widths).factor / math.sqrt(_dispersion(counts, widths))
    return bool(special.stdtr(len(counts) - 2 + _PRIOR_FREEDOM, factor) < _LEVEL)


def _dispersion(counts: Floats, widths: Floats) -> float:
    """Variance over mean, at least 1.

    Each cell is compared with both its neighbours, so that a steep fall is not taken for noise.
    """
    weights = np.array([1.0, -2.0, 1.0])
    misses = np.convolve(counts / widths, weights, "valid")
    noise = np.convolve(1 / widths, weights**2, "valid")
    rates = np.convolve(counts, np.ones(3), "valid") / np.convolve(widths, np.ones(3), "valid")
    return max(float((misses**2 / noise).sum() / rates.sum()), 1.0)
