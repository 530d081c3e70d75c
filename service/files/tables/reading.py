"""Tables of counts per period and of times between failures, ours and other tools'.

One bad row fails the whole table: leaving it out would shift or zero a period.
"""

import math
from collections.abc import Container
from contextlib import suppress
from itertools import pairwise

from service.domain.clock import to_instant
from service.domain.errors import UserError, quoted
from service.domain.events import MAX_COUNT
from service.files.cells.closings import is_written
from service.files.cells.dates import Dates
from service.files.cells.effort import (
    effort_sentence,
    is_running_total,
    read_effort,
    unless_asked_for,
)
from service.files.cells.numbers import plain_digits, read_numbers
from service.files.formats.grid import Grid, Row
from service.files.headers.bare_numbers import seems_cumulative
from service.files.headers.columns import COUNT_COLUMNS, find_columns
from service.files.headers.layout import ignored_note
from service.files.headers.records import Record, Table
from service.files.options import ReadOptions
from service.files.results import CountTable, IntervalTable, WrittenRows
from service.files.tables.period_labels import (
    consecutive_order,
    dated_order,
    not_a_label,
    serial_numbers,
)
from service.files.tables.regrouping import effort_in_equal_periods, in_equal_periods
from service.trackers.classify.vocabulary import words

# Days since 1900, from 1982 to 2064. No table of periods starts counting there.
_SPREADSHEET_DATES = range(30_000, 60_000)
_OPEN_INTERVAL = ("open", "end", "censored")


def read_counts(table: Table, options: ReadOptions) -> CountTable:
    rows = _Rows(table, options)
    starts = None
    if "period" in table.layout.columns:
        labels = rows.cells("period")
        numbers = serial_numbers(labels)
        if numbers is not None and min(numbers) not in _SPREADSHEET_DATES:
            rows.reorder(consecutive_order(numbers, labels, "period"))
            rows.note_late_start(min(numbers), "period")
        else:
            order, starts = dated_order(labels, options, rows.notes)
            rows.reorder(order)
    lengths = None
    if "elapsed" in table.layout.columns and not starts:
        lengths = _lengths_by_elapsed_time(rows)
    elif "period" not in table.layout.columns:
        rows.require_plain_sequence("period")
    if "length" in table.layout.columns and not (starts or lengths):
        lengths = rows.numbers("length", whole=False)
    counts = rows.increments("failures", "cumulative_failures", whole=True)
    return _count_table(table, rows, counts, lengths, starts)


def daily_increments(table: Table, options: ReadOptions) -> Grid:
    """A running total on uneven dates, as `date,count` with each date's own failures."""
    rows = _Rows(table, options)
    cells = rows.cells("period")
    dates = Dates(cells, options)
    instants = [to_instant(dates.moment(text), options.zone) for _, text in cells]
    rows.reorder(sorted(range(len(cells)), key=instants.__getitem__))
    steps = zip(rows.cells("period"), rows.increments("", "cumulative_failures", True), strict=True)
    own = (Row(line, [date, f"{step:.0f}"]) for (line, date), step in steps)
    return Grid([Row(0, ["date", "count"]), *own])


def read_srat(table: Table, options: ReadOptions) -> CountTable | IntervalTable:
    """Each row is a stretch of time, the failures within it, and whether one ends it."""
    rows = _Rows(table, options)
    lengths = rows.numbers("length", whole=False)
    within, at_end = (
        rows.numbers(field, whole=True) if field in table.layout.columns else [0.0] * len(lengths)
        for field in ("failures", "indicator")
    )
    for record in (record for record, mark in zip(rows.records, at_end, strict=True) if mark > 1):
        raise UserError(f"line {record.line}: {table.layout.header_of('indicator')} is not 0 or 1")
    if any(within) or not any(at_end):
        if not any(at_end) and len(lengths) > 2 and all(a < b for a, b in pairwise(lengths)):
            rows.notes.append("Its times only rise, so each was read as the end of a period.")
            lengths = _lengths_between(lengths, rows)
        counts = [inner + last for inner, last in zip(within, at_end, strict=True)]
        return _count_table(table, rows, counts, lengths, None)
    intervals = [0.0]
    for length, failed in zip(lengths, at_end, strict=True):
        intervals[-1] += length
        intervals += [0.0] * int(failed)
    return _interval_table(table, rows, intervals[:-1], intervals[-1])


