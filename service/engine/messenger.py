"""Tells people of changes on the streams that this daemon owns.

News is stored before it is sent, and struck out afterwards. Each receiver is sent to on a thread of
its own, and no lock is held meanwhile, so one that is dead or slow delays nothing else.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from service.config.live import LiveConfig
from service.config.notify import NotifyConfig
from service.domain.clock import Clock
from service.domain.errors import StoreUnavailable
from service.engine.coordinator import Coordinator
from service.engine.instruments import Instruments
from service.engine.snapshot import Snapshot
from service.messages.layout import message_of
from service.messages.mailbox import MOST_WAITING, Mailbox, mailbox_names
from service.messages.notices import Notice
from service.messages.receivers import Receiver, Undelivered, label
from service.messages.standings import Standing, standings_of
from service.present.paths import public_url
from service.store import mailboxes
from service.store.lease import Lease
from service.store.transaction import Displaced

log = logging.getLogger(__name__)

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 2, 300
_SLOW_SECONDS = 10
_FAREWELL_SECONDS = 35


class Trouble(NamedTuple):
    receiver: str
    reason: str


@dataclass(eq=False)
class _Outlet:
    """A receiver, and how sending to it goes. Times are the monotonic clock's."""

    config: NotifyConfig
    index: int = 0
    receiver: Receiver | None = None
    problem: str | None = None
    retry_at: float = 0.0
    failures: int = 0
    sending_since: float | None = None
    thread: threading.Thread | None = None
    # Sent, and perhaps not struck out if the store was away until the lease ran out.
    sent: deque[Notice] = field(default_factory=lambda: deque(maxlen=MOST_WAITING))

    @property
    def label(self) -> str:
        return label(self.index, self.receiver.service if self.receiver else "")


