"""The entries under `notify`: who is told, of what, and when."""

import difflib
import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import PlainValidator, SecretStr, field_validator, model_validator

from service.domain.clock import to_datetime, to_instant
from service.domain.durations import Duration
from service.domain.errors import quoted
from service.domain.fields import Secret, Section, Span, Texts
from service.domain.text import matches

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SCHEDULE = re.compile(r"([a-z, ]+?) *([01]?[0-9]|2[0-3]):([0-5][0-9])")


@dataclass(frozen=True)
class Schedule:
    """A time of day on some days of the week, where Monday is 0."""

    days: frozenset[int]
    at: time

    @classmethod
    def parse(cls, value: Any) -> "Schedule":
        found = _SCHEDULE.fullmatch(str(value).strip().lower())
        words = found[1].replace(",", " ").split() if found else []
        days = [
            [n for n, day in enumerate(_DAYS) if word == "daily" or day.startswith(word)]
            for word in words
            if len(word) >= 3
        ]
        if not (found and days and all(days) and len(days) == len(words)):
            raise ValueError(
                f"{quoted(str(value))} is not a day and a time; "
                "write it like mon 09:00, mon,thu 16:30 or daily 09:00"
            )
        return cls(frozenset().union(*days), time(int(found[2]), int(found[3])))

    def next_after(self, instant: int, zone: ZoneInfo) -> int:
        today = to_datetime(instant, zone).date()
        dates = (today + timedelta(days=ahead) for ahead in range(8))
        moments = (datetime.combine(d, self.at) for d in dates if d.weekday() in self.days)
        return next(at for moment in moments if (at := to_instant(moment, zone)) > instant)

    def __str__(self) -> str:
        return f"{','.join(_DAYS[day][:3] for day in sorted(self.days))} {self.at:%H:%M}"


class NotifyConfig(Section):
    url: Secret
    """Any Apprise URL, such as a Slack webhook's address or `mailtos://…`. It is a secret, so give
    it as `${NAME}`."""
    projects: Texts = ("*",)
    """The projects that it is told of, by name or with `*`."""
    settle: Span = Duration.parse("15m")
    """How long a change must last before it is sent."""
    digest: Annotated[Schedule, PlainValidator(Schedule.parse)] | None = None
    """When to send every release's status, in `timezone`: `mon 09:00`, `mon,thu 16:30` or
    `daily 09:00`."""

    def follows(self, project: str) -> bool:
        return any(matches(project, pattern) for pattern in self.projects)

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: SecretStr) -> SecretStr:
        address = url.get_secret_value().strip()
        if not re.match(r"[A-Za-z0-9]+://", address):
            raise ValueError("is not an address; it should begin like slack:// or https://")
        return SecretStr(address)

    @model_validator(mode="before")
    @classmethod
    def _names_no_piece_of_the_address(cls, values: Any) -> Any:
        """Between braces YAML ends an address at a comma, and takes the rest for a key."""
        for key in values if isinstance(values, dict) else ():
            if not difflib.get_close_matches(str(key), cls.model_fields):
                known = ", ".join(cls.model_fields)
                raise ValueError(f"has a key other than {known}; put the address in quotes")
        return values
