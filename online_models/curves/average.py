"""One answer from all the curves."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from online_models.curves import posterior
from online_models.curves.answers import Answers, Interval
from online_models.curves.growth import require_growth
from online_models.curves.observed import Observed
from online_models.distribution import Forecast
from online_models.ensemble import negative_binomial
from online_models.validation import Floats, as_horizon

_ENDLESS = 1e18  # more failures than can be counted
_NOW = np.zeros(1)


class CurveAverage(Answers):
    """The curves together, each weighted by how well it explains the history.

    Every answer is read from one distribution of the failures to come, which allows for doubt
    about the curve and its parameters, for bursts, and for chance. Values are medians, so that no
    wild curve can carry them away, and numbers of failures are whole. `weights` holds each curve's
    share, largest first.

    >>> from online_models import fit_curves
    >>> average = fit_curves([30, 24, 15, 13, 8, 6, 3, 3, 1, 1, 0, 1]).average
    >>> average.remaining_failures, average.remaining_interval()
    (1.0, Interval(low=0.0, high=6.0))
    """

    def __init__(self, observed: Observed) -> None:
        require_growth(observed)
        self.length, self.failures = observed.length, observed.failures
        self._draws = posterior.draw(observed.pooled(posterior.CELLS))
        self.weights: Mapping[str, float] = self._draws.weights

    @property
    def chance_of_no_end(self) -> float:
        """The weight of the curves whose failures never end."""
        return float(np.mean(self._means(_NOW, np.array([math.inf])) >= _ENDLESS))

    @property
    def dispersion(self) -> float:
        """The variance of the counts about the curves, over that of Poisson counts. At least 1."""
        return float(np.median(self._draws.dispersion))

    def forecast(self, horizon: int = 1) -> Forecast:
        return _AverageForecast(self, as_horizon(horizon))

    def _means(self, start: Floats, end: Floats) -> Floats:
        """Each future's expected failures between times that count from the end of the history."""
        shares = self._draws.between(1 + start / self.length, 1 + end / self.length)
        return np.clip(shares, 1e-300, _ENDLESS) * self.failures

    def _spreads(self, means: Floats) -> Floats:
        """The squared relative error of `means`, from the curve's size and from bursts."""
        dispersion = self._draws.dispersion
        return dispersion / self.failures + (dispersion - 1) / (means + 1)

    def _at_most(self, limits: Floats | float, means: Floats) -> Floats:
        chances = negative_binomial.probability_at_most(limits, means, self._spreads(means))
        return np.asarray(chances.mean(axis=0))

    def _quantiles(self, probabilities: Floats | float, means: Floats) -> Floats:
        """By bisection: in ratio while the ends are far apart, to within 1 or a millionth."""
        shape = np.broadcast_shapes(np.shape(probabilities), means.shape[1:])
        low, high = np.full(shape, -1.0), np.full(shape, 2.0**53)
        while (high - low > np.maximum(1, 1e-6 * low)).any():
            middle = np.clip(np.floor(np.sqrt((low + 2) * (high + 2)) - 2), low + 1, high)
            enough = self._at_most(middle, means) >= probabilities
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.where(high < 2.0**53, np.abs(high), math.inf)

    def _failures(self, time: float) -> float:
        return float(self._quantiles(0.5, self._means(_NOW, np.array([time])))[0])

    def _failures_interval(self, time: float, confidence: float) -> Interval:
        ends = self._quantiles(_tails(confidence), self._means(_NOW, np.array([time])))
        return Interval(*ends.tolist())

    def _shortfall(self, times: Floats, failures: int) -> Floats:
        return self._at_most(failures - 1.0, self._means(_NOW, times)) - 0.5

    def _mean_value(self, times: Floats) -> Floats:
        shares = self._draws.between(_NOW, times / self.length)
        return np.asarray(self.failures * np.median(shares, axis=0))

    def _intensity(self, times: Floats) -> Floats:
        return np.asarray(np.median(self._intensities(times), axis=0))

    def _intensity_interval(self, confidence: float) -> Interval:
        rates = self._intensities(np.array([self.length]))
        shape = self.failures / self._draws.dispersion
        factors = special.gammaincinv(shape, (np.arange(9) + 0.5) / 9) / shape
        return Interval(*np.quantile(rates * factors, _tails(confidence)).tolist())

    def _intensities(self, times: Floats) -> Floats:
        return self.failures / self.length * self._draws.intensity(times / self.length)

    def _reliability(self, delays: Floats, mission: float) -> Floats:
        means = self._means(delays, delays + mission)
        return np.asarray(
            negative_binomial.probability_of_none(means, self._spreads(means)).mean(axis=0)
        )


class _AverageForecast(Forecast):
    def __init__(self, average: CurveAverage, horizon: int) -> None:
        self._average, starts = average, np.arange(horizon, dtype=float)
        self._means = average._means(starts, starts + 1)
        self.mean = self._means.mean(axis=0)

    def _quantile(self, probability: float) -> Floats:
        return np.minimum(self._average._quantiles(probability, self._means), 2.0**53)

    def _at_most(self, limit: int, first: int, last: int, elapsed: float) -> float:
        means = self._average._means(np.array([first - 1 + elapsed]), np.array([float(last)]))
        return float(self._average._at_most(float(limit), means)[0])

    def _no_failure(self, mission: float) -> float:
        return float(self._average._reliability(_NOW, mission)[0])


def _tails(confidence: float) -> Floats:
    return np.asarray(np.array([1 - confidence, 1 + confidence]) / 2)
