"""The first values of a table's columns, as evidence of what they hold."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from service.domain.clock import to_instant
from service.domain.errors import UserError, quoted
from service.files.cells.closings import holds_time
from service.files.cells.dates import Dates, is_date, is_serial_date
from service.files.headers.header_words import topics_of
from service.files.options import ReadOptions

SAMPLE_ROWS = 2000
_DATES_TRIED = 20


@dataclass(eq=False)
class Column:
    index: int
    header: str
    rows: Sequence[Sequence[str]]
    options: ReadOptions

    @cached_property
    def cells(self) -> list[str]:
        return [row[self.index] if self.index < len(row) else "" for row in self.rows]

    @cached_property
    def values(self) -> Counter[str]:
        return Counter(filter(None, self.cells))

    @property
    def topics(self) -> frozenset[str]:
        return topics_of(self.header)

    def share(self, test: Callable[[str], object]) -> float:
        """Of its filled cells."""
        passing = sum(rows for value, rows in self.values.items() if test(value))
        return passing / max(self.values.total(), 1)

    @cached_property
    def holds_dates(self) -> bool:
        """A bare number passes for a date only under a header that speaks of one."""
        is_expected = not self.topics.isdisjoint({"date", "opening", "closing", "change"})
        is_expected &= self.topics.isdisjoint({"id", "version"})
        tried = list(filter(holds_time, self.values))[:_DATES_TRIED]
        dates = sum(
            is_expected and (is_date(text) or is_serial_date(text))
            if text.replace(".", "", 1).isdecimal()
            else is_date(text)
            for text in tried
        )
        return "version" not in self.topics and 2 * dates > len(tried)

    @cached_property
    def instants(self) -> list[int | None]:
        """None for a cell that gives no time."""
        for order in (self.options.date_order, "dmy"):
            with suppress(UserError):
                written = ((0, text) for text in self.values if holds_time(text))
                dates = Dates(written, replace(self.options, date_order=order))
                break
        read = {}
        for text in filter(holds_time, self.values):
            with suppress(ValueError, OverflowError):
                read[text] = to_instant(dates.moment(text), self.options.zone)
        return [read.get(text) for text in self.cells]

    @property
    def is_always_dated(self) -> bool:
        """A footer or a slip is allowed for."""
        return self.holds_dates and self.instants.count(None) <= 0.05 * len(self.cells)

    @cached_property
    def counts(self) -> list[int]:
        """Empty unless every filled cell is a small whole number."""
        if not all(re.fullmatch(r"[0-9]{1,6}(\.0)?", value) for value in self.values):
            return []
        return [int(float(cell)) for cell in self.cells if cell]


@dataclass
class Inferred:
    """Columns for fields, as `--column` would name them, and what is to be said of that."""

    columns: dict[str, str] = field(default_factory=dict)
    told: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def take(self, name: str, column: Column, meaning: str) -> None:
        self.columns[name] = column.header
        self.told.append(f"{quoted(column.header)} is {meaning}")

    def added_to(self, options: ReadOptions) -> ReadOptions:
        return replace(options, columns=self.columns | options.columns)


def sample_of(
    headers: Sequence[str], rows: Sequence[Sequence[str]], options: ReadOptions
) -> list[Column]:
    first = [row for row in rows[:SAMPLE_ROWS] if row and row != headers]
    return [Column(index, header, first, options) for index, header in enumerate(headers)]
