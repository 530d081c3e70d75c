"""Reads a file's dates, deciding day-first or month-first from all of them together."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from service.domain.clock import LATEST, to_datetime
from service.domain.errors import UserError, quoted
from service.domain.events import parse_time
from service.files.cells.date_parts import DateParts, split_date
from service.files.cells.months import name_meanings
from service.files.options import DateOrder, ReadOptions

_ORDERS: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH_NUMBER = re.compile(r"[0-9]{9,13}(\.[0-9]*)?|0")
_SERIAL_NUMBER = re.compile(r"[2-6][0-9]{4}([.,][0-9]+)?")
_SERIAL_ORIGIN = datetime.fromisoformat("1899-12-30")
_YEAR = timedelta(days=366)
# Dates that contradict this many times as many others are typing errors, not a second format.
_OUTVOTED = 10

Readings = dict[DateOrder, date]


def standard_moment(text: str) -> datetime | None:
    """RFC 3339 or an epoch number: what needs no knowledge of the rest of the file."""
    try:
        if text[4:5] == "-":
            return datetime.fromisoformat(text)
        return to_datetime(parse_time(text, UTC)) if _EPOCH_NUMBER.fullmatch(text) else None
    except (ValueError, OverflowError):
        return None


def is_serial_date(text: str) -> bool:
    return bool(_SERIAL_NUMBER.fullmatch(text))


@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    """Whether it is one in any order of day and month. An epoch number is; 0 and 45000 are not."""
    if not any(map(str.isdigit, text[:80])) or text == "0" or is_serial_date(text):
        return False
    for order in _ORDERS:
        with suppress(ValueError):
            Dates([(0, text)], ReadOptions(ZoneInfo("UTC"), LATEST, date_order=order)).moment(text)
            return True
    return False


class Dates:
    """Built from every date of a file, each with its line."""

    def __init__(self, written: Iterable[tuple[int, str]], options: ReadOptions) -> None:
        self.notes: list[str] = []
        self._options = options
        self._this_year = to_datetime(options.now).year
        self._asked = options.date_order
        self._lines: dict[str, int] = {}
        for line, text in written:
            if text and standard_moment(text) is None:
                self._lines.setdefault(text, line)
        self._parts: dict[str, DateParts] = {}
        for text in self._lines:
            with suppress(ValueError):
                self._parts[text] = split_date(text)
        self._months, self._weekdays = name_meanings(
            {name for parts in self._parts.values() for name in parts.names}
        )
        self._readings = {text: self._read(parts) for text, parts in self._parts.items()}
        # One number among written dates is a mistake; a whole column of them is a spreadsheet's.
        self._serial = bool(self._lines) and all(map(is_serial_date, self._lines))
        if self._serial:
            self.notes.append("Numbers such as 45000 were read as a spreadsheet's dates.")
        self._order = self._asked or self._decide_order()

    def for_optional(self, written: Iterable[tuple[int, str]]) -> "Dates":
        """A reader for further dates of the file, which can neither sway these nor refuse it."""
        shows_order = any(days.get("dmy") != days.get("mdy") for days in self._readings.values())
        options = replace(self._options, date_order=self._order if shows_order else self._asked)
        try:
            return Dates(written, options)
        except UserError:
            return Dates((), options)

    def moment(self, text: str) -> datetime:
        """Naive unless the text has an offset. Raises ValueError with the reason."""
        if text not in self._lines and (moment := standard_moment(text)):
            return moment
        if self._serial and text:
            seconds = round(float(text.replace(",", ".")) * 86400)
            return _SERIAL_ORIGIN + timedelta(seconds=seconds)
        readings = self._readings.get(text)
        if not readings:
            raise ValueError(f"{quoted(text)} is not a time; write it like 2026-03-01 09:30")
        if self._order not in readings:
            raise ValueError(f"{quoted(text)} is not a date with the {_ORDERS[self._order]}")
        return datetime.combine(readings[self._order], self._parts[text].clock)

    def _read(self, parts: DateParts) -> Readings:
        """The date that each order would make of it."""
        months = [self._months[name] for name in parts.names if name in self._months]
        if len(months) == 2 and parts.names[0] in self._weekdays:
            del months[0]  # `mar` is also a Tuesday.
        months += [] if parts.month is None else [parts.month]
        unknown = [n for n in parts.names if n not in self._months and n not in self._weekdays]
        if unknown or len(months) > 1 or len(parts.numbers) + len(months) != 3:
            return {}
        first, last = parts.numbers[0], parts.numbers[-1]
        middle = str(months[0]) if months else parts.numbers[1]
        day_first, year_first = (last, middle, first), (first, middle, last)
        spellings: dict[DateOrder, tuple[str, str, str]]
        if len(first) == 4 or parts.year_first:
            spellings = dict.fromkeys(_ORDERS, year_first)
        elif months:
            # Nobody writes 23/Feb/06 unasked.
            asked = self._asked == "ymd" and len(last) != 4
            spellings = dict.fromkeys(_ORDERS, year_first if asked else day_first)
        else:
            spellings = {"dmy": day_first, "mdy": (last, first, middle), "ymd": year_first}
        days = {order: self._day(*spelling) for order, spelling in spellings.items()}
        return {order: day for order, day in days.items() if day}

    def _day(self, year: str, month: str, day: str) -> date | None:
        if len(year) not in (2, 4) or len(day) > 2 or len(month) > 2:
            return None
        number = int(year)
        if len(year) == 2:
            number += 2000 if 2000 + number <= self._this_year + 1 else 1900
            if number < 1970:
                return None
        try:
            return date(number, int(month), int(day))
        except ValueError:
            return None

    def _decide_order(self) -> DateOrder:
        readable = {text: readings for text, readings in self._readings.items() if readings}
        misfits = {o: [text for text in readable if o not in readable[text]] for o in _ORDERS}
        fewest = min(map(len, misfits.values()))
        orders = [order for order in _ORDERS if len(misfits[order]) == fewest]
        if fewest:
            self._refuse_mixture(orders[0], misfits, readable)
        if len(orders) > 1 and "ymd" in orders and _is_scattered(readable.values(), orders[0]):
            orders.remove("ymd")
        doubtful = [t for t, days in readable.items() if len({days.get(o) for o in orders}) > 1]
        if not doubtful:
            return orders[0]
        if orders[0] == "dmy" and all(self._parts[text].dotted for text in doubtful):
            self.notes.append(
                f"Dates like {quoted(doubtful[0])} are ambiguous. They were read with the day "
                "first, as is usual with dots; otherwise give --date-order."
            )
            return "dmy"
        choices = " or ".join(f"--date-order {order} ({_ORDERS[order]})" for order in orders)
        raise UserError(
            f"line {self._lines[doubtful[0]]}: the date {quoted(doubtful[0])} is ambiguous, and "
            f"no other date in the file settles it; give {choices}"
        )

    def _refuse_mixture(
        self, best: DateOrder, misfits: dict[DateOrder, list[str]], readable: dict[str, Readings]
    ) -> None:
        odd = misfits[best][0]
        rival = next(iter(readable[odd]))
        if len(misfits[rival]) < _OUTVOTED * len(misfits[best]):
            usual = next(text for text in misfits[rival] if best in readable[text])
            raise UserError(
                f"the dates mix two orders: line {self._lines[usual]} has {quoted(usual)} and "
                f"line {self._lines[odd]} has {quoted(odd)}; correct them, or give --date-order"
            )


def _is_scattered(readings: Iterable[Readings], rival: DateOrder) -> bool:
    """Whether year-first would strew over many years what the rival order keeps together."""
    both = [days for days in readings if "ymd" in days and rival in days]
    if not both:
        return False
    strewn, kept = (sorted(days[order] for days in both) for order in ("ymd", rival))
    spread = strewn[-1] - strewn[0]
    return spread > max(5 * _YEAR, 10 * (kept[-1] - kept[0])) and kept[-1] > strewn[-1] - 3 * _YEAR
