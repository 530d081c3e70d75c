"""Keeps a small file from expanding without bound. Each limit lies far above real files."""

import re
import unicodedata

from service.domain.errors import UserError

MAX_BYTES = 2**30
# A spreadsheet's own limits.
MAX_COLUMNS = 16_384
MAX_SHEET_ROWS = 1_048_576
# Of one issue in XML: its components, say.
MAX_VALUES = 1000
_PILE_OF_MARKS = re.compile(r"([^\w\x00-\x7f]{50})")


class Allowance:
    """An amount that any file may use, and more in proportion to its size."""

    def __init__(self, limit: int, what: str) -> None:
        self._limit = self._left = limit
        self._what = what

    def spend(self, amount: int) -> None:
        self._left -= amount
        if self._left < 0:
            raise UserError(
                f"it expands to more than {self._limit:,} {self._what}, the limit for a file of "
                "its size; save only the rows and columns in use, as CSV"
            )


def cell_allowance(size: int) -> Allowance:
    """`size` is in bytes, or in the cells that are written out."""
    return Allowance(3_000_000 + 10 * size, "cells, empty ones included")


def require_few_columns(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise UserError(f"it has {columns:,} columns or keys; the limit is {MAX_COLUMNS:,}")


def composed(text: str) -> str:
    """In NFC. A pile of accents is taken in pieces, since ordering it takes quadratic time."""
    if text.isascii():
        return text
    return "".join(unicodedata.normalize("NFC", piece) for piece in _PILE_OF_MARKS.split(text))
