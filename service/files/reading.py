"""Opens a file and hands it to the reader for its format."""

import re
from dataclasses import replace

from service.domain.errors import UserError, quoted
from service.domain.events import DEFAULT_PROJECT, Event
from service.domain.text import counted
from service.files.formats.decoding import decode, unfenced
from service.files.formats.delimited import split_text
from service.files.formats.grid import Grid
from service.files.formats.json_files import JSON_START, read_json
from service.files.formats.opening import name_of, opened
from service.files.formats.workbook import WORKBOOK_START, read_workbook
from service.files.formats.xml_files import declared_encoding, read_xml
from service.files.headers.bare_numbers import BareNumbers, named_unit, with_header
from service.files.headers.columns import BARE_DATES, header_key
from service.files.headers.layout import check_mapped_fields
from service.files.headers.records import Table, find_table
from service.files.lists.export_table import read_export_table
from service.files.lists.gaps import bugs_stop, cut_off, resolved_only
from service.files.lists.plain_list import read_list_table
from service.files.lists.revisions import add_revisions
from service.files.options import ReadOptions, TableKind
from service.files.release_dates import read_release_dates
from service.files.results import CountTable, FailureList, IntervalTable
from service.files.tables.period_labels import UnevenLabels
from service.files.tables.reading import daily_increments, read_counts, read_intervals, read_srat
from service.trackers.registry import TRACKERS

Result = FailureList | CountTable | IntervalTable

_PROBLEMS_SHOWN = 3


def read_file(path: str, options: ReadOptions) -> Result:
    """`-` is standard input. The format is told from the content, never from the name."""
    check_mapped_fields(options)
    if options.tracker not in (None, "none", *TRACKERS):
        raise UserError(f"--tracker must be none or one of {', '.join(TRACKERS)}")
    result = _read_one(path, options)
    projects = []
    if isinstance(result, FailureList):
        result.gaps += () if result.feeds else (*resolved_only(result), *bugs_stop(result))
        previous = {name_of(each): _read_previous(each, options) for each in options.previous}
        for name, earlier in previous.items():
            result.notes += [f"In {name}, {doubt.message}." for doubt in earlier.doubts]
        add_revisions(result, previous, for_store=options.for_store)
        projects = list(dict.fromkeys(event.project for event in result.events))
    elif options.previous:
        raise UserError(f"--previous is for a list of bugs, not a {result.description}")
    if options.release_dates is not None:
        projects = projects or [options.project or DEFAULT_PROJECT]
        result.releases += read_release_dates(options.release_dates, options, projects)
        result.notes.append(_releases_note(result.releases, options.release_dates))
    return result


def _read_one(path: str, options: ReadOptions) -> Result:
    with opened(path) as data:
        result = _read(data, options)
        result.skipped.sort(key=lambda skipped: skipped.line)
        if isinstance(result, FailureList):
            _require_a_sound_row(result)
    return result


def _read_previous(path: str, options: ReadOptions) -> FailureList:
    result = _read_one(path, options)
    if not isinstance(result, FailureList):
        raise UserError(f"--previous: {name_of(path)} is a {result.description}, not of bugs")
    return result


def _releases_note(entries: list[Event], path: str) -> str:
    shipped = {entry.release: bool(entry.shipped_at) for entry in entries}
    return (
        f"Read {counted(len(shipped), 'release')} from {name_of(path)}, "
        f"{sum(shipped.values()):,} of them shipped."
    )


