"""Every curve fitted to one history."""

from collections.abc import Callable, Mapping
from functools import cached_property

from numpy.typing import ArrayLike

from online_models.base import NoEstimate
from online_models.curves.average import CurveAverage
from online_models.curves.catalogue import CURVES, GEOMETRIC, NHPP_CURVES
from online_models.curves.fitted import CurveFit
from online_models.curves.geometric import GeometricFit
from online_models.curves.nhpp import NhppFit, Prepared
from online_models.curves.observed import Counts, Observed, Times


class CurveFits:
    """What `fit_curves` and `fit_curves_to_times` give. It is small, and can be pickled.

    Each name in `CURVES` is either in `curves`, which has the lowest AIC first, or in `reasons`,
    which says why it has no estimate. `average` is the one answer, or else None, and then `reason`
    says why. It is worked out when first read.

    >>> fits = fit_curves([5, 6, 5, 4, 6, 5, 5, 6])
    >>> fits.average is None, fits.reasons["goel_okumoto"]
    (True, 'no reliability growth: failures are not becoming rarer')
    """

    def __init__(self, read: Callable[[], Observed]) -> None:
        self.curves: Mapping[str, CurveFit] = {}
        self.reasons: Mapping[str, str]
        try:
            history = Prepared(read())
        except NoEstimate as reason:
            self.reasons = dict.fromkeys(CURVES, str(reason))
            self._answer = str(reason)
            return
        self._observed = history.kept
        fits, self.reasons = [], {}
        for name in CURVES:
            try:
                fits.append(fit_curve(name, history))
            except NoEstimate as reason:
                self.reasons[name] = str(reason)
        self.curves = {fit.name: fit for fit in sorted(fits, key=lambda fit: fit.aic)}

    @property
    def average(self) -> CurveAverage | None:
        return None if isinstance(self._answer, str) else self._answer

    @property
    def reason(self) -> str | None:
        return self._answer if isinstance(self._answer, str) else None

    def __repr__(self) -> str:
        if not self.curves:
            return f"<CurveFits: none, {next(iter(self.reasons.values()))}>"
        best = next(iter(self.curves))
        return f"<CurveFits: {len(self.curves)} of {len(CURVES)} curves, lowest AIC {best}>"

    @cached_property
    def _answer(self) -> CurveAverage | str:
        try:
            return CurveAverage(self._observed)
        except NoEstimate as reason:
            return str(reason)


def fit_curves(counts: ArrayLike, exposure: ArrayLike | None = None) -> CurveFits:
    """Fit every growth curve to the failures in each period, oldest first.

    `exposure` is each period's length or test effort, and so its width on the curves' time axis.
    It defaults to 1. A period with 0 is left out, with any failures in it. A history that is valid
    but too short gives reasons, and raises nothing.

    >>> fits = fit_curves([30, 24, 15, 13, 8, 6, 3, 3, 1, 1, 0, 1])
    >>> next(iter(fits.curves)), round(fits.curves["weibull"].aic, 1)
    ('goel_okumoto', 47.6)
    >>> fits.average.remaining_failures
    1.0
    """
    return CurveFits(lambda: Counts.of(counts, exposure))


def fit_curves_to_times(intervals: ArrayLike, open_interval: float = 0.0) -> CurveFits:
    """Fit every growth curve to times between failures and the failure-free time since the last.

    Results are in the unit of those times.

    >>> fits = fit_curves_to_times([1, 2, 1, 0, 3, 5, 4, 9, 8, 15, 21, 40], open_interval=60)
    >>> round(fits.curves["geometric"].parameters["k"], 2)
    0.69
    """
    return CurveFits(lambda: Times.of(intervals, open_interval))


def fit_curve(name: str, history: Prepared) -> CurveFit:
    fit = (
        GeometricFit(history.whole, history.kept)
        if name == GEOMETRIC
        else NhppFit(NHPP_CURVES[name], history)
    )
    if fit.boundary:
        raise NoEstimate(fit.boundary)
    return fit
