"""A tracker's export as CSV or a workbook."""

from dataclasses import replace
from datetime import UTC, timedelta, timezone, tzinfo
from functools import partial

from service.domain.clock import to_instant
from service.domain.errors import UserError, quoted
from service.domain.series import FILTERS
from service.files.cells.closings import ClosingTimes, holds_time
from service.files.cells.dates import Dates
from service.files.headers.columns import CLOSING_FIELDS
from service.files.headers.records import Record, Table
from service.files.lists.export_reading import ExportReading
from service.files.lists.plain_list import effort_of_rows, require_rule_columns
from service.files.options import ReadOptions
from service.files.results import FailureList
from service.trackers.issue import Issue
from service.trackers.payloads.payload import Malformed
from service.trackers.tracker import ExportRow

# Read in this zone, a time is the earliest instant that it could mean anywhere.
_EASTMOST = timezone(timedelta(hours=14))


def read_export_table(table: Table, options: ReadOptions) -> FailureList:
    kind, columns = table.layout.tracker, table.layout.columns
    assert kind is not None
    if "created_at" not in columns:
        raise UserError(
            f"this {kind.title} export has no creation time. In {kind.title}, "
            f"{kind.export_advice}. If a column does hold it, give --column created_at=HEADER"
        )
    # A status can dismiss an issue, and Bugzilla's severity can give its type.
    stand_ins = {"status": "resolution", **dict.fromkeys(kind.bug_columns, "type")}
    require_rule_columns([*columns, *(stand_ins[f] for f in columns if f in stand_ins)], options)
    result = FailureList(
        description=f"{kind.title} export",
        rows=table.rows,
        skipped=table.skipped,
        notes=table.notes,
        time_from=quoted(table.layout.header_of("created_at")),
    )
    reading = ExportReading(kind, result, options)
    rows = _Rows(table, reading, options)
    for record, effort in zip(table.records, effort_of_rows(table, result, options), strict=True):
        before = len(result.events)
        reading.add(record.line, partial(rows.issues, record))
        if effort is not None and len(result.events) > before:
            result.events[-1] = result.events[-1]._replace(effort=effort)
    result.notes += rows.notes()
    return reading.finish(rows.closings.unreadable)


class _Rows:
    def __init__(self, table: Table, reading: ExportReading, options: ReadOptions) -> None:
        self._reading = reading
        times = ("created_at", "updated_at")
        self._dates = Dates(((r.line, r.text(n)) for r in table.records for n in times), options)
        in_utc = table.layout.is_in_utc("created_at")
        self._zone: tzinfo = UTC if in_utc else options.zone
        self._zone_is_known = in_utc or options.zone_is_known
        self._revision_zone = (
            _EASTMOST if options.for_store and not self._zone_is_known else self._zone
        )
        self._zone_was_assumed = False
        closings = ((r.line, r.text(name)) for r in table.records for name in CLOSING_FIELDS)
        self.closings = ClosingTimes(closings, self._dates, self._zone, options.now)

    def issues(self, record: Record) -> list[Issue | None]:
        tracker = self._reading.tracker
        revised = "updated_at" if record.text("updated_at") else "created_at"
        cells = {field: record.values(field) for field in record.layout.columns}
        row = ExportRow(
            cells,
            self._instant(record, "created_at", self._zone),
            self._instant(record, revised, self._revision_zone),
        )
        issue = tracker.from_row(row)
        if issue is None:
            return [None]
        chosen = {field: values for field, values in cells.items() if field.startswith("column:")}
        presumed_bug = not any(field in cells for field in tracker.bug_columns)
        issue = replace(issue, fields={**issue.fields, **chosen}, presumed_bug=presumed_bug)
        if holds_time(record.text("closed_at")):
            issue = replace(issue, looks_resolved=True)
        return [replace(issue, closed_at=self._closing(record))]

    def _closing(self, record: Record) -> int | None:
        for field in CLOSING_FIELDS:
            if instant := self.closings.instant(record.text(field)):
                return instant
        # The revision's own time will not do as a bound, since it may be set hours early.
        return (
            self._instant(record, "updated_at", self._zone) if record.text("updated_at") else None
        )

    def _instant(self, record: Record, field: str, zone: tzinfo) -> int:
        if not record.text(field):
            raise Malformed("it has no creation time")
        try:
            moment = self._dates.moment(record.text(field))
        except ValueError as error:
            raise Malformed(f"{field} {error}") from None
        if not 1970 < moment.year < 9000:
            raise Malformed(f"{field} is in the year {moment.year}")
        self._zone_was_assumed |= moment.tzinfo is None and not self._zone_is_known
        return to_instant(moment, zone)

    def notes(self) -> list[str]:
        notes = list(self._dates.notes)
        if self._zone_was_assumed:
            notes.append(
                f"Its times carry no zone and were read as {self._zone}; "
                "if the exporting account has another, give --file-timezone."
            )
        for field, origins in zip(FILTERS, self._reading.rules.origins, strict=True):
            for origin in (o for o in origins if o.startswith("customfield_")):
                notes.append(f"An export has no {origin}; give --column {field}=HEADER for it.")
        return notes
