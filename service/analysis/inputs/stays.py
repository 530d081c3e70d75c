"""A series' list of open bugs through time: when each bug entered it and left it, and how."""

import heapq
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.columns import Flags, Ints
from service.domain.series import Series, admits
from service.domain.spells import ONGOING, Way


class Stay(NamedTuple):
    id: str
    failures: int
    entered_at: int
    way_in: Way
    # None and `Way.NONE` while it is in the list.
    left_at: int | None
    way_out: Way


class OpenIssue(NamedTuple):
    id: str
    occurred_at: int
    severity: str
    component: str


@dataclass(frozen=True, eq=False)
class Stays:
    """Columns, with a row for each stay. One bug's lie together, in order of time."""

    # Positions in the table's `records` and, for its last in this stay, in its `labels`.
    record: NDArray[Any]
    labels: NDArray[Any]
    failures: Ints
    entered_at: Ints
    way_in: NDArray[Any]
    # `ONGOING` while it is in the list.
    left_at: Ints
    way_out: NDArray[Any]

    @property
    def is_open(self) -> Flags:
        ongoing: Flags = self.left_at == ONGOING
        return ongoing

    @property
    def open(self) -> int:
        return int(self.failures[self.is_open].sum())

    def open_at(self, instant: int) -> int:
        """Just before it."""
        return int(self.failures[(self.entered_at < instant) & (self.left_at >= instant)].sum())

    def only(self, wanted: Flags) -> "Stays":
        rows = np.flatnonzero(wanted)
        return Stays(*(getattr(self, column.name).take(rows) for column in fields(self)))

    def until(self, instant: int) -> "Stays":
        """A bug that leaves after the instant is still there, and so cannot have come back."""
        later = (self.left_at > instant) & ~self.is_open
        if not later.any():
            return self
        returns = np.append(False, later[:-1] & (self.record[1:] == self.record[:-1]))
        left_at = np.where(later, ONGOING, self.left_at)
        way_out = np.where(later, Way.NONE, self.way_out)
        return replace(self, left_at=left_at, way_out=way_out).only(~returns)

    def since(self, instant: int, table: BugTable) -> list[Stay]:
        """Those that began or ended at the instant or later, in order of id and time."""
        found = self.only(
            (self.entered_at >= instant) | ((self.left_at >= instant) & ~self.is_open)
        )
        columns = (getattr(found, column.name).tolist() for column in fields(self))
        return sorted(
            (
                Stay(table.ids[row], count, at, Way(came), left if went else None, Way(went))
                for row, _, count, at, came, left, went in zip(*columns, strict=True)
            ),
            key=lambda stay: (stay.id, stay.entered_at),
        )

    def issues(self, table: BugTable, most: int, *, newest: bool = False) -> tuple[OpenIssue, ...]:
        """The oldest or newest, by time of filing and then id. Made-up ids are left out."""
        named = np.flatnonzero(table.records["is_named"][self.record])
        records, labels = self.record[named], self.labels[named]
        at = table.records["occurred_at"][records]
        ranks = -at if newest else at
        rows = np.flatnonzero(ranks <= np.sort(ranks)[:most].max(initial=-ONGOING))
        found = (
            OpenIssue(table.ids[records[n]], int(at[n]), *table.labels[labels[n]][:2]) for n in rows
        )
        first = heapq.nlargest if newest else heapq.nsmallest
        return tuple(first(most, found, key=lambda issue: (issue.occurred_at, issue.id)))


def stays_in(series: Series, table: BugTable, known_at: int | None = None) -> Stays:
    """By the labels that each bug had at the time. With `known_at`, nothing later has happened."""
    spells, rows = table.spells, table.spells_of(series)
    if known_at is not None:
        rows = rows[spells["start"].take(rows) <= known_at]
    # A spell that came by relabelling follows the one before it without a break.
    continues = (spells["came"].take(rows[1:]) == Way.RELABELLED) & (np.diff(rows) == 1)
    first, last = (
        rows[~ends[: len(rows)]].astype(np.intp)
        for ends in (np.append(False, continues), np.append(continues, False))
    )
    record, way_in, way_out = spells["record"][first], spells["came"][first], spells["went"][last]
    way_in[way_in == Way.RELABELLED] = Way.ADDED
    moved = way_out == Way.RELABELLED
    way_out[moved] = np.where(
        _is_downgrade(series, table, last[moved]), Way.DOWNGRADED, Way.DEFERRED
    )
    stays = Stays(
        record,
        spells["labels"][last],
        table.records["size"][record].astype(np.int64),
        spells["start"][first],
        way_in,
        spells["end"][last],
        way_out,
    )
    return stays if known_at is None else stays.until(known_at)


def still_in(series: Series, table: BugTable, until: int, known_at: int | None = None) -> Stays:
    """The bugs that `stays_in(…).until(until)` has open, found far sooner.

    Each row tells of a bug's latest labels in the list alone, not of its whole stay.
    """
    spells, rows = table.spells, table.spells_of(series)
    rows = rows[spells["end"].take(rows) > until]
    rows = rows[spells["start"][rows] <= (known_at or ONGOING)]
    rows = rows[np.diff(spells["record"][rows], append=-1) != 0]
    record, labels, *times = (
        spells[name][rows] for name in ("record", "labels", "start", "came", "end", "went")
    )
    return Stays(record, labels, table.records["size"][record].astype(np.int64), *times)


def _is_downgrade(series: Series, table: BugTable, before: NDArray[Any]) -> Flags:
    """Whether the severity that came after each of these spells is outside the series."""
    wanted = dict(series.filters).get("severity")
    numbers, texts = table.texts_of("severity")
    outside = np.array([bool(wanted and not admits(wanted, text)) for text in texts], bool)
    found: Flags = outside[numbers[table.spells["labels"][before + 1]]]
    return found
