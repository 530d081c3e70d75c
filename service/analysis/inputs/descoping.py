"""Bugs that have lately been taken out of a series without being fixed, and how usual that is."""

import math
from typing import NamedTuple

import numpy as np

from service.analysis.inputs.bug_table import BugTable, Counted, periods_of
from service.analysis.inputs.changes import LATELY, dated_exits
from service.analysis.inputs.columns import Flags, Ints
from service.analysis.inputs.earlier_lists import earlier_lists
from service.analysis.inputs.stays import Stays
from service.domain.series import Series
from service.domain.spells import Way

DESCOPING = (Way.DOWNGRADED, Way.DEFERRED, Way.REJECTED)
# The team's habit is read from this many weeks, and taken to have been none in any that are missing
# from the fewest.
_FEWEST_WEEKS, _MOST_WEEKS = 8, 26
# A usual week is one that this share of those did not exceed.
_USUAL = 0.9
_MOST_IDS = 100


class Descoping(NamedTuple):
    """The arrays have a row for each bug, in order of time."""

    at: Ints
    way: Ints
    failures: Ints
    filed_in: Ints
    # It would be in the list: it had a status, and has not been fixed since.
    would_be_open: Flags
    # It is still among the failures, so it has lowered no rate.
    still_counts: Flags
    # Those of the first rows; "" for one that was made up.
    ids: tuple[str, ...]
    # How many go that way in a usual week.
    usual: int


def descoping_of(
    series: Series,
    table: BugTable,
    counted: Counted,
    stays: Stays,
    as_of: int,
) -> Descoping | None:
    """None if there has been none lately."""
    since, records = as_of - LATELY, table.records
    rejected = _rejected_unlisted(series, table)
    last = stays.only((stays.left_at >= since) & (np.diff(stays.record, append=-1) != 0))
    left = _descoped(table, last, since)
    rows = np.append(left.record, rejected[:, 0])
    at, failures = np.append(left.left_at, rejected[:, 1]), np.append(left.failures, rejected[:, 2])
    way = np.append(left.way_out, np.full(len(rejected), Way.REJECTED))
    still_counts, is_declined = (
        np.isin(rows, counted.rows, kind="table"),
        records["is_declined"][rows],
    )
    is_gone = (is_declined | ~still_counts) & ~records["is_duplicate"][rows]
    is_unfixed = records["retracted"][rows] | is_declined | ~records["is_closed"][rows]
    would_be_open = (np.arange(len(rows)) < len(left.record)) & is_unfixed
    wanted = np.flatnonzero((at >= since) & is_gone).tolist()
    if not wanted:
        return None
    earlier = earlier_lists(series, table, as_of, since - _MOST_WEEKS * LATELY)
    ids = {n: table.ids[rows[n]] for n in wanted}
    order = sorted(wanted, key=lambda n: (at[n], len(ids[n]), ids[n]))
    return Descoping(
        at[order],
        way[order],
        failures[order],
        periods_of(series.calendar, records["occurred_at"][rows[order]]),
        would_be_open[order],
        still_counts[order],
        tuple(ids[n] if records["is_named"][rows[n]] else "" for n in order[:_MOST_IDS]),
        _usual(table, [stays, *(each.stays for each in earlier)], rejected, since),
    )


def _descoped(table: BugTable, stays: Stays, since: int) -> Stays:
    left = dated_exits(table, stays, since)
    return left.only(np.isin(left.way_out, DESCOPING))


def _rejected_unlisted(series: Series, table: BugTable) -> Ints:
    """Of bugs that never had a status: rows of the record, the time, and its failures."""
    found = np.array([(row, *each) for row, each in table.unlisted_rejections.items()], np.int64)
    found = found.reshape(-1, 4)
    return found[table.where(series, Series.selects, found[:, 3], found[:, 0]), :3]


def _usual(table: BugTable, lists: list[Stays], rejected: Ints, until: int) -> int:
    start = until - _MOST_WEEKS * LATELY
    exits = [_descoped(table, stays, start) for stays in lists]
    at = np.concatenate([rejected[:, 1], *(each.left_at for each in exits)])
    failures = np.concatenate([rejected[:, 2], *(each.failures for each in exits)])
    began = min(int(each.min(initial=until)) for each in (at, *(s.entered_at for s in lists)))
    weeks = min(max(math.ceil((until - began) / LATELY), _FEWEST_WEEKS), _MOST_WEEKS)
    is_past = (start <= at) & (at < until)
    by_week = np.bincount((until - 1 - at[is_past]) // LATELY, failures[is_past], weeks)
    return int(np.quantile(by_week, _USUAL, method="lower"))
