"""One curve, fitted: its answers, and how well it fits."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import special

from online_models.base import NoEstimate
from online_models.curves.answers import Answers, PoissonAnswers
from online_models.curves.observed import Observed

_LEAST_EXPECTED = 5  # in a cell of the chi-square test


class GoodnessOfFit(NamedTuple):
    """Pearson's chi-square. A small `p_value` says that the curve does not explain the history."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


class CurveFit(PoissonAnswers, Answers):
    """A curve at its maximum likelihood. Its answers are expected numbers, so not whole.

    Its intervals are profile-likelihood intervals for those expected numbers. They take the curve
    to be the true one and the counts to be Poisson, which the average does not.

    >>> from online_models import fit_curves
    >>> fit = fit_curves([80, 40, 20, 10]).curves["goel_okumoto"]
    >>> round(fit.remaining_failures), [round(end) for end in fit.remaining_interval()]
    (10, [5, 19])
    """

    def __init__(
        self, name: str, observed: Observed, parameters: dict[str, float], log_likelihood: float
    ) -> None:
        self.name, self.parameters, self.log_likelihood = name, parameters, log_likelihood
        self.length, self.failures = observed.length, observed.failures
        self._observed = observed

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def falling(self) -> bool:
        """Whether the intensity is falling at the end of the history."""
        return float(self._intensity(np.array([1.0001 * self.length]))[0]) <= self.intensity

    def goodness_of_fit(self) -> GoodnessOfFit | None:
        """On stretches that expect equal numbers of failures. None if there are too few."""
        observed, fitted = self._observed, len(self.parameters)
        cells = int(min(2 * self.failures**0.4, self.failures / _LEAST_EXPECTED, 1000))
        times = np.unique(np.concatenate([np.linspace(0, 1, 200), observed.steps()]))
        shares = self._mean_value(times * self.length) / self.failures
        inner = np.interp(np.linspace(0, 1, cells + 1)[1:-1], shares, times)
        edges = observed.cuts(np.concatenate([[0.0, 1.0], inner]))
        expected = np.diff(self._mean_value(edges * self.length))
        # A short period between long ones can get a cell to itself, too thin for the test to hold.
        while len(expected) > 1 and expected.min() < _LEAST_EXPECTED / 2:
            edges = np.delete(edges, max(int(expected.argmin()), 1))
            expected = np.diff(self._mean_value(edges * self.length))
        freedom = len(expected) - fitted
        if freedom < 1:
            return None
        statistic = float(((np.diff(observed.seen_by(edges)) - expected) ** 2 / expected).sum())
        return GoodnessOfFit(statistic, freedom, float(special.chdtrc(freedom, statistic)))

    def holdout_error(self, share: float = 0.2) -> float | None:
        """Fit again without the last `share` of the time, and predict the failures in it.

        The error is the root mean square, in failures, of their running total. A fit that runs to
        a boundary predicts as its limit does. None if either part is too short.
        """
        if not 0 < share < 1:
            raise ValueError(f"share must lie between 0 and 1, not {share}")
        observed = self._observed
        cuts = observed.cuts(np.linspace(1 - share, 1, 201))
        if len(cuts) < 2:
            return None
        try:
            earlier = self._refit(observed.until(float(cuts[0])))
        except NoEstimate:
            return None
        predicted = earlier._expected(np.zeros(1), (cuts[1:] - cuts[0]) * self.length)
        misses = observed.seen_by(cuts[1:]) - earlier.failures - predicted
        error = math.hypot(*misses.tolist()) / math.sqrt(len(misses))
        return error if math.isfinite(error) else None

    def __repr__(self) -> str:
        parameters = ", ".join(f"{name}={value:.4g}" for name, value in self.parameters.items())
        return f"<CurveFit {self.name}: {parameters}, AIC {self.aic:.1f}>"

    @abstractmethod
    def _refit(self, observed: Observed) -> "CurveFit": ...
