"""Lists of failures or issues, read by what their columns or keys mean."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import UTC, tzinfo

from service.domain.errors import UserError, quoted
from service.domain.events import Event, InvalidEvent, parse_event
from service.files.cells.closings import ListStatuses, Progress
from service.files.cells.dates import Dates
from service.files.cells.effort import (
    effort_like,
    effort_sentence,
    is_amount,
    is_running_total,
    read_effort,
    unless_asked_for,
)
from service.files.cells.numbers import read_numbers
from service.files.headers.columns import header_key
from service.files.headers.list_columns import lists_issues
from service.files.headers.records import Table
from service.files.lists.ids import as_steps, identified, with_issue_ids
from service.files.lists.rules import UNMARKED, ListRules, Marks
from service.files.options import ReadOptions
from service.files.results import FailureList, Skipped
from service.trackers.classify.counting import NO_MARK
from service.trackers.classify.meanings import dismisses

Fields = dict[str, str]

_TIMES = ("occurred_at", "updated_at")
_ROUNDED_NUMBER = re.compile(r"[1-9][.,][0-9]+[eE]\+[0-9]+")
# What parts `3.4.6|3.5.0` or `3.4; 3.5`, where an event has a comma.
_SEVERAL_VERSIONS = re.compile(r"[|;](?=[^|;,]*[0-9])")
_STATE_HINT = "; to read that column as the status, give --column status=state"
_NO_TIME = "it has no time (occurred_at or created_at)"
_MANY_VALUED = ("severity", "component", "version", "milestone", "labels")


def read_list_table(table: Table, options: ReadOptions) -> FailureList:
    require_rule_columns(table.layout.columns, options)
    result = FailureList(
        description="list of failures",
        rows=table.rows,
        skipped=table.skipped,
        notes=table.notes + table.layout.ignored_note(),
    )
    in_utc = table.layout.is_in_utc("occurred_at")
    headers = {field: table.layout.header_of(field) for field in table.layout.columns}
    read_list(_rows(table, result, options), headers, result, options, in_utc)
    # Only now, since a made-up id depends on the cells as they are written.
    for position, event in enumerate(result.events):
        if _SEVERAL_VERSIONS.search(event.version) or _SEVERAL_VERSIONS.search(event.milestone):
            version, milestone = (
                _SEVERAL_VERSIONS.sub(",", v) for v in (event.version, event.milestone)
            )
            result.events[position] = event._replace(version=version, milestone=milestone)
    return result


def effort_of_rows(table: Table, result: FailureList, options: ReadOptions) -> list[float | None]:
    """Each record's effort. `result` is told which column gave it, or which could have."""
    layout, records = table.layout, table.records
    others = [
        layout.headers[at]
        for at in effort_like(layout.headers, layout.columns)
        if any(is_amount("".join(record.row[at : at + 1])) for record in records)
    ]
    effort: list[float | None] = [None] * len(records)
    with unless_asked_for(options, result.notes):
        if "effort" in layout.columns:
            if is_running_total(header := layout.header_of("effort")):
                raise UserError(
                    f"{quoted(header)} is a running total, which needs a table with a row for "
                    "every period; give each row's own effort"
                )
            cells = [(record.line, record.text("effort")) for record in records]
            effort = read_effort(cells, header, options, table.usual_decimal, result.notes)
            result.effort_from = header
    result.on_effort = effort_sentence(result.effort_from, others)
    return effort


def require_rule_columns(present: Collection[str], options: ReadOptions) -> None:
    # A list with no column of resolutions may have them among its statuses.
    present = {*present, *["resolution"] * ("workflow" in present)}
    for flag, given, field in (
        ("--bug-type", options.bug_types not in (None, ("*",)), "type"),
        ("--bug-label", options.bug_labels, "labels"),
        ("--exclude-resolution", options.exclude_resolutions, "resolution"),
    ):
        if given and field not in present:
            raise UserError(f"{flag} needs a {field} column; name it with --column {field}=HEADER")


