"""Gives a header to a table of bare numbers, such as CASRE's, once the user says what it holds."""

import re
from itertools import accumulate, pairwise
from math import isclose

from service.domain.durations import Duration
from service.domain.errors import UserError
from service.files.cells.numbers import is_number, read_numbers
from service.files.formats.grid import Grid, Row
from service.files.options import ReadOptions, TableKind

_IF, _FT = "time_between_failures", "failure_time"
_MOST_TITLES = 5
# CASRE names the unit on the first line.
_UNITS = {"second": "1s", "minute": "1m", "hour": "1h", "day": "1d", "week": "1w", "month": "1mo"}
# Fewer counts than this may well rise by chance.
_FEWEST_RISING = 6

Column = list[float]


class BareNumbers(UserError):
    """Nothing in the file says what its numbers are."""

    def __init__(self, problem: str) -> None:
        super().__init__(
            f"{problem}; say what they are with --table counts (failures per period), --table "
            "intervals (times between failures) or --table times (from the start to each failure)"
        )


def numeric_rows(grid: Grid) -> list[Row]:
    """The rows from the first one of numbers on, if that is what the file is made of."""
    rows = [row for row in grid.rows if any(row.cells) or row.fault]
    numeric = [any(row.cells) and all(map(is_number, filter(None, row.cells))) for row in rows]
    if not any(numeric[: _MOST_TITLES + 1]):
        return []
    start = numeric.index(True)
    return rows[start:] if 2 * sum(numeric) > len(rows) - start else []


def named_unit(grid: Grid) -> Duration | None:
    first = next((row.cells for row in grid.rows if any(row.cells)), [])
    unit = _UNITS.get(re.sub("s$", "", "".join(first).lower()))
    return Duration.parse(unit) if unit else None


def with_header(grid: Grid, kind: TableKind, options: ReadOptions) -> tuple[Grid, list[str]]:
    """The grid under a header, and what each of its columns was taken for."""
    rows = numeric_rows(grid)
    if not rows:
        raise UserError("--table is for a file that holds only numbers")
    for row in (row for row in rows if row.fault):
        raise UserError(f"line {row.line}: {row.fault}")
    filled = [index for index, cell in enumerate(rows[0].cells) if cell]
    rows = [Row(row.line, row.cells[filled[0] :]) for row in rows]
    columns = [
        read_numbers(
            [(row.line, "".join(row.cells[index : index + 1])) for row in rows],
            f"column {index + 1}",
            options.decimal_mark,
            grid.usual_decimal,
            whole=False,
        )
        for index in range(filled[-1] - filled[0] + 1)
    ]
    headers = _of_counts(columns) if kind == "counts" else _of_failures(columns, kind)
    if headers is None:
        usual = {"counts": "period,failures", "intervals": f"failure,{_IF}", "times": _FT}
        raise UserError(
            f"its {len(columns)} columns fit no known table of {kind}; "
            f"put a header above them, such as {usual[kind]}"
        )
    return Grid([Row(0, headers), *rows], grid.usual_decimal), headers


def _of_counts(columns: list[Column]) -> list[str] | None:
    match columns:
        case [counts] | [_, counts] if seems_cumulative(counts):
            raise UserError(
                "its counts never fall, so they may be running totals; put a header above them "
                "that calls them failures or cumulative_failures"
            )
        case [_]:
            return ["failures"]
        case [first, _] if _rises(first):
            return ["period" if _is_numbering(first) else "T", "failures"]
        case [first, counts, total] if _rises(first) and _is_total(total, counts):
            return ["T", "failures", "cumulative_failures"]
        case [first, total, counts] if _rises(first) and _is_total(total, counts):
            return ["T", "cumulative_failures", "failures"]
        case [first, _, lengths, *rest] if _is_numbering(first) and all(lengths) and len(rest) < 2:
            return ["period", "failures", "interval length", *["severity"] * len(rest)]
        case [first, _, marks] if not _rises(first) and set(marks) <= {0, 1}:
            return ["time", "fault", "indicator"]
    return None


def _of_failures(columns: list[Column], kind: TableKind) -> list[str] | None:
    own = _IF if kind == "intervals" else _FT
    numbered = ["failure"] if len(columns) > 1 and _is_numbering(columns[0]) else []
    match columns[len(numbered) :]:
        case [_]:
            return [*numbered, own]
        case [intervals, times] if _is_total(times, intervals):
            return [*numbered, _IF, _FT]
        case [times, intervals] if _is_total(times, intervals):
            return [*numbered, _FT, _IF]
        case [_, grades] if numbered and set(grades) <= set(range(10)):
            return ["failure", own, "severity"]
        case [_, _, marks] if not numbered and kind == "intervals" and set(marks) <= {0, 1}:
            return ["time", "fault", "indicator"]
    return None


def _is_numbering(column: Column) -> bool:
    return column[0].is_integer() and all(b - a == 1 for a, b in pairwise(column))


def _rises(column: Column) -> bool:
    return all(a < b for a, b in pairwise(column))


def seems_cumulative(counts: Column) -> bool:
    return len(set(counts)) >= _FEWEST_RISING and counts == sorted(counts)


def _is_total(total: Column, steps: Column) -> bool:
    pairs = zip(total, accumulate(steps), strict=True)
    return len(total) > 1 and all(isclose(a, b, rel_tol=0.01) for a, b in pairs)
