"""Opens a file and hands it to the reader for its format."""

import re
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from service.domain.errors import UserError, quoted
from service.files.formats.decoding import decode
from service.files.formats.delimited import split_text
from service.files.formats.grid import Grid
from service.files.formats.jira_xml import declared_encoding, read_jira_xml
from service.files.formats.json_files import read_json
from service.files.formats.limits import MAX_BYTES
from service.files.formats.workbook import read_workbook
from service.files.headers.bare_numbers import BareNumbers, named_unit, with_header
from service.files.headers.columns import BARE_DATES, header_key
from service.files.headers.layout import check_mapped_fields
from service.files.headers.records import Table, find_table
from service.files.lists.export_table import read_export_table
from service.files.lists.gaps import bugs_stop, cut_off, resolved_only
from service.files.lists.plain_list import read_list_table
from service.files.options import ReadOptions, TableKind
from service.files.results import CountTable, FailureList, IntervalTable
from service.files.tables.period_labels import UnevenLabels
from service.files.tables.reading import read_counts, read_intervals, read_srat
from service.trackers.registry import TRACKERS

Result = FailureList | CountTable | IntervalTable

_PROBLEMS_SHOWN = 3
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it, or pipe it through zcat and give - as the file",
    **dict.fromkeys(
        (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"),
        "compressed; unpack it",
    ),
    b"%PDF": "a PDF document; export the list as CSV",
    b"SQLite format": "a database; export the list as CSV",
}
_OPENING_FENCE = re.compile(r"\A(\s*)```\w*")
_JSON_START = re.compile(r'(?:\s|//[^\n]*\n)*+(?:\{|\[\s*(?:[{\["\]0-9]|//|\Z))')


def read_file(path: str, options: ReadOptions) -> Result:
    """`-` is standard input. The format is told from the content, never from the name."""
    check_mapped_fields(options)
    if options.tracker not in (None, "none", *TRACKERS):
        raise UserError(f"--tracker must be none or one of {', '.join(TRACKERS)}")
    name = "standard input" if path == "-" else path if path.isprintable() else quoted(path, 200)
    try:
        result = _read(_load(path), options)
        result.skipped.sort(key=lambda skipped: skipped.line)
        if isinstance(result, FailureList):
            _require_a_sound_row(result)
            result.gaps += [*resolved_only(result), *bugs_stop(result)]
    except OSError as error:
        raise UserError(f"cannot read {name}: {error.strerror or error}") from None
    except UserError as error:
        raise UserError(f"{name}: {error}") from None
    return result


def _load(path: str) -> bytes:
    data = bytearray()
    with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as file:
        while chunk := file.read(2**22):
            data += chunk
            if len(data) > MAX_BYTES:
                raise UserError("it is larger than 1 GiB; split it")
    return bytes(data)


def _read(data: bytes, options: ReadOptions) -> Result:
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise UserError(f"it is {what}")
    if data.startswith(b"PK\x03\x04"):
        grid, sheet = read_workbook(data, options)
        result = _read_grid(grid, options)
        result.description += f", xlsx, sheet {quoted(sheet)}"
        return result
    if options.sheet is not None:
        raise UserError("--sheet was given, but it is not an xlsx workbook")
    text, encoding, note = decode(data, options.encoding or declared_encoding(data))
    text = _unfenced(text)
    if re.match(r"\s*<[!?a-zA-Z]", text):
        grid, total = read_jira_xml(text)
        result = _read_grid(grid, options)
        result.description += f", XML, {encoding}"
        if total > result.rows:
            sign = f"the file holds {result.rows:,} of the search's {total:,} issues"
            result.gaps = [cut_off(sign)]
    elif _JSON_START.match(text):
        found = read_json(text if "\n" in text else text.replace("\r", "\n"), options)
        result = _read_grid(found, options) if isinstance(found, Grid) else found
        result.description += f", JSON, {encoding}"
    else:
        grid, separator = split_text(text, options)
        result = _read_grid(grid, options)
        result.description += f", CSV, {encoding}, {separator}"
    result.notes[:0] = filter(None, [note])
    return result


def _unfenced(text: str) -> str:
    """Without the code fence that a copy from a chat or a README brings along."""
    if not _OPENING_FENCE.match(text):
        return text
    return _OPENING_FENCE.sub(r"\1", text).rstrip().removesuffix("```")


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
    return (
        layout.columns.keys() >= {"period", "failures"}
        and header_key(layout.header_of("period")) in BARE_DATES
        and header_key(layout.header_of("failures")) != "failures"
    )


def _read_diary(grid: Grid, table: Table, options: ReadOptions) -> FailureList:
    date, count = map(table.layout.header_of, ("period", "failures"))
    options = replace(options, columns={"created_at": date, "count": count})
    result = read_list_table(find_table(grid, options), options)
    result.notes.append(
        "Its dates are not evenly spaced, so each row's failures count on its date, and a day "
        "with no row has none."
    )
    return result


def _require_a_sound_row(result: FailureList) -> None:
    bad = [skipped for skipped in result.skipped if skipped.bad]
    if bad and not result.events:
        shown = "; ".join(f"line {s.line}: {s.reason}" for s in bad[:_PROBLEMS_SHOWN])
        raise UserError(f"no row can be read: {shown}")
    if not result.rows:
        raise UserError("it has a header but no rows")
