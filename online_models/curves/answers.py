"""The questions that every growth curve, and the average of them all, answer alike."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np
import scipy  # It loads `optimize`, which is slow to import, only when that is used.
from numpy.typing import ArrayLike

from online_models.distributions.forecast import Forecast, PoissonForecast
from online_models.inputs.checks import (
    LARGEST_TOTAL,
    allowed_failures,
    as_mission,
    as_positive_integer,
)
from online_models.inputs.plan import Plan
from online_models.validation import Floats, as_intervals

# Delays at which a condition is tried, in lengths of the history. Beyond the last is "never".
_DELAYS = np.concatenate([[0.0], np.geomspace(1e-3, 1e6, 46)])


class Interval(NamedTuple):
    """`high` is `math.inf` where the history sets no upper bound."""

    low: float
    high: float


class PointAnswers(ABC):
    """What follows from a fitted history. It is small, and can be pickled.

    Time is in the history's unit: periods, or units of exposure, or the unit of the intervals.
    `length` is how much of it the history covers, and `failures` how many it held.
    """

    length: float
    failures: float

    # A curve that has yet to peak may meet a goal now, and then lose it.
    _for_good: ClassVar[bool] = True

    @property
    def remaining_failures(self) -> float | None:
        """Failures still to come over all time. None if there is no end in sight."""
        remaining = self._failures(math.inf)
        return remaining if remaining < math.inf else None

    def failures_in(self, time: float) -> float:
        """Failures in the next `time`."""
        return self._failures(_as_positive(time, "time"))

    def time_to_next_failures(self, failures: int = 1) -> float | None:
        """When `failures_in` reaches that number. None if so many are not in sight."""
        failures = as_positive_integer(failures, "failures")
        return self._time_until(lambda times: self._shortfall(times, failures))

    def reliability(self, mission: float) -> float | None:
        """R(T): the chance of no failure in the next `mission`. None, never certainty."""
        chance = float(self._reliability(np.zeros(1), as_mission(mission))[0])
        return chance if chance < 1 else None

    def further_testing(self, reliability: float, mission: float) -> float | None:
        """Testing until R(`mission`) reaches `reliability`: 0 if it has, None if not in sight."""
        allowed_failures(reliability)
        mission = as_mission(mission)
        return self._time_until(lambda delays: reliability - self._reliability(delays, mission))

    @abstractmethod
    def forecast(self, horizon: int = 1, *, exposure_ahead: ArrayLike | None = None) -> Forecast:
        """Failures in `horizon` periods, whose lengths are `exposure_ahead` and then 1."""

    @abstractmethod
    def _failures(self, time: float) -> float: ...

    @abstractmethod
    def _shortfall(self, times: Floats, failures: int) -> Floats:
        """Above zero for each time in which fewer than that many failures are foreseen."""

    @abstractmethod
    def _reliability(self, delays: Floats, mission: float) -> Floats: ...

    def _time_until(self, excess: Callable[[Floats], Floats]) -> float | None:
        """When `excess` falls to zero."""
        delays = _DELAYS * self.length
        met = excess(delays) <= 0
        if self._for_good:
            met = np.logical_and.accumulate(met[::-1])[::-1]
        if met[0] or not met.any():
            return 0.0 if met[0] else None
        low, high = delays[met.argmax() - 1], delays[met.argmax()]
        return float(
            scipy.optimize.brentq(
                lambda delay: min(excess(np.array([delay]))[0], 1e300),
                low,
                high,
                xtol=1e-15 * self.length,
                rtol=1e-10,
                disp=False,
            )
        )


class PoissonAnswers(PointAnswers):
    """Those of one curve: expected numbers, around which the counts are Poisson."""

    def forecast(self, horizon: int = 1, *, exposure_ahead: ArrayLike | None = None) -> Forecast:
        plan = Plan(horizon, exposure_ahead)
        edges = plan.edges
        # The last is one unit of time from now, whatever the plan.
        means = self._expected(np.append(edges[:-1], 0.0), np.append(edges[1:], 1.0))
        means = np.minimum(means, LARGEST_TOTAL)
        return PoissonForecast(means[:-1], plan=plan, next_rate=float(means[-1]))

    @abstractmethod
    def _expected(self, start: Floats, end: Floats) -> Floats:
        """Failures between times that count from the end of the history."""

    def _failures(self, time: float) -> float:
        return float(self._expected(np.zeros(1), np.array([time]))[0])

    def _shortfall(self, times: Floats, failures: int) -> Floats:
        return failures - self._expected(np.zeros(1), times)

    def _reliability(self, delays: Floats, mission: float) -> Floats:
        return np.exp(-self._expected(delays, delays + mission))


class Answers(PointAnswers):
    """Also the intensity, the curve's past, and intervals.

    >>> from online_models import fit_curves
    >>> answers = fit_curves([80, 40, 20, 10]).curves["goel_okumoto"]
    >>> round(answers.failures_in(2), 1), round(answers.testing_to_intensity(1), 1)
    (7.5, 2.8)
    """

    def remaining_interval(self, confidence: float = 0.9) -> Interval:
        return self._failures_interval(math.inf, _as_confidence(confidence))

    @property
    def intensity(self) -> float:
        """Failures per unit of time at the end of the history."""
        return float(self._intensity(np.array([self.length]))[0])

    def intensity_interval(self, confidence: float = 0.9) -> Interval:
        return self._intensity_interval(_as_confidence(confidence))

    def failures_interval(self, time: float, confidence: float = 0.9) -> Interval:
        return self._failures_interval(_as_positive(time, "time"), _as_confidence(confidence))

    def testing_to_intensity(self, intensity: float) -> float | None:
        """Testing until the intensity is down to that: 0 if it is, None if not in sight."""
        limit = _as_positive(intensity, "intensity")
        return self._time_until(lambda delays: self._intensity(self.length + delays) - limit)

    def mean_value(self, times: ArrayLike) -> Floats:
        """Cumulative failures at each of `times`, which count from the start of the history."""
        return self._mean_value(as_intervals(times))

    def intensity_at(self, times: ArrayLike) -> Floats:
        """The intensity at each of `times`, which count from the start of the history."""
        return self._intensity(as_intervals(times))

    @abstractmethod
    def _failures_interval(self, time: float, confidence: float) -> Interval: ...

    @abstractmethod
    def _mean_value(self, times: Floats) -> Floats: ...

    @abstractmethod
    def _intensity(self, times: Floats) -> Floats: ...

    @abstractmethod
    def _intensity_interval(self, confidence: float) -> Interval: ...


def _as_confidence(confidence: float) -> float:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence}")
    return float(confidence)


def _as_positive(value: float, name: str) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value}")
    return float(value)
