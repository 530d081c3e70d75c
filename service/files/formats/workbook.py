"""Reads the sheet of an xlsx workbook that holds the failures."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import IO, Any

from service.domain.errors import UserError, quoted
from service.files.formats.grid import Grid, Row
from service.files.formats.limits import (
    MAX_BYTES,
    MAX_SHEET_ROWS,
    Allowance,
    cell_allowance,
    composed,
)
from service.files.headers.finding import has_header, has_inferable_header
from service.files.options import ReadOptions

WORKBOOK_START = b"PK\x03\x04"
_CHARACTERS_IN_A_CELL = 20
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
        if not names or all(map(_is_front_matter, names)):
            inferable = [n for n, rows in sheets.items() if has_inferable_header(rows, options)]
            names = [name for name in inferable if not _is_front_matter(name)] or names
        if len(names) > 1:
            choices = ", ".join(map(quoted, names))
            raise UserError(f"several sheets hold failures ({choices}); choose one with --sheet")
        names = names or [name for name, rows in sheets.items() if rows]
        if not names:
            raise UserError("the workbook is empty" if sheets else "it has no readable worksheet")
    return Grid(sheets[names[0]], from_workbook=True), names[0]


def _is_front_matter(sheet: str) -> bool:
    return bool(_FRONT_MATTER.match(sheet.lower().removeprefix("document ")))


class _Archive(zipfile.ZipFile):
    """Hands openpyxl each part in the format that it knows, within the limits for the file's size.

    They count every reading, since a workbook can name one part as many sheets. A real one
    unpacks to about 10 times its size and one element to a byte, and is read twice.
    """

    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self._bytes = Allowance(min(2**25 + 200 * len(data), 2 * MAX_BYTES), "bytes")
        self._elements = Allowance(500_000 + 4 * len(data), "XML elements")

    def open(self, name: str | zipfile.ZipInfo, *_: Any, **__: Any) -> IO[bytes]:
        member = name if isinstance(name, zipfile.ZipInfo) else self.getinfo(name)
        # The other methods unpack all that there is, whatever size is declared.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        self._bytes.spend(member.file_size)
        with super().open(member) as file:
            part = file.read(member.file_size)
        self._elements.spend(part.count(b"<") - part.count(b"</"))
        if b"<!DOCTYPE" in part.replace(b"\0", b""):
            raise UserError("it has a DOCTYPE, which no workbook has")
        return io.BytesIO(_STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part))


def _sheets(data: bytes) -> dict[str, list[Row]]:
    from openpyxl.reader.excel import ExcelReader

    cells = cell_allowance(len(data))
    try:
        with warnings.catch_warnings(action="ignore"):
            reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
            reader.archive = _Archive(data)
            reader.read()
            return {sheet.title: list(_rows(sheet, cells)) for sheet in reader.wb.worksheets}
    except UserError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or any other layer.
        # openpyxl wraps a ValueError in one of its own.
        if isinstance(error.__cause__, UserError):
            raise error.__cause__ from None
        raise UserError(
            "it is a zip archive, not a readable workbook; unpack it, or save it as xlsx or CSV"
        ) from None


def _rows(sheet: Any, allowance: Allowance) -> Iterator[Row]:
    # Some writers declare a smaller sheet than they fill.
    sheet.reset_dimensions()
    for line, cells in enumerate(sheet.iter_rows(), 1):
        if line > MAX_SHEET_ROWS:
            raise UserError(
                f"the sheet {quoted(sheet.title)} has a row beyond {MAX_SHEET_ROWS:,}, "
                "a spreadsheet's last"
            )
        allowance.spend(len(cells) or 1)
        texts = []
        for cell in cells:
            texts.append(text := "" if cell.value is None else _text(cell))
            # A workbook stores a text once, however many cells show it.
            if len(text) > _CHARACTERS_IN_A_CELL:
                allowance.spend(len(text) // _CHARACTERS_IN_A_CELL)
        if any(texts):
            yield Row(line, texts)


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
    return composed(str(value)).replace("\xa0", " ").strip()
