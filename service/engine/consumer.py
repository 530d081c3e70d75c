"""Reads one owned stream into its counts, a batch at a time."""

import logging
import threading
import time
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from service.config.live import LiveConfig
from service.domain.clock import HOUR, Clock
from service.domain.doubts import Doubt
from service.engine.batch import Commit
from service.engine.counts import StreamCounts, follow_calendars, load_counts
from service.engine.sorting import sort_entries
from service.store import group, imports, ledger, outbox, rejected, sources
from service.store.connection import Entry
from service.store.group import Position, RawEntry, position
from service.store.homes import Homes
from service.store.lease import Lease
from service.store.sources import SourceRecord
from service.store.transaction import OutOfStep

log = logging.getLogger(__name__)

BATCH_SIZE = 4000
BATCH_CHARACTERS = 2**21

# An entry's size is not known until it is read, so batches start small and double.
_FIRST_BATCH_SIZE = 64
_WAIT_MILLIS = 250
_SURVEY_SECONDS = 0.2
_BUSY_SURVEY_SECONDS = 1
_TRIM_SECONDS = 10


@dataclass(frozen=True)
class Progress:
    # Every entry added before this instant, to this stream or another, is in the counts.
    caught_up_at: int | None = None
    backlog: int | None = None
    lost: int = 0
    resets: int = 0
    rejected: int = 0
    # By project, or None for any: the failures that rejected entries may stand for.
    rejected_failures: Mapping[str | None, int] = field(default_factory=dict)
    import_doubts: Mapping[str, tuple[Doubt, ...]] = field(default_factory=dict)
    # As they stood at `caught_up_at`, so the events that they vouch for are counted too.
    sources: Mapping[str, SourceRecord] = field(default_factory=dict)


class _Mark(NamedTuple):
    """The end of the stream at one instant. Reaching it is catching up, whatever came later."""

    instant: int | None
    end: Position
    entries_added: int
    sources: Mapping[str, SourceRecord]


class _Read:
    """As many of the entries as one batch may hold, sorted. One always fits."""

    def __init__(self, entries: list[RawEntry], asked: int, counts: StreamCounts, now: int) -> None:
        self.ids: list[str] = []
        self.characters = 0
        self.batch = sort_entries(self._fitting(entries), counts, now)
        # Some were left out for their size; and those or others are waiting.
        self.cut = len(self.ids) < len(entries)
        self.more = self.cut or len(entries) == asked

    def _fitting(self, entries: list[RawEntry]) -> Iterator[Entry]:
        for entry_id, words in entries:
            characters = self.characters + len("".join(words))
            if characters > BATCH_CHARACTERS and self.ids:
                return
            self.characters = characters
            self.ids.append(entry_id)
            fields, in_turn = {}, iter(words)
            for name in in_turn:
                fields[name] = next(in_turn)
            # Freed while it is still in the processor's cache, which a whole batch outgrows.
            words.clear()
            yield entry_id, fields


