"""Corrects what a header suggested, where the values below it show otherwise.

Taken for a list, a table would count one failure for each of its rows.
"""

import re
from dataclasses import replace
from itertools import pairwise

from service.domain.errors import UserError, quoted
from service.domain.series import FILTERS
from service.files.cells.dates import is_serial_date, standard_moment
from service.files.cells.numbers import is_number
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
from service.files.headers.sample import Column
from service.files.options import ReadOptions

_COMPACT_DATE = re.compile("(19|20)[0-9]{6}([0-9]{6})?")
# No hand-kept log has these.
_BUGZILLAS_OWN = ("opendate", "changeddate", "shortdesc", "creationts", "deltats")


def by_its_values(
    layout: Layout, sample: list[Column], options: ReadOptions
) -> tuple[Layout, ReadOptions]:
    """Also the options under which its header gives that layout."""
    cells = [list(filter(None, column.cells)) for column in sample]
    denying = None
    if layout.shape == "export":
        denying = replace(options, tracker="none") if _is_log(layout, sample, options) else None
    elif _has_text_for_counts(layout, cells, options):
        denying = replace(options, columns=options.columns | {"count": "", "failures": ""})
    if denying and (other := recognise(layout.headers, denying)):
        return other, denying
    is_told = options.columns.keys() & {"occurred_at", "created_at"}
    if layout.shape != "list" or "occurred_at" not in layout.columns or is_told:
        return layout, options
    table = _of_durations(layout, cells) or _of_dated_counts(layout, cells)
    times = cells[layout.columns["occurred_at"][0]]
    if not table and times and all(map(_is_duration, times)):
        name = quoted(layout.header_of("occurred_at"))
        raise UserError(
            f"{name} holds numbers, not dates. If they number the periods, give --column "
            f"period={name} and --column failures=HEADER, or cumulative_failures=HEADER for a "
            "running total"
        )
    return table or layout, options


def _is_log(layout: Layout, sample: list[Column], options: ReadOptions) -> bool:
    """A hand-kept log may have Bugzilla's Bug ID and Opened, but not its numbers or its words."""
    if options.tracker or not layout.tracker or layout.tracker.kind not in ("bugzilla", "redmine"):
        return False
    columns = layout.columns
    ids = sample[columns["id"][0]].values
    if ids and not any(is_number(identity.lstrip("#")) for identity in ids):
        return True
    is_own = any(header_key(header) in _BUGZILLAS_OWN for header in layout.headers)
    if layout.tracker.kind == "redmine" or is_own or columns.keys() >= {"product", "resolution"}:
        return False
    fates = (sample[at] for name in ("status_name", "resolution") for at in columns.get(name, ()))
    if any(value != value.upper() for column in fates for value in column.values):
        return True
    has_closings = any("closing" in column.topics and column.holds_dates for column in sample)
    return has_closings and "resolution" not in columns


def _has_text_for_counts(layout: Layout, cells: list[list[str]], options: ReadOptions) -> bool:
    """Under a header such as Issues there may be descriptions, one for each row."""
    field = "failures" if layout.shape == "counts" else "count"
    if field not in layout.columns or field in options.columns:
        return False
    values = cells[layout.columns[field][0]]
    is_own = find_columns([layout.header_of(field)], {"count": LIST_COLUMNS["count"]})
    return not is_own and bool(values) and not any(map(is_number, values))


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
    if not period or fields - {"occurred_at", "time_of_day", *FILTERS}:
        return None
    is_labelled = not fields.isdisjoint(FILTERS)
    numeric = [index for index in others if _are_counts(cells[index])]
    for index in numeric:
        if not is_labelled and find_columns([headers[index]], {"failures": f"new, {FOUND}"}):
            return Layout("counts", headers, {"period": period, "failures": [index]})
    dates = cells[period[0]]
    has_own_dates = len(set(dates)) == len(dates) > 1
    if period != layout.columns["occurred_at"] or not (has_own_dates or is_labelled):
        return None
    for index in numeric:
        is_suspect = numeric == others and not (is_labelled or _numbers_the_rows(cells[index]))
        if mentions_failures(headers[index]) or (is_suspect and [index] != _own_id(layout)):
            name = quoted(headers[index], 200)
            raise UserError(
                f"{name} holds a number for each date. If it counts failures, give --column "
                f"{'count' if is_labelled else 'failures'}={name}, or cumulative_failures for a "
                "running total; if each row is one "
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
