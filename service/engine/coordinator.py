"""Keeps this daemon holding its share of the streams, and knows whether the store is well."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from service.config.live import LiveConfig
from service.domain.clock import Clock
from service.domain.errors import StoreUnavailable
from service.engine.consumer import Consumer
from service.engine.instruments import Instruments
from service.engine.ownership import Ownership
from service.store.connection import Store
from service.store.lease import Lease
from service.store.membership import Assignment, Membership
from service.store.probe import Probe

log = logging.getLogger(__name__)

_MEMBERSHIP = ""


class Coordinator:
    """`notify` is called whenever a consumer has news."""

    def __init__(
        self,
        config: LiveConfig,
        store: Store,
        url: str,
        clock: Clock,
        instruments: Instruments,
        notify: Callable[[], None],
    ) -> None:
        self.assignment = Assignment(share=0, peers=())
        self.risks: list[str] | None = None
        self._config = config
        self._store = store
        self._clock = clock
        self._instruments = instruments
        self._notify = notify
        self._membership = Membership(store, url, config.config.redis.lease)
        self.probes = {stream: Probe(store, stream) for stream in store.streams}
        self._owned: dict[str, Ownership | None] = dict.fromkeys(store.streams)
        self._problems: dict[str, str | None] = dict.fromkeys(store.streams)
        self._problems[_MEMBERSHIP] = "not yet connected to the store"
        self._acquiring = threading.Lock()
        self._closed = self._introduced = False

    @property
    def owned(self) -> list[Ownership]:
        return [ownership for ownership in self._owned.values() if ownership and ownership.active]

    def problem(self, stream: str | None = None) -> str | None:
        """What is wrong with the store: for one stream, or anywhere."""
        problems = [self._problems[stream]] if stream else list(self._problems.values())
        problems += (o.problem for o in self.owned if stream in (None, o.stream))
        return next(filter(None, problems), None)

    def heartbeat(self) -> None:
        with self._noting_problems(_MEMBERSHIP):
            share = self.assignment.share
            self.assignment = self._membership.heartbeat()
            if not self._introduced:
                self.risks = self._store.risks()
                log.info("connected to %s", self._store.describe())
                self._introduced = True
                for risk in self.risks or ():
                    log.warning("%s", risk)
                if not self.assignment.share:
                    log.info("standing by: other daemons own every stream")
            if self.assignment.share > share:
                for stream in self._store.streams:
                    self._acquire(stream)

    def keep_lease(self, stream: str) -> None:
        """One timer for each stream, so that a dead Cluster node holds up only its own."""
        with self._noting_problems(stream):
            ownership = self._owned[stream]
            if ownership is None or not ownership.thread.is_alive():
                self._acquire(stream)
            elif not ownership.lease.renew() or ownership in self.owned[self.assignment.share :]:
                ownership.stop()
            # This also reveals a full server, even while nothing is arriving.
            self.probes[stream].look(self._clock())
            # A standby beside a newer release is not ready, since the store refuses its events.
            if not self._owned[stream] and (newer := self._store.newer_format(stream)):
                raise StoreUnavailable(newer)

    def close(self) -> None:
        with self._acquiring:
            self._closed = True
        everything = list(filter(None, self._owned.values()))
        for ownership in everything:
            ownership.stop()
        for ownership in everything:
            ownership.thread.join()
        if not self._problems[_MEMBERSHIP]:
            with suppress(StoreUnavailable):
                self._membership.leave()

    def _acquire(self, stream: str) -> None:
        with self._acquiring:
            previous = self._owned[stream]
            if previous and previous.thread.is_alive():
                return
            self._owned[stream] = None
            if self._closed or len(self.owned) >= self.assignment.share:
                return
            lifetime = self._config.config.redis.lease
            lease = Lease(self._store, stream, lifetime, self._membership.name)
            if lease.acquire():
                cleared_at = partial(self._others_cleared_at, stream)
                consumer = Consumer(self._config, lease, self._clock, cleared_at, self._notify)
                ownership = Ownership(consumer, self.probes[stream], self._clock, self._instruments)
                ownership.thread.start()
                self._owned[stream] = ownership

    def _others_cleared_at(self, stream: str) -> int | None:
        others = (probe.cleared_at or 0 for name, probe in self.probes.items() if name != stream)
        return min((self._clock(), *others)) or None

    @contextmanager
    def _noting_problems(self, subject: str) -> Iterator[None]:
        try:
            yield
        except StoreUnavailable as error:
            if str(error) not in self._problems.values():
                log.warning("%s; retrying", error)
            self._problems[subject] = str(error)
        else:
            self._problems[subject] = None
