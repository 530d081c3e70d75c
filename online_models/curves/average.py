"""One answer from all the curves."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from online_models.curves import posterior
from online_models.curves.answers import Answers, Interval
from online_models.curves.catalogue import CURVES
from online_models.curves.futures import Futures
from online_models.curves.growth import require_growth
from online_models.curves.observed import Observed
from online_models.distributions import negative_binomial
from online_models.distributions.forecast import Forecast
from online_models.distributions.mixture import NegativeBinomialMixture
from online_models.inputs.checks import LARGEST_TOTAL
from online_models.inputs.plan import Plan
from online_models.validation import Floats

_NOW = np.zeros(1)
_SIZES = (np.arange(15) + 0.5) / 15


class CurveAverage(Answers):
    """The curves together, each weighted by how well it explains the history.

    Every answer is read from one distribution of the failures to come, which allows for doubt
    about the curve and its parameters, for bursts and setbacks, and for chance. Values are medians,
    so that no wild curve can carry them away, and numbers of failures are whole. `weights` holds
    each curve's share, largest first.

    >>> from online_models import fit_curves
    >>> average = fit_curves([30, 24, 15, 13, 8, 6, 3, 3, 1, 1, 0, 1]).average
    >>> average.remaining_failures, average.remaining_interval()
    (1.0, Interval(low=0.0, high=13.0))
    """

    # The history is known to be falling, and a later setback does not undo a goal that was met.
    _for_good = False

    def __init__(self, observed: Observed) -> None:
        require_growth(observed)
        self.length, self.failures = observed.length, observed.failures
        shapes, self._dispersions = posterior.draw(observed.pooled(posterior.CELLS))
        self._futures = Futures(shapes)
        self.weights: Mapping[str, float] = {
            each.curve.name: len(each.log_whole) / posterior.DRAWS
            for each in sorted(shapes, key=lambda each: -len(each.log_whole))
        }

    @property
    def chance_of_no_end(self) -> float:
        """The weight of the curves whose failures never end."""
        return math.fsum(share for name, share in self.weights.items() if not CURVES[name].finite)

    @property
    def dispersion(self) -> float:
        """The variance of the counts about the curves, over that of Poisson counts. At least 1."""
        return float(np.median(self._dispersions))

    def forecast(self, horizon: int = 1, *, exposure_ahead: ArrayLike | None = None) -> Forecast:
        return CurveAverageForecast(self, Plan(horizon, exposure_ahead))

    def __repr__(self) -> str:
        name, weight = next(iter(self.weights.items()))
        return f"<CurveAverage of {len(self.weights)} curves, led by {name} at {weight:.0%}>"

    def _means(self, start: Floats, end: Floats) -> Floats:
        """Each future's expected failures between times that count from the end of the history."""
        shares = self._futures.between(1 + start / self.length, 1 + end / self.length)
        return np.clip(shares, 1e-100, LARGEST_TOTAL / self.failures) * self.failures

    def _predictive_dispersions(self, means: Floats) -> Floats:
        """The squared relative error of `means`, from the curve's size and from bursts.

        The bursts' part stays finite as the mean shrinks, so that they do not flatter R(T).
        """
        return self._dispersions / self.failures + (self._dispersions - 1) / (means + 1)

    def _at_most(self, limit: float, means: Floats) -> Floats:
        chances = negative_binomial.probability_at_most(
            limit, means, self._predictive_dispersions(means)
        )
        return np.asarray(chances.mean(axis=0))

    def _quantiles(self, time: float, *probabilities: float) -> list[float]:
        means = self._means(_NOW, np.array([time]))
        ending = means[:, 0] < 0.999 * LARGEST_TOTAL
        share = float(ending.mean())
        if share <= min(probabilities):
            return [math.inf] * len(probabilities)
        mixture = _mixture(means[ending], self._predictive_dispersions(means)[ending])
        return [
            float(mixture.quantile(p / share)[0]) if p < share else math.inf for p in probabilities
        ]

    def _failures(self, time: float) -> float:
        return self._quantiles(time, 0.5)[0]

    def _failures_interval(self, time: float, confidence: float) -> Interval:
        return Interval(*self._quantiles(time, *_tails(confidence)))

    def _shortfall(self, times: Floats, failures: int) -> Floats:
        return self._at_most(failures - 1.0, self._means(_NOW, times)) - 0.5

    def _mean_value(self, times: Floats) -> Floats:
        shares = self._futures.between(_NOW, times / self.length)
        return np.asarray(self.failures * np.median(shares, axis=0))

    def _intensity(self, times: Floats) -> Floats:
        return np.asarray(np.median(self._intensities(times), axis=0))

    def _intensity_interval(self, confidence: float) -> Interval:
        rates = self._intensities(np.array([self.length]))
        shape = self.failures / self._dispersions
        # The curve's size is in doubt too, with a gamma distribution.
        factors = special.gammaincinv(shape, _SIZES) / shape
        return Interval(*np.quantile(rates * factors, _tails(confidence)).tolist())

    def _intensities(self, times: Floats) -> Floats:
        return self.failures / self.length * self._futures.intensity(times / self.length)

    def _reliability(self, delays: Floats, mission: float) -> Floats:
        means = self._means(delays, delays + mission)
        return np.asarray(
            negative_binomial.probability_of_none(means, self._predictive_dispersions(means)).mean(
                axis=0
            )
        )


class CurveAverageForecast(Forecast):
    def __init__(self, average: CurveAverage, plan: Plan) -> None:
        self._average, self._plan, edges = average, plan, plan.edges
        self._means = average._means(edges[:-1], edges[1:])
        self.mean = self._means.mean(axis=0)

    def _quantile(self, probability: float) -> Floats:
        return _mixture(self._means, self._average._predictive_dispersions(self._means)).quantile(
            probability
        )

    def _at_most(self, limit: int, first: int, last: int, elapsed: float) -> float:
        start, end = self._plan.total_by(np.array([[first - 1 + elapsed], [last]]))
        means = self._average._means(start, end)
        return float(self._average._at_most(float(limit), means)[0])

    def _no_failure(self, mission: float) -> float:
        return float(self._average._reliability(_NOW, float(self._plan.total_by(mission)))[0])


def _mixture(means: Floats, dispersions: Floats) -> NegativeBinomialMixture:
    return NegativeBinomialMixture(np.full(len(means), 1 / len(means)), means.T, dispersions.T)


def _tails(confidence: float) -> tuple[float, float]:
    return (1 - confidence) / 2, (1 + confidence) / 2
