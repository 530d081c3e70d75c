"""A release target: a limit that must hold by a date."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from service.domain.durations import Duration
from service.domain.fields import Name, Probability, Section, Span, read_moment
from service.domain.limits import LIMITS, Limit


@dataclass(frozen=True)
class RollingDate:
    """Written `now`, or as a time ahead, such as `+2w`."""

    ahead: Duration | None = None
    # A release's due date, which stands until that day.
    not_before: datetime | None = None

    def on(self, today: datetime) -> datetime:
        rolled = today + timedelta(milliseconds=self.ahead.millis if self.ahead else 0)
        due = self.not_before
        return due if due and due.date() > rolled.date() else rolled

    def __str__(self) -> str:
        return f"+{self.ahead}" if self.ahead else "now"


def read_target_date(value: Any) -> datetime | RollingDate:
    if isinstance(value, RollingDate):
        return value
    text = str(value).strip()
    if text.lower() == "now":
        return RollingDate()
    # A query string turns the plus sign into a space.
    if text.startswith("+") or (str(value).startswith(" ") and re.search("[a-z]$", text)):
        return RollingDate(Duration.parse(text.removeprefix("+")))
    try:
        return read_moment(value)
    except ValueError as error:
        raise ValueError(f"{error}, or as now or +2w") from None


TargetDate = Annotated[
    datetime | RollingDate, PlainValidator(read_target_date, json_schema_input_type=str)
]


class RequiredReliability(Section):
    mission: Span
    """The length of time T."""
    at_least: Probability
    """The least chance R of no failure in that time."""


class Requirement(Section):
    """What a target and a release's criterion share: one limit, and how surely it must hold."""

    name: Name
    """Its name, unique within its series or policy."""
    max_failures_per_period: float | None = Field(default=None, ge=0, le=1e12)
    """A limit on the window's average number of failures."""
    reliability: RequiredReliability | None = None
    """A required R(T), which is the limit −ln(R) / T on the rate of failures."""
    max_open: int | None = Field(default=None, ge=0, le=10**12)
    """A limit on the bugs that are open at the end of the date."""
    down_to: int | None = Field(default=None, ge=0, le=10**12)
    """The open bugs must get down to this many by the date. It holds while no more are open."""
    max_failures_per_effort: float | None = Field(default=None, ge=0, le=1e12)
    """A limit on the window's failures per unit of test effort."""
    max_after_release: int | None = Field(default=None, ge=0, le=10**6)
    """A limit on the failures that are reported after the date, which is taken as the ship date."""
    within: Span = Duration.parse("4w")
    """How long after shipping `max_after_release` counts."""
    window: int = Field(default=4, ge=1, le=1000)
    """How many periods are judged, ending with the one that holds the date. For failures only."""
    confidence: Probability = 0.8
    """The chance needed to be on track."""

    @property
    def limit(self) -> Limit:
        return next(kind(self) for key, kind in LIMITS.items() if getattr(self, key) is not None)

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if sum(getattr(self, key) is not None for key in LIMITS) != 1:
            *others, last = LIMITS
            raise ValueError(f"give exactly one of {', '.join(others)} and {last}")
        options = {option for kind in LIMITS.values() for option in kind.options}
        if foreign := sorted(options & self.model_fields_set - {*self.limit.options}):
            raise ValueError(f"{self.limit.key} takes no {foreign[0]}")
        return self


class Target(Requirement):
    series: Name
    """The series that is judged."""
    date: TargetDate
    """The day, or the time, by which the limit must hold. `now` and `+2w` roll with the present."""
