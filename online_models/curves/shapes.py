"""The curves. Each is a rising function H(t), on a time axis where the history ends at 1.

A finite curve expects a·(1 − e^−H(t)) failures by time t, and an endless one a·H(t). The best `a`
is known for any H, so only H's one or two parameters are searched for. They are searched along
`axes` chosen so that the likelihood is nearly quadratic, and each limit of a curve is an axis' end.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from online_models.curves.standard import Standard
from online_models.inputs.checks import NO_GROWTH
from online_models.validation import Floats

NO_END = "no end in sight: the fit is still improving at a million times the failures so far"
_NONE_LEFT = "the best fit stops dead and leaves no failure at all, which no history can show"
_SPIKE = "the best fit is a spike: the failures are too bunched for this curve"
_AT_START = "the best fit is a spike at the very start, and a trickle after it"
AS_EXPONENTIAL = "its best fit is the limit in which it becomes goel_okumoto, so read that curve"


class Axis(NamedTuple):
    """A searched parameter: its ends, why a fit there has no estimate, and its usual values."""

    low: float
    at_low: str
    high: float
    at_high: str
    centre: float
    width: float


# ln H(1), the first axis of every finite curve. It alone sets the share of failures found so far.
PROGRESS = Axis(math.log(1e-6), NO_END, 600.0, _NONE_LEFT, 0.5, 1.2)
_POWER = Axis(-6.0, _AT_START, 9.0, _SPIKE, 0.0, 0.6)

Values = tuple[Floats, ...]


@dataclass(frozen=True)
class Curve(ABC):
    """A growth curve's form. `finite` says whether its failures ever end."""

    name: str
    title: str

    finite: ClassVar[bool] = True
    axes: ClassVar[tuple[Axis, ...]]
    # Whether the intensity at time zero is above zero and finite, whatever the parameters.
    regular_start: ClassVar[bool] = True

    @abstractmethod
    def values(self, *params: Floats) -> Values:
        """From the parameters on the axes to the values that the other methods take."""

    @abstractmethod
    def hazard(self, t: Floats, values: Values) -> Floats:
        """H(t)."""

    @abstractmethod
    def log_rate(self, t: Floats, values: Values) -> Floats:
        """ln H′(t)."""

    @abstractmethod
    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        """The textbook's parameters, apart from `a`, for a history of that length."""

    def log_density(self, t: Floats, values: Values) -> Floats:
        """ln(intensity / a)."""
        rate = self.log_rate(t, values)
        return rate - self.hazard(t, values) if self.finite else rate

    def log_between(self, earlier: Floats, later: Floats) -> Floats:
        """ln(failures / a) between two values of H."""
        if self.finite:
            return np.log(-np.expm1(earlier - later)) - earlier
        return np.log(later - earlier)


class Exponential(Curve):
    axes = (PROGRESS._replace(at_low=NO_GROWTH),)

    def values(self, *params: Floats) -> Values:
        return (np.exp(params[0]),)

    def hazard(self, t: Floats, values: Values) -> Floats:
        return values[0] * t

    def log_rate(self, t: Floats, values: Values) -> Floats:
        return np.log(values[0]) + np.zeros_like(t)

    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        return {"b": values[0] / length}


class Gamma(Curve):
    axes: ClassVar[tuple[Axis, ...]] = (PROGRESS, _POWER._replace(low=-3.5, centre=0.2))
    regular_start = False
    _DEEPEST = 600.0  # Beyond this H the tail underflows, and its first terms stand in.

    def values(self, *params: Floats) -> Values:
        hazard, shape = np.exp(params[0]), np.exp(params[1])
        within = np.minimum(hazard, self._DEEPEST)
        return special.gammainccinv(shape, np.exp(-within)) + (hazard - within), shape

    def hazard(self, t: Floats, values: Values) -> Floats:
        x, shape = np.broadcast_arrays(values[0] * t, values[1])
        found = special.gammainc(shape, x)
        hazard: Floats = -np.log1p(-found)
        if (late := found > 0.99).any():
            x, shape = x[late], shape[late]
            tail = -np.log(special.gammaincc(shape, x))
            deep = x - shape * np.log(x) + special.gammaln(shape) + np.log(x + 1 - shape)
            hazard[late] = np.where(tail > self._DEEPEST, deep, tail)
        return hazard

    def log_density(self, t: Floats, values: Values) -> Floats:
        rate, shape = values
        scale = shape * np.log(rate) - special.gammaln(shape)
        return np.asarray(scale + (shape - 1) * np.log(t) - rate * t)

    def log_rate(self, t: Floats, values: Values) -> Floats:
        return self.log_density(t, values) + self.hazard(t, values)

    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        return {"shape": values[1], "rate": values[0] / length}


