"""pysrat's eleven curves, and the limits to which a curve can run, fitted without our estimator."""

import math
import warnings

import numpy as np
from pysrat.data.nhpp import NHPPData
from pysrat.nhpp import models
from scipy import optimize, special, stats

from online_models import fit_curves, fit_curves_to_times
from online_models.curves.catalogue import NHPP_CURVES
from online_models.curves.nhpp import NhppFit, Prepared
from online_models.curves.observed import Counts, Times
from tests import musa

PYSRAT = {
    "goel_okumoto": models.ExponentialNHPP,
    "gamma": models.GammaNHPP,
    "pareto": models.Pareto2NHPP,
    "weibull": models.LogExtremeValueMinNHPP,
    "inflection_s_shaped": models.TruncatedLogisticNHPP,
    "lognormal": models.LogNormalNHPP,
    "log_logistic": models.LogLogisticNHPP,
    "frechet": models.LogExtremeValueMaxNHPP,
    "truncated_normal": models.TruncatedNormalNHPP,
    "truncated_gumbel_max": models.TruncatedExtremeValueMaxNHPP,
    "truncated_gumbel_min": models.TruncatedExtremeValueMinNHPP,
}

# Each limit's mean value and intensity, up to a factor, by one positive parameter.
_RISING = (lambda t, b: np.expm1(b * t), lambda t, b: b * np.exp(b * t))
_FALLING = (lambda t, b: -np.expm1(-b * t), lambda t, b: b * np.exp(-b * t))
_POWER = (lambda t, b: t**b, lambda t, b: b * t ** (b - 1))
_LOGARITHM = (lambda t, b: np.log1p(b * t), lambda t, b: b / (1 + b * t))
_CONSTANT = (lambda t, b: t, lambda t, b: np.ones_like(t))
_LIMITS = {
    "goel_okumoto": [_CONSTANT],
    "pareto": [_FALLING, _LOGARITHM],
    **dict.fromkeys(("gamma", "weibull", "lognormal", "log_logistic", "frechet"), (_POWER,)),
}

# These two near their limit so slowly that they can peak on the way, at an absurd total. Here
# they are held just past our search's end, at 1.2 million times the failures so far.
_Z, _G = special.ndtri(1 / 1.2e6), math.log(1.2e6)
_FAR_OUT = {
    "lognormal": (
        lambda t, b: special.ndtr(_Z + b * np.log(t)),
        lambda t, b: stats.norm.pdf(_Z + b * np.log(t)) * b / t,
    ),
    "frechet": (
        lambda t, b: np.exp(-_G * t**-b),
        lambda t, b: np.exp(-_G * t**-b) * _G * b * t ** (-b - 1),
    ),
}


class MusaSet:
    """One of Musa's histories, as "counts" or as "times"."""

    def __init__(self, name, form):
        self.on_counts = form == "counts"
        if self.on_counts:
            self.given = (musa.daily_counts(name), None)
            self.data = NHPPData.from_intervals(counts=self.given[0])
        else:
            self.given = (musa.intervals(name), musa.open_interval(name))
            self.data = NHPPData.from_intervals(intervals=self.given[0], te=self.given[1])

    def ours(self):
        return (fit_curves if self.on_counts else fit_curves_to_times)(*self.given)

    def theirs(self, curve):
        with warnings.catch_warnings(action="ignore"):
            return PYSRAT[curve]().fit(self.data)

    def where_ours_stopped(self, curve):
        """Our highest log-likelihood, even if it is at a boundary."""
        observed = (Counts if self.on_counts else Times).of(*self.given)
        return NhppFit(NHPP_CURVES[curve], Prepared(observed)).log_likelihood

    def at_the_limit(self, curve):
        """The highest log-likelihood of the shapes that the curve approaches and never reaches."""
        return max(map(self._best, _LIMITS.get(curve, (_RISING, _FALLING))))

    def far_out(self, curve):
        """The highest log-likelihood just past the largest total that we try."""
        return self._best(_FAR_OUT[curve], most=0.0) if curve in _FAR_OUT else -math.inf

    @np.errstate(divide="ignore")
    def _best(self, shape, most=6.5):
        return -optimize.minimize_scalar(
            lambda log_b: -self._log_likelihood(*shape, math.exp(log_b)),
            bounds=(-20, most),
            options={"xatol": 1e-9},
        ).fun

    def _log_likelihood(self, mean_value, intensity, b):
        values, rest = self.given
        if self.on_counts:
            shares = np.diff(mean_value(np.linspace(0, 1, len(values) + 1), b))
            means = np.maximum(values.sum() * shares / shares.sum(), 1e-300)
            return float((values * np.log(means) - means - special.gammaln(values + 1)).sum())
        length, failures = values.sum() + rest, len(values)
        rates = failures / length * intensity(values.cumsum() / length, b) / mean_value(1.0, b)
        return float(np.log(np.maximum(rates, 1e-300)).sum() - failures)
