"""A project's ledger in memory: read once, and after that only the records that have changed."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from service.analysis.inputs.bug_table import BugTable
from service.domain.errors import StoreUnavailable
from service.store import ledger
from service.store.lease import Lease

# Below this many records for all of a project's series, reading again costs less than a refit.
# Thousands of such projects would otherwise fill the memory.
_WORTH_KEEPING = 1000
# This many records take about as long to read as a few refits.
_MUCH = 5000


class LedgerCopy:
    def __init__(self) -> None:
        # How many series the project has.
        self.readers = 1
        self._table: BugTable | None = None
        # None while there is no table to keep up to date.
        self._changed: set[str] | None = None
        self._is_reading_ahead = False
        self._noting, self._reading = threading.Lock(), threading.Lock()

    def note(self, identities: Iterable[str]) -> None:
        """Of records that have just been committed."""
        with self._noting:
            if self._changed is not None:
                self._changed.update(identities)

    def has_much_to_read(self, lease: Lease, project: str) -> bool:
        """Whether `current` would take long. This does not wait for it."""
        if self._is_reading_ahead:
            return True
        if (changed := self._changed) is not None:
            return len(changed) > _MUCH
        with suppress(StoreUnavailable):
            return ledger.length(lease.store, lease.keys, project) > _MUCH
        return False

    def read_ahead(self, lease: Lease, project: str) -> None:
        self._is_reading_ahead = self.has_much_to_read(lease, project)
        try:
            if self._is_reading_ahead:
                with self.current(lease, project):
                    pass
        finally:
            self._is_reading_ahead = False

    @contextmanager
    def current(self, lease: Lease, project: str) -> Iterator[BugTable]:
        """With all that was committed before this call. Others wait while it is in use."""
        with self._reading:
            with self._noting:
                changed, self._changed = self._changed, set()
            # If the store fails midway, the table is read afresh.
            table, self._table = self._table, None
            if table is None:
                table = BugTable(ledger.scan(lease.store, lease.keys, project))
            elif changed:
                table.update(ledger.read(lease.store, lease.keys, project, [*changed]))
            if len(table.ids) * self.readers >= _WORTH_KEEPING:
                self._table = table
            else:
                with self._noting:
                    self._changed = None
            yield table
