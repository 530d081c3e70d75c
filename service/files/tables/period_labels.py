"""Puts a table's periods in order, and makes sure that none is missing or repeated."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from service.domain.clock import DAY, HOUR, to_instant
from service.domain.errors import UserError, quoted
from service.domain.events import EARLIEST
from service.files.cells.dates import Dates
from service.files.options import ReadOptions

Cells = Sequence[tuple[int, str]]

_NUMBERED = re.compile(r"([^\d]{0,20}?) ?([0-9]{1,7})(?:[.,]0*)?")
_EXPONENT = re.compile(r"[0-9](\.[0-9]{1,15})?[eE]\+?0?[0-6]")
_MONTH = re.compile(r"([0-9]{4})[-/.m]([0-9]{1,2})|([0-9]{1,2})[-/.]([0-9]{4})")
_NAMED_MONTH = re.compile(r"[^\W\d]+\.?[ /-][0-9]{4}")
_QUARTER = re.compile(r"([0-9]{4})[ -]?q([1-4])|q([1-4])[ /-]([0-9]{4})")


class UnevenLabels(UserError):
    """A period is missing or repeated."""


def serial_numbers(cells: Cells) -> list[int] | None:
    """The numbers of labels like 1, 2, 3 or Week 1, Week 2; None for anything else."""
    texts = [unicodedata.normalize("NFKC", text[:100]).lower() for _, text in cells]
    texts = [f"{float(text):.10g}" if _EXPONENT.fullmatch(text) else text for text in texts]
    labels = [label for text in texts if (label := _NUMBERED.fullmatch(text))]
    prefixes = {label[1].strip() for label in labels}
    if len(labels) < len(texts) or len(prefixes) > 1 or prefixes == {"-"}:
        return None
    return [int(label[2]) for label in labels]


def consecutive_order(numbers: Sequence[int], cells: Cells, name: str) -> list[int]:
    """The row indexes in order of their numbers."""
    order = sorted(range(len(numbers)), key=numbers.__getitem__)
    for before, after in pairwise(order):
        if numbers[after] - numbers[before] != 1:
            raise _uneven(cells, before, after, name, numbers[after] == numbers[before])
    return order


def dated_order(
    cells: Cells, options: ReadOptions, notes: list[str]
) -> tuple[list[int], list[int]]:
    """The row indexes in order of their dates, and the instant at which each period starts."""
    days = [(line, _first_day(text)) for line, text in cells]
    dates = Dates(days, options)
    notes += dates.notes
    moments = []
    for line, text in days:
        try:
            moments.append(dates.moment(text))
        except ValueError:
            raise not_a_label(cells, "period", line) from None
        if not EARLIEST <= to_instant(moments[-1], options.zone) <= options.now + DAY:
            raise UserError(f"line {line}: period {quoted(text)} is before 1971 or in the future")
    starts = [to_instant(moment, options.zone) for moment in moments]
    order = sorted(range(len(starts)), key=starts.__getitem__)
    by_month = _are_months(moments)
    places = [moment.year * 12 + moment.month for moment in moments] if by_month else starts
    steps = [places[after] - places[before] for before, after in pairwise(order)]
    usual = min(filter(None, steps), default=0)
    # Daylight saving makes one day an hour short and another an hour long.
    slack = 2 * HOUR if usual >= DAY - HOUR else 0
    for (before, after), step in zip(pairwise(order), steps, strict=True):
        if not step or step > usual + slack:
            raise _uneven(cells, before, after, "period", repeated=not step)
    return order, [starts[index] for index in order]


def not_a_label(cells: Cells, name: str, line: int | None = None) -> UserError:
    """Blames the label that stands out from the numbered ones, if there are such."""
    odd = [cell for cell in cells if serial_numbers([cell]) is None]
    if not odd or len(odd) == len(cells):
        odd = [cell for cell in cells if cell[0] == line] or list(cells)
    line, text = odd[0]
    problem = f"{quoted(text)} is not a whole number or a date" if text else "is empty"
    return UserError(f"line {line}: {name} {problem}")


def _uneven(cells: Cells, before: int, after: int, name: str, repeated: bool) -> UserError:
    (other_line, other), (line, text) = cells[before], cells[after]
    if repeated:
        return UnevenLabels(f"line {line}: {name} {quoted(text)} is also on line {other_line}")
    advice = "; give every period a row, with 0 if it was quiet" if name == "period" else ""
    return UnevenLabels(
        f"line {line}: there is a gap between {name} {quoted(other)} and {quoted(text)}{advice}"
    )


def _first_day(label: str) -> str:
    """Completes a month or a quarter to a date."""
    text = label.lower()
    if month := _MONTH.fullmatch(text):
        return f"{month[1] or month[4]}-{int(month[2] or month[3]):02}-01"
    if quarter := _QUARTER.fullmatch(text):
        return f"{quarter[1] or quarter[4]}-{3 * int(quarter[2] or quarter[3]) - 2:02}-01"
    # With two digits, Jan 24 could as well be a day.
    if _NAMED_MONTH.fullmatch(text):
        return f"1 {text}"
    return label


def _are_months(moments: list[datetime]) -> bool:
    if len({(moment.year, moment.month) for moment in moments}) < 2:
        return False
    at_end = all((moment + timedelta(days=1)).day == 1 for moment in moments)
    return at_end or len({moment.day for moment in moments}) == 1
