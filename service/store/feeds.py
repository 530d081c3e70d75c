"""What a project's doubts rest on in the store, apart from its events: for backups."""

from collections.abc import Mapping

from service.domain.backups import FeedState
from service.domain.doubts import Doubt
from service.store import imports, rejected
from service.store.connection import Store
from service.store.homes import Homes
from service.store.keys import Keys
from service.store.losses import read_losses
from service.store.transaction import Transaction, flatten, raw


def read(store: Store, last_events: Mapping[str, int], *, is_all: bool) -> dict[str, FeedState]:
    """The first project also takes the rejected entries that are no project's.

    With `is_all`, these are all the projects, so that includes any that name another.
    """
    losses = [store.call("HMGET", Keys(name).progress, "lost", "resets") for name in store.streams]
    lost, resets = (sum(int(number or 0) for number in each) for each in zip(*losses, strict=True))
    states = {
        project: FeedState(last_event_at=at, lost_entries=lost, stream_resets=resets)
        for project, at in last_events.items()
    }
    for keys in map(Keys, store.streams):
        for project, (size, doubts) in imports.doubted(store, keys).items():
            if state := states.get(project):
                state.imported_events = size
                state.import_doubts = [(d.kind, d.message, d.anywhere, d.ends_at) for d in doubts]
    first = next(iter(states.values()), None)
    for fields in (fields for _, page in rejected.pages(store) for _, fields in page):
        owner = rejected.project_of(fields)
        if state := states.get(owner or "", first if is_all or owner is None else None):
            state.rejected.append(fields)
    return states


def restore(store: Store, states: Mapping[str, FeedState]) -> None:
    """Safe to repeat. It only ever adds to the doubts that the store has."""
    homes = Homes(store)
    present = [fields for _, page in rejected.pages(store) for _, fields in page]
    known = {frozenset(fields.items()) for fields in present}
    for project, state in states.items():
        keys = Keys(homes.of(project))
        if state.import_doubts:
            doubts = [Doubt(*row[:3], ends_at=row[3]) for row in state.import_doubts]
            doubts += imports.doubts(store, keys).get(project, ())
            imports.record(store, project, state.imported_events, doubts)
        if state.lost_entries or state.stream_resets:
            entries, resets = read_losses(store, keys)
            most = {
                "lost": max(entries, state.lost_entries),
                "resets": max(resets, state.stream_resets),
            }
            transaction = Transaction(store, keys)
            transaction.set_numbers(keys.progress, most)
            transaction.run()
        for fields in state.rejected:
            if frozenset(fields.items()) not in known:
                store.call("XADD", keys.rejected, "*", *map(raw, flatten(fields)))
