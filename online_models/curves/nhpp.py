"""A fitted non-homogeneous Poisson process."""

import math
from collections.abc import Callable

import numpy as np

from online_models.curves.answers import Interval
from online_models.curves.estimator import ROUGH_CELLS, Shapes, estimate, likelihood, quietly
from online_models.curves.fitted import CurveFit
from online_models.curves.observed import Counts, Observed
from online_models.curves.profile import may_be_endless, profile_interval
from online_models.curves.shapes import Curve
from online_models.validation import Floats

_MOST_CELLS = 2000
_NOW = np.ones(1)


class Prepared:
    """A history at the three sizes that fitting needs, worked out once for all the curves."""

    def __init__(self, observed: Observed) -> None:
        self.whole = observed
        # The search runs on a bounded copy, which is also what a fit keeps.
        long = len(observed.steps()) > _MOST_CELLS
        self.kept = observed.pooled(_MOST_CELLS) if long else observed
        self.rough: Counts = self.kept.pooled(ROUGH_CELLS)
        self.log_constant = observed.log_constant()


class NhppFit(CurveFit):
    """`boundary` is the reason that the fit is no estimate, if it ran to one."""

    @quietly
    def __init__(self, curve: Curve, history: Prepared) -> None:
        history.whole.require(curve)
        best = estimate(curve, history.kept, history.rough)
        self.boundary, self._params = best.boundary, best.params
        self._shape = shape = Shapes.at(curve, best.params[None])
        observed, log_likelihood = history.kept, best.log_likelihood
        if history.whole is not observed:
            log_likelihood = float(history.whole.log_shares(curve, shape.values)[0])
        named = curve.parameters(tuple(value.item() for value in shape.values), observed.length)
        size = observed.failures * math.exp(-shape.log_whole.item()) * named.pop("a", 1.0)
        super().__init__(
            curve.name, observed, {"a": size, **named}, log_likelihood + history.log_constant
        )

    def _refit(self, observed: Observed) -> CurveFit:
        return NhppFit(self._shape.curve, Prepared(observed))

    @quietly
    def _expected(self, start: Floats, end: Floats) -> Floats:
        between = self._shape.log_between(1 + start / self.length, 1 + end / self.length)
        return np.asarray(self.failures * np.exp(between[0]))

    @quietly
    def _mean_value(self, times: Floats) -> Floats:
        between = self._shape.log_between(np.zeros(1), times / self.length)
        return np.asarray(self.failures * np.exp(between[0]))

    @quietly
    def _intensity(self, times: Floats) -> Floats:
        shares = np.exp(self._shape.log_intensity(times / self.length)[0])
        return np.asarray(self.failures / self.length * shares)

    def _failures_interval(self, time: float, confidence: float) -> Interval:
        curve, end = self._shape.curve, np.array([1 + time / self.length])
        if time == math.inf and not curve.finite:
            return Interval(math.inf, math.inf)
        found = self._profile(lambda shapes: shapes.log_between(_NOW, end), confidence)
        objective = likelihood(curve, self._observed)
        if time == math.inf and may_be_endless(objective, self._params, curve.axes, confidence):
            return Interval(found.low, math.inf)
        return found

    def _intensity_interval(self, confidence: float) -> Interval:
        low, high = self._profile(lambda shapes: shapes.log_intensity(_NOW), confidence)
        return Interval(low / self.length, high / self.length)

    def _profile(self, log_ratio: Callable[[Shapes], Floats], confidence: float) -> Interval:
        curve = self._shape.curve
        return profile_interval(
            likelihood(curve, self._observed),
            lambda param_rows: log_ratio(Shapes.at(curve, param_rows))[:, 0],
            self._params,
            curve.axes,
            self.failures,
            confidence,
        )
