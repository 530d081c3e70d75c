"""Follows a stream from outside, as every daemon does, whichever of them owns it."""

import threading
from collections import deque

from service.store.connection import Store
from service.store.group import Position, position
from service.store.keys import Keys
from service.store.rejected import Tally

_MOST_MARKS = 1000


class Probe:
    def __init__(self, store: Store, stream: str) -> None:
        # Every entry added before this instant has been applied, or passed on to its own stream.
        self.cleared_at: int | None = None
        self.has_losses = False
        self.rejected = Tally(store, Keys(stream))
        self._store = store
        self._keys = Keys(stream)
        # Where the stream ended at each instant that has not been cleared yet.
        self._marks: deque[tuple[int, Position]] = deque(maxlen=_MOST_MARKS)
        self._last_seen: tuple[str, int] | None = None
        self._lock = threading.Lock()

    def look(self, now: int, *, even_if_full: bool = False) -> None:
        keys = self._keys
        with self._lock:
            cursor, consumed, newest, unrelayed, losses = self._store.script(
                "probe", [keys.progress, keys.stream, keys.outbox], [], even_if_full=even_if_full
            )
            if self._has_forgotten(cursor, consumed):
                self._store.call("HSETNX", keys.progress, "resets", 1)
                losses = True
            self._last_seen = (cursor, consumed) if cursor else None
            self.has_losses = bool(losses)
            if len(self._store.streams) > 1:
                self.rejected.refresh()
            if newest:
                self._marks.append((now, position(newest)))
            reached = position(cursor or "0-0")
            for _ in range(0 if unrelayed else self._marks_up_to(reached)):
                self.cleared_at, _ = self._marks.popleft()

    def remember(self, cursor: str, consumed: int) -> None:
        """How far this daemon has itself committed, which the last look may not have seen."""
        with self._lock:
            seen = self._last_seen
            if cursor and (seen is None or position(seen[0]) < position(cursor)):
                self._last_seen = cursor, consumed

    def _marks_up_to(self, reached: Position) -> int:
        return max((n for n, (_, end) in enumerate(self._marks, 1) if end <= reached), default=0)

    def _has_forgotten(self, cursor: str | None, consumed: int) -> bool:
        """A store that was flushed, or restarted without its latest data, cannot tell so itself.

        A commit that a failover undid is no loss: its entries are still there to apply again.
        """
        if self._last_seen is None:
            return False
        last_cursor, last_consumed = self._last_seen
        if cursor and position(cursor) >= position(last_cursor) and consumed >= last_consumed:
            return False
        return not self._store.call("XRANGE", self._keys.stream, last_cursor, last_cursor)
