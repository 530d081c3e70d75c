"""Moranda's geometric model: each failure's fix multiplies the failure rate by k."""

import math

import numpy as np

from online_models.base import NoEstimate
from online_models.curves import search
from online_models.curves.answers import Interval
from online_models.curves.catalogue import GEOMETRIC
from online_models.curves.estimator import quietly
from online_models.curves.fitted import CurveFit
from online_models.curves.observed import Observed, Times
from online_models.curves.profile import profile_interval
from online_models.curves.shapes import Axis
from online_models.inputs.checks import NO_GROWTH
from online_models.validation import Floats

_TOO_STEEP = "the best fit stops dead after the last failure, which no history can show"
# The logarithm of how far the logarithm of the rate has fallen over the whole history.
_AXES = (Axis(math.log(1e-6), NO_GROWTH, 6.0, _TOO_STEEP, 0.0, 1.0),)
_MOST_STAGES = 2000


class GeometricFit(CurveFit):
    """The rate after i failures is D·kⁱ. Ahead, it falls by k for each failure expected."""

    @quietly
    def __init__(self, observed: Observed, kept: Observed) -> None:
        if not isinstance(observed, Times):
            raise NoEstimate("needs failure times; on counts, musa_okumoto stands for it")
        failures = self.failures = observed.failures
        # A stage is the wait for one failure. In a long history, neighbours share one rate.
        edges = np.concatenate([[0.0], observed.times, [1.0]])
        firsts = np.arange(0, len(edges) - 1, math.ceil(len(edges) / _MOST_STAGES))
        bounds = np.append(firsts, len(edges) - 1)
        self._edges, self._fixed = edges[bounds], (bounds[:-1] + bounds[1:] - 1) / (2 * failures)
        start = search.best_of(self._likelihood, search.grid(_AXES))
        self._params, value, _ = search.maximise(self._likelihood, start, _AXES)
        at_low, at_high = self._likelihood(np.array(search.ends(_AXES))) >= value - 1e-6
        self.boundary = NO_GROWTH if at_low else _TOO_STEEP if at_high else None
        fall = math.exp(self._params[0])
        first = failures / (observed.length * math.exp(self._log_waited(self._params[None])[0]))
        self._rates, self._decay = first * np.exp(-fall * self._fixed), fall / failures
        self._now = first * math.exp(-fall)
        parameters = {"D": first, "k": math.exp(-self._decay)}
        super().__init__(GEOMETRIC, kept, parameters, value + observed.log_constant())

    def _log_waited(self, param_rows: Floats) -> Floats:
        """The time observed, with each wait weighted by its rate as a share of the first."""
        return np.asarray(np.log(np.exp(-np.exp(param_rows) * self._fixed) @ np.diff(self._edges)))

    def _likelihood(self, param_rows: Floats) -> Floats:
        falls = np.exp(param_rows[:, 0])
        return -falls * (self.failures - 1) / 2 - self.failures * self._log_waited(param_rows)

    def _refit(self, observed: Observed) -> CurveFit:
        return GeometricFit(observed, observed)

    def _expected(self, start: Floats, end: Floats) -> Floats:
        speed = self._now * self._decay
        return np.log1p(speed * (end - start) / (1 + speed * start)) / self._decay

    def _mean_value(self, times: Floats) -> Floats:
        edges = self._edges * self.length
        totals = np.concatenate([[0.0], (self._rates * np.diff(edges)).cumsum()])
        ahead = self._expected(np.zeros(1), np.maximum(times - self.length, 0))
        return np.asarray(np.interp(times, edges, totals) + ahead)

    def _intensity(self, times: Floats) -> Floats:
        stages = np.searchsorted(self._edges[1:-1] * self.length, times, side="right")
        ahead = self._now / (1 + self._now * self._decay * np.maximum(times - self.length, 0))
        return np.where(times < self.length, self._rates[stages], ahead)

    def _reliability(self, delays: Floats, mission: float) -> Floats:
        # With no failure there is no fix, so the rate holds for the whole mission.
        return np.exp(-mission * self._intensity(self.length + delays))

    def _failures_interval(self, time: float, confidence: float) -> Interval:
        if time == math.inf:
            return Interval(math.inf, math.inf)

        def log_ratio(param_rows: Floats) -> Floats:
            falls = np.exp(param_rows[:, 0])
            speed = np.exp(self._log_now(param_rows)) * falls
            return np.asarray(np.log(np.log1p(speed * time / self.length) / falls))

        return self._profile(log_ratio, confidence)

    def _intensity_interval(self, confidence: float) -> Interval:
        low, high = self._profile(self._log_now, confidence)
        return Interval(low / self.length, high / self.length)

    def _log_now(self, param_rows: Floats) -> Floats:
        return -np.exp(param_rows[:, 0]) - self._log_waited(param_rows)

    def _profile(self, log_ratio: search.Objective, confidence: float) -> Interval:
        return profile_interval(
            self._likelihood, log_ratio, self._params, _AXES, self.failures, confidence
        )
