"""Reads a file's statuses and closing times. One that cannot be read never costs its row."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import tzinfo
from typing import NamedTuple

from service.domain.clock import DAY, to_instant
from service.domain.events import EARLIEST, Event, Status
from service.domain.text import UNSET, counted
from service.files.cells.dates import Dates
from service.files.options import ReadOptions
from service.trackers.classify.meanings import dismisses, is_resolution, usual_status
from service.trackers.classify.statuses import Statuses
from service.trackers.registry import TRACKERS

_TRACKER_IDS = tuple(kind + mark for kind in TRACKERS for mark in ":@")
_FIRST_READ = "the time when it is first read as closed"
_NO_TIME = UNSET | {"null", "n/a", "nan", "nat"}
# What databases, spreadsheets and programs write for a time that has not come.
_NULL_TIME = re.compile(
    r"(0+([-/.]0+[-/.]0+)?|(0001|1753|19[07]0)[-/]0?1[-/]0?[01]|1899-12-3[01]|1969-12-31|9999-12-31"
    r"|0?[01][-/.]0?[01][-/.](0001|19[07]0)|(30[/.]12|12/30)[/.]1899|-1|0\.0|\\n)([ t].*)?"
    r"|00:00(:00)?"
)


class ClosingTimes:
    def __init__(
        self, written: Iterable[tuple[int, str]], dates: Dates, zone: tzinfo, now: int
    ) -> None:
        self._dates = dates.for_optional(cell for cell in written if holds_time(cell[1]))
        self._zone = zone
        self._now = now
        self.unreadable = 0

    def instant(self, text: str) -> int | None:
        if not holds_time(text):
            return None
        try:
            instant = to_instant(self._dates.moment(text), self._zone)
        except (ValueError, OverflowError):
            instant = 0
        if EARLIEST <= instant <= self._now + DAY:
            return instant
        self.unreadable += 1
        return None


def is_written(closing: str) -> bool:
    return closing.lower() not in _NO_TIME


def holds_time(text: str) -> bool:
    """False for an empty cell, and for `0000-00-00` or `still open`."""
    if not text or text[:2] == "20":
        return bool(text)
    is_null = not is_written(text) or _NULL_TIME.fullmatch(text.lower())
    return not is_null and (any(map(str.isdigit, text)) or usual_status(text) != "open")


def left_out_note(
    statuses: Statuses, closing_times: int, milestones: int = 0, efforts: int = 0
) -> list[str]:
    tallies = [
        counted(count, one, many)
        for count, one, many in (
            (statuses.unclassified.total(), "status", "statuses"),
            (closing_times, "closing time", None),
            (milestones, "milestone", None),
            (efforts, "value of effort", "values of effort"),
        )
        if count
    ]
    if not tallies:
        return []
    note = f"Left out {' and '.join(tallies)} that could not be read; the rows still count."
    if statuses.unclassified:
        note += (
            f" Say whether {statuses.unclassified_names()} means closed or open with "
            "--closed-status or --open-status, or a source's closed_statuses or open_statuses."
        )
    return [note]


def undated_note(closed: int, taken: str) -> list[str]:
    if not closed:
        return []
    return [
        f"It gives no closing time for {counted(closed, 'closed bug')}, so {taken} stands in. "
        "For a true history of open bugs, add a column of closing times."
    ]


class Progress(NamedTuple):
    """What a row of a plain list says of its bug's fate. `status` is None with no column."""

    line: int
    status: str | None
    closed_at: str
    outcome: str
    changed_at: str
    # False for a JSON event that leaves the key out, which says nothing of its status.
    could_be_closed: bool

    @classmethod
    def take_from(cls, line: int, fields: dict[str, str]) -> "Progress":
        status, has_field = fields.pop("status", None), "closed_at" in fields
        closed_at, outcome = fields.pop("closed_at", ""), fields.pop("outcome", "")
        changed_at = fields.pop("changed_at", "").strip()
        # An event's state is counted or retracted, and a tracker's is open or closed.
        state = fields.get("state", "").strip()
        if state.lower() not in ("counted", "retracted", ""):
            if usual_status(state):
                status = fields.pop("state")
                if "workflow" in fields and not dismisses(fields["workflow"]):
                    fields["workflow"] = state
            elif "workflow" in fields:
                status = status or state
                del fields["state"]
        return cls(
            line, status and status.strip(), closed_at.strip(), outcome, changed_at, has_field
        )


