"""Cao and Zhu's (2010) fractal model: failure time as a local power law of the failure number."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from online_models.base import HoldsFit, IntervalModel, NoEstimate, Parameters
from online_models.inputs.checks import failure_times
from online_models.validation import Floats

DEFAULT_WINDOW = 5
_LARGEST_WINDOW = 1000
_LARGEST_GROWTH = 100.0


class PowerLaws(NamedTuple):
    """ln(time) = intercept + slope · ln(number), for each position of the sliding window."""

    slopes: Floats
    intercepts: Floats
    growths: Floats  # predicted ln(next failure time / last failure time in the window)
    residuals: Floats  # actual less predicted growth, so one fewer than the others
    last_time: float

    def parameters(self) -> Parameters:
        return {"slope": float(self.slopes[-1]), "intercept": float(self.intercepts[-1])}


def as_window(window: int) -> int:
    if not isinstance(window, Integral) or not 2 <= window <= _LARGEST_WINDOW:
        raise ValueError(
            f"window must be a whole number from 2 to {_LARGEST_WINDOW}, not {window!r}"
        )
    return int(window)


def fit_power_laws(times: Floats, window: int, latest: int) -> PowerLaws:
    """Fit the `latest` windows of cumulative failure times, or as many as there are."""
    # Failures at time zero have no logarithm, but keep their numbers.
    first = max(int(np.searchsorted(times, 0.0, side="right")), len(times) - window - latest + 1)
    if len(times) - first < window:
        raise NoEstimate(
            f"needs at least {window} failures after time zero, and has {len(times) - first}"
        )
    log_numbers = np.log(np.arange(first + 1, len(times) + 2))
    log_times = np.log(times[first:])
    # Measured from each window's last failure, a window of ties has a slope of exactly zero.
    x = sliding_window_view(log_numbers[:-1], window) - log_numbers[window:, None]
    y = sliding_window_view(log_times, window) - log_times[window - 1 :, None]
    x_mean = x.mean(axis=1)
    centred = x - x_mean[:, None]
    slopes = np.vecdot(centred, y) / np.vecdot(centred, centred)
    growths = y.mean(axis=1) - slopes * x_mean
    return PowerLaws(
        slopes=slopes,
        intercepts=log_times[window - 1 :] + growths - slopes * log_numbers[window:],
        growths=growths,
        residuals=np.diff(log_times[window - 1 :]) - growths[:-1],
        last_time=float(times[-1]),
    )


def interval_still_ahead(last_time: float, growth: float, open_interval: float) -> float:
    """The interval that a predicted growth stands for, unless events have already refuted it."""
    if growth > _LARGEST_GROWTH:
        raise NoEstimate("the failure times grow too fast to extrapolate")
    interval = last_time * math.expm1(growth)
    if interval <= 0:
        raise NoEstimate("the predicted time of the next failure is not after the last failure")
    if interval <= open_interval:
        raise NoEstimate("the predicted time of the next failure has passed without one")
    return interval


@dataclass(frozen=True)
class _Fit:
    next_interval: float
    intensity: float
    parameters: Parameters
    record: tuple[str, ...] = ()


class Fractal(HoldsFit[_Fit], IntervalModel):
    """Extends a log-log line through the last `window` failure times to the next failure.

    It predicts a time and no distribution, so it has no R(T).

    >>> intervals = [2 * n - 1 for n in range(1, 21)]  # failure n comes at time n²
    >>> round(Fractal().fit(intervals).next_interval)
    41
    """

    name = "fractal"

    def __init__(self, *, window: int = DEFAULT_WINDOW) -> None:
        self._window = as_window(window)

    def fit(self, history: ArrayLike, open_interval: float = 0.0) -> Self:
        self._fit = None
        shares, observed = failure_times(history, open_interval, self._window)
        laws = fit_power_laws(shares * observed, self._window, latest=1)
        interval = interval_still_ahead(laws.last_time, float(laws.growths[-1]), open_interval)
        # The line, read backwards, gives failures by time; its derivative is the intensity.
        slope = float(laws.slopes[-1])
        failures_by_now = (len(shares) + 1) * (observed / (laws.last_time + interval)) ** (
            1 / slope
        )
        self._fit = _Fit(interval, failures_by_now / (slope * observed), laws.parameters())
        return self

    @property
    def next_interval(self) -> float:
        return self._fitted().next_interval

    @property
    def intensity(self) -> float:
        return self._fitted().intensity
