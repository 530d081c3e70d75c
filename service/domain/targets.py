"""A release target, and the window of periods on which it is judged."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self, TypeVar

from pydantic import Field, model_validator

from service.domain.fields import Moment, Name, Probability, Section, Span

Number = TypeVar("Number", int, float)

LIMITS = ("max_failures_per_period", "reliability", "max_open", "max_failures_per_effort")


class RequiredReliability(Section):
    mission: Span
    """The length of time T."""
    at_least: Probability
    """The least chance R of no failure in that time."""


class Target(Section):
    name: Name
    """Its name, unique within its series."""
    series: Name
    """The series that is judged."""
    date: Moment
    """The day, or the time, by which the limit must hold."""
    max_failures_per_period: float | None = Field(default=None, ge=0, le=1e12)
    """A limit on the window's average number of failures."""
    reliability: RequiredReliability | None = None
    """A required R(T), which is the limit −ln(R) / T on the rate of failures."""
    max_open: int | None = Field(default=None, ge=0, le=10**12)
    """A limit on the bugs that are open at the end of the date."""
    max_failures_per_effort: float | None = Field(default=None, ge=0, le=1e12)
    """A limit on the window's failures per unit of test effort."""
    window: int = Field(default=4, ge=1, le=1000)
    """How many periods are judged, ending with the one that holds the date. Not for `max_open`."""
    confidence: Probability = 0.8
    """The chance needed to be on track."""

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if sum(getattr(self, key) is not None for key in LIMITS) != 1:
            raise ValueError(f"give exactly one of {', '.join(LIMITS[:-1])} and {LIMITS[-1]}")
        if self.max_open is not None and "window" in self.model_fields_set:
            raise ValueError("max_open is judged on its date alone, so it takes no window")
        return self


class Window(NamedTuple):
    """For a limit on open bugs it is one period, cut short at the moment that is judged."""

    date: int
    # Its first and last periods, and the instants at which it starts and ends.
    first: int
    last: int
    start: int
    end: int
    # Its length without the pauses, and the failures allowed in one period.
    periods: float
    limit: float

    @property
    def allowed(self) -> int:
        # In floating point 0.29 × 100 falls just short of 29, which must be allowed.
        return math.floor(self.limit * self.periods + 1e-9)

    def seen(self, counts: Mapping[int, Number]) -> Number | int:
        return sum(counts.get(period, 0) for period in range(self.first, self.last + 1))
