"""What has lately happened to a series' list of open bugs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.columns import Ints
from service.analysis.inputs.stays import Stays
from service.domain.clock import DAY
from service.domain.spells import Way

LATELY = 7 * DAY
WAYS_IN = (Way.OPENED, Way.ADDED, Way.REOPENED)
WAYS_OUT = (Way.FIXED, Way.DOWNGRADED, Way.DEFERRED, Way.REJECTED, Way.DUPLICATE, Way.REMOVED)
_MOST_IDS = 100


class Moves(NamedTuple):
    """The bugs that entered or left in one way, each at the last time that it did."""

    at: Ints
    failures: Ints
    # The times and ids of the latest, in order. Ids that were made up are left out.
    named: tuple[tuple[int, str], ...]

    @classmethod
    def of(cls, table: BugTable, records: NDArray[Any], at: Ints, failures: Ints) -> "Moves":
        """A bug's rows lie together, in order of time."""
        is_last = np.diff(records, append=-1) != 0
        records, at, failures = records[is_last], at[is_last], failures[is_last]
        rows = np.flatnonzero(table.records["is_named"][records])
        rows = rows[at[rows] >= np.sort(at[rows])[-_MOST_IDS:].min(initial=at.max(initial=0))]
        ids = (table.ids[row] for row in records[rows].tolist())
        # By length, so that APP-9 comes before APP-10.
        named = sorted(zip(at[rows].tolist(), ids, strict=True), key=lambda n: (n[0], len(n[1]), n))
        return cls(at, failures, tuple(named[-_MOST_IDS:]))

    def count(self, since: int) -> int:
        return int(self.failures[self.at >= since].sum())

    def ids(self, since: int) -> list[str]:
        return [identity for at, identity in self.named if at >= since]


# Ways by which nothing moved are left out.
Changes = dict[Way, Moves]


def changes_since(since: int, table: BugTable, stays: Stays) -> Changes:
    changes = {}
    entered, left = stays.only(stays.entered_at >= since), dated_exits(table, stays, since)
    for ways, found, how, at in (
        (WAYS_IN, entered, entered.way_in, entered.entered_at),
        (WAYS_OUT, left, left.way_out, left.left_at),
    ):
        for way in ways:
            if (rows := how == way).any():
                changes[way] = Moves.of(table, found.record[rows], at[rows], found.failures[rows])
    return changes


def dated_exits(table: BugTable, stays: Stays, since: int) -> Stays:
    """A bug that was closed when first heard of, with no time for that, may have left long ago."""
    left = stays.only((stays.left_at >= since) & ~stays.is_open)
    return left.only(~table.records["is_undated"][left.record])
