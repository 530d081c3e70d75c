"""Rows of cells, whether from a text file, a workbook or JSON."""

from dataclasses import dataclass
from typing import NamedTuple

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
