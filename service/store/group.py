"""The owner's side of the consumer group."""

from collections.abc import Iterator
from typing import NamedTuple

from service.domain.durations import Duration
from service.store.connection import Entry, Store
from service.store.keys import CONSUMER, FORMAT, GROUP, Keys
from service.store.lease import Lease
from service.store.transaction import Displaced, OutOfStep, Transaction

# An entry's id as numbers, which compare in the order of the stream.
Position = tuple[int, ...]
# An id, and then the names and values of its fields in turn.
RawEntry = tuple[str, list[str]]


class Survey(NamedTuple):
    # The ids of the last entry applied and of the last one added.
    cursor: str
    newest: str
    # How many entries have ever been applied or written off as lost, and how many wait.
    consumed: int
    backlog: int
    lost: int
    resets: int


def survey(lease: Lease, trim_after: Duration | None = None) -> Survey:
    """Puts the group back at the cursor, so whatever was read and not committed is read again."""
    keys = lease.keys
    reply = lease.store.script(
        "survey",
        [keys.lease, keys.progress, keys.stream, keys.format],
        [lease.token, GROUP, FORMAT, trim_after.millis if trim_after else ""],
    )
    if reply == "displaced":
        raise Displaced
    return Survey(*reply)


def read(lease: Lease, most: int, wait_millis: int | None) -> list[RawEntry]:
    if not lease.held:
        raise Displaced
    options = f"COUNT {most}" if wait_millis is None else f"COUNT {most} BLOCK {wait_millis}"
    words = [GROUP, CONSUMER, *options.split(), "STREAMS", lease.keys.stream, ">"]
    # Under this name redis-py leaves the reply as it came, and builds no dict for each entry.
    reply = lease.store.call("XREADGROUP GROUP", *words)
    return reply[0][1] if reply else []


def unread(store: Store, keys: Keys) -> Iterator[list[Entry]]:
    """In pages, and without taking them from the owner."""
    return store.entries(keys.stream, store.call("HGET", keys.progress, "cursor") or "0-0")


def length(store: Store, keys: Keys) -> int:
    return int(store.call("XLEN", keys.stream))


def acknowledging(lease: Lease, cursor: str, ids: list[str], lost: int = 0) -> Transaction:
    """A transaction that consumes the entries, and writes off `lost` ones that lay among them.

    Running it a second time changes nothing.
    """
    if position(ids[0]) <= position(cursor):
        raise OutOfStep
    keys = lease.keys
    transaction = lease.transaction()
    transaction.only_after(cursor, ids[0])
    transaction.add_each("XACK", keys.stream, ids, GROUP)
    transaction.add("HSET", keys.progress, "cursor", ids[-1])
    transaction.add("HINCRBY", keys.progress, "consumed", str(len(ids) + lost))
    if lost:
        transaction.add("HINCRBY", keys.progress, "lost", str(lost))
    return transaction


def position(entry_id: str) -> Position:
    return tuple(map(int, entry_id.split("-")))
