"""The ledger in the store: for each project, a hash of its failures by id."""

from collections.abc import Iterator, Mapping
from itertools import chain, starmap

from pydantic_core import from_json, to_json

from service.domain.ledger import Arrival, Failure
from service.store.connection import Store
from service.store.keys import Keys
from service.store.lease import Lease
from service.store.transaction import Transaction

_UNUSED = tuple(Failure._field_defaults.values())


def scan(store: Store, keys: Keys, project: str) -> Iterator[tuple[str, Failure]]:
    """In no order, and each failure once."""
    seen: set[str] = set()
    for page in store.scan(keys.ledger(project)):
        unseen = {identity: page[identity] for identity in page.keys() - seen}
        seen.update(unseen)
        records = from_json(f"[{','.join(unseen.values())}]")
        yield from zip(unseen, starmap(Failure, records), strict=True)


def look_up(lease: Lease, arrivals: Mapping[str, list[Arrival]]) -> dict[str, dict[str, Failure]]:
    """By project and id, what the ledger already holds of these arrivals."""
    lookup = lease.transaction()
    identities = {name: [arrival[0] for arrival in each] for name, each in arrivals.items()}
    for project, wanted in identities.items():
        lookup.add_each("HMGET", lease.keys.ledger(project), wanted)
    # In the order asked, so each project takes as many as it wanted.
    records = chain.from_iterable(lookup.run())
    return {
        project: {
            identity: Failure(*from_json(record))
            for identity, record in zip(wanted, records, strict=False)
            if record
        }
        for project, wanted in identities.items()
    }


def write(transaction: Transaction, project: str, failures: Mapping[str, Failure]) -> None:
    words: list[str] = []
    for identity, failure in failures.items():
        # A failure with no milestone, status or effort is stored without them.
        words += identity, to_json(failure[:] if failure[8:] != _UNUSED else failure[:8]).decode()
    transaction.add_each("HSET", transaction.keys.ledger(project), words)


def last_events(store: Store, keys: Keys) -> dict[str, int]:
    """Every project of the stream, and when its latest event arrived."""
    return {name: int(at) for name, at in store.call("HGETALL", keys.projects).items()}


def write_last_events(transaction: Transaction, instants: Mapping[str, int]) -> None:
    transaction.set_numbers(transaction.keys.projects, instants)