class Consumer:
    """After any error, `load` again: memory may no longer match the store.

    `others_cleared_at` tells up to when the other streams have passed on what belongs here, which
    is the present if there are none.
    `notify` is called when `take_news` has something new.
    """

    def __init__(
        self,
        config: LiveConfig,
        lease: Lease,
        clock: Clock,
        others_cleared_at: Callable[[], int | None],
        notify: Callable[[], None],
        batch_size: int = BATCH_SIZE,
    ) -> None:
        self.lease = lease
        self.counts = StreamCounts(lease.keys.stream, config.catalog, Homes(lease.store))
        self.progress = Progress()
        self.behind = True
        self._config = config
        self._clock = clock
        self._others_cleared_at = others_cleared_at
        self._notify = notify
        self._batch_size = batch_size
        self._next_size = 0
        # It only waits on the store, in order. Objects that pass between cores are slow to use.
        self._courier = ThreadPoolExecutor(1, "courier")
        self._read_ahead: _Read | None = None
        self._cursor, self._consumed = "", 0
        # One at a time, so that a backlog that keeps growing is analysed ever more rarely.
        self._mark: _Mark | None = None
        # Projects that had events. They become news at the next mark, so that a backlog is
        # analysed once, and not after each of its batches.
        self._touched: set[str] = set()
        self._news: set[str] = set()
        self._news_lock = threading.Lock()
        self._rejected = rejected.Tally(lease.store, lease.keys)
        self._surveyed = self._trimmed = -float("inf")
        # The hour in which every project's series were last made anew.
        self._expanded_in = 0

    @property
    def committed(self) -> tuple[str, int]:
        """The last entry applied, if it has loaded, and how many were consumed up to it."""
        return self._cursor, self._consumed

    def take_news(self) -> tuple[Progress, StreamCounts, set[str]]:
        """The progress, the counts, and the projects that had events since the last call."""
        with self._news_lock:
            projects, self._news = self._news, set()
            return self.progress, self.counts, projects

    def load(self) -> None:
        # Whatever is still on its way to the store must be there first.
        self._courier.submit(lambda: None).result()
        self._read_ahead, self._cursor, self.behind = None, "", True
        self._next_size = min(_FIRST_BATCH_SIZE, self._batch_size)
        self._mark = None
        self._survey(reload=True)
        outbox.relay(self.lease)

    def step(self, *, wait: bool = True) -> Counter[str]:
        """Apply the next batch. Counts its entries by outcome, and unreadable values by field."""
        ahead, self._read_ahead = self._read_ahead, None
        read = ahead or self._sort(self._receive(wait and not self.behind))
        pause = _BUSY_SURVEY_SECONDS if read.more else _SURVEY_SECONDS
        reconfigured = self.counts.catalog is not self._config.catalog
        survey_due = (
            time.monotonic() - self._surveyed > pause
            or (self.behind and not read.more)
            or read.cut
            or reconfigured
            or not wait
        )
        self.behind = read.more
        # A survey hands back whatever was read and not committed, and the next batch cannot be
        # sorted until this one's new projects are known. In both cases it must not be read yet.
        read_ahead = read.more and not survey_due and not read.batch.new_projects
        outcomes = self._apply(read, read_ahead) if read.ids else Counter()
        if survey_due:
            self._survey(reload=reconfigured)
        return outcomes

    def finish(self) -> None:
        """Apply a batch that has already been read, so that none is left pending."""
        if self._read_ahead:
            self.step(wait=False)

    def _receive(self, wait: bool) -> list[RawEntry]:
        return group.read(self.lease, self._next_size, _WAIT_MILLIS if wait else None)

    def _sort(self, entries: list[RawEntry]) -> _Read:
        read = _Read(entries, self._next_size, self.counts, self._clock())
        if read.more:
            room = len(read.ids) * BATCH_CHARACTERS // (read.characters or 1)
            self._next_size = max(min(room, 2 * self._next_size, self._batch_size), 1)
        return read

    def _apply(self, read: _Read, read_ahead: bool) -> Counter[str]:
        """Reading ahead, the store sends the next batch while this one is prepared, and commits
        this one while the next is sorted."""
        ids, batch = read.ids, read.batch
        mark, lost = self._mark_reached_by(ids)
        self._touched.update(batch.arrivals, batch.new_projects)
        transaction = group.acknowledging(self.lease, self._cursor, ids, lost)
        known = ledger.look_up(self.lease, batch.arrivals)
        receiving = self._courier.submit(self._receive, False) if read_ahead else None
        commit = Commit(batch, known, self.counts, transaction)
        committing = self._courier.submit(transaction.run)
        if receiving:
            self._read_ahead = self._sort(receiving.result())
        committing.result()
        unsettled = commit.update_memory()
        self._cursor, self._consumed = ids[-1], self._consumed + len(ids) + lost
        self._follow_calendars(unsettled)
        if batch.rejected or batch.forwarded:
            outbox.relay(self.lease)
        if batch.rejected:
            log.warning(
                "%d entries went to %s; the first because %s",
                len(batch.rejected),
                self.lease.keys.rejected,
                batch.rejected[0][rejected.REASON],
            )
        if mark:
            self._announce(replace(self.progress, lost=self.progress.lost + lost), mark)
        commit.outcomes.update(batch.unreadable)
        return commit.outcomes

    def _follow_calendars(self, projects: Iterable[str]) -> None:
        counts, changed = follow_calendars(self.lease, self.counts, projects, self._clock())
        # Together, so that no reader sees a release's old series gone and its new ones missing.
        with self._news_lock:
            self.counts, self._news = counts, self._news | changed

    def _mark_reached_by(self, ids: list[str]) -> tuple[_Mark | None, int]:
        """Also how many of the entries added before it never came."""
        if (mark := self._mark) is None or mark.end > position(ids[-1]):
            return None, 0
        self._mark = None
        came = self._consumed + bisect_right(ids, mark.end, key=position)
        return mark, max(mark.entries_added - came, 0)

    def _survey(self, *, reload: bool) -> None:
        """With `reload`, the counts are loaded too: all of them, if there is no cursor yet."""
        catalog = self._config.catalog if reload else self.counts.catalog
        in_memory = self.counts if self._cursor else None
        retention = catalog.config.redis.retention
        self._surveyed = time.monotonic()
        trim = self._surveyed - self._trimmed > min(_TRIM_SECONDS, retention.seconds)
        if trim:
            self._trimmed = self._surveyed
        # Both come before the survey, so that all they speak of lies before its end of the stream.
        instant = self._others_cleared_at()
        records = {s.name: sources.read(self.lease, s) for s in catalog.config.sources}
        found = group.survey(self.lease, retention if trim else None)
        if self._cursor and found.cursor != self._cursor:
            raise OutOfStep
        self._cursor, self._consumed = found.cursor, found.consumed
        now = self._clock()
        if reload:
            self.counts = load_counts(self.lease, catalog, in_memory, now)
            if not in_memory:
                self._touched.update(self.counts.projects)
        elif now // HOUR != self._expanded_in:
            # Releases are also abandoned and retired by the passing of time.
            self._follow_calendars(list(self.counts.projects))
        self._expanded_in = now // HOUR
        mark = _Mark(instant, position(found.newest), found.consumed + found.backlog, records)
        if not found.backlog:
            self._mark = None
        elif self._mark is None or self._mark.end == mark.end:
            self._mark = mark
        progress = replace(
            self.progress, backlog=found.backlog, lost=found.lost, resets=found.resets
        )
        self._announce(progress, None if found.backlog else mark)

    def _announce(self, progress: Progress, reached: _Mark | None) -> None:
        if progress.lost > self.progress.lost or progress.resets > self.progress.resets:
            log.error(
                "%s has lost entries: %d vanished unread, and the stream was deleted %d times. "
                "Send them again, then run `faultcast accept-loss`",
                self.lease.keys.stream,
                progress.lost,
                progress.resets,
            )
        self._rejected.refresh()
        progress = replace(
            progress,
            rejected=self._rejected.entries,
            rejected_failures=self._rejected.failures,
            import_doubts=imports.doubts(self.lease.store, self.lease.keys),
        )
        with self._news_lock:
            if reached:
                progress = replace(progress, caught_up_at=reached.instant, sources=reached.sources)
                self._news, self._touched = self._news | self._touched, set()
            self.progress = progress
        self._notify()