def _count_table(
    table: Table,
    rows: "_Rows",
    counts: list[float],
    lengths: list[float] | None,
    starts: list[int] | None,
) -> CountTable:
    for record, count in zip(rows.records, counts, strict=True):
        if count > MAX_COUNT:
            raise UserError(f"line {record.line}: more than {MAX_COUNT} failures in one period")
    whole = [int(count) for count in counts]
    covariates = rows.other_numbers()
    effort = None
    with unless_asked_for(rows.options, rows.notes):
        effort = rows.effort()
    effort_from = table.layout.header_of("effort") if effort else ""
    written = WrittenRows(whole, lengths, effort, covariates)
    amounts = [h for h, values in covariates.items() if min(v or 0 for v in values) >= 0]
    time_from = rows.first_header("elapsed", "length", "period") or "the order of the rows"
    if lengths and not sum(lengths):
        raise UserError(f"by {time_from}, its periods have no length")
    if lengths and not math.isclose(min(lengths), max(lengths), rel_tol=0.005):
        whole = in_equal_periods(whole, lengths)
        effort = effort and effort_in_equal_periods(effort, lengths)
        rows.notes.append(
            f"Its periods are uneven, from {min(lengths):g} to {max(lengths):g} long. Each row's "
            f"failures were spread over its time, and counted again in {len(whole)} equal periods."
        )
    if lengths and (length := sum(lengths) / len(lengths)) != 1:
        rows.notes.append(f"One period is {length:g} units of {time_from}.")
    return CountTable(
        description="table of failures per period",
        rows=table.rows,
        skipped=table.skipped,
        notes=rows.notes_ignoring_all_but(covariates),
        time_from=time_from,
        chosen_by=f"from {rows.first_header('failures', 'cumulative_failures', 'indicator')}",
        effort_from=effort_from,
        on_effort=effort_sentence(effort_from, [h for h in amounts if h != effort_from]),
        counts=whole,
        written=written,
        starts=starts,
        effort=effort,
    )


def read_intervals(table: Table, options: ReadOptions) -> IntervalTable:
    rows = _Rows(table, options)
    unfinished = [r for r in rows.records if words(r.text("failure")) in _OPEN_INTERVAL]
    if len(unfinished) > 1:
        raise UserError(f"line {unfinished[1].line}: only one interval can be the open one")
    rows.records = [record for record in rows.records if record not in unfinished]
    if not rows.records:
        raise UserError("it holds no failure")
    if "failure" in table.layout.columns:
        labels = rows.cells("failure")
        if (numbers := serial_numbers(labels)) is None:
            problem = not_a_label(labels, "failure")
            raise UserError(f"{problem}; for the time since the last failure, write open there")
        rows.reorder(consecutive_order(numbers, labels, "failure"))
        rows.note_late_start(min(numbers), "failure")
    else:
        rows.require_plain_sequence("failure")
    rows.records += unfinished
    intervals = rows.increments("time_between_failures", "failure_time", whole=False)
    open_interval = intervals.pop() if unfinished else 0.0
    return _interval_table(table, rows, intervals, open_interval)


def _interval_table(
    table: Table, rows: "_Rows", intervals: list[float], open_interval: float
) -> IntervalTable:
    if rows.options.effort_column:
        raise UserError(
            "--effort-column is for counts; times between failures are their own effort"
        )
    return IntervalTable(
        time_from=rows.first_header("time_between_failures", "failure_time", "length"),
        description="table of times between failures",
        rows=table.rows,
        skipped=table.skipped,
        notes=rows.notes_ignoring_all_but(()),
        intervals=intervals,
        open_interval=open_interval,
    )


