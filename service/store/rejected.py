"""The entries that could not be counted. Each stream has a second one that keeps them."""

from collections import Counter
from collections.abc import Iterator, Mapping

from service.domain.events import InvalidEvent, parse_project
from service.store.connection import Entry, Store
from service.store.keys import Keys
from service.store.transaction import Transaction, flatten

# On a forwarded, rejected or replayed entry: the id of the entry that it began as.
ORIGIN = "origin_entry"
REASON = "reason"


class Tally:
    """How many failures a stream's rejected entries may stand for. It reads only the new ones."""

    def __init__(self, store: Store, keys: Keys) -> None:
        self.entries = 0
        # By project, or None where that cannot be read. Replaced, never changed.
        self.failures: Counter[str | None] = Counter()
        self._store, self._keys, self._after = store, keys, "0-0"

    def refresh(self) -> None:
        if not self._read_on():
            self.entries, self._after = 0, "0-0"
            self._read_on(afresh=True)

    def _read_on(self, *, afresh: bool = False) -> bool:
        """False if entries have been removed since they were read."""
        failures = Counter() if afresh else self.failures.copy()
        for page in self._store.entries(self._keys.rejected, self._after):
            self.entries, self._after = self.entries + len(page), page[-1][0]
            for _, fields in page:
                failures[project_of(fields)] += _failures_in(fields)
        self.failures = failures
        return count(self._store, self._keys) >= self.entries


def project_of(fields: Mapping[str, str]) -> str | None:
    try:
        return parse_project(fields.get("project", ""))
    except InvalidEvent:
        return None


def _failures_in(fields: Mapping[str, str]) -> int:
    written = fields.get("count", "").strip()[:12]
    return max(int(written), 1) if written.isascii() and written.isdigit() else 1


def count(store: Store, keys: Keys) -> int:
    return int(store.call("XLEN", keys.rejected))


def pages(store: Store) -> Iterator[tuple[Keys, list[Entry]]]:
    for keys in map(Keys, store.streams):
        yield from ((keys, page) for page in store.entries(keys.rejected))


def replay(store: Store, keys: Keys, entries: list[Entry], changes: Mapping[str, str]) -> int:
    transaction = Transaction(store, keys)
    for _, fields in entries:
        fields.pop(REASON, None)
        transaction.add("XADD", keys.stream, "*", *flatten({**fields, **changes}))
    # An entry keeps its origin, so it counts once even if this stops before it is removed.
    transaction.run()
    return remove(store, keys, entries)


def remove(store: Store, keys: Keys, entries: list[Entry]) -> int:
    return int(store.call("XDEL", keys.rejected, *(entry_id for entry_id, _ in entries)))
