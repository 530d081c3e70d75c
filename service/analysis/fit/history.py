"""What `fit` is shown of a file: its failures along the file's own axis of time."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from online_models import (
    CurveFits,
    NoEstimate,
    Trend,
    fit_curves,
    fit_curves_to_times,
    laplace_trend,
    laplace_trend_times,
)
from online_models.validation import Floats
from service.domain import wording
from service.domain.doubts import Doubt


@dataclass(frozen=True)
class Unit:
    kind: Literal["periods", "effort", "time"]
    one: str
    many: str
    # Its length, where the file or a flag tells it.
    seconds: float | None = None

    def amount(self, value: float) -> str:
        shown = wording.number(value)
        return f"{shown} {self.one if shown == '1' else self.many}"


@dataclass(frozen=True, eq=False)
class Covariates:
    """By row of a table. `lengths` is time, never effort, since that may be a covariate."""

    counts: Floats
    lengths: Floats
    values: dict[str, Floats]


@dataclass(frozen=True, eq=False, kw_only=True)
class FitHistory(ABC):
    name: str
    unit: Unit
    doubts: tuple[Doubt, ...] = ()
    # Why the present belies any answer from this history, if it does.
    withheld: str | None = None
    # The failures since the last closed period, which the curves have not seen.
    open_failures: int = 0
    remarks: list[str] = field(default_factory=list)
    covariates: Covariates | None = None

    @property
    @abstractmethod
    def steps(self) -> tuple[Floats, Floats]:
        """The times at which the total is known, from 0 to the end, and that total."""

    @property
    def length(self) -> float:
        return float(self.steps[0][-1])

    @property
    def failures(self) -> int:
        return int(self.steps[1][-1])

    @abstractmethod
    def fit(self) -> CurveFits: ...

    def trend(self, steps: int | None = None) -> Trend | None:
        """The Laplace test, on the whole history or on its first steps."""
        with suppress(NoEstimate):
            return self._trend(steps)
        return None

    @abstractmethod
    def _trend(self, steps: int | None) -> Trend: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class CountHistory(FitHistory):
    counts: Floats
    # All above 0.
    widths: Floats
    # That of a period to come.
    usual_width: float

    @property
    def steps(self) -> tuple[Floats, Floats]:
        return np.cumsum([0.0, *self.widths]), np.cumsum([0.0, *self.counts])

    def fit(self) -> CurveFits:
        return fit_curves(self.counts, self.widths)

    def _trend(self, steps: int | None) -> Trend:
        return laplace_trend(self.counts[:steps], self.widths[:steps])


@dataclass(frozen=True, eq=False, kw_only=True)
class TimeHistory(FitHistory):
    intervals: list[float]
    open_interval: float

    @property
    def steps(self) -> tuple[Floats, Floats]:
        times = np.cumsum([0.0, *self.intervals, *[self.open_interval] * bool(self.open_interval)])
        return times, np.arange(len(times), dtype=float).clip(max=len(self.intervals))

    def fit(self) -> CurveFits:
        return fit_curves_to_times(self.intervals, self.open_interval)

    def _trend(self, steps: int | None) -> Trend:
        is_whole = steps is None or steps > len(self.intervals)
        return laplace_trend_times(self.intervals[:steps], self.open_interval * is_whole)
