"""Wires the daemon's parts to their threads and timers."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Self

from service.config.live import LiveConfig
from service.config.schema import Config
from service.domain.clock import Clock, system_clock
from service.engine.coordinator import Coordinator
from service.engine.instruments import Instruments
from service.engine.messenger import Messenger
from service.engine.on_demand import OnDemandAnalysis
from service.engine.poller import Deliveries, Poller
from service.engine.reporter import Reporter
from service.engine.snapshot import Snapshot
from service.engine.timers import Timers
from service.engine.work import LiveSeries, WorkQueue
from service.present.paths import public_url
from service.store.connection import IncompatibleStore, Store
from service.store.producer import Producer

log = logging.getLogger(__name__)

_STUCK_SECONDS = 60
_RECOUNT_SECONDS = 0.5


class Daemon:
    """Runs between `__enter__` and `__exit__`. `url` is where its peers may send `gate`."""

    def __init__(
        self, config: LiveConfig, store: Store, url: str, clock: Clock = system_clock
    ) -> None:
        self.live_config = config
        self.clock = clock
        self._url = url
        self.instruments = Instruments()
        self.producer = Producer(store)
        self.deliveries = Deliveries(store, clock, self.instruments)
        self._changed = WorkQueue()
        self._coordinator = Coordinator(
            config, store, url, clock, self.instruments, self._changed.wakeup.set
        )
        self.reporter = Reporter(config, self._coordinator, clock, self.instruments, self._changed)
        self.messenger = Messenger(
            config, self._coordinator, lambda: self.snapshot, clock, self.instruments, url
        )
        self.on_demand = OnDemandAnalysis()
        self._stopping = threading.Event()
        self._published = time.monotonic()
        self._fatal: IncompatibleStore | None = None
        self._pollers: dict[str, Poller] = {}
        self._timers = Timers()

    def __enter__(self) -> Self:
        redis, coordinator, forecaster = (
            self.config.redis,
            self._coordinator,
            self.reporter.forecaster,
        )
        renewal = min(redis.lease.seconds / 5, 1)
        self._every(renewal, coordinator.heartbeat, "heartbeat")
        for stream in redis.streams:
            self._every(renewal, partial(coordinator.keep_lease, stream), f"lease {stream}")
        self._every(1, self.deliveries.save, "deliveries")
        self._every(1, self.messenger.turn, "messages")
        self._every(1, forecaster.release_postponed, "refits")
        self._timers.start()
        self._follow_sources()
        updates, readings, refits = forecaster.updates, forecaster.readings, forecaster.refits
        for wakeup, work in (
            (self._changed.wakeup, self._publish),
            (forecaster.recounts.wakeup, self._recount),
            (updates.wakeup, partial(self._empty, updates.take, forecaster.update)),
            (readings.wakeup, partial(self._empty, readings.take, forecaster.read)),
            (refits.wakeup, partial(self._empty, refits.take, forecaster.refit)),
            # So that one series' bugs are read while the worker fits another's models.
            (refits.backed_up, partial(self._empty, refits.take_spare, forecaster.refit)),
        ):
            threading.Thread(target=self._serve, args=(wakeup, work), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        for poller in self._pollers.values():
            poller.stopping.set()
        self.messenger.close()
        self._timers.stop()
        self.reporter.forecaster.worker.close()
        self.on_demand.close()
        self._coordinator.close()
        self.deliveries.save()

    @property
    def config(self) -> Config:
        return self.live_config.config

    @property
    def public_url(self) -> str:
        return public_url(self.config.public_url, self._url)

    @property
    def snapshot(self) -> Snapshot:
        snapshot, now = self.reporter.snapshot, self.clock()
        # The clock may have been set back since the reporter's last turn.
        return snapshot if snapshot.taken_at <= now else replace(snapshot, taken_at=now)

    @property
    def stuck(self) -> bool:
        return time.monotonic() - self._published > _STUCK_SECONDS

    def is_reconfiguring(self, snapshot: Snapshot) -> bool:
        """Whether the config file says something that the snapshot does not follow yet."""
        config = self.live_config
        return config.has_unread_change() or snapshot.catalog is not config.catalog

    async def current_snapshot(self, names: Collection[str], seconds: float) -> Snapshot:
        """One whose verdicts on those series reflect all that has been counted, if that is soon."""
        deadline = time.monotonic() + seconds
        while True:
            snapshot = self.snapshot
            behind = [name for name in names if snapshot.is_behind(name)]
            if not behind or time.monotonic() >= deadline:
                return snapshot
            for name in behind:
                self.reporter.hurry(name)
            await asyncio.sleep(0.02)

    def watch(self) -> None:
        """To be called about twice a second. Raises what the daemon cannot run on with."""
        if self._fatal:
            raise self._fatal
        self._timers.mend_clock_step()
        self._follow_sources()

    def _follow_sources(self) -> None:
        sources = {source.name: source for source in self.config.sources}
        for name, poller in list(self._pollers.items()):
            if sources.get(name) != poller.source:
                self._pollers.pop(name).stopping.set()
                self._timers.cancel(f"poll {name}")
        for name, source in sources.items():
            self.instruments.add_source(name)
            if source.polled and name not in self._pollers:
                self._pollers[name] = Poller(source, self._coordinator, self.clock)
                self._every(1, self._pollers[name].poll_if_due, f"poll {name}")

    def _publish(self) -> None:
        self.reporter.turn()
        self._published = time.monotonic()

    def _recount(self) -> None:
        """At once after a quiet time, and then no more often than this while events keep coming."""
        self.reporter.forecaster.recount()
        self._stopping.wait(_RECOUNT_SECONDS)

    def _empty(
        self, take: Callable[[], LiveSeries | None], work: Callable[[LiveSeries], None]
    ) -> None:
        while not self._stopping.is_set() and (live := take()):
            work(live)

    def _serve(self, wakeup: threading.Event, work: Callable[[], None]) -> None:
        """Also works once a second, since a store that is away wakes nobody."""
        while not self._stopping.is_set():
            wakeup.clear()
            self._guard(work)
            wakeup.wait(1)

    def _every(self, seconds: float, job: Callable[[], None], name: str) -> None:
        self._timers.every(seconds, partial(self._guard, job), name)

    def _guard(self, job: Callable[[], None]) -> None:
        try:
            if not self._stopping.is_set():
                job()
        except IncompatibleStore as error:
            self._fatal = error
        except Exception:
            log.exception("a job of the daemon failed")