class ListStatuses:
    """A list's status column decides; failing that its closing times, then its resolutions."""

    def __init__(
        self, rows: Sequence[Progress], dates: Dates, zone: tzinfo, options: ReadOptions
    ) -> None:
        self._statuses = Statuses(options.closed_statuses, options.open_statuses)
        self._times = ClosingTimes(((r.line, r.closed_at) for r in rows), dates, zone, options.now)
        self._closings: Mapping[int, int | None] = {
            index: self._times.instant(row.closed_at)
            for index, row in enumerate(rows)
            if row.closed_at
        }
        self._changes = ClosingTimes(
            ((r.line, r.changed_at) for r in rows), dates, zone, options.now
        )
        self._rows = rows
        self._now, self._for_store = options.now, options.for_store
        self._has_statuses = any(row.status is not None for row in rows)
        self._has_closings = any(self._closings.values())
        self._has_resolutions = any(is_resolution(row.outcome) for row in rows)
        self._tally: Counter[str] = Counter()
        # By row, what stands in for a closing time that it lacks.
        self._stand_ins: dict[int, str] = {}
        self.inferred = self._statuses.learn(
            (row.status, usual_status(row.status), self.looks_resolved(index))
            for index, row in enumerate(rows)
            if row.status
        )

    def apply(self, index: int, event: Event, is_issue: bool) -> Event:
        if event.unreadable:
            self._tally.update(event.unreadable)
        row, closed_at = self._rows[index], self._closings.get(index)
        status = self._status(row, closed_at, event)
        if status == "closed" and not (closed_at or event.updated_at):
            closed_at = self.changed_at(index)
            self._stand_ins[index] = "its last update" if closed_at else _FIRST_READ
        updated_at = event.updated_at
        is_trackers = (event.id or "").startswith(_TRACKER_IDS) and (status or is_issue)
        if updated_at is None and event.occurred_at and is_trackers and self._for_store:
            # Dated at its import, a stale copy of a tracker's issue would overrule every poll.
            updated_at = max(EARLIEST, event.occurred_at - 1)
            closed_at = closed_at or self._now
        elif not status:
            return event
        closed_at = closed_at if status == "closed" else None
        return event._replace(status=status, closed_at=closed_at, updated_at=updated_at)

    def _status(self, row: Progress, closed_at: int | None, event: Event) -> Status:
        if row.status:
            return self._statuses.meaning(row.status, usual_status(row.status))
        if closed_at:
            return "closed"
        if self._has_statuses or event.occurred_at is None:
            return ""
        if self._has_closings:
            return "open" if row.could_be_closed and not holds_time(row.closed_at) else ""
        if self._has_resolutions:
            return "closed" if is_resolution(row.outcome) else "open"
        return ""

    def changed_at(self, index: int) -> int | None:
        text = self._rows[index].changed_at
        return self._changes.instant(text) if text else None

    def looks_resolved(self, index: int) -> bool:
        row = self._rows[index]
        return is_resolution(row.outcome) or (
            holds_time(row.closed_at) and any(map(str.isdigit, row.closed_at))
        )

    def notes(self, bugs: Collection[int]) -> list[str]:
        """`bugs` are the rows that count: one for each id."""
        names = filter(None, (self._rows[index].status for index in bugs))
        statuses, tally = self._statuses, self._tally
        statuses.unclassified.update(n for n in names if not statuses.meaning(n, usual_status(n)))
        notes = left_out_note(statuses, self._times.unreadable, tally["milestone"], tally["effort"])
        for taken, closed in Counter(filter(None, map(self._stand_ins.get, bugs))).items():
            notes += undated_note(closed, taken)
        return notes