def _read(data: bytes, options: ReadOptions) -> Result:
    if data.startswith(WORKBOOK_START):
        grid, sheet = read_workbook(data, options)
        result = _read_grid(grid, options)
        result.description += f", xlsx, sheet {quoted(sheet)}"
        return result
    if options.sheet is not None:
        raise UserError("--sheet was given, but it is not an xlsx workbook")
    text, encoding, note = decode(data, options.encoding or declared_encoding(data))
    text = unfenced(text)
    if re.match(r"\s*<[!?a-zA-Z]", text):
        grid, total = read_xml(text)
        result = _read_grid(grid, options)
        result.description += f", XML, {encoding}"
        if total > result.rows:
            sign = f"the file holds {result.rows:,} of the search's {total:,} issues"
            result.gaps = [cut_off(sign)]
    elif JSON_START.match(text):
        found = read_json(text if "\n" in text else text.replace("\r", "\n"), options)
        result = _read_grid(found, options) if isinstance(found, Grid) else found
        result.description += f", JSON, {encoding}"
    else:
        grid, separator = split_text(text, options)
        result = _read_grid(grid, options)
        result.description += f", CSV, {encoding}, {separator}"
    result.notes[:0] = filter(None, [note])
    return result


def _read_grid(grid: Grid, options: ReadOptions) -> Result:
    try:
        result = _read_headed(grid, options)
    except BareNumbers:
        if options.table is None:
            raise
        return _read_bare(grid, options.table, options)
    asked = CountTable if options.table == "counts" else IntervalTable
    if options.table and not isinstance(result, asked):
        raise UserError(f"its header makes it a {result.description}; leave out --table")
    return result


def _read_bare(grid: Grid, kind: TableKind, options: ReadOptions) -> Result:
    headed, meanings = with_header(grid, kind, options)
    result = _read_headed(headed, options)
    result.notes.insert(0, f"Its columns were read as {', '.join(meanings)}.")
    if isinstance(result, IntervalTable) and (unit := named_unit(grid)):
        result.unit = unit
        result.notes.append(f"Its first line gives the unit, {unit}, in place of --unit.")
    return result


def _read_headed(grid: Grid, options: ReadOptions) -> Result:
    table = find_table(grid, options)
    result = _read_table(grid, table, options)
    result.inferred[:0] = table.inferred
    return result


def _read_table(grid: Grid, table: Table, options: ReadOptions) -> Result:
    match table.layout.shape:
        case "counts":
            try:
                return read_counts(table, options)
            except UnevenLabels:
                if not _is_diary(table):
                    raise
                return _read_diary(grid, table, options)
        case "srat":
            return read_srat(table, options)
        case "intervals":
            return read_intervals(table, options)
    read = read_export_table if table.layout.shape == "export" else read_list_table
    return read(table, options)


def _is_diary(table: Table) -> bool:
    """Bugs found by date, where weekends have no row. Our own tables promise every period."""
    layout = table.layout
    counts = layout.columns.keys() & {"failures", "cumulative_failures"}
    return (
        "period" in layout.columns
        and header_key(layout.header_of("period")) in BARE_DATES
        and len(counts) == 1
        and header_key(layout.header_of(min(counts))) not in ("failures", "cumulativefailures")
    )


def _read_diary(grid: Grid, table: Table, options: ReadOptions) -> FailureList:
    layout = table.layout
    if "cumulative_failures" in layout.columns:
        grid, date, count = daily_increments(table, options), "date", "count"
    else:
        date, count = map(layout.header_of, ("period", "failures"))
    options = replace(options, columns={"created_at": date, "count": count})
    result = read_list_table(find_table(grid, options), options)
    result.time_from = quoted(layout.header_of("period"))
    if "cumulative_failures" in layout.columns:
        result.chosen_by = f"from {quoted(layout.header_of('cumulative_failures'))}"
    result.notes.append(
        "Its dates are not evenly spaced, so each row's failures count on its date, and a day "
        "with no row has none."
    )
    return result


def _require_a_sound_row(result: FailureList) -> None:
    bad = [skipped for skipped in result.skipped if skipped.bad]
    if bad and not (result.events or result.releases):
        shown = "; ".join(f"line {s.line}: {s.reason}" for s in bad[:_PROBLEMS_SHOWN])
        raise UserError(f"no row can be read: {shown}")
    if not result.rows:
        raise UserError("it has a header but no rows")
