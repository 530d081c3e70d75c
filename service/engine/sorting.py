"""Sorts a batch of entries into events for this stream, and entries to send on."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from service.domain.clock import DAY
from service.domain.events import (
    ALL_FIELDS,
    EARLIEST,
    MAX_FIELD_LENGTH,
    InvalidEvent,
    parse_event,
)
from service.domain.ledger import Arrival
from service.engine.counts import Project, StreamCounts
from service.store.connection import Entry
from service.store.rejected import ORIGIN, REASON

# What a rejected entry keeps of the fields that faultcast ignores.
_MOST_OTHER_FIELDS = 1000
_MOST_OTHER_CHARACTERS = 16_384


@dataclass
class SortedBatch:
    arrivals: dict[str, list[Arrival]] = field(default_factory=lambda: defaultdict(list))
    calendar_entries: dict[str, list[Arrival]] = field(default_factory=lambda: defaultdict(list))
    new_projects: dict[str, Project] = field(default_factory=dict)
    forwarded: list[tuple[str, dict[str, str]]] = field(default_factory=list)
    rejected: list[dict[str, str]] = field(default_factory=list)
    # By field, the values that were left out of events that still count.
    unreadable: Counter[str] = field(default_factory=Counter)

    @property
    def projects(self) -> set[str]:
        return {*self.arrivals, *self.calendar_entries}


def sort_entries(entries: Iterable[Entry], counts: StreamCounts, now: int) -> SortedBatch:
    batch = SortedBatch()
    zone, projects, arrivals = counts.catalog.config.timezone, counts.projects, batch.arrivals
    moment, added_at = "", now
    for entry_id, fields in entries:
        # Judged by when it was added, so that the outcome is the same whenever it is read.
        if not (moment and entry_id.startswith(moment)):
            moment, added_at = entry_id[: entry_id.index("-") + 1], _time_of(entry_id, now)
        origin, entered_at = entry_id, added_at
        if ORIGIN in fields and _is_entry_id(fields[ORIGIN]):
            origin = fields[ORIGIN]
            entered_at = _time_of(origin, now)
        try:
            event = parse_event(fields, zone, added_at)
            if event.unreadable:
                batch.unreadable.update(event.unreadable)
            project = projects.get(event.project) or _admit(event.project, counts, batch, now)
            if project is None:
                # Two streams can give the same entry id to different failures.
                named = event.identified(f"{origin}@{counts.stream}")
                home = counts.homes.of(event.project)
                batch.forwarded.append((home, named.to_fields() | {ORIGIN: origin}))
                continue
            age = added_at - (event.occurred_at or added_at)
            if age > project.max_age and not event.retracted:
                raise InvalidEvent(counts.catalog.too_old)
        except InvalidEvent as error:
            batch.rejected.append(_bounded(fields) | {ORIGIN: origin, REASON: str(error)})
        else:
            kept = batch.calendar_entries if event.release else arrivals
            kept[event.project].append((event.id or origin, event, entered_at))
    heard_of = batch.projects
    batch.new_projects = {n: p for n, p in batch.new_projects.items() if n in heard_of}
    return batch


def _admit(name: str, counts: StreamCounts, batch: SortedBatch, now: int) -> Project | None:
    """None if the project's home is another stream."""
    if name not in batch.new_projects:
        if counts.homes.of(name, claimant=counts.stream) != counts.stream:
            return None
        limit = counts.catalog.config.limits.series
        if len(counts.series) + len(batch.new_projects) >= limit:
            raise InvalidEvent(
                f"a new project would pass the limit of {limit} series; raise limits.series"
            )
        batch.new_projects[name] = Project(counts.catalog.of_project(name, (), now))
    return batch.new_projects[name]


def _time_of(entry_id: str, now: int) -> int:
    """A producer may choose its own entry ids, which need not be times."""
    added_at = int(entry_id[: entry_id.index("-")])
    return added_at if EARLIEST <= added_at <= now + DAY else now


def _is_entry_id(text: str) -> bool:
    time, _, sequence = text.partition("-")
    return len(text) < 42 and text.isascii() and time.isdigit() and sequence.isdigit()


def _bounded(fields: dict[str, str]) -> dict[str, str]:
    """An event field is cut above its limit, so that a replay cannot pass the stump for valid."""
    kept, room = {}, _MOST_OTHER_CHARACTERS
    for name, value in fields.items():
        if name in ALL_FIELDS:
            kept[name] = value[: MAX_FIELD_LENGTH + 1]
        elif len(kept) < _MOST_OTHER_FIELDS and len(name) + len(value) <= room:
            kept[name] = value
            room -= len(name) + len(value)
    if shortened := sum(kept.get(name) != value for name, value in fields.items()):
        kept["oversized_fields"] = str(shortened)
    if REASON in kept:
        kept[f"original_{REASON}"] = kept[REASON]
    return kept
