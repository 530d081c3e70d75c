"""Corrects what a header suggested, where the values below it show otherwise.

Taken for a list, a table would count one failure for each of its rows.
"""

import re
from dataclasses import replace
from itertools import pairwise

from service.domain.errors import UserError, quoted
from service.files.cells.dates import is_serial_date, standard_moment
from service.files.cells.numbers import is_number
from service.files.formats.grid import Row
from service.files.headers.bare_numbers import BareNumbers
from service.files.headers.columns import (
    COUNT_COLUMNS,
    FOUND,
    LIST_COLUMNS,
    SRAT_COLUMNS,
    find_columns,
    header_key,
    mentions_failures,
)
from service.files.headers.layout import Layout, recognise
from service.files.headers.list_columns import SIDE_FIELDS
from service.files.options import ReadOptions

_SAMPLE_ROWS = 200
_COMPACT_DATE = re.compile("(19|20)[0-9]{6}([0-9]{6})?")


def by_its_values(layout: Layout, rows: list[Row], options: ReadOptions) -> Layout:
    sample = rows[:_SAMPLE_ROWS]
    cells = [
        [cell for row in sample for cell in row.cells[index : index + 1] if cell]
        for index in range(len(layout.headers))
    ]
    if layout.shape == "export":
        return _log_like_an_export(layout, cells, options) or layout
    if as_list := _text_for_counts(layout, cells, options):
        return as_list
    is_told = options.columns.keys() & {"occurred_at", "created_at"}
    if layout.shape != "list" or "occurred_at" not in layout.columns or is_told:
        return layout
    return _of_durations(layout, cells) or _of_dated_counts(layout, cells) or layout


def _log_like_an_export(
    layout: Layout, cells: list[list[str]], options: ReadOptions
) -> Layout | None:
    """A hand-kept log may have Bugzilla's Bug ID and Opened, but not its plain numbers."""
    if options.tracker or not layout.tracker or layout.tracker.kind not in ("bugzilla", "redmine"):
        return None
    ids = cells[layout.columns["id"][0]]
    if not ids or any(is_number(identity.lstrip("#")) for identity in ids):
        return None
    return recognise(layout.headers, replace(options, tracker="none"))


def _text_for_counts(layout: Layout, cells: list[list[str]], options: ReadOptions) -> Layout | None:
    """Under a header such as Issues there may be descriptions, one for each row."""
    field = "failures" if layout.shape == "counts" else "count"
    if field not in layout.columns or field in options.columns:
        return None
    values = cells[layout.columns[field][0]]
    is_own = find_columns([layout.header_of(field)], {"count": LIST_COLUMNS["count"]})
    if is_own or not values or any(map(is_number, values)):
        return None
    columns = options.columns | {"count": "", "failures": ""}
    return recognise(layout.headers, replace(options, columns=columns))


def _of_durations(layout: Layout, cells: list[list[str]]) -> Layout | None:
    header, times = layout.header_of("occurred_at"), cells[layout.columns["occurred_at"][0]]
    if header_key(header) != "time":
        return None
    is_srats = "indicator" in map(header_key, layout.headers)
    if 2 * sum(map(is_number if is_srats else _is_duration, times)) <= len(times):
        return None
    if len(columns := find_columns(layout.headers, SRAT_COLUMNS)) > 1:
        return Layout("srat", layout.headers, columns)
    raise BareNumbers(f"{quoted(header)} holds numbers, not dates")


def _is_duration(text: str) -> bool:
    is_date = standard_moment(text) or is_serial_date(text) or _COMPACT_DATE.fullmatch(text)
    return is_number(text) and (text == "0" or not is_date)


def _of_dated_counts(layout: Layout, cells: list[list[str]]) -> Layout | None:
    headers = layout.headers
    period = find_columns(headers, COUNT_COLUMNS).get("period")
    others = [i for i, header in enumerate(headers) if header and period and i not in period]
    fields = layout.columns.keys() - SIDE_FIELDS - ({"id"} if len(others) == 1 else set())
    if not period or fields - {"occurred_at", "time_of_day"}:
        return None
    numeric = [index for index in others if _are_counts(cells[index])]
    for index in numeric:
        if find_columns([headers[index]], {"failures": f"new, {FOUND}"}):
            return Layout("counts", headers, {"period": period, "failures": [index]})
    dates = cells[period[0]]
    if period != layout.columns["occurred_at"] or not len(set(dates)) == len(dates) > 1:
        return None
    for index in numeric:
        is_suspect = numeric == others and not _numbers_the_rows(cells[index])
        if mentions_failures(headers[index]) or (is_suspect and [index] != _own_id(layout)):
            name = quoted(headers[index], 200)
            raise UserError(
                f"{name} holds a number for each date. If it counts failures, give --column "
                f"failures={name}, or cumulative_failures for a running total; if each row is one "
                f"failure, give --column created_at={quoted(headers[period[0]])}"
            )
    return None


def _own_id(layout: Layout) -> list[int] | None:
    is_named = "id" in layout.columns and header_key(layout.header_of("id")) != "number"
    return layout.columns["id"] if is_named else None


def _are_counts(cells: list[str]) -> bool:
    return bool(cells) and all(re.fullmatch(r"[0-9]{1,4}(\.0)?", cell) for cell in cells)


def _numbers_the_rows(cells: list[str]) -> bool:
    return {float(after) - float(before) for before, after in pairwise(cells)} in ({1}, {-1})
