"""Maximum-likelihood estimates of ARIMA models of one series."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from online_models.arima.correlation import autocorrelations, yule_walker
from online_models.arima.likelihood import Whitened, whiten
from online_models.arima.newton import Maximum, maximise
from online_models.arima.order import Order
from online_models.arima.polynomials import from_partials, reflect_roots, roots_beyond, to_partials
from online_models.validation import Floats

# The likelihood of a mixed model has several peaks, mostly told apart by the first MA term.
_MA_STARTS = (-0.95, -0.8, -0.5, 0.0, 0.5, 0.9)
_SEARCH_RADIUS = 1.0001
_LARGEST_PARTIAL = math.atanh(1 - 1e-7)  # nearer to 1, the likelihood is lost in rounding


@dataclass(frozen=True)
class Estimate:
    order: Order
    ar: Floats
    ma: Floats
    standard_errors: Floats  # of ar, then ma, from the observed information
    mean: float | None  # None where the model has no constant
    variance: float
    log_likelihood: float
    residuals: Floats
    converged: bool

    @property
    def aic(self) -> float:
        return 2 * self._parameter_count - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return math.log(len(self.residuals)) * self._parameter_count - 2 * self.log_likelihood

    @property
    def _parameter_count(self) -> int:
        return self.order.p + self.order.q + (self.mean is not None) + 1


class ArimaEstimator:
    """Fits models that share their differencing; each fit helps to start the larger ones."""

    def __init__(self, series: Floats, differences: int, *, with_mean: bool) -> None:
        self.differences = differences
        self.differenced = np.diff(series, differences)
        self._with_mean = with_mean
        self._centre = float(self.differenced.mean()) if with_mean else 0.0
        centred = self.differenced - self._centre
        largest = float(np.abs(centred).max())
        # With nothing left but rounding error, the likelihood has no maximum.
        self.is_exact = largest <= 1e-12 * float(np.abs(series).max())
        self._scale = 0.0 if self.is_exact else largest
        self._scaled = np.zeros_like(centred) if self.is_exact else centred / largest
        self._fitted: list[Estimate] = []
        self._last: tuple[object, Whitened] | None = None

    def fit(self, p: int, q: int, *, every_start: bool = False) -> Estimate:
        """Search from the likeliest starting point, or from all of them and keep the best.

        The thorough search also follows the likelihood right up to the edge of stationarity.
        """
        if self.is_exact:
            return self._exact(p, q)
        if p + q == 0:
            return self._estimate(0, Maximum(np.empty(0), 0.0, np.empty(0), converged=True))
        starts = self._starts(p, q)
        if not every_start and len(starts) > 1:
            values = self._log_likelihood(p, starts)
            starts = starts[[0 if values is None else int(values.argmax())]]
        peaks = [self._maximise(p, start) for start in starts]
        if every_start and p:
            peaks = [peak if peak.converged else self._maximise_at_edge(p, peak) for peak in peaks]
        estimate = self._estimate(p, max(peaks, key=lambda peak: (peak.converged, peak.value)))
        self._fitted.append(estimate)
        return estimate

    def _starts(self, p: int, q: int) -> Floats:
        if q == 0:
            starts = [yule_walker(autocorrelations(self._scaled, p))[p]]
        else:
            nested = [
                [*fit.ar, *[0.0] * (p - fit.order.p), *fit.ma, *[0.0] * (q - fit.order.q)]
                for fit in self._fitted
                if fit.converged and fit.order.p <= p and 0 < fit.order.q <= q
            ]
            starts = nested if nested and (p == 0 or q > 1) else self._from_ma_starts(p, q) + nested
        usable = [start for start in starts if roots_beyond(-np.array(start[:p]), _SEARCH_RADIUS)]
        return np.array(usable or [[0.0] * (p + q)])

    def _from_ma_starts(self, p: int, q: int) -> list[list[float]]:
        """For each starting MA term, the AR fit to what that term leaves over."""
        firsts = np.array(_MA_STARTS)[:, None]
        ars: list[list[float]] = [[]] * len(firsts)
        if p:
            whitened = whiten(self._scaled, np.empty((len(firsts), 0)), firsts, self._with_mean)
            ars = [yule_walker(autocorrelations(row, p))[p] for row in whitened.residuals]
        return [[*ar, ma, *[0.0] * (q - 1)] for ar, ma in zip(ars, _MA_STARTS, strict=True)]

    def _maximise(self, p: int, start: Floats) -> Maximum:
        # The MA part is left free, so that a peak on the unit circle is an ordinary peak.
        objective = partial(self._log_likelihood, p)
        peak = maximise(objective, start)
        if roots_beyond(peak.point[p:], 1.0):
            return peak
        return maximise(objective, np.concatenate((peak.point[:p], reflect_roots(peak.point[p:]))))

    def _maximise_at_edge(self, p: int, stalled: Maximum) -> Maximum:
        """Go on in Jones's (1980) coordinates, which put the edge infinitely far away.

        An AR root that nearly cancels an MA root can peak nearer to the unit circle than the
        ordinary search may step. Standard errors mean nothing there.
        """

        def coefficients(points: Floats) -> Floats:
            return np.hstack((from_partials(np.tanh(points[:, :p])), points[:, p:]))

        def objective(points: Floats) -> Floats | None:
            inside = np.abs(points[0, :p]).max() < _LARGEST_PARTIAL
            return self._evaluate(p, coefficients(points)) if inside else None

        start = np.append(np.arctanh(to_partials(stalled.point[:p])), stalled.point[p:])
        peak = maximise(objective, start)
        if not peak.converged:
            return stalled
        point = coefficients(peak.point[None])[0]
        point[p:] = reflect_roots(point[p:])
        return peak._replace(point=point, variances=np.full(len(point), math.inf))

    def _log_likelihood(self, p: int, points: Floats) -> Floats | None:
        return self._evaluate(p, points) if roots_beyond(-points[0, :p], _SEARCH_RADIUS) else None

    def _evaluate(self, p: int, points: Floats) -> Floats | None:
        try:
            whitened = self._whiten(p, points)
        except np.linalg.LinAlgError:
            return None
        return whitened.log_likelihood

    def _whiten(self, p: int, points: Floats) -> Whitened:
        """A search mostly ends on its peak, which is then asked for again."""
        asked = p, points.shape, points.tobytes()
        if self._last is None or self._last[0] != asked:
            self._last = asked, whiten(self._scaled, points[:, :p], points[:, p:], self._with_mean)
        return self._last[1]

    def _estimate(self, p: int, peak: Maximum) -> Estimate:
        ar, ma = peak.point[:p].copy(), peak.point[p:].copy()
        whitened = self._whiten(p, peak.point[None])
        scale, n = self._scale, len(self._scaled)
        return Estimate(
            order=Order(p, self.differences, len(ma)),
            ar=ar,
            ma=ma,
            standard_errors=np.sqrt(peak.variances),
            mean=self._centre + scale * float(whitened.mean[0]) if self._with_mean else None,
            variance=scale**2 * float(whitened.variance[0]),
            log_likelihood=float(whitened.log_likelihood[0]) - n * math.log(scale),
            residuals=scale * whitened.residuals[0],
            converged=peak.converged,
        )

    def _exact(self, p: int, q: int) -> Estimate:
        return Estimate(
            order=Order(p, self.differences, q),
            ar=np.zeros(p),
            ma=np.zeros(q),
            standard_errors=np.full(p + q, math.inf),
            mean=self._centre if self._with_mean else None,
            variance=0.0,
            log_likelihood=math.inf,
            residuals=self._scaled,
            converged=True,
        )
