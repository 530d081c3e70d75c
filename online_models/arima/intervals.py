"""ARIMA on the times between failures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from online_models.arima.box_cox import as_power, invert
from online_models.arima.order import as_order
from online_models.arima.procedure import LARGEST_VALUE, WINDOW, require_values, select_model
from online_models.base import HoldsFit, IntervalModel, NoEstimate, Parameters
from online_models.inputs.checks import as_mission
from online_models.validation import as_intervals

_POWERS = (0.0, 0.25, 0.5, 1.0)  # the fourth root suits exponential intervals
_LEAST_SURVIVAL = 1e-9


@dataclass(frozen=True)
class _NextInterval:
    """The distribution of the interval under way: normal once transformed."""

    power: float
    centre: float
    deviation: float

    def log_survival(self, time: float) -> float:
        if self.power == 0 and time == 0:
            return 0.0
        transformed = time**self.power if self.power else math.log(time)
        return float(special.log_ndtr((self.centre - transformed) / self.deviation))

    def median_beyond(self, time: float) -> float:
        score = -special.ndtri_exp(self.log_survival(time) - math.log(2))
        return float(invert(np.array(self.centre + self.deviation * score), self.power))


@dataclass(frozen=True)
class _Fit:
    distribution: _NextInterval
    open_interval: float
    median: float
    failures_per_instant: float
    parameters: Parameters
    record: tuple[str, ...]

    @property
    def wait(self) -> float:
        return self.median - self.open_interval


class ArimaTbf(HoldsFit[_Fit], IntervalModel):
    """Amin, Grunske and Colman's (2013) procedure, on the latest 1,000 times between failures.

    Failures at one instant count as one arrival. `order` fixes (p, d, q), and `box_cox` the
    power (0, 0.25, 0.5 or 1).

    >>> intervals = [n + n * 7 % 5 for n in range(1, 41)]
    >>> round(ArimaTbf(order=(0, 1, 0)).fit(intervals).next_interval)
    40
    """

    name = "arima_tbf"

    def __init__(self, *, order: Sequence[int] | None = None, box_cox: float | None = None) -> None:
        self._order = as_order(order)
        self._box_cox = as_power(box_cox, _POWERS)

    def fit(self, history: ArrayLike, open_interval: float = 0.0) -> Self:
        self._fit = None
        intervals = as_intervals(history)[-WINDOW:]
        if not 0 <= open_interval < math.inf:
            raise ValueError(f"open_interval must be finite and not negative, not {open_interval}")
        positive = intervals[intervals > 1 / LARGEST_VALUE]
        require_values(positive, self._order, "intervals above zero")
        selection = select_model(positive, _POWERS, self._box_cox, self._order)
        predictor = selection.predictor
        if predictor.variance == 0:
            raise NoEstimate("the intervals are perfectly regular, so their spread is unknown")

        centre, deviation = float(predictor.ahead(1)[0]), math.sqrt(predictor.variance)
        distribution = _NextInterval(selection.power, centre, deviation)
        if distribution.log_survival(0.0) < math.log(0.5):
            raise NoEstimate("the intervals fall so fast that the next is predicted below zero")
        if distribution.log_survival(open_interval) < math.log(_LEAST_SURVIVAL):
            raise NoEstimate("the time since the last failure is far beyond what the model allows")
        median = distribution.median_beyond(open_interval)
        if median - open_interval < 1 / LARGEST_VALUE:
            raise NoEstimate("the predicted wait is too short to tell from zero")

        ties = len(intervals) - len(positive)
        self._fit = _Fit(
            distribution=distribution,
            open_interval=open_interval,
            median=median,
            failures_per_instant=len(intervals) / len(positive),
            parameters=selection.parameters,
            record=selection.record(
                f"The series is the last {len(intervals)} intervals"
                + (f", less {ties} of length zero." if ties else "."),
                "The prediction is the median of the next interval, given that it has lasted "
                "until now.",
            ),
        )
        return self

    @property
    def next_interval(self) -> float:
        return self._fitted().median

    @property
    def intensity(self) -> float:
        """The mean hazard until the predicted failure, times the failures that come together.

        The hazard at one instant is no use: just after a failure, a log-normal's is zero.
        """
        fit = self._fitted()
        return fit.failures_per_instant * math.log(2) / fit.wait

    def reliability(self, mission: float) -> float | None:
        mission = as_mission(mission)
        fit = self._fitted()
        log_survival = fit.distribution.log_survival
        modelled = log_survival(fit.open_interval + mission) - log_survival(fit.open_interval)
        # A thin lower tail would promise a safe spell after each failure; the mean hazard does not.
        at_mean_hazard = -math.log(2) * min(mission / fit.wait, 1.0)
        chance = math.exp(min(modelled, at_mean_hazard))
        return chance if chance < 1 else None
