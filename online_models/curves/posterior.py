"""The curves and parameters that a history leaves plausible, drawn by their posterior weight.

Every curve takes part, at every value of its parameters. So one whose best fit ran to a boundary,
or that never ends, counts for as much as it explains.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from online_models.base import NoEstimate
from online_models.curves import search
from online_models.curves.catalogue import NHPP_CURVES
from online_models.curves.estimator import Shapes, likelihood, quietly
from online_models.curves.observed import Counts
from online_models.curves.shapes import Curve
from online_models.validation import Floats

CELLS = 16
DRAWS = 400

# Curves that end alike share one prior weight, so that a kind of ending gains nothing by having
# many near copies.
_FAMILIES = (
    (0.3, ("goel_okumoto", "gamma", "weibull")),
    (0.2, ("s_shaped", "inflection_s_shaped", "truncated_gumbel_max")),
    (0.1, ("truncated_normal", "truncated_gumbel_min")),
    (0.3, ("pareto", "lognormal", "log_logistic", "frechet")),
    (0.1, ("musa_okumoto", "crow_amsaa")),
)
_FREEDOM = 3  # of the Student distributions that serve as priors, and to draw from
_POINTS = {1: 55, 2: 377}  # Fibonacci numbers, for which the lattice is most even
_NEGLIGIBLE = 12.0  # in log weight


class Draws(NamedTuple):
    """`DRAWS` equally likely shapes, grouped by curve."""

    shapes: list[Shapes]
    dispersions: Floats  # variance over mean, as each one's misfit implies; a column


@quietly
def draw(cells: Counts) -> Draws:
    posteriors = [
        _Posterior(NHPP_CURVES[name], cells, share / len(names))
        for share, names in _FAMILIES
        for name in names
    ]
    top = max(posterior.peak.value for posterior in posteriors)
    if top == -math.inf:
        raise NoEstimate("the failures are too unevenly spread for any curve")
    posteriors = [each for each in posteriors if each.peak.value > top - _NEGLIGIBLE]
    samples = [posterior.sample() for posterior in posteriors]
    totals = np.exp(np.concatenate([log_weights for _, log_weights in samples]) - top).cumsum()
    chosen = np.searchsorted(totals, (np.arange(DRAWS) + 0.5) / DRAWS * totals[-1])
    shapes, dispersions, first = [], [], 0
    for posterior, (param_rows, _) in zip(posteriors, samples, strict=True):
        own = param_rows[chosen[(first <= chosen) & (chosen < first + len(param_rows))] - first]
        first += len(param_rows)
        if len(own):
            shapes.append(Shapes.at(posterior.curve, own))
            dispersions.append(posterior.dispersion(posterior.deviance(own)))
    return Draws(shapes, np.concatenate(dispersions)[:, None])


class _Posterior:
    def __init__(self, curve: Curve, cells: Counts, prior_weight: float) -> None:
        self.curve, self._likelihood = curve, likelihood(curve, cells)
        self._perfect = float(special.xlogy(cells.counts, cells.counts / cells.failures).sum())
        self._freedom = len(cells.counts) - 1
        self._centres = np.array([axis.centre for axis in curve.axes])
        self._widths = np.array([axis.width for axis in curve.axes])
        self._log_weight = math.log(prior_weight / self._widths.prod())
        start = search.best_of(self.log_density, search.grid(curve.axes))
        self.peak = search.maximise(self.log_density, start, curve.axes, tolerance=0.02)

    def deviance(self, param_rows: Floats) -> Floats:
        return 2 * (self._perfect - self._likelihood(param_rows))

    def dispersion(self, deviance: Floats) -> Floats:
        return np.maximum(deviance / self._freedom, 1.0)

    def log_density(self, param_rows: Floats) -> Floats:
        """The Poisson likelihood while the misfit is within chance, and a flatter one beyond."""
        deviance = self.deviance(param_rows)
        dispersion = self.dispersion(deviance)
        misfit = deviance / dispersion + self._freedom * np.log(dispersion)
        return np.asarray(
            self._log_weight
            + _log_student((param_rows - self._centres) / self._widths)
            - misfit / 2
        )

    def sample(self) -> tuple[Floats, Floats]:
        """Parameters and their log weights: around the peak, then around what that round found."""
        bends, directions = np.linalg.eigh(self.peak.curvature)
        widths = np.maximum(bends, 1 / self._widths.max() ** 2) ** -0.5
        param_rows, log_weights = self._around(self.peak.params, directions * widths)
        shares = special.softmax(log_weights)
        if not shares.max() < 0.3:
            return param_rows, log_weights
        centre = shares @ param_rows
        variances, directions = np.linalg.eigh(
            (shares * (param_rows - centre).T) @ (param_rows - centre)
        )
        return self._around(centre, directions * np.sqrt(np.abs(variances)))

    def _around(self, centre: Floats, scale: Floats) -> tuple[Floats, Floats]:
        points = _lattice(len(centre))
        param_rows = centre + points @ scale.T
        low, high = search.ends(self.curve.axes)
        within = np.clip(param_rows, low, high)
        found = search.evaluate(self.log_density, within)
        volume = np.log(abs(np.linalg.det(scale)) / len(points))
        log_weights = found - _log_student(points) + volume
        return within, np.where((within == param_rows).all(axis=1), log_weights, -np.inf)


def _log_student(points: Floats) -> Floats:
    """The log density of rows of independent Student variables."""
    peak = -special.betaln(0.5, _FREEDOM / 2) - math.log(_FREEDOM) / 2
    return np.asarray((peak - (_FREEDOM + 1) / 2 * np.log1p(points**2 / _FREEDOM)).sum(axis=1))


@cache
def _lattice(dimensions: int) -> Floats:
    """Evenly spread Student variables, in place of random ones."""
    count = _POINTS[dimensions]
    steps = np.array([1, round(count * (math.sqrt(5) - 1) / 2)])[:dimensions]
    shares = (np.arange(count)[:, None] * steps % count + 0.5) / count
    return np.asarray(special.stdtrit(_FREEDOM, shares))
