"""Sorts the rows below a grid's header into data and everything else."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from service.domain.errors import UserError, quoted
from service.files.cells.dates import standard_moment
from service.files.cells.effort import effort_column, is_amount, lists_events, no_such_column
from service.files.formats.grid import Grid, Row
from service.files.formats.limits import cell_allowance, require_few_columns
from service.files.headers.columns import PROGRESS_FIELDS
from service.files.headers.finding import as_header, find_header
from service.files.headers.layout import Layout
from service.files.options import ReadOptions
from service.files.results import Skipped
from service.trackers.classify.vocabulary import phrases, words

_TOTALS = phrases("total, totals, grand total, sum, Summe, gesamt, totaal, suma, итого, 合計, 合计")
_TIME_FIELDS = ("occurred_at", "created_at")


class Record(NamedTuple):
    line: int
    row: list[str]
    layout: Layout

    def values(self, field: str) -> tuple[str, ...]:
        row = self.row
        return tuple(row[i] for i in self.layout.columns.get(field, ()) if i < len(row) and row[i])

    def text(self, field: str) -> str:
        return next(iter(self.values(field)), "")


@dataclass
class Table:
    layout: Layout
    usual_decimal: str | None
    records: list[Record] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inferred: list[str] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return len(self.records) + len(self.skipped)


def find_table(grid: Grid, options: ReadOptions) -> Table:
    rows = [row for row in grid.rows if any(row.cells) or row.fault]
    if not rows:
        raise UserError("it is empty")
    widths = [len(row.cells) for row in rows]
    require_few_columns(max(widths))
    cell_allowance(sum(widths)).spend(max(widths) * len(rows))
    start, layout, inferred, confirmed = find_header(rows, options)
    layout = _with_effort(layout, rows, options)
    if options.effort_column and "effort" not in layout.columns:
        raise no_such_column(layout.headers, options.effort_column)
    table = Table(layout, grid.usual_decimal, notes=inferred.notes, inferred=inferred.told)
    if start:
        table.notes.append(f"The header is on line {rows[start].line}; what is above was ignored.")
    for row in rows[start + 1 :]:
        repeated = as_header(row, layout, confirmed)
        if not repeated and inferred.columns:
            repeated = as_header(row, layout, options)
        if repeated:
            # Exports joined into one file need not have the same columns.
            layout = _with_effort(repeated, rows, options)
            table.skipped.append(Skipped(row.line, "a repeated header", bad=False))
        elif skipped := _not_data(row, layout):
            table.skipped.append(skipped)
        else:
            table.records.append(Record(row.line, row.cells, layout))
    if grid.from_workbook:
        _refuse_half_converted_dates(table)
    return table


def _with_effort(layout: Layout, rows: list[Row], options: ReadOptions) -> Layout:
    headers, columns = layout.headers, layout.columns
    if "effort" in columns:
        return layout
    is_list = layout.shape == "list" and lists_events(headers, columns)
    unasked = is_list or layout.shape in ("counts", "srat")
    at = effort_column(headers, columns, options, unasked=unasked)
    if at is None:
        return layout
    if options.effort_column and at not in layout.unused:
        raise UserError(f"--effort-column: {quoted(headers[at])} is already read as another field")
    if options.effort_column or any(is_amount("".join(row.cells[at : at + 1])) for row in rows):
        return replace(layout, columns=columns | {"effort": [at]})
    return layout


def _not_data(row: Row, layout: Layout) -> Skipped | None:
    if row.fault:
        return Skipped(row.line, row.fault, bad=True)
    cells, width = row.cells, len(layout.headers)
    if _is_footer(row, layout):
        return Skipped(row.line, "a totals or footer row", bad=False)
    is_lone = "number" in layout.columns and width > 2 and sum(map(bool, cells)) == 1
    if is_lone and Record(row.line, cells, layout).text("number"):
        return Skipped(row.line, "an id in a row that was never filled in", bad=False)
    while width and not layout.headers[width - 1] and layout.shape not in ("list", "export"):
        width -= 1
    needed = (max(at) for name, at in layout.columns.items() if name not in PROGRESS_FIELDS)
    too_short = layout.shape == "export" and len(cells) <= max(needed)
    if any(cells[width:]) or too_short:
        reason = f"it has {len(cells)} cells where the header has {width}"
        return Skipped(row.line, reason, bad=True)
    return None


def _is_footer(row: Row, layout: Layout) -> bool:
    first = next(filter(None, row.cells))
    if first[0].isdigit() or not (words(first) in _TOTALS or first.startswith("Generated at ")):
        return False
    # A project may be called Total, but then its row has a time.
    times = [Record(row.line, row.cells, layout).text(field) for field in _TIME_FIELDS]
    return all(time in ("", first) for time in times)


def _refuse_half_converted_dates(table: Table) -> None:
    """A spreadsheet set to the other date order swaps the dates that it can and leaves the rest."""
    for name in (*_TIME_FIELDS, "period"):
        written = [(record.line, record.text(name)) for record in table.records]
        converted = [moment for _, text in written if (moment := standard_moment(text))]
        left = [cell for cell in written if re.match(r"[0-9]{1,2}[/.-][0-9]{1,2}[/.-]", cell[1])]
        if left and converted and all(moment.day <= 12 for moment in converted):
            raise UserError(
                f"line {left[0][0]}: {quoted(left[0][1])} is text among real dates, so the "
                "spreadsheet may have swapped day and month in the others; use the original CSV"
            )
