"""Puts events on their project's stream."""

import hashlib
import secrets
import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from service.domain.events import Event
from service.store.connection import Store
from service.store.homes import Homes
from service.store.keys import Keys
from service.store.rejected import ORIGIN
from service.store.transaction import Transaction, flatten

BATCH = 1000
REMEMBERED_FAILURES = 100_000


class Producer:
    def __init__(self, store: Store, arrived_at: Mapping[str, int] | None = None) -> None:
        """`arrived_at` is, by project, when events that are being restored first arrived."""
        self._arrived_at = arrived_at or {}
        self._store = store
        self._homes = Homes(store)
        # By a digest of its events, the id prefix of each call that failed and awaits its retry.
        self._failed: OrderedDict[bytes, list[str]] = OrderedDict()
        self._lock = threading.Lock()

    def publish(self, events: Sequence[Event]) -> None:
        """Returns once the store has them all. After an error, repeat the call with all of them.

        A call that fails may have stored any of its events. So those without an id are given one,
        and the next call with the same events gives the same ids, which the ledger counts once.
        """
        if all(event.id for event in events):
            return self._write(events)
        digest = hashlib.sha256(ascii(list(events)).encode()).digest()
        # The prefix is taken out while in use, so that an identical call beside this one counts.
        with self._lock:
            prefix, *others = self._failed.pop(digest, None) or [secrets.token_hex(8)]
            if others:
                self._failed[digest] = others
        try:
            return self._write(
                [event.identified(f"{prefix}-{n}") for n, event in enumerate(events)]
            )
        except Exception:
            with self._lock:
                self._failed.setdefault(digest, []).append(prefix)
                if len(self._failed) > REMEMBERED_FAILURES:
                    self._failed.popitem(last=False)
            raise

    def _write(self, events: Sequence[Event]) -> None:
        by_stream: dict[str, list[Event]] = defaultdict(list)
        for event in events:
            by_stream[self._homes.of(event.project)].append(event)
        for stream, share in by_stream.items():
            publish_to(
                partial(Transaction, self._store, Keys(stream)), stream, share, self._arrived_at
            )


def publish_to(
    begin: Callable[[], Transaction],
    stream: str,
    events: Sequence[Event],
    arrived_at: Mapping[str, int] | None = None,
) -> None:
    for at in range(0, len(events), BATCH):
        transaction = begin()
        for event in events[at : at + BATCH]:
            fields = event.to_fields()
            if arrived_at and arrived_at.get(event.project):
                fields[ORIGIN] = f"{arrived_at[event.project]}-0"
            transaction.add("XADD", stream, "*", *flatten(fields))
        transaction.run()