def read_list(
    rows: Iterable[tuple[int, Fields]],
    headers: Mapping[str, str],
    result: FailureList,
    options: ReadOptions,
    in_utc: bool = False,
) -> None:
    """Adds the rows' events to `result`. `headers`, by field, may fill as the rows are read."""
    zone = UTC if in_utc else options.zone
    events: list[Event | None] = []
    # Rows that have to wait until all dates have been seen.
    waiting: list[tuple[int, int, Fields]] = []
    progress: list[Progress] = []
    marks: list[Marks] = []
    for line, fields in rows:
        if "release" in fields and (entry := _calendar_entry(fields, zone, options)):
            result.releases.append(entry)
            continue
        progress.append(Progress.take_from(line, fields))
        marks.append(Marks.take_from(fields))
        event = _standard_event(fields, zone, options.now)
        if event is None:
            waiting.append((len(events), line, fields))
        events.append(event)
    written = ((line, f.get(name, "").strip()) for _, line, f in waiting for name in _TIMES)
    dates = Dates(written, options)
    result.notes += dates.notes
    for index, line, fields in waiting:
        try:
            event = parse_event(_with_standard_times(fields, dates), zone, options.now)
            if event.occurred_at is None and not _amends(event, fields, progress[index]):
                raise InvalidEvent(_NO_TIME)
            events[index] = event
        except InvalidEvent as error:
            hint = _STATE_HINT * str(error).startswith("state")
            result.skipped.append(Skipped(line, f"{error}{hint}", bad=True))
    if "updated_at" in headers and headers["updated_at"] == headers.get("occurred_at"):
        as_steps(events)
    parted = with_issue_ids(events, marks, keeps_ids=header_key(headers.get("id", "")) == "id")
    rules = ListRules(marks, headers, options)
    statuses = ListStatuses(progress, dates, zone, options)
    judged = dict(_judged(events, progress, marks, rules, statuses, result))
    result.events = identified(list(judged.values()), options.project)
    last_rows = {event[:2]: index for index, event in zip(judged, result.events, strict=True)}
    bugs = [index for index in last_rows.values() if not judged[index].retracted]
    result.inferred += statuses.inferred
    result.time_from = quoted(headers["occurred_at"]) if "occurred_at" in headers else ""
    counts_from = f"from {quoted(headers['count'])}" if "count" in headers else ""
    result.chosen_by = ", ".join(filter(None, (counts_from, rules.summary())))
    result.is_of_issues = lists_issues(headers)
    result.types.update(row.type for row in marks)
    result.notes += statuses.notes(bugs) + _notes(result, progress, headers)
    result.notes += rules.counting.unknown_outcomes("--exclude-resolution")
    if parted:
        result.notes.append(
            f"{parted:,} rows share an id but were opened at different times, so each counts as a "
            f"bug. If they are the steps of one, give --column updated_at={result.time_from}."
        )


def _notes(result: FailureList, rows: list[Progress], headers: Mapping[str, str]) -> list[str]:
    notes = []
    outcomes = {text for row in rows for text in (row.status, row.outcome) if text}
    dismissing = sorted(text for text in outcomes if dismisses(text))
    if dismissing and not headers.keys() & {"resolution", "workflow"}:
        notes.append(
            "In a list of events, rows closed as duplicates or the like count too; to leave them "
            f"out, give --exclude-resolution {quoted(','.join(dismissing), 200)}."
        )
    is_sifted = any(row.reason.startswith("not a bug") for row in result.skipped)
    if is_sifted and all(event.retracted for event in result.events):
        notes.append("No row counts as a bug; say which do with --bug-type or --bug-label.")
    if repeats := len(result.events) - len({event[:2] for event in result.events}):
        notes.append(f"{repeats} rows repeat an id; each id counts once, as last revised.")
    return notes


