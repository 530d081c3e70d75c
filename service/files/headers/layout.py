"""Tells from a header what a table is, and which column holds which field."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from service.domain.errors import UserError, quoted
from service.domain.events import LENIENT_FIELDS
from service.domain.series import FILTERS
from service.files.cells.dates import is_date
from service.files.headers.columns import (
    COUNT_COLUMNS,
    INTERVAL_COLUMNS,
    ISSUE_COLUMNS,
    LIST_COLUMNS,
    RULE_COLUMNS,
    Columns,
    find_columns,
    header_key,
    positions_of,
    with_mapped,
)
from service.files.headers.list_columns import SIDE_FIELDS, list_columns
from service.files.options import ReadOptions
from service.trackers.classify.vocabulary import words
from service.trackers.registry import TRACKERS
from service.trackers.tracker import Tracker

_DATE = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}")


@dataclass(frozen=True)
class Layout:
    shape: Literal["list", "export", "counts", "intervals", "srat"]
    headers: Sequence[str]
    columns: Columns
    tracker: type[Tracker[Any]] | None = None

    def header_of(self, field: str) -> str:
        return self.headers[self.columns[field][0]]

    def is_in_utc(self, field: str) -> bool:
        return field in self.columns and "utc" in words(self.header_of(field)).split()

    @property
    def unused(self) -> dict[int, str]:
        used = {index for indexes in self.columns.values() for index in indexes}
        return {index: h for index, h in enumerate(self.headers) if h and index not in used}

    def ignored_note(self) -> list[str]:
        return ignored_note(list(self.unused.values()))


def ignored_note(headers: Sequence[str]) -> list[str]:
    if not headers:
        return []
    listing = ", ".join(map(quoted, headers[:12])) + (", …" if len(headers) > 12 else "")
    note = f"Ignored the column{'s' * (len(headers) > 1)} {listing}."
    if find_columns(headers, RULE_COLUMNS).keys() & {"type", "labels"}:
        note += " To choose rows by type or label, give --bug-type or --bug-label."
    return [note]


def header_score(cells: Sequence[str], options: ReadOptions) -> int:
    """How many columns a row would explain as the header; 0 if it cannot be one."""
    layout = recognise(cells, options)
    if layout is None:
        return 0
    # "Date, 2026-03-01" above a table is a detail of the export.
    if len(layout.columns.keys() - SIDE_FIELDS) == 1 and any(map(_DATE.search, cells)):
        return 0
    # A row of data may well say "Opened", but a header holds no date.
    if any(map(is_date, cells)):
        return 0
    return len({indexes[0] for indexes in layout.columns.values()})


def recognise(headers: Sequence[str], options: ReadOptions) -> Layout | None:
    mapped = _mapped(headers, options)
    if mapped is None:
        return None
    export = _export(headers, mapped, options)
    if export and "created_at" in export.columns:
        return export
    plain = _plain(headers, mapped, options)
    if export and not (plain and _has_opening_time(plain)):
        return export
    # Backlog has Jira's Key and Issue Type, but another name for the time.
    return plain


def _has_opening_time(layout: Layout) -> bool:
    if "occurred_at" not in layout.columns:
        return False
    return header_key(layout.header_of("occurred_at")) not in ("time", "timestamp")


def check_mapped_fields(options: ReadOptions) -> None:
    tables = (LIST_COLUMNS, RULE_COLUMNS, COUNT_COLUMNS, INTERVAL_COLUMNS, ISSUE_COLUMNS)
    known = ["created_at", *(field for table in tables for field in table), *LENIENT_FIELDS]
    for field in options.columns:
        if field not in known:
            raise UserError(f"--column: {quoted(field)} is no field; use one of {', '.join(known)}")


def _mapped(headers: Sequence[str], options: ReadOptions) -> Columns | None:
    """None if a header named by a flag is absent. An empty name switches the field off."""
    mapped = {field: positions_of(headers, header) for field, header in options.columns.items()}
    return mapped if all(mapped[f] or not header for f, header in options.columns.items()) else None


def _export(headers: Sequence[str], mapped: Columns, options: ReadOptions) -> Layout | None:
    spelled = {words(header) for header in headers}
    # The event field's own name marks a plain list, whatever other columns it has.
    if options.tracker is None and "occurred at" in spelled:
        return None
    for tracker in TRACKERS.values():
        if options.tracker not in (None, tracker.kind) or not tracker.columns:
            continue
        found = find_columns(headers, tracker.columns)
        if "created_at" not in found and "created at" in spelled and options.tracker is None:
            continue
        # `--column` can take a field that series filter by from any column of an export.
        own = {field: indexes for field, indexes in mapped.items() if field not in FILTERS}
        if "status" in own and "status_name" in tracker.columns:
            own["status_name"] = own.pop("status")
        columns = with_mapped(found, own, tracker.columns)
        if "id" in columns if options.tracker else tracker.wrote_table(spelled, found):
            columns |= {f"column:{field}": mapped[field] for field in FILTERS if mapped.get(field)}
            return Layout("export", headers, columns, tracker)
    return None


def _plain(headers: Sequence[str], mapped: Columns, options: ReadOptions) -> Layout | None:
    if options.tracker not in (None, "none"):
        return None
    columns = list_columns(headers, options)
    listed = {field: at for field, at in columns.items() if field not in SIDE_FIELDS}
    counts = with_mapped(find_columns(headers, COUNT_COLUMNS), mapped, COUNT_COLUMNS)
    intervals = with_mapped(find_columns(headers, INTERVAL_COLUMNS), mapped, INTERVAL_COLUMNS)
    # A date beside the times between failures is only a remark.
    is_interval_table = "time_between_failures" in intervals and not (
        listed.keys() - {"occurred_at", "id", "count"}
    )
    is_table = is_interval_table or "occurred_at" not in listed
    if not is_table and not _is_dated_table(headers, listed, counts, mapped):
        return Layout("list", headers, columns)
    # Retractions, closings and reopenings need no time.
    amends = "id" in columns and columns.keys() & {"state", "status", "closed_at"}
    if amends and len(set(map(min, columns.values()))) == sum(map(bool, headers)):
        return Layout("list", headers, columns)
    # Beside counts, a running time is where each period ends.
    if intervals.keys() == {"failure_time"} and "failures" in counts:
        return Layout("counts", headers, {"elapsed": intervals["failure_time"]} | counts)
    if intervals.keys() - {"failure"}:
        return Layout("intervals", headers, intervals)
    if counts.keys() - {"period", "elapsed", "length"}:
        return Layout("counts", headers, counts)
    return None


def _is_dated_table(
    headers: Sequence[str], listed: Columns, counts: Columns, mapped: Columns
) -> bool:
    """`date,failures` is a table. With any event field beside the time, it is a list."""
    if any(map(mapped.get, ("period", "failures", "cumulative_failures"))):
        return True
    if mapped.keys() & {"occurred_at", "created_at"} or listed.keys() - {"occurred_at", "count"}:
        return False
    if "count" in listed and header_key(headers[listed["count"][0]]) == "count":
        return counts.get("period", listed["occurred_at"]) != listed["occurred_at"]
    return "period" in counts and bool(counts.keys() & {"failures", "cumulative_failures"})
