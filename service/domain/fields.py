"""Value types shared by the sections. The file's scalars all arrive as text."""

from datetime import date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SecretStr,
)
from pydantic_settings import NoDecode

from service.domain.durations import Duration
from service.domain.errors import quoted
from service.domain.events import parse_project
from service.domain.periods import check_period


class Section(BaseModel):
    """The text under each field describes it in the manual and in editors.

    The manual's generator reads it: pydantic could, but at a cost to every command's start.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        hide_input_in_errors=True,
    )


def _duration(value: Any) -> Duration:
    return Duration.parse(str(value))


def _zone(value: Any) -> ZoneInfo:
    name = str(value).strip()
    if name != "UTC":
        name = {known.lower(): known for known in available_timezones()}.get(name.lower(), "")
    if not name:
        raise ValueError(f"{quoted(str(value))} is not a time zone; use a name like Europe/Berlin")
    return ZoneInfo(name)


def read_moment(value: Any) -> datetime:
    text = value.isoformat() if isinstance(value, date) else str(value)
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not a date; write it like 2027-03-01 or 2027-03-01T17:00:00"
        ) from None
    if not 1971 <= moment.year <= 2200:
        raise ValueError(f"{quoted(text)} is not between 1971 and 2200")
    return moment


def _name(value: str) -> str:
    if not value.strip():
        raise ValueError("must not be empty")
    return parse_project(value)


def _one_or_many(value: Any) -> Any:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return [value] if isinstance(value, int | float) else value


OneOrMany = BeforeValidator(_one_or_many)

Span = Annotated[
    Duration, NoDecode, PlainSerializer(str, when_used="json"), PlainValidator(_duration)
]
Period = Annotated[Span, AfterValidator(check_period)]
Zone = Annotated[ZoneInfo, PlainValidator(_zone)]
# Without an offset of its own, a moment is in the configured zone.
Moment = Annotated[datetime, PlainValidator(read_moment)]
Name = Annotated[str, AfterValidator(_name)]
Texts = Annotated[tuple[str, ...], OneOrMany]
Secret = Annotated[SecretStr, Field(min_length=1)]
Port = Annotated[int, Field(ge=0, le=65535)]
Probability = Annotated[float, Field(gt=0, lt=1)]
