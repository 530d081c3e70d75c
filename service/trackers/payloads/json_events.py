"""The event fields in a JSON object."""

import json
from typing import Any

from service.domain.events import (
    ALL_FIELDS,
    CALENDAR_FIELDS,
    LENIENT_FIELDS,
    UNREADABLE,
    InvalidEvent,
)
from service.trackers.payloads.payload import names

_LISTS = ("severity", "component", "version", "milestone", "labels")


def event_fields(record: Any) -> dict[str, str]:
    if not isinstance(record, dict):
        raise InvalidEvent("expected a JSON object with the event fields")
    fields = {name: field_text(name, record[name]) for name in ALL_FIELDS if name in record}
    if "created_at" in record and not fields.get("occurred_at"):
        fields["occurred_at"] = field_text("created_at", record["created_at"])
    return fields


def field_text(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if name in _LISTS and isinstance(value, list) and all(isinstance(v, str) for v in value):
        return ",".join(item.strip() for item in value)
    if name in ("effort", *CALENDAR_FIELDS):
        return UNREADABLE
    if name == "milestone":
        return ",".join(names(value)) or UNREADABLE
    if name in (*LENIENT_FIELDS, "outcome"):
        return ",".join(names(value)) or json.dumps(value)[:40]
    allowed = "text, a number or a list of them" if name in _LISTS else "text or a number"
    raise InvalidEvent(f"{name} must be {allowed}")
