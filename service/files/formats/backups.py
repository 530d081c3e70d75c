"""What `faultcast export` wrote. It is read exactly, with nothing guessed."""

from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

from service.domain.backups import FEED, FeedState, events_in
from service.domain.errors import UserError
from service.domain.events import InvalidEvent
from service.files.options import ReadOptions
from service.files.results import FailureList, Skipped


def is_backup(first: dict[str, Any]) -> bool:
    """Those of earlier releases are plain lists of events."""
    return isinstance(first.get(FEED), dict) and "last_event_at" in first[FEED]


def read_backup(
    values: Iterable[tuple[int, dict[str, Any]]], result: FailureList, options: ReadOptions
) -> FailureList:
    result.description, result.time_from = "backup", "'occurred_at'"
    for line, record in values:
        try:
            events = [*events_in(record, options.now)]
        except InvalidEvent as error:
            result.skipped.append(Skipped(line, str(error), bad=True))
            events = []
        project = options.project or str(record.get("project", ""))
        for event in events:
            kept = result.releases if event.release else result.events
            kept.append(event._replace(project=project) if options.project else event)
        if FEED in record:
            try:
                result.feeds[project] = FeedState.model_validate(record[FEED])
            except ValidationError:
                raise UserError(f"line {line}: `{FEED}` is not as faultcast wrote it") from None
    return result
