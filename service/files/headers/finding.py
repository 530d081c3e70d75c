"""Finds a table's header, and what its columns hold: by their names, then by their values."""

from typing import NamedTuple

from service.domain.errors import UserError, quoted
from service.files.cells.dates import is_date
from service.files.cells.numbers import is_number
from service.files.formats.grid import HEADER_SEARCH_ROWS, Grid, Row
from service.files.headers.bare_numbers import BareNumbers, numeric_rows
from service.files.headers.columns import header_key
from service.files.headers.layout import Layout, header_score, recognise
from service.files.headers.list_columns import list_columns
from service.files.headers.list_evidence import infer_for_list
from service.files.headers.sample import SAMPLE_ROWS, Column, Inferred, sample_of
from service.files.headers.second_look import by_its_values
from service.files.headers.table_evidence import infer_counts, infer_running_total
from service.files.options import ReadOptions


class Header(NamedTuple):
    position: int
    layout: Layout
    inferred: Inferred
    # With the inferred columns, and no tracker where the values deny the one that they suggest.
    options: ReadOptions


def find_header(rows: list[Row], options: ReadOptions) -> Header:
    """`rows` has no empty one."""
    scores = [header_score(row.cells, options) for row in rows[:HEADER_SEARCH_ROWS]]
    named, shaped = _by_names(rows, scores, options), _by_shape(rows)
    if shaped is not None and not scores[shaped] and options.table is None:
        # A title such as "Defects" is a known header too.
        is_title = named < shaped and 2 * _filled(rows[named]) <= _filled(rows[shaped])
        if (is_title or not scores[named]) and (header := _by_evidence(rows, shaped, options)):
            return header
    if scores[named] and (layout := recognise(rows[named].cells, options)):
        return _confirmed(rows, named, layout, options)
    if not options.columns and (numbers := numeric_rows(Grid(rows))):
        raise BareNumbers(_why_numbers(rows, numbers[0]))
    raise UserError(_why_unknown(rows, shaped, options))


def has_header(rows: list[Row], options: ReadOptions) -> bool:
    rows = [row for row in rows[:SAMPLE_ROWS] if any(row.cells)]
    return any(header_score(row.cells, options) for row in rows[:HEADER_SEARCH_ROWS])


def has_inferable_header(rows: list[Row], options: ReadOptions) -> bool:
    try:
        return (at := _by_shape(rows)) is not None and bool(_by_evidence(rows, at, options))
    except UserError:
        return True


def as_header(row: Row, layout: Layout, options: ReadOptions) -> Layout | None:
    """The layout of another header for the same sort of table, if the row is one."""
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


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _by_names(rows: list[Row], scores: list[int], options: ReadOptions) -> int:
    """The row that explains most columns, or an earlier header of the same sort of table."""
    # Between equals the fuller row, since a title such as "Bugs" could be a header too.
    best = max(range(len(scores)), key=lambda index: (scores[index], _filled(rows[index])))
    if layout := recognise(rows[best].cells, options):
        for index in range(best):
            if scores[index] and as_header(rows[index], layout, options):
                return index
    return best


def _by_shape(rows: list[Row]) -> int | None:
    """The first row that is about as full as any, if it holds only words."""
    first = rows[:HEADER_SEARCH_ROWS]
    fullest = max(map(_filled, first), default=0)
    for index, row in enumerate(first):
        if _filled(row) > 0.6 * fullest:
            if not any(is_number(cell) or is_date(cell) for cell in row.cells):
                return index
            if _filled(row) == fullest > 2:
                break
    return None


def _sample(rows: list[Row], position: int, options: ReadOptions) -> list[Column]:
    below = [row.cells for row in rows[position + 1 : position + 1 + SAMPLE_ROWS]]
    return sample_of(rows[position].cells, below, options)


def _by_evidence(rows: list[Row], position: int, options: ReadOptions) -> Header | None:
    """For a header in which no known name gives the time or the counts."""
    headers, sample = rows[position].cells, _sample(rows, position, options)
    inferred = infer_counts(sample, options)
    if not inferred.columns:
        inferred = infer_for_list(sample, list_columns(headers, options), options)
    layout = recognise(headers, inferred.added_to(options)) if inferred.columns else None
    if layout and layout.shape == "export":
        return _confirmed(rows, position, layout, options, _only_opening(inferred))
    return Header(position, layout, inferred, inferred.added_to(options)) if layout else None


def _only_opening(inferred: Inferred) -> Inferred:
    """A tracker has its own names for the other columns."""
    header = inferred.columns["created_at"]
    return Inferred({"created_at": header}, [f"{quoted(header)} is the opening time"])


def _confirmed(
    rows: list[Row],
    position: int,
    layout: Layout,
    options: ReadOptions,
    so_far: Inferred | None = None,
) -> Header:
    sample = _sample(rows, position, options)
    options = so_far.added_to(options) if so_far else options
    inferred = infer_counts(sample, options) if _may_hide_counts(layout) else Inferred()
    if not inferred.columns:
        layout, options = by_its_values(layout, sample, options)
        if layout.shape in ("counts", "list"):
            inferred = infer_running_total(sample, layout.columns, options)
    if layout.shape in ("list", "export") and not (inferred.columns or inferred.notes):
        is_export = layout.shape == "export"
        inferred = infer_for_list(sample, layout.columns, options, is_export=is_export)
    if inferred.columns:
        options = inferred.added_to(options)
        layout = recognise(layout.headers, options) or layout
    inferred.told[:0] = so_far.told if so_far else ()
    return Header(position, layout, inferred, options)


def _may_hide_counts(layout: Layout) -> bool:
    return layout.shape == "list" and layout.columns.keys() <= {
        "occurred_at",
        "issue_list",
        "closed_at",
    }


def _why_numbers(rows: list[Row], first_numbers: Row) -> str:
    above = rows[: rows.index(first_numbers)]
    if not above or len(names := list(filter(None, above[-1].cells))) < 2:
        return "it holds numbers with no header"
    return (
        f"its header ({', '.join(quoted(name, 30) for name in names[:15])}) is not known. Name the "
        "columns, as in --column period=HEADER --column failures=HEADER, or take it as bare numbers"
    )


def _why_unknown(rows: list[Row], shaped: int | None, options: ReadOptions) -> str:
    first = rows[:HEADER_SEARCH_ROWS]
    widest = max(first, key=_filled) if shaped is None else rows[shaped]
    headers = [cell for cell in widest.cells if cell]
    found = f"line {widest.line} has " + ", ".join(quoted(header, 30) for header in headers[:15])
    if sum("???" in header for header in headers) > 1:
        return f"its letters were lost when it was saved; {found}. Export it again as UTF-8"
    present = {header_key(cell) for row in first for cell in row.cells}
    for name, header in options.columns.items():
        if header and header_key(header) not in present:
            return f"--column {name}: there is no column {quoted(header)}; {found}"
    if options.tracker not in (None, "none"):
        return f"it is not a {options.tracker} export with an id column; {found}"
    sample = [] if shaped is None else _sample(rows, shaped, options)
    dates = [quoted(column.header) for column in sample if column.is_always_dated]
    return (
        f"no column holds a creation time{' for certain' * bool(dates)}; {found}. Export the list "
        "with its creation times and name that column created_at, or give --column "
        f"created_at={' or '.join(dates[:3]) or 'HEADER'} if each row is one failure. For a table "
        "of counts, give --column period=HEADER --column failures=HEADER"
    )
