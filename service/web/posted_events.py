"""Reads the body of `POST /api/v1/events`: one event, an array of them, or JSON Lines."""

from datetime import tzinfo
from itertools import islice

from service.domain.events import Event, InvalidEvent, parse_event
from service.trackers.payloads.json_events import event_fields
from service.trackers.payloads.json_text import JsonError, json_values

MAX_EVENTS = 100_000
_PROBLEMS_SHOWN = 20


class InvalidBatch(ValueError):
    def __init__(self, message: str, problems: list[dict[str, int | str]] | None = None) -> None:
        super().__init__(message)
        self.problems = problems or []


def parse_posted_events(body: bytes, zone: tzinfo, now: int) -> list[Event]:
    """All or nothing, so that a corrected batch can be sent again without counting twice."""
    try:
        text = body.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InvalidBatch("the body is not UTF-8") from None
    if not text.strip():
        raise InvalidBatch("the body is empty; send JSON or JSON Lines")
    records = [value for _, value in islice(json_values(text), MAX_EVENTS + 1)]
    if len(records) > MAX_EVENTS:
        raise InvalidBatch(f"the body holds more than {MAX_EVENTS} events; send it in parts")
    events: list[Event] = []
    problems: list[dict[str, int | str]] = []
    for number, record in enumerate(records, 1):
        try:
            if isinstance(record, JsonError):
                raise InvalidEvent(record.reason)
            fields = event_fields(record)
            # `{"events": [...]}` would otherwise pass for one failure with every default.
            if record and not fields:
                raise InvalidEvent("it has none of the event fields, such as project")
            events.append(parse_event(fields, zone, now))
        except InvalidEvent as error:
            problems.append({"event": number, "reason": str(error)})
    if problems:
        raise InvalidBatch(
            f"{len(problems)} of {len(records)} events are invalid, so none was stored; "
            f"event {problems[0]['event']}: {problems[0]['reason']}",
            problems[:_PROBLEMS_SHOWN],
        )
    return events
