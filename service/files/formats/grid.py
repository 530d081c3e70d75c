"""Rows of cells, whether from a text file, a workbook or JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from service.files.formats.limits import cell_allowance, require_few_columns

# How far down a header is looked for, below titles and export details.
HEADER_SEARCH_ROWS = 50


class Row(NamedTuple):
    line: int
    cells: list[str]
    # Why the row could not be split into cells.
    fault: str = ""


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    # The decimal mark that a file of this format usually has, if it has one.
    usual_decimal: str | None = "."
    from_workbook: bool = False


def grid_of(records: Sequence[tuple[int, Mapping[str, str]]]) -> Grid:
    """Of records with their lines, under a header of all their keys."""
    keys = list(dict.fromkeys(key for _, record in records for key in record))
    require_few_columns(len(keys))
    cell_allowance(sum(len(record) for _, record in records)).spend(len(keys) * len(records))
    rows = [Row(line, [record.get(key, "") for key in keys]) for line, record in records]
    return Grid([Row(0, keys), *rows])
