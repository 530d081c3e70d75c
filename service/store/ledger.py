"""The ledger in the store: for each project, a hash of its failures and one of its calendar."""

from collections.abc import Iterator, Mapping
from itertools import chain, starmap

from pydantic_core import from_json, to_json

from service.domain.ledger import Arrival, Failure
from service.store.connection import Store
from service.store.keys import Keys
from service.store.lease import Lease
from service.store.transaction import Transaction, flatten

_PAGE = 2000
_UNUSED = tuple(Failure._field_defaults.values())


def scan(store: Store, keys: Keys, project: str) -> Iterator[tuple[str, Failure]]:
    """In no order, and each failure once."""
    seen: set[str] = set()
    for page in store.scan(keys.ledger(project)):
        unseen = {identity: page[identity] for identity in page.keys() - seen}
        seen.update(unseen)
        records = from_json(f"[{','.join(unseen.values())}]")
        yield from zip(unseen, starmap(Failure, records), strict=True)


def length(store: Store, keys: Keys, project: str) -> int:
    return int(store.call("HLEN", keys.ledger(project)))


def read(
    store: Store, keys: Keys, project: str, identities: list[str]
) -> Iterator[tuple[str, Failure]]:
    for at in range(0, len(identities), _PAGE):
        wanted = identities[at : at + _PAGE]
        records = store.call("HMGET", keys.ledger(project), *wanted)
        for identity, record in zip(wanted, records, strict=True):
            if record:
                yield identity, Failure(*from_json(record))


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
        # It ends where an older format's did, if the rest holds nothing.
        end = 8 if failure[8:] == _UNUSED else 15 if failure[13] or failure[14] else 13
        words += identity, to_json(failure[:end]).decode()
    transaction.add_each("HSET", transaction.keys.ledger(project), words)


def calendar(store: Store, keys: Keys, project: str) -> dict[str, str]:
    """Its entries, as `fold_calendar` keeps them."""
    entries: dict[str, str] = store.call("HGETALL", keys.calendar(project))
    return entries


def write_calendar(transaction: Transaction, project: str, entries: Mapping[str, str]) -> None:
    transaction.add_each("HSET", transaction.keys.calendar(project), flatten(entries))


def last_events(store: Store, keys: Keys) -> dict[str, int]:
    """Every project of the stream, and when its latest event arrived: 0 if only a calendar has."""
    return {name: int(at) for name, at in store.call("HGETALL", keys.projects).items()}


def write_last_events(transaction: Transaction, instants: Mapping[str, int]) -> None:
    transaction.set_numbers(transaction.keys.projects, instants)
