"""The lines of a backup: one for each failure, as an event, with what an event cannot say."""

from collections.abc import Iterator, Mapping
from datetime import UTC
from typing import Any

from pydantic import BaseModel, NonNegativeInt

from service.domain import revisions
from service.domain.doubts import Kind
from service.domain.events import UNREADABLE, Event, InvalidEvent, parse_event
from service.domain.ledger import Failure, Revision
from service.domain.spells import past_of

# The failure's earlier revisions; and those of its fields that its latest one did not state.
EARLIER, INFERRED = "earlier", "inferred"
# On each project's first line.
FEED = "feed"


class FeedState(BaseModel):
    """What a project's doubts rest on, apart from its events."""

    # 0 if only its calendar has come.
    last_event_at: NonNegativeInt
    lost_entries: NonNegativeInt = 0
    stream_resets: NonNegativeInt = 0
    # The size of the doubted file; and of each doubt its kind, message, `anywhere` and `ends_at`.
    imported_events: NonNegativeInt = 0
    import_doubts: list[tuple[Kind, str, float, int | None]] = []
    rejected: list[dict[str, str]] = []


def line_of(project: str, identity: str, failure: Failure) -> dict[str, Any]:
    latest = failure.to_event(project, identity)
    earlier = [
        _as_event(each, failure)
        for each in revisions.changes(failure.history())
        if each.at != latest.updated_at and (each.is_whole or each.status)
    ]
    inferred = ["closed_at"] if latest.closed_at and not failure.stated_closed_at else []
    if past_of(failure).may_be_reopened:
        inferred.append("status")
    # A heartbeat that is sent again with no time vouches for when it was sent.
    if not failure.failures and failure.updated_at > max(failure.dated_at, failure.occurred_at):
        inferred.append("occurred_at")
        earlier = earlier or [latest._replace(updated_at=failure.occurred_at)]
    rows = [
        {name: text for name, text in each.to_fields().items() if name not in ("project", "id")}
        for each in earlier
    ]
    return latest.to_fields() | {key: v for key, v in ((INFERRED, inferred), (EARLIER, rows)) if v}


def _as_event(revision: Revision, failure: Failure) -> Event:
    closed_at = (revision.status == "closed" and revision.closed_at) or None
    bare = Event(updated_at=revision.at, status=revision.status, closed_at=closed_at)
    if not revision.is_whole:
        return bare
    content: dict[str, Any] = {name: getattr(revision, name) for name in Revision._fields[4:]}
    content["effort"] = revision.effort or None
    return bare._replace(occurred_at=failure.occurred_at, **content)


def events_in(line: Mapping[str, Any], now: int) -> Iterator[Event]:
    """Oldest first. Raises `InvalidEvent`."""
    earlier, inferred = line.get(EARLIER, []), line.get(INFERRED, [])
    if not (isinstance(earlier, list) and isinstance(inferred, list)):
        raise InvalidEvent(f"{EARLIER} and {INFERRED} must be lists")
    latest = {k: v for k, v in line.items() if k not in (EARLIER, INFERRED, FEED, *inferred)}
    if "status" in inferred:
        latest |= {"status": UNREADABLE, "closed_at": ""}
    whose = {name: line[name] for name in ("project", "id") if name in line}
    for fields in (*earlier, latest):
        if not isinstance(fields, dict) or not all(isinstance(v, str) for v in fields.values()):
            raise InvalidEvent("the fields of a backup must be text")
        yield parse_event(fields | {name: str(text) for name, text in whose.items()}, UTC, now)