class _Rows:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        for skipped in (skipped for skipped in table.skipped if skipped.bad):
            raise UserError(f"line {skipped.line}: {skipped.reason}")
        if not table.records:
            raise UserError("it has a header but no rows")
        for field in (f for f, indexes in table.layout.columns.items() if len(indexes) > 1):
            raise UserError(f"two columns are called {quoted(table.layout.header_of(field))}")
        self.layout = table.layout
        self.records: list[Record] = table.records
        self.options = options
        self.notes: list[str] = []
        self._first_notes = table.notes
        self._mark = options.decimal_mark
        self._usual_mark = table.usual_decimal

    def cells(self, field: str) -> list[tuple[int, str]]:
        return [(record.line, record.text(field)) for record in self.records]

    def numbers(self, field: str, whole: bool) -> list[float]:
        name = quoted(self.layout.header_of(field)).strip("'")
        return read_numbers(self.cells(field), name, self._mark, self._usual_mark, whole)

    def notes_ignoring_all_but(self, kept: Container[str]) -> list[str]:
        ignored = [header for header in self.layout.unused.values() if header not in kept]
        return self._first_notes + ignored_note(ignored) + self.notes

    def effort(self) -> list[float | None] | None:
        if "effort" not in self.layout.columns:
            return None
        header, cells = self.layout.header_of("effort"), self.cells("effort")
        if is_running_total(header):
            return list(self.increments("", "effort", whole=False))
        effort = read_effort(cells, header, self.options, self._usual_mark, self.notes)
        if seems_cumulative([amount for amount in effort if amount is not None]):
            self.notes.append(
                f"{quoted(header)} never falls. If it is a running total, put the word "
                "cumulative in its header."
            )
            # Taken for each period's effort, a running total would make any product improve.
            if "failures" not in self.layout.columns and not self.options.effort_column:
                return None
        return effort if any(amount is not None for amount in effort) else None

    def other_numbers(self) -> dict[str, list[float | None]]:
        """The columns of numbers that give neither the period nor its failures."""
        effort = {at: self.layout.headers[at] for at in self.layout.columns.get("effort", ())}
        columns: dict[str, list[float | None]] = {}
        for at, header in sorted((self.layout.unused | effort).items()):
            texts = [plain_digits("".join(record.row[at : at + 1])) for record in self.records]
            sizes = [(0, text.removeprefix("-")) for text in texts if is_written(text)]
            if not sizes or (at not in effort and self._numbers_the_rows(at)):
                continue
            with suppress(UserError):
                read = iter(read_numbers(sizes, header, self._mark, self._usual_mark, False))
                columns[header] = [
                    next(read) * (-1 if text[0] == "-" else 1) if is_written(text) else None
                    for text in texts
                ]
        return columns

    def _numbers_the_rows(self, at: int) -> bool:
        rows = enumerate(self.records, 1)
        return all(record.row[at : at + 1] == [str(number)] for number, record in rows)

    def first_header(self, *fields: str) -> str:
        return next(
            (quoted(self.layout.header_of(f)) for f in fields if f in self.layout.columns), ""
        )

    def reorder(self, order: list[int]) -> None:
        self.records = [self.records[index] for index in order]

    def note_late_start(self, first: int, name: str) -> None:
        if first > 1:
            self.notes.append(f"The table starts at {name} {first}; nothing before it is known.")

    def require_plain_sequence(self, index_field: str) -> None:
        """With nothing to number the rows, their order in the file must be all there is."""
        if self.layout.ignored_note() and not self._shows_its_order():
            headers = ", ".join(quoted(header, 30) for header in self.layout.headers[:15])
            raise UserError(
                f"none of its columns ({headers}) is known to give the {index_field}; name it with "
                f"--column {index_field}=HEADER"
            )
        if len(self.layout.headers) == 1 or not self._shows_its_order():
            self._require_no_blank_line()

    def _shows_its_order(self) -> bool:
        """By a column that numbers the rows, or by a running total."""
        headers, columns = self.layout.headers, self.layout.columns
        used = {indexes[0] for indexes in columns.values()}
        if any(map(self._numbers_the_rows, set(range(len(headers))) - used)):
            return True
        if "failure_time" in columns:
            # Beside counts, a row is more than one failure.
            return not find_columns(headers, COUNT_COLUMNS).keys() & {
                "failures",
                "cumulative_failures",
            }
        return "cumulative_failures" in columns

    def _require_no_blank_line(self) -> None:
        for before, after in pairwise(self.records):
            if after.line > before.line + 1:
                raise UserError(f"line {before.line + 1} has no value, which would shift the rest")

    def increments(self, field: str, running_field: str, whole: bool) -> list[float]:
        """From the column itself or from its running total. If both are there, they must agree."""
        own = self.numbers(field, whole) if field in self.layout.columns else None
        if running_field not in self.layout.columns:
            return own or []
        running = self.numbers(running_field, whole)
        header = quoted(self.layout.header_of(running_field))
        # Rounded, so that 0.3 - 0.1 is 0.2.
        steps = [float(f"{now - before:.12g}") for before, now in pairwise([0.0, *running])]
        for index, (record, step) in enumerate(zip(self.records, steps, strict=True)):
            if step < 0:
                raise UserError(f"line {record.line}: {header} is a running total, but falls")
            # Times are often rounded in both columns.
            slack = 0 if whole else _last_digit(record.text(running_field)) * 1.5
            if own and not math.isclose(step, own[index], rel_tol=1e-6, abs_tol=slack):
                raise UserError(
                    f"line {record.line}: {header} rises by {step:g}, but "
                    f"{quoted(self.layout.header_of(field))} is {own[index]:g}"
                )
        return own or steps


def _last_digit(text: str) -> float:
    decimals = text.replace(",", ".").partition(".")[2]
    return 10.0 ** -len(decimals)


def _lengths_by_elapsed_time(rows: _Rows) -> list[float]:
    """SFRAT's T is the time at which each period ends."""
    times = rows.numbers("elapsed", whole=False)
    if "period" not in rows.layout.columns:
        rows.reorder(sorted(range(len(times)), key=times.__getitem__))
        times.sort()
    return _lengths_between(times, rows)


def _lengths_between(ends: list[float], rows: _Rows) -> list[float]:
    name = rows.first_header("elapsed", "length")
    steps = [now - before for before, now in pairwise(ends)]
    for record, step in zip(rows.records[1:], steps, strict=True):
        if step <= 0:
            raise UserError(f"line {record.line}: {name} does not rise from the row before")
    if not steps:
        return [ends[0] or 1.0]
    is_even = math.isclose(min(steps), max(steps), rel_tol=0.005)
    if is_even and ends[0] > steps[0] + sum(steps):
        raise UserError(
            f"line {rows.records[0].line}: by {name}, the first period is {ends[0]:g} long and "
            f"the others {steps[0]:g}. If it only numbers the periods, call it period"
        )
    # A first end of 0 numbers even periods from zero.
    return [ends[0] or (steps[0] if is_even else 0.0), *steps]
