"""A fitted curve a·F(bt) of finitely many failures, whose intensity is falling by now."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from online_models.curves.answers import PoissonAnswers
from online_models.distributions.forecast import Forecast, PoissonForecast
from online_models.validation import Floats, as_horizon

# The share of all failures in a stretch of time, from its start and length in units of 1 / b.
Share = Callable[[Floats, Floats], Floats]


def exponential_share(start: Floats, length: Floats) -> Floats:
    return np.exp(-start) * -np.expm1(-length)


@dataclass(frozen=True)
class ClassicCurve(PoissonAnswers):
    share: Share
    size: float  # Failures over all time, from the curve's origin.
    rate: float  # b, for one unit of exposure or time.
    length: float  # From the curve's origin to the end of the history.
    failures: float  # Observed in the whole history.
    period: float | None = 1.0  # The mean exposure of a period; None for a fit to times.

    def forecast(self, horizon: int = 1, *, exposure_ahead: ArrayLike | None = None) -> Forecast:
        """With no plan: failures per unit of exposure, while periods have the usual amount."""
        if exposure_ahead is not None:
            return super().forecast(horizon, exposure_ahead=exposure_ahead)
        period = self.period or 1.0
        edges = period * np.arange(as_horizon(horizon) + 1.0)
        return PoissonForecast(self._expected(edges[:-1], edges[1:]) / period)

    def _expected(self, start: Floats, end: Floats) -> Floats:
        return self.size * self.share(self.rate * (self.length + start), self.rate * (end - start))

    def _reliability(self, delays: Floats, mission: float) -> Floats:
        if self.period is None:
            return super()._reliability(delays, mission)
        # As in `Forecast.reliability`, the next period's rate holds for the whole mission.
        return np.exp(-mission * self._expected(delays, delays + 1))
