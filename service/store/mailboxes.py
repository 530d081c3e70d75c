"""What each receiver of messages has been told of a stream's projects, and what waits for it."""

from collections.abc import Iterable, Mapping

from service.store.lease import Lease


def read(lease: Lease) -> dict[str, str]:
    found: dict[str, str] = lease.store.call("HGETALL", lease.keys.mailboxes)
    return found


def save(lease: Lease, changed: Mapping[str, str], removed: Iterable[str] = ()) -> None:
    """Even with nothing to write, it raises `Displaced` unless the lease is still held."""
    # A full store must still record what was sent, or that would be sent again.
    transaction, key = lease.transaction(even_if_full=True), lease.keys.mailboxes
    for name, mailbox in changed.items():
        transaction.add("HSET", key, name, mailbox)
    transaction.add_each("HDEL", key, list(removed))
    transaction.run()
