"""Reads the sheet of an xlsx workbook that holds the failures."""

import io
import re
import unicodedata
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from service.domain.errors import UserError, quoted
from service.files.formats.grid import Grid, Row
from service.files.headers.records import has_header
from service.files.options import ReadOptions

MAX_UNPACKED_BYTES = 2**30
# Strict Open XML is the usual format under other namespaces, which openpyxl does not know.
_STRICT = re.compile(rb"(?<=[\"'])http://purl\.oclc\.org/ooxml/(\w+)/")
_FRONT_MATTER = re.compile(r"revision|change (log|history)|version history|cover|instruction", re.I)


def read_workbook(data: bytes, options: ReadOptions) -> tuple[Grid, str]:
    """The grid and the name of its sheet."""
    sheets = _sheets(data)
    listing = ", ".join(map(quoted, sheets))
    if options.sheet is not None:
        names = [name for name in sheets if name.casefold() == options.sheet.casefold()]
        if not names:
            raise UserError(f"it has no sheet {quoted(options.sheet)}, only {listing}")
    else:
        names = [name for name, rows in sheets.items() if has_header(rows, options)]
        # A defect log's template has a revision history, with dates of its own.
        names = [name for name in names if not _is_front_matter(name)] or names
        if len(names) > 1:
            choices = ", ".join(map(quoted, names))
            raise UserError(f"several sheets hold failures ({choices}); choose one with --sheet")
        names = names or [name for name, rows in sheets.items() if rows]
        if not names:
            raise UserError("the workbook is empty" if sheets else "it has no readable worksheet")
    return Grid(sheets[names[0]], from_workbook=True), names[0]


def _is_front_matter(sheet: str) -> bool:
    return bool(_FRONT_MATTER.match(sheet.lower().removeprefix("document ")))


def _transitional(archive: zipfile.ZipFile) -> bytes:
    with zipfile.ZipFile(converted := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                usual = rb"http://schemas.openxmlformats.org/\1/2006/"
                copy.writestr(name, _STRICT.sub(usual, archive.read(name)))
    return converted.getvalue()


def _sheets(data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise UserError("the workbook unpacks to more than 1 GiB; save it as CSV")
            books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            if any(_STRICT.search(archive.read(name)) for name in books):
                data = _transitional(archive)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _rows(sheet) for sheet in book.worksheets}
    except UserError:
        raise
    except Exception:  # A damaged workbook fails in the zip, XML or any other layer.
        raise UserError(
            "it is a zip archive, not a readable workbook; unpack it, or save it as xlsx or CSV"
        ) from None


def _rows(sheet: Any) -> list[Row]:
    # Some writers declare a smaller sheet than they fill.
    sheet.reset_dimensions()
    rows = (Row(line, list(map(_text, cells))) for line, cells in enumerate(sheet.iter_rows(), 1))
    return [row for row in rows if any(row.cells)]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.microsecond == 999_000:
        # A strict workbook writes 09:41 as 09:40:59.99999997.
        value += timedelta(milliseconds=1)
    if isinstance(value, date | time):
        return value.isoformat()
    if type(value) in (int, float):
        # Version 4.10 is stored as 4.1; the format keeps what was typed.
        if re.fullmatch(r"0\.0+", cell.number_format or ""):
            shown = f"{value:.{len(cell.number_format) - 2}f}"
            if float(shown) == value:
                return shown
        return str(int(value)) if float(value).is_integer() else repr(value)
    return (
        ""
        if value is None
        else unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip()
    )