class Messenger:
    """`url` is the daemon's own, for links where the config has no `public_url`."""

    def __init__(
        self,
        config: LiveConfig,
        coordinator: Coordinator,
        snapshot: Callable[[], Snapshot],
        clock: Clock,
        instruments: Instruments,
        url: str,
    ) -> None:
        self._config, self._coordinator, self._snapshot = config, coordinator, snapshot
        self._clock, self._outcomes, self._url = clock, instruments.notifications, url
        self._outlets: dict[str, _Outlet] = {}
        # By name, as they are in the store.
        self._mailboxes: dict[Lease, dict[str, Mailbox]] = {}
        self._lock = threading.Lock()
        self._closed = False

    @property
    def troubles(self) -> list[Trouble]:
        found = []
        for outlet in self._outlets.values():
            since = outlet.sending_since
            is_slow = since is not None and time.monotonic() - since > _SLOW_SECONDS
            if reason := outlet.problem or ("it is slow to answer" if is_slow else None):
                found.append(Trouble(outlet.label, reason))
        return found

    def turn(self) -> None:
        """Stores what has become news, and starts sending what waits."""
        catalog, snapshot = self._config.catalog, self._snapshot()
        self._follow(catalog.config.notify)
        owned = {each.lease: each.consumer.counts.projects for each in self._coordinator.owned}
        # A series that has not had its first look yet would be missing from a digest.
        is_whole = (
            snapshot.catalog is catalog and snapshot.outdated.keys() <= snapshot.series.keys()
        )
        is_read = is_whole and self._outlets and snapshot.caught_up_at("")
        standings = list(_standings(snapshot)) if is_read else []
        with self._lock:
            self._mailboxes = {k: v for k, v in self._mailboxes.items() if k in owned}
            for lease, projects in owned.items():
                own = [each for each in standings if each.project in projects]
                is_seen = is_read and lease.keys.stream in snapshot.owned
                with suppress(StoreUnavailable, Displaced):
                    self._update(lease, own if is_seen else None)
            for name, outlet in self._outlets.items():
                self._start_sending(name, outlet)

    def wait(self, seconds: float = _FAREWELL_SECONDS) -> None:
        """For the sends that are under way."""
        deadline = time.monotonic() + seconds
        for outlet in self._outlets.values():
            if outlet.thread:
                outlet.thread.join(max(0, deadline - time.monotonic()))

    def close(self) -> None:
        """Before the leases go, so that the next owner does not repeat what is under way."""
        with self._lock:
            self._closed = True
        self.wait()

    def _follow(self, entries: tuple[NotifyConfig, ...]) -> None:
        outlets = {}
        for index, (name, entry) in enumerate(zip(mailbox_names(entries), entries, strict=True)):
            outlets[name] = outlet = self._outlets.get(name) or _Outlet(entry)
            outlet.config, outlet.index = entry, index
            if not (outlet.receiver or outlet.problem):
                try:
                    outlet.receiver = Receiver(entry)
                except Undelivered as error:
                    self._note_failure(outlet, error)
        self._outlets = outlets

    def _update(self, lease: Lease, standings: list[Standing] | None) -> None:
        """`standings` is None while they cannot be trusted."""
        if lease not in self._mailboxes:
            stored = mailboxes.read(lease).items()
            self._mailboxes[lease] = {name: Mailbox.model_validate_json(s) for name, s in stored}
        before, now, zone = self._mailboxes[lease], self._clock(), self._config.config.timezone
        orphans = [box for name, box in before.items() if name not in self._outlets]
        after, dropped = {}, 0
        for name, outlet in self._outlets.items():
            box = before.get(name) or _inherited(orphans, outlet.config)
            if standings is not None:
                box = box.after(outlet.config, standings, now, zone)
            waiting = [each for each in box.waiting if each not in outlet.sent]
            dropped += max(0, len(waiting) - MOST_WAITING)
            after[name] = box.holding(waiting[-MOST_WAITING:])
        if after != before:
            self._save(lease, after)
        if dropped:
            self._outcomes.labels("dropped").inc(dropped)
            log.warning("too many changes wait to be sent, so the oldest %d were dropped", dropped)

    def _save(self, lease: Lease, after: dict[str, Mailbox]) -> None:
        # If the reply is lost, only the store knows what it holds.
        before = self._mailboxes.pop(lease)
        changed = {n: box.model_dump_json() for n, box in after.items() if box != before.get(n)}
        mailboxes.save(lease, changed, before.keys() - after.keys())
        self._mailboxes[lease] = after

    def _start_sending(self, name: str, outlet: _Outlet) -> None:
        if outlet.receiver and not self._coordinator.owned:
            # It is the new owner's to send, and to fail at.
            outlet.problem = None
        is_busy = outlet.thread and outlet.thread.is_alive()
        if self._closed or is_busy or not outlet.receiver or time.monotonic() < outlet.retry_at:
            return
        waiting = {
            lease: boxes[name].waiting
            for lease, boxes in self._mailboxes.items()
            if name in boxes and boxes[name].waiting
        }
        if waiting:
            arguments = (name, outlet, outlet.receiver, waiting)
            outlet.thread = threading.Thread(target=self._send, args=arguments, daemon=True)
            outlet.thread.start()

    def _send(
        self,
        name: str,
        outlet: _Outlet,
        receiver: Receiver,
        waiting: Mapping[Lease, tuple[Notice, ...]],
    ) -> None:
        """All the news as one message. A digest is one of its own, and comes after."""
        notices: list[Notice] = []
        for lease, own in waiting.items():
            # The store's word that this daemon is still the owner.
            with suppress(StoreUnavailable, Displaced):
                mailboxes.save(lease, {})
                notices += (each for each in own if each not in outlet.sent)
        if not (notices := [each for each in notices if not each.table] or notices):
            return
        config = self._config.config
        base = public_url(config.public_url, self._url)
        message = message_of(notices, receiver.form, base, self._clock(), config.timezone)
        outlet.sending_since = time.monotonic()
        try:
            receiver.send(message)
        except Undelivered as error:
            self._note_failure(outlet, error)
            # Trying again would repeat it to those who have it, for as long as one is wrong.
            if not error.is_partial:
                return
        else:
            log.info("sent a message to %s", outlet.label)
            outlet.problem, outlet.failures = None, 0
            self._outcomes.labels("sent").inc()
        finally:
            outlet.sending_since = None
        with self._lock:
            outlet.sent.extend(notices)
            for lease in waiting:
                with suppress(StoreUnavailable, Displaced):
                    self._update(lease, None)

    def _note_failure(self, outlet: _Outlet, error: Undelivered) -> None:
        log.warning("messages to %s are failing: %s", outlet.label, error)
        pause = min(_FIRST_RETRY_SECONDS * 2 ** min(outlet.failures, 10), _LONGEST_RETRY_SECONDS)
        outlet.problem, outlet.retry_at = str(error), time.monotonic() + pause
        outlet.failures += 1
        self._outcomes.labels("failed").inc()


def _standings(snapshot: Snapshot) -> Iterator[Standing]:
    # A backfill that fails is a reason for the verdict unknown, and that is news.
    unread = (s.project for s in snapshot.sources if s.backfilling and not s.error)
    return standings_of(snapshot.releases, snapshot.series.values(), snapshot.covers_until, unread)


def _inherited(orphans: list[Mailbox], entry: NotifyConfig) -> Mailbox:
    """A new address for the same projects takes over from one that has gone."""
    box = next((each for each in orphans if each.projects == entry.projects), None)
    if box is None:
        return Mailbox(projects=entry.projects)
    orphans.remove(box)
    return box
