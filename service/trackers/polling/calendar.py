"""Turns a tracker's milestones into entries of the release calendar, as far as they are news."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, time, tzinfo
from itertools import islice
from typing import Any, NamedTuple

from service.domain.clock import to_instant
from service.domain.events import EARLIEST, MAX_PROJECT_LENGTH, Event
from service.trackers.classify.rules import Rules
from service.trackers.http.api import Api
from service.trackers.http.errors import TrackerError
from service.trackers.milestones import Milestone
from service.trackers.polling.status import CalendarEntry, Entries
from service.trackers.tracker import Connector

_MOST_MILESTONES = 10_000
_KEY = re.compile(r"[\w-]{1,100}", re.ASCII)


class CalendarReading(NamedTuple):
    entries: Entries
    events: list[Event]
    # A milestone was renamed or removed, which changes its bugs and leaves their update times.
    relabels_bugs: bool


@dataclass
class Calendar:
    tracker: Connector[Any]
    # In which a due day begins.
    zone: tzinfo
    now: int
    known: Entries = field(default_factory=dict)
    known_at: int = 0

    def read(self, api: Api) -> CalendarReading:
        listed = list(islice(self.tracker.milestones(api), _MOST_MILESTONES + 1))
        if len(listed) > _MOST_MILESTONES:
            raise TrackerError(f"there are more than {_MOST_MILESTONES:,}")
        if not all(each.name and _KEY.fullmatch(each.key) for each in listed):
            raise TrackerError("one has no id or no name")
        identity = Rules(self.tracker).identity
        entries = {
            identity(each.key): self._entry(each, self.known.get(identity(each.key)))
            for each in listed
        }
        relabels_bugs = any(
            entries[key].name != before.name if key in entries else not before.is_closed
            for key, before in self.known.items()
        )
        return CalendarReading(entries, list(self._news(entries)), relabels_bugs)

    def _entry(self, milestone: Milestone, before: CalendarEntry | None) -> CalendarEntry:
        due = milestone.due
        entry = CalendarEntry(
            milestone.name,
            str(due or ""),
            to_instant(datetime.combine(due, time()), self.zone) if due else None,
            milestone.is_closed,
        )
        shipped_at = milestone.published_at
        if milestone.is_closed and not shipped_at:
            shipped_at = self._likely_shipping(milestone, entry, before)
        # With no date for it, an old release would pass for a coming or a brand-new one.
        is_sent = bool(shipped_at) or not (milestone.is_closed or milestone.is_cancelled)
        shipped_at = shipped_at and max(min(shipped_at, self.now), EARLIEST)
        return entry._replace(shipped_at=shipped_at, is_sent=is_sent)

    def _likely_shipping(
        self, milestone: Milestone, entry: CalendarEntry, before: CalendarEntry | None
    ) -> int | None:
        """A due day may be the plan or the fact, and any later edit moves the time of editing."""
        past_due = entry.due_at if entry.due_at and entry.due_at <= self.now else None
        if before is None:
            known = filter(None, (entry.due_at, milestone.edited_at))
            return milestone.closed_at or min(known, default=None)
        if past_due and entry.due_day != before.due_day:
            # Whoever changes the day on closing, or afterwards, states when it shipped.
            return past_due
        if before.is_closed:
            return before.shipped_at
        unwatched = past_due if past_due and past_due > self.known_at else None
        return milestone.closed_at or milestone.edited_at or unwatched or self.now

    def _news(self, entries: Entries) -> Iterable[Event]:
        for key, before in self.known.items():
            if before.is_sent and not (key in entries and entries[key].is_sent):
                yield self._event(key, before.name)._replace(retracted=True)
        for key, entry in entries.items():
            sent = self.known[key] if key in self.known and self.known[key].is_sent else None
            if entry.is_sent and (sent is None or _said(sent) != _said(entry)):
                # Once it has shipped, its day is no longer the plan.
                due_at = None if sent and entry.shipped_at else entry.due_at
                yield self._event(key, entry.name)._replace(
                    due_at=due_at, shipped_at=entry.shipped_at
                )

    def _event(self, identity: str, name: str) -> Event:
        plain = " ".join("".join(c if c.isprintable() else " " for c in name).split())
        release = plain[:MAX_PROJECT_LENGTH].strip() or identity
        return Event(self.tracker.source.project, identity, failures=0, release=release)


def _said(entry: CalendarEntry) -> tuple[str, int | None, int | None]:
    return entry.name, entry.shipped_at, None if entry.shipped_at else entry.due_at
