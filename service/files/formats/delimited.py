"""Splits text into rows and cells, finding the separator by the header that it gives."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from service.domain.errors import UserError
from service.files.cells.numbers import is_number
from service.files.formats.grid import HEADER_SEARCH_ROWS, Grid, Row
from service.files.formats.limits import composed
from service.files.headers.layout import header_score
from service.files.options import ReadOptions

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_MOST_BROKEN_QUOTES = 100
_SPACED_NUMBERS = re.compile(r"\s*[0-9.][0-9.eE+-]*(?:\s+[0-9.][0-9.eE+-]*)+\s*")

# A description in an export can be far longer than the module's default allows.
csv.field_size_limit(2**30)


def split_text(text: str, options: ReadOptions) -> tuple[Grid, str]:
    """The grid and the name of its separator."""
    lines = _lines(text)
    if lines and (hint := re.fullmatch(r'"?sep=([,;\t|])"?\s*', lines[0], re.IGNORECASE)):
        lines[0], separator = "\n", hint[1]
    elif lines and lines[0].startswith("#.") and ".Tip de tichet" in lines[0]:
        # Redmine's Romanian export.
        return Grid(list(_rows(lines, ".")), None), "points"
    elif _is_aligned_by_spaces(lines):
        return Grid([Row(n, _spaced_cells(line)) for n, line in enumerate(lines, 1)]), "spaces"
    else:
        candidates = [s for s in SEPARATORS if not (options.table and s == options.decimal_mark)]
        separator = max(candidates, key=lambda candidate: _fitness(lines, candidate, options))
    grid = Grid(list(_rows(lines, separator)), "." if separator == "," else None)
    return grid, SEPARATORS[separator]


def split_rows(text: str, separator: str) -> list[Row]:
    return list(_rows(_lines(text), separator))


def _lines(text: str) -> list[str]:
    # Files joined with `cat` keep their byte-order marks; fixed-width exports pad with NULs.
    text = composed(text).replace("\ufeff", "").replace("\0", "")
    return io.StringIO(text.replace("\xa0", " "), newline="").readlines()


def _is_aligned_by_spaces(lines: list[str]) -> bool:
    """Only columns of numbers are, as the older reliability tools write them."""
    sample = [line for line in lines[:HEADER_SEARCH_ROWS] if line.strip()]
    spaced = [line for line in sample if " " in line.strip() and _SPACED_NUMBERS.fullmatch(line)]
    # In a single column, a space groups thousands.
    is_grouping = len(sample[0].split()) == 1 if sample else False
    is_grouping &= all(is_number(line.strip()) for line in spaced)
    return 2 * len(spaced) >= len(sample) > 0 and not is_grouping


def _spaced_cells(line: str) -> list[str]:
    # A header's names may hold single spaces, if more than that lies between them.
    names = re.split(r"\s{2,}|\t", line.strip())
    return names if len(names) > 1 and not _SPACED_NUMBERS.fullmatch(line) else line.split()


def _fitness(lines: list[str], separator: str, options: ReadOptions) -> tuple[int, int, int]:
    rows = list(islice(_rows(lines, separator), HEADER_SEARCH_ROWS))
    score, width = max(
        ((header_score(row.cells, options), len(row.cells)) for row in rows), default=(0, 0)
    )
    numeric = sum(len(row.cells) > 1 and all(map(is_number, row.cells)) for row in rows)
    return score, 0 if score else numeric, width


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    """Strictly, since an unclosed quote would otherwise swallow the rows after it."""
    start = broken = 0
    while start < len(lines):
        offset = start
        remaining = (lines[index] for index in range(offset, len(lines)))
        reader = csv.reader(remaining, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                yield Row(start + 1, [cell.strip() for cell in cells])
                start = offset + reader.line_num
        except csv.Error:
            if lines[start].count('"') % 2 == 0:
                # Such as `"quoted" and more`, which harms no other row.
                cells = next(csv.reader([lines[start]], delimiter=separator, skipinitialspace=True))
                yield Row(start + 1, [cell.strip() for cell in cells])
            else:
                yield Row(start + 1, [], "a quote is opened and not properly closed")
            broken += offset + reader.line_num > start + 1
            if broken > _MOST_BROKEN_QUOTES:
                raise UserError(
                    f"line {start + 1}: too many unbalanced quotes for a CSV file"
                ) from None
            start += 1
