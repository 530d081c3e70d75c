"""JSON files: lists of events, tables, saved API replies and saved webhook payloads."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

from service.domain.errors import UserError, quoted
from service.domain.events import InvalidEvent
from service.files.cells.effort import (
    effort_column,
    effort_like,
    effort_sentence,
    lists_events,
    no_such_column,
)
from service.files.formats.backups import is_backup, read_backup
from service.files.formats.grid import Grid, Row, grid_of
from service.files.formats.json_wrappers import unwrapped, wrapped_path
from service.files.formats.limits import require_few_columns
from service.files.headers.layout import ignored_note, recognise
from service.files.headers.list_columns import list_columns
from service.files.headers.list_evidence import infer_for_list
from service.files.headers.sample import SAMPLE_ROWS, Inferred, sample_of
from service.files.lists.export_reading import ExportReading
from service.files.lists.gaps import cut_off
from service.files.lists.plain_list import Fields, read_list, require_rule_columns, with_time_of_day
from service.files.lists.rules import Marks
from service.files.options import ReadOptions
from service.files.results import FailureList, Skipped
from service.trackers.issue import Issue
from service.trackers.payloads.delivery import Delivery
from service.trackers.payloads.json_events import field_text
from service.trackers.payloads.json_text import JsonError, json_values
from service.trackers.payloads.payload import Malformed, names
from service.trackers.registry import TRACKERS
from service.trackers.tracker import Connector, Tracker

Values = Iterable[tuple[int, Any]]

JSON_START = re.compile(r'(?:\s|//[^\n]*\n)*+(?:\{|\[\s*(?:[{\["\]0-9]|//|\Z))')


def read_json(document: str, options: ReadOptions) -> FailureList | Grid:
    """A grid, if the objects are the rows of a table."""
    result = FailureList()
    values = _objects(json_values(document), result)
    first = next(values, None)
    if first is None:
        if not result.skipped:
            raise UserError("it holds no issues or failures")
        return result
    values = chain([first], values)
    if is_backup(first[1]):
        return read_backup(values, result, options)
    tracker = _writer_of(first[1], options)
    if options.tracker in (None, "none") and (path := wrapped_path(first[1], tracker)):
        result.inferred.append(f"the list is under {quoted('.'.join(path))}")
        values = _objects(unwrapped(values, path, result), result)
        first = next(values)
        values, tracker = chain([first], values), _writer_of(first[1], options)
    if tracker:
        return _read_saved(tracker, values, result, options)
    layout = recognise(list(first[1]), options)
    if layout and layout.shape != "list" and not first[1].keys() & {"state", "release"}:
        return _as_grid(values, result)
    _refuse_error_reply(first[1], options)
    return _read_events(values, result, options)


def json_grid(document: str) -> Grid:
    result = FailureList()
    return _as_grid(_objects(json_values(document), result), result)


def _objects(values: Values, result: FailureList) -> Iterator[tuple[int, dict[str, Any]]]:
    for line, value in values:
        result.rows += 1
        if isinstance(value, dict):
            yield line, value
        elif isinstance(value, JsonError) and value.fatal:
            raise UserError(f"line {line}: {value.reason}")
        else:
            reason = value.reason if isinstance(value, JsonError) else "it is not a JSON object"
            result.skipped.append(Skipped(line, reason, bad=True))


def _writer_of(document: dict[str, Any], options: ReadOptions) -> type[Tracker[Any]] | None:
    if options.tracker is not None:
        return TRACKERS.get(options.tracker)
    if "occurred_at" in document:
        return None
    for tracker in TRACKERS.values():
        if tracker.records_in(document) is not None or tracker.sent(document):
            return tracker
    return None


def _refuse_error_reply(document: dict[str, Any], options: ReadOptions) -> None:
    complaint = names(document, "errorMessages") or names(document, "message")
    is_marked = document.keys() & {"error", "errorMessages", "documentation_url"}
    is_event = "occurred_at" in list_columns(list(document), options)
    if complaint and is_marked and not is_event:
        raise UserError(f"it is a tracker's error reply: {quoted(complaint[0], 200)}")


def _as_grid(values: Values, result: FailureList) -> Grid:
    header, *rows = _cells_of(values).rows
    faults = [Row(skipped.line, [], skipped.reason) for skipped in result.skipped]
    return Grid([header, *sorted(rows + faults, key=lambda row: row.line)])


def _cells_of(values: Values) -> Grid:
    return grid_of(
        [(line, {key: ",".join(names(each, key)) for key in each}) for line, each in values]
    )


def _inferred_keys(first: list[tuple[int, Any]], options: ReadOptions) -> Inferred:
    if "occurred_at" in first[0][1]:
        return Inferred()
    header, *rows = _cells_of(first).rows
    sample = sample_of(header.cells, [row.cells for row in rows], options)
    return infer_for_list(sample, list_columns(header.cells, options), options)


def _read_events(values: Values, result: FailureList, options: ReadOptions) -> FailureList:
    # Which key holds which field, worked out once for each set of keys.
    meanings: dict[tuple[str, ...], list[tuple[str, str]]] = {}

    headers: dict[str, str] = {}
    values = iter(values)
    first = list(islice(values, SAMPLE_ROWS))
    inferred = _inferred_keys(first, options)
    result.inferred += inferred.told
    result.notes += inferred.notes

    def rows() -> Iterator[tuple[int, Fields]]:
        for line, record in chain(first, values):
            keys = tuple(record)
            if keys not in meanings:
                require_few_columns(len(keys))
                columns = list_columns(keys, inferred.added_to(options))
                unasked = lists_events(keys, columns)
                if (at := effort_column(keys, columns, options, unasked=unasked)) is not None:
                    columns["effort"] = [at]
                meanings[keys] = [(field, keys[indexes[0]]) for field, indexes in columns.items()]
                headers.update(meanings[keys])
            try:
                fields = {field: _text(field, record[key]) for field, key in meanings[keys]}
                if not fields.get("occurred_at") and "created_at" in record:
                    fields["occurred_at"] = field_text("created_at", record["created_at"])
            except InvalidEvent as error:
                result.skipped.append(Skipped(line, str(error), bad=True))
            else:
                yield line, with_time_of_day(fields)

    read_list(rows(), headers, result, options)
    found = set(headers)
    used = {key for pairs in meanings.values() for _, key in pairs}
    keys = list(dict.fromkeys(key for keys in meanings for key in keys))
    # Ids and statuses among other keys are a list of bugs that lacks its times.
    amends = any(e.retracted for e in result.events) or (result.events and len(used) == len(keys))
    amends = amends or bool(result.releases)
    if "occurred_at" not in found and not amends:
        raise UserError(
            f"no key holds a creation time; it has {', '.join(map(quoted, keys[:15])) or 'none'}. "
            "Name that key created_at, or give --column created_at=KEY"
        )
    _require_mapped_keys(found, options)
    if options.effort_column and "effort" not in found:
        raise no_such_column(keys, options.effort_column)
    if any(event.effort is not None for event in result.events):
        result.effort_from = headers["effort"]
    others = [keys[at] for at in effort_like(keys, {}) if keys[at] not in used]
    result.on_effort = effort_sentence(result.effort_from, others)
    require_rule_columns(found, options)
    result.notes += ignored_note([key for key in keys if key not in used])
    result.description = "list of failures"
    return result


def _text(field: str, value: Any) -> str:
    """What only describes an issue never costs its row, whatever shape it has."""
    if field == "pull_request" and value and isinstance(value, dict | bool):
        return "true"
    if field in Marks._fields or field == "changed_at":
        return ",".join(names(value))
    return field_text(field, value)


def _require_mapped_keys(found: set[str], options: ReadOptions) -> None:
    for field, key in options.columns.items():
        if key and field.replace("created_at", "occurred_at") not in found:
            raise UserError(f"--column {field}: there is no key {quoted(key)}")


def _read_saved(
    kind: type[Tracker[Any]], values: Values, result: FailureList, options: ReadOptions
) -> FailureList:
    if options.columns or options.effort_column:
        flag = "--column" if options.columns else "--effort-column"
        raise UserError(f"{flag} does not apply to {kind.title}'s JSON; add --tracker none")
    result.description = f"{kind.title} issues"
    result.time_from = "each issue's creation time"
    reading = ExportReading(kind, result, options)
    tracker, complete = reading.tracker, True
    for line, document in values:
        if isinstance(tracker, Connector) and tracker.sent(document):
            reading.add(line, partial(_delivered, reading, tracker, line, document, options.now))
            continue
        records = kind.records_in(document)
        records = [document] if records is None else records
        result.rows += len(records) - 1
        complete = kind.is_last_page(document)
        for number, record in enumerate(records, 1):
            place = f"issue {number} of the reply: " if len(records) > 1 else ""
            reading.add(line, partial(_saved, tracker, record), place)
    if not result.rows:
        raise UserError(f"it is a reply from {kind.title} with no issues")
    if not result.events and any(_lacks_time(skipped) for skipped in result.skipped):
        raise UserError(f"its issues have no creation time; {kind.export_advice}")
    if not complete:
        result.gaps.append(cut_off("the saved reply says that more pages follow"))
    return reading.finish()


def _lacks_time(skipped: Skipped) -> bool:
    return skipped.reason.endswith((" has no creation time", " comes without its fields"))


def _saved(tracker: Tracker[Any], record: Any) -> list[Issue | None]:
    if not isinstance(record, dict):
        raise Malformed("it is not a JSON object")
    issue = tracker.from_record(record)
    if issue and issue.created_at is None:
        raise Malformed(f"{quoted(issue.key)} has no creation time")
    return [
        replace(issue, presumed_bug=True) if issue and not tracker.shows_kind(record) else issue
    ]


def _delivered(
    reading: ExportReading, tracker: Connector[Any], line: int, document: Any, now: int
) -> list[Issue]:
    issues = tracker.from_delivery(Delivery({}, json.dumps(document).encode(), now))
    if not issues:
        reading.skip(line, "a webhook payload that holds no usable issue")
    return issues