def _judged(
    events: list[Event | None],
    rows: list[Progress],
    marks: list[Marks],
    rules: ListRules,
    statuses: ListStatuses,
    result: FailureList,
) -> Iterator[tuple[int, Event]]:
    position = 0
    for index, plain in enumerate(events):
        if plain is None:
            continue
        event = statuses.apply(index, plain, is_issue=marks[index] is not UNMARKED)
        if event.occurred_at is None and not (event.retracted or event.status):
            result.skipped.append(Skipped(rows[index].line, _NO_TIME, bad=True))
            continue
        why_not, dismissed_as = rules.exclusion(marks[index], event.status)
        if why_not and event.occurred_at is not None:
            result.skipped.append(Skipped(rows[index].line, why_not, bad=False))
            event = event._replace(retracted=True, dismissed_as=dismissed_as)
        elif dismissed_as and event.occurred_at is not None:
            event = event._replace(dismissed_as=dismissed_as)
        if why_not == NO_MARK:
            result.unmarked.add(position)
        if not event.status and statuses.looks_resolved(index):
            result.seemingly_closed.add(position)
        if not event.updated_at and (changed_at := statuses.changed_at(index)):
            result.changed_at[position] = changed_at
        position += 1
        yield index, event


def _standard_event(fields: Fields, zone: tzinfo, now: int) -> Event | None:
    """The quick way, for a sound row with RFC 3339 times."""
    if fields.get("occurred_at", "")[4:5] != "-" or fields.get("updated_at", "")[4:5] not in "-":
        return None
    try:
        return parse_event(fields, zone, now)
    except InvalidEvent:
        return None


def _calendar_entry(fields: Fields, zone: tzinfo, options: ReadOptions) -> Event | None:
    try:
        event = parse_event(fields, zone, options.now)
    except InvalidEvent:
        return None
    return event._replace(project=options.project or event.project) if event.release else None


def _amends(event: Event, fields: Fields, row: Progress) -> bool:
    """Whether a row with no time retracts, closes or reopens an earlier one."""
    if not event.id or event.retracted:
        return bool(event.id)
    is_bare = event == Event(event.project, event.id, None, event.updated_at)
    # An empty time cell in a row with no revision time is more likely an omission.
    is_meant = "occurred_at" not in fields or event.updated_at is not None
    return is_bare and is_meant and bool(row.status or row.closed_at)


def _rows(table: Table, result: FailureList, options: ReadOptions) -> Iterator[tuple[int, Fields]]:
    for record, effort in zip(table.records, effort_of_rows(table, result, options), strict=True):
        fields = {
            name: ",".join(record.values(name)) if name in _MANY_VALUED else record.text(name)
            for name in record.layout.columns
        }
        if "effort" in fields:
            fields["effort"] = "" if effort is None else str(effort)
        try:
            for name in ("id", "number"):
                if identity := fields.get(name):
                    fields[name] = _as_issued(identity)
            if (count := fields.get("count")) and not (count.isascii() and count.isdecimal()):
                mark, usual = options.decimal_mark, table.usual_decimal
                (number,) = read_numbers([(record.line, count)], "count", mark, usual, whole=True)
                fields["count"] = f"{number:.0f}"
        except UserError as error:
            reason = str(error).removeprefix(f"line {record.line}: ")
            result.skipped.append(Skipped(record.line, reason, bad=True))
        else:
            yield record.line, with_time_of_day(fields)


def _as_issued(identity: str) -> str:
    """Spreadsheets and data frames treat an id as a number."""
    if _ROUNDED_NUMBER.fullmatch(identity):
        raise UserError(
            f"id {quoted(identity)} was rounded by a spreadsheet; use the original file"
        )
    return identity[:-2] if identity.endswith(".0") and identity[:-2].isdecimal() else identity


def with_time_of_day(fields: Fields) -> Fields:
    if (clock := fields.get("time_of_day")) and (day := fields.get("occurred_at")):
        # A workbook gives a date as its midnight.
        fields["occurred_at"] = f"{day.removesuffix('T00:00:00')} {clock}"
    return fields


def _with_standard_times(fields: Fields, dates: Dates) -> Fields:
    standard = dict(fields)
    for name in _TIMES:
        if text := fields.get(name, "").strip():
            try:
                standard[name] = dates.moment(text).isoformat()
            except ValueError as error:
                raise InvalidEvent(f"{name} {error}") from None
    return standard
