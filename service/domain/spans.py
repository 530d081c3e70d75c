"""Stretches of time that a user declares: a pause, or a bulk filing."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, tzinfo
from typing import Any, NamedTuple, Self

from pydantic import Field, model_validator

from service.domain.clock import to_instant
from service.domain.fields import Moment, Section


class Interval(NamedTuple):
    start: int
    end: int


class Declared(Section):
    """Written `{from: …, to: …}`, `FROM..TO`, or as one day. A day given as its end is included."""

    start: Moment = Field(alias="from")
    """Its first day, or the time at which it begins."""
    end: Moment = Field(alias="to")
    """Its last day, or the time at which it ends."""
    reason: str = ""
    """A note for whoever reads the config."""

    @model_validator(mode="before")
    @classmethod
    def _read_short_forms(cls, values: Any) -> Any:
        if isinstance(values, str | date):
            start, _, end = str(values).partition("..")
            values = {"from": start, "to": end or start}
        if isinstance(values, dict) and "to" in values:
            with suppress(ValueError):
                day = date.fromisoformat(str(values["to"]).strip())
                values = values | {"to": datetime.combine(day, time.max)}
        return values

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.end.replace(tzinfo=None) < self.start.replace(tzinfo=None):
            raise ValueError("it ends before it begins")
        return self


def merged(spans: Iterable[Declared], zone: tzinfo) -> tuple[Interval, ...]:
    """In order, and without overlaps."""
    result: list[Interval] = []
    for start, end in sorted(
        (to_instant(s.start, zone), to_instant(s.end, zone) + 1) for s in spans
    ):
        if result and start <= result[-1].end:
            earlier = result.pop()
            start, end = earlier.start, max(end, earlier.end)
        result.append(Interval(start, end))
    return tuple(result)
