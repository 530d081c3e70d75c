"""Reads out the ledger, whether or not a daemon is running."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.backups import FEED, line_of
from service.domain.ledger import Arrival, Failure, fold
from service.domain.releases import calendar_events, fold_calendar
from service.engine.counts import StreamCounts
from service.engine.sorting import sort_entries
from service.store import feeds, group, ledger, outbox
from service.store.connection import Entry, Store
from service.store.homes import Homes
from service.store.keys import Keys
from service.store.rejected import ORIGIN


def backup_lines(
    config: Config, store: Store, now: int, only: str | None = None
) -> Iterator[dict[str, Any]]:
    """The ledger as it will be once the entries now waiting are applied. Writes no failure."""
    waiting = _waiting_arrivals(config, store, now)
    homes: dict[str, Keys] = {}
    heard_at = dict.fromkeys(waiting, 0)
    for keys in map(Keys, store.streams):
        for project, at in ledger.last_events(store, keys).items():
            homes[project], heard_at[project] = keys, at
    last_events = {
        project: max((at, *(when for _, e, when in waiting.get(project, ()) if not e.release)))
        for project, at in sorted(heard_at.items())
        if only in (None, project)
    }
    for project, state in feeds.read(store, last_events, is_all=only is None).items():
        arrivals, home = waiting.get(project, ()), homes.get(project)
        failures = fold(arrivals, dict(ledger.scan(store, home, project)) if home else {})
        entries = fold_calendar(arrivals, ledger.calendar(store, home, project) if home else {})
        in_order = sorted(failures, key=lambda key: (failures[key].occurred_at, key))
        lines = chain(
            (line_of(project, identity, failures[identity]) for identity in in_order),
            (event.to_fields() for event in calendar_events(project, entries)),
        )
        if first := next(lines, None):
            yield first | {FEED: state.model_dump(exclude_defaults=True)}
        yield from lines


def stored_failures(
    config: Config, store: Store, now: int, projects: Iterable[str]
) -> Iterator[tuple[str, dict[str, Failure]]]:
    """Each project's, as they will be once the entries now waiting are applied."""
    waiting, homes = _waiting_arrivals(config, store, now), Homes(store)
    for project in projects:
        applied = dict(ledger.scan(store, Keys(homes.of(project)), project))
        yield project, fold(waiting.get(project, ()), applied)


def _waiting_arrivals(config: Config, store: Store, now: int) -> dict[str, list[Arrival]]:
    """Read before the ledger: what a daemon applies meanwhile is then applied twice, harmlessly."""
    catalog, homes = Catalog(config), Homes(store)
    arrivals: dict[str, list[Arrival]] = defaultdict(list)

    def take(stream: str, entries: list[Entry]) -> None:
        batch = sort_entries(entries, StreamCounts(stream, catalog, homes), now)
        for project, of_project in (*batch.arrivals.items(), *batch.calendar_entries.items()):
            arrivals[project] += of_project
        for home, fields in batch.forwarded:
            take(home, [(fields[ORIGIN], fields)])

    for keys in map(Keys, store.streams):
        for page in group.unread(store, keys):
            take(keys.stream, page)
        for page in store.entries(keys.outbox):
            for destination, fields in (outbox.unpack(posted) for _, posted in page):
                if destination in store.streams:
                    take(destination, [(fields[ORIGIN], fields)])
    return arrivals