class DelayedS(Gamma):
    axes = (PROGRESS,)

    def values(self, *params: Floats) -> Values:
        return super().values(params[0], np.full_like(params[0], math.log(2)))

    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        return {"b": values[0] / length}


class Pareto(Curve):
    axes = (PROGRESS, Axis(-9.0, AS_EXPONENTIAL, 40.0, _AT_START, 1.0, 1.5))

    def values(self, *params: Floats) -> Values:
        rate = np.exp(params[1])
        return rate, np.exp(params[0]) / np.log1p(rate)

    def hazard(self, t: Floats, values: Values) -> Floats:
        return values[1] * np.log1p(values[0] * t)

    def log_rate(self, t: Floats, values: Values) -> Floats:
        return np.log(values[0] * values[1]) - np.log1p(values[0] * t)

    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        return {"shape": values[1], "scale": length / values[0]}


@dataclass(frozen=True)
class OfLogTime(Curve):
    """The logarithm of a failure's time has a standard distribution, shifted and scaled."""

    standard: Standard

    axes = (PROGRESS, _POWER)
    regular_start = False

    def values(self, *params: Floats) -> Values:
        # The second axis is the power of t that H follows at the end of the history.
        end = self.standard.at_log_hazard(params[0])
        return end, np.exp(params[1] + params[0] - self.standard.log_rate(end))

    def hazard(self, t: Floats, values: Values) -> Floats:
        return self.standard.hazard(values[0] + values[1] * np.log(t))

    def log_rate(self, t: Floats, values: Values) -> Floats:
        log_t = np.log(t)
        return self.standard.log_rate(values[0] + values[1] * log_t) + np.log(values[1]) - log_t

    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        return {"shape": values[1], "scale": _exp(math.log(length) - values[0] / values[1])}


class Lognormal(OfLogTime):
    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        return {"mu": math.log(length) - values[0] / values[1], "sigma": 1 / values[1]}


@dataclass(frozen=True)
class Truncated(Curve):
    """A failure's time has a standard distribution, shifted, scaled and cut off at zero."""

    standard: Standard

    axes = (PROGRESS, Axis(-3.0, AS_EXPONENTIAL, 30.0, _SPIKE, 1.3, 0.9))

    def values(self, *params: Floats) -> Values:
        # The second axis compares the hazard within the history with the hazard that is cut off.
        cut_off = params[0] - np.sinh(params[1])
        start = self.standard.at_log_hazard(cut_off)
        end = self.standard.at_log_hazard(np.logaddexp(cut_off, params[0]))
        return start, end - start, self.standard.hazard(start)

    def hazard(self, t: Floats, values: Values) -> Floats:
        return self.standard.hazard(values[0] + values[1] * t) - values[2]

    def log_rate(self, t: Floats, values: Values) -> Floats:
        return self.standard.log_rate(values[0] + values[1] * t) + np.log(values[1])

    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        return {"location": -values[0] * length / values[1], "scale": length / values[1]}


class InflectionS(Truncated):
    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        return {"b": values[1] / length, "c": _exp(-values[0])}


class Logarithmic(Curve):
    finite = False
    axes = (Axis(math.log(1e-6), NO_GROWTH, 40.0, _AT_START, 1.0, 1.5),)

    def values(self, *params: Floats) -> Values:
        return (np.exp(params[0]),)

    def hazard(self, t: Floats, values: Values) -> Floats:
        return np.log1p(values[0] * t)

    def log_rate(self, t: Floats, values: Values) -> Floats:
        return np.log(values[0]) - np.log1p(values[0] * t)

    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        return {"b": values[0] / length}


class PowerLaw(Curve):
    finite = False
    axes = (_POWER._replace(centre=-0.3),)
    regular_start = False

    def values(self, *params: Floats) -> Values:
        return (np.exp(params[0]),)

    def hazard(self, t: Floats, values: Values) -> Floats:
        return np.asarray(t ** values[0])

    def log_rate(self, t: Floats, values: Values) -> Floats:
        return np.log(values[0]) + (values[0] - 1) * np.log(t)

    def parameters(self, values: tuple[float, ...], length: float) -> dict[str, float]:
        # H is 1 at the end of the history, so `a` has to be moved to the user's unit of time.
        return {"a": _exp(-values[0] * math.log(length)), "b": values[0]}


def _exp(power: float) -> float:
    """Kept finite, for a parameter that is only shown."""
    return math.exp(min(power, 650.0))
