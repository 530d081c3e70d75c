"""A failure history as the curves see it, on a time axis from 0 to 1."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from online_models.base import NoEstimate
from online_models.curves.shapes import Curve, Values
from online_models.inputs.checks import require_history, require_times
from online_models.validation import Floats, as_counts, as_exposures

# A narrower period would be lost in rounding, and its failures would become impossible.
_NARROWEST = 1e-9
_ENDS = np.array([0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Observed(ABC):
    length: float  # of the history, in the user's unit
    failures: float

    @abstractmethod
    def log_shares(self, curve: Curve, values: Values) -> Floats:
        """The log-likelihood of where the failures fell, given their number, for rows of values."""

    @abstractmethod
    def log_constant(self) -> float:
        """What `log_shares` lacks of the full log-likelihood, at the best `a`."""

    @abstractmethod
    def seen_by(self, t: Floats) -> Floats:
        """The failures up to each of some `cuts`."""

    @abstractmethod
    def cuts(self, wanted: Floats) -> Floats:
        """The nearest times at which the history can be cut, in order and without repeats."""

    @abstractmethod
    def steps(self) -> Floats:
        """The times at which the total is known to have moved, or may have."""

    @abstractmethod
    def until(self, cut: float) -> "Observed":
        """The history as it stood at one of its `cuts`. May raise `NoEstimate`."""

    @abstractmethod
    def require(self, curve: Curve) -> None:
        """Raise `NoEstimate` unless the history can pin down that curve's parameters."""

    def pooled(self, cells: int) -> "Counts":
        """In at most that many cells, which are narrow where failures are dense."""
        steps = np.unique(np.concatenate([_ENDS, self.steps()]))
        progress = steps + self.seen_by(steps) / self.failures
        inner = np.interp(np.linspace(0, 2, cells + 1)[1:-1], progress, steps)
        edges = self.cuts(np.concatenate([_ENDS, inner]))
        totals = self.seen_by(edges[1:])
        return Counts(self.length, self.failures, edges, np.diff(totals, prepend=0.0))

    def _log_total(self) -> float:
        return self.failures * (math.log(self.failures) - 1)


@dataclass(frozen=True, eq=False)
class Counts(Observed):
    edges: Floats
    counts: Floats

    @classmethod
    def of(cls, history: ArrayLike, exposure: ArrayLike | None) -> "Counts":
        counts = as_counts(history)
        widths = as_exposures(exposure, len(counts))
        return cls._checked(counts[widths > 0], widths[widths > 0])

    @classmethod
    def _checked(cls, counts: Floats, widths: Floats) -> "Counts":
        total = require_history(counts)
        length = float(widths.sum())
        edges = np.concatenate([[0.0], np.maximum(widths, _NARROWEST * length).cumsum()])
        return cls(length, total, edges / edges[-1], counts)

    def log_shares(self, curve: Curve, values: Values) -> Floats:
        hazards, busy = curve.hazard(self.edges, values), self.counts > 0
        each = curve.log_between(hazards[:, :-1][:, busy], hazards[:, 1:][:, busy])
        whole = curve.log_between(hazards[:, :1], hazards[:, -1:])
        return (each - whole) @ self.counts[busy]

    def log_constant(self) -> float:
        return self._log_total() - float(special.gammaln(self.counts + 1).sum())

    def seen_by(self, t: Floats) -> Floats:
        return np.asarray(np.interp(t, self.edges, np.concatenate([[0.0], self.counts.cumsum()])))

    def cuts(self, wanted: Floats) -> Floats:
        positions = np.interp(wanted, self.edges, np.arange(len(self.edges)))
        return np.asarray(self.edges[np.unique(positions.round().astype(int))])

    def steps(self) -> Floats:
        return self.edges[1:]

    def until(self, cut: float) -> "Counts":
        periods = int(np.searchsorted(self.edges, cut))
        return self._checked(self.counts[:periods], np.diff(self.edges)[:periods] * self.length)

    def require(self, curve: Curve) -> None:
        if len(curve.axes) == 1:
            return
        if len(self.counts) < 4:
            raise NoEstimate(f"needs at least 4 complete periods, and has {len(self.counts)}")
        if np.ptp(np.flatnonzero(self.counts)) < 2:
            raise NoEstimate("needs failures that are spread over at least 3 periods")

    def pooled(self, cells: int) -> "Counts":
        return self if len(self.counts) <= cells else super().pooled(cells)


@dataclass(frozen=True, eq=False)
class Times(Observed):
    times: Floats

    @classmethod
    def of(cls, intervals: ArrayLike, open_interval: float) -> "Times":
        times, length = require_times(intervals, open_interval)
        return cls(length, float(len(times)), times)

    def log_shares(self, curve: Curve, values: Values) -> Floats:
        hazards = curve.hazard(_ENDS, values)
        whole = curve.log_between(hazards[:, :1], hazards[:, 1:])
        return np.asarray((curve.log_density(self.times, values) - whole).sum(axis=1))

    def log_constant(self) -> float:
        return self._log_total() - self.failures * math.log(self.length)

    def seen_by(self, t: Floats) -> Floats:
        return np.where(t > 0, np.searchsorted(self.times, t, side="right"), 0.0)

    def cuts(self, wanted: Floats) -> Floats:
        return np.unique(wanted.round(12))

    def steps(self) -> Floats:
        return self.times

    def until(self, cut: float) -> "Times":
        times = self.times[self.times <= cut] * self.length
        return self.of(np.diff(times, prepend=0.0), cut * self.length - times.max(initial=0.0))

    def require(self, curve: Curve) -> None:
        if self.times[0] == 0 and not curve.regular_start:
            raise NoEstimate(
                "the first failure is at time zero, where this curve's rate is zero or infinite"
            )
        if len(curve.axes) > 1 and np.count_nonzero(np.diff(self.times)) < 2:
            raise NoEstimate("needs failures at 3 different times or more")
