"""The daemon's stages on a real store, run one at a time under a clock that the test sets.

That makes a test exact, and blind to one stage starving another: engine/test_under_load.py runs
the real threads.
"""

import time
from datetime import UTC, datetime
from types import SimpleNamespace

from service.config.catalog import Catalog
from service.config.live import LiveConfig
from service.config.schema import Config
from service.domain.durations import Duration
from service.engine.consumer import Consumer
from service.engine.instruments import Instruments
from service.engine.ownership import Ownership
from service.engine.reporter import Reporter
from service.engine.work import WorkQueue
from service.store.connection import Store
from service.store.lease import Lease
from service.store.membership import Assignment
from service.store.probe import Probe
from service.web.metrics import Exposition
from tests.system.processes import Metrics

STREAM = "faultcast:events"
HOUR = 3_600_000
DAY = 24 * HOUR


def at(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp() * 1000)


# A Wednesday.
NOW = at("2026-04-01T12:00")


class Rig:
    def __init__(self, server, batch_size=1000, **config):
        self.now = NOW
        self.client = server.client
        self.url = server.url
        self._sequence = 0
        self.store = None
        self.restart(batch_size, **config)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.__exit__()

    def restart(self, batch_size=1000, **config):
        """A new daemon, with nothing in memory."""
        if self.store:
            self.store.__exit__()
        self.config = self._config(config)
        self.live_config = LiveConfig(self.config)
        self.store = Store(self.config)
        self.instruments = Instruments()
        self.lease = Lease(self.store, self.config.redis.streams[0], Duration.parse("1h"), "rig")
        self.lease.acquire(by_force=True)
        self.consumer = Consumer(
            self.live_config, self.lease, self._clock, self._clock, lambda: None, batch_size
        )
        self.consumer.load()
        probe = Probe(self.store, self.config.redis.streams[0])
        self.ownership = Ownership(self.consumer, probe, self._clock, self.instruments)
        alone = SimpleNamespace(
            owned=[self.ownership],
            probes={},
            risks=[],
            assignment=Assignment(1, ()),
            problem=lambda stream=None: None,
        )
        self._changed = WorkQueue()
        self.reporter = Reporter(
            self.live_config, alone, self._clock, self.instruments, self._changed
        )
        self.forecaster = self.reporter.forecaster
        self.forecaster.worker = SimpleNamespace(call=lambda _, function, *rest: function(*rest))
        self._exposition = Exposition(self.instruments.registry)
        self.reporter.subscribers.append(self._exposition.update)

    def reconfigure(self, **config):
        """The same daemon, as after its config file has changed."""
        self.config = self._config(config)
        self.live_config.catalog = Catalog(self.config)

    def send(self, **fields):
        """Adds an entry at the rig's present, and returns its id."""
        self._sequence += 1
        entry_id = f"{self.now}-{self._sequence}"
        return self.client.xadd(self.config.redis.streams[0], fields, id=entry_id)

    def send_counts(self, counts, project="shop", period=7 * DAY):
        """One event for each closed period, the last of them just before the open one."""
        for back, count in enumerate(reversed(counts), 1):
            self.send(project=project, id=back, occurred_at=self.now - back * period, count=count)

    def drain(self):
        outcomes = self.consumer.step(wait=False)
        while self.consumer.behind:
            outcomes.update(self.consumer.step(wait=False))
        return +outcomes

    def publish(self):
        self._changed.wakeup.set()
        while self._changed.wakeup.is_set():
            self._changed.wakeup.clear()
            self.reporter.turn()
        return self.reporter.snapshot

    def analyse(self):
        """As far as the online models."""
        self.publish()
        while live := self.forecaster.updates.take():
            self.forecaster.update(live)
        return self.publish()

    def settle(self):
        self.drain()
        self.analyse()
        time.sleep(self.config.refit_interval.seconds)
        self.forecaster.recount()
        self.forecaster.release_postponed()
        while live := self.forecaster.refits.take():
            self.forecaster.refit(live)
            if live := self.forecaster.readings.take():
                self.forecaster.read(live)
        return self.publish()

    def metrics(self):
        return Metrics(b"".join(self._exposition.chunks(self.settle(), "http://rig")).decode())

    def counts(self, series):
        self.drain()
        return self.consumer.counts.series[series].by_period

    def calendar(self, series):
        return self.consumer.counts.series[series].series.calendar

    def total(self, series):
        return sum(self.counts(series).values())

    def rejected(self):
        self.drain()
        return [fields for _, fields in self.client.xrange(f"{STREAM}:rejected")]

    def _config(self, keys):
        redis = {"url": self.url} | keys.pop("redis", {})
        return Config.model_validate({"refit_interval": "1ms", "redis": redis} | keys)

    def _clock(self):
        return self.now
