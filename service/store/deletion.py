"""Deletes a project, whether or not a daemon is running."""

import json
from contextlib import ExitStack

from service.config.schema import Config
from service.domain.durations import Duration
from service.domain.events import DEFAULT_PROJECT
from service.store import derived, group, outbox
from service.store.connection import Store
from service.store.homes import Homes
from service.store.keys import Keys
from service.store.lease import Lease

_DELETION_LEASE = Duration.parse("60s")


def delete_project(config: Config, store: Store, project: str) -> int:
    """Returns how many records went. Daemons lose their leases to this, and reload after it."""
    deleted = 0
    with ExitStack() as releases:
        leases = [Lease(store, stream, _DELETION_LEASE, "deletion") for stream in store.streams]
        for lease in leases:
            lease.acquire(by_force=True)
            releases.callback(lease.release)
        for lease in leases:
            outbox.relay(lease)
        for lease in leases:
            deleted += _delete_from(config, lease, project)
        Homes(store).forget(project)
    return deleted


def holds_project(store: Store, project: str) -> bool:
    return any(
        store.call("HEXISTS", keys.projects, project) or _unread_of(store, keys, project)
        for keys in map(Keys, store.streams)
    )


def _delete_from(config: Config, lease: Lease, project: str) -> int:
    store, keys = lease.store, lease.keys
    unread = _unread_of(store, keys, project)
    transaction = lease.transaction(even_if_full=True)
    transaction.add("HLEN", keys.ledger(project))
    transaction.add("UNLINK", keys.ledger(project))
    transaction.add("UNLINK", keys.calendar(project))
    transaction.add("HDEL", keys.projects, project)
    transaction.add("HDEL", keys.imports, project)
    definitions = derived.definitions(lease)
    names = [name for name in definitions if json.loads(definitions[name])["project"] == project]
    derived.forget(transaction, names)
    # Counted as consumed, or they would be reported lost.
    transaction.add_each("XDEL", keys.stream, unread)
    transaction.add("HINCRBY", keys.progress, "consumed", str(len(unread)))
    # A source that kept its cursor would never bring the history back.
    for source in config.sources:
        if source.project == project:
            transaction.add("HDEL", keys.sources, source.name)
            transaction.add("HDEL", keys.rosters, source.name)
    return int(transaction.run()[0]) + len(unread)


def _unread_of(store: Store, keys: Keys, project: str) -> list[str]:
    return [
        entry_id
        for page in group.unread(store, keys)
        for entry_id, fields in page
        if (fields.get("project", "").strip() or DEFAULT_PROJECT) == project
    ]
