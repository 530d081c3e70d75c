"""Finds a grid's header, and sorts the rows below it into data and everything else."""

import re
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from service.domain.errors import UserError, quoted
from service.files.cells.dates import standard_moment
from service.files.cells.effort import effort_column, is_amount, lists_events, no_such_column
from service.files.formats.grid import HEADER_SEARCH_ROWS, Grid, Row
from service.files.formats.limits import cell_allowance, require_few_columns
from service.files.headers.bare_numbers import BareNumbers, numeric_rows
from service.files.headers.columns import PROGRESS_FIELDS, header_key
from service.files.headers.layout import Layout, header_score, recognise
from service.files.headers.second_look import by_its_values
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
    scores = [header_score(row.cells, options) for row in rows[:HEADER_SEARCH_ROWS]]
    start = _header_index(rows, scores, options)
    layout = recognise(rows[start].cells, options)
    if layout is None or not scores[start]:
        if not options.columns and (numbers := numeric_rows(grid)):
            raise BareNumbers(_why_numbers(rows, numbers[0]))
        raise UserError(_why_unknown(rows[:HEADER_SEARCH_ROWS], options))
    layout = _with_effort(by_its_values(layout, rows[start + 1 :], options), rows, options)
    if options.effort_column and "effort" not in layout.columns:
        raise no_such_column(layout.headers, options.effort_column)
    table = Table(layout, grid.usual_decimal)
    if start:
        table.notes.append(f"The header is on line {rows[start].line}; what is above was ignored.")
    for row in rows[start + 1 :]:
        if repeated := _as_header(row, layout, options):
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


def has_header(rows: list[Row], options: ReadOptions) -> bool:
    filled = (row for row in rows if any(row.cells))
    return any(header_score(row.cells, options) for row in islice(filled, HEADER_SEARCH_ROWS))


def _why_numbers(rows: list[Row], first_numbers: Row) -> str:
    above = rows[: rows.index(first_numbers)]
    if not above or len(names := list(filter(None, above[-1].cells))) < 2:
        return "it holds numbers with no header"
    return (
        f"its header ({', '.join(quoted(name, 30) for name in names[:15])}) is not known. Name the "
        "columns, as in --column period=HEADER --column failures=HEADER, or take it as bare numbers"
    )


def _header_index(rows: list[Row], scores: list[int], options: ReadOptions) -> int:
    """The row that explains most columns, or an earlier header of the same sort of table."""
    # Between equals the fuller row, since a title such as "Bugs" could be a header too.
    best = max(range(len(scores)), key=lambda i: (scores[i], sum(map(bool, rows[i].cells))))
    if layout := recognise(rows[best].cells, options):
        for index in range(best):
            if scores[index] and _as_header(rows[index], layout, options):
                return index
    return best


def _as_header(row: Row, layout: Layout, options: ReadOptions) -> Layout | None:
    # Looking for one known header first keeps a million data rows cheap.
    anchor = layout.header_of(next(iter(layout.columns))).lower()
    if anchor not in map(str.lower, row.cells):
        return None
    if row.cells == layout.headers:
        return layout
    other = recognise(row.cells, options)
    if other is None or (other.shape, other.tracker) != (layout.shape, layout.tracker):
        return None
    return other if len(other.columns) >= min(2, len(layout.columns)) else None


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


def _why_unknown(rows: list[Row], options: ReadOptions) -> str:
    widest = max(rows, key=lambda row: sum(map(bool, row.cells)))
    headers = [cell for cell in widest.cells if cell]
    found = f"line {widest.line} has " + ", ".join(quoted(header, 30) for header in headers[:15])
    if sum("???" in header for header in headers) > 1:
        return f"its letters were lost when it was saved; {found}. Export it again as UTF-8"
    present = {header_key(cell) for row in rows for cell in row.cells}
    for name, header in options.columns.items():
        if header and header_key(header) not in present:
            return f"--column {name}: there is no column {quoted(header)}; {found}"
    if options.tracker not in (None, "none"):
        return f"it is not a {options.tracker} export with an id column; {found}"
    return (
        f"no column holds a creation time; {found}. Export the list with its creation times and "
        "name that column created_at, or give --column created_at=HEADER if each row is one "
        "failure. For a table of counts, give --column period=HEADER --column failures=HEADER"
    )
