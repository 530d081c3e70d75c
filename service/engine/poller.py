"""Runs each source's polls on the daemon that owns its project, and notes webhook deliveries."""

import logging
import threading
from collections.abc import Sequence
from contextlib import suppress

from service.domain.clock import DAY, Clock
from service.domain.errors import StoreUnavailable, quoted
from service.domain.events import Event
from service.engine.coordinator import Coordinator
from service.engine.instruments import Instruments
from service.engine.ownership import Ownership
from service.store import sources
from service.store.connection import Store
from service.store.producer import publish_to
from service.store.transaction import Displaced
from service.trackers.polling.poll import poll
from service.trackers.polling.status import SourceStatus
from service.trackers.settings import SourceConfig

log = logging.getLogger(__name__)


class Poller:
    def __init__(self, source: SourceConfig, coordinator: Coordinator, clock: Clock) -> None:
        self.source = source
        self.stopping = threading.Event()
        self._coordinator = coordinator
        self._clock = clock
        self._has_polled = False

    def poll_if_due(self) -> None:
        for ownership in self._coordinator.owned:
            if self.source.project in ownership.consumer.counts.projects:
                with suppress(StoreUnavailable, Displaced):
                    self._poll(ownership)

    def _poll(self, ownership: Ownership) -> None:
        source, lease, keys = self.source, ownership.lease, ownership.lease.keys
        status = sources.read(lease, source).status
        wait = (status.next_poll_at or 0) - self._clock()
        # A new config may hold a new token, and a very long wait means the clock was set back.
        retry_now = (
            status.error and not self._has_polled
        ) or wait > source.poll_interval.millis + DAY
        if wait > 0 and not retry_now:
            return
        logged = status.warnings if self._has_polled else ()
        self._has_polled = True

        def publish(events: Sequence[Event]) -> None:
            publish_to(lease.transaction, keys.stream, events)

        def save(new: SourceStatus) -> None:
            nonlocal status
            sources.save_status(lease, source, new)
            status = new

        status = status.model_copy(update={"roster": sources.roster(lease, source)})
        try:
            poll(
                source,
                status,
                publish=publish,
                save=save,
                clock=self._clock,
                stopping=self.stopping,
                sleep=self.stopping.wait,
                zone=ownership.consumer.counts.catalog.config.timezone,
            )
        except (StoreUnavailable, Displaced):
            raise
        except Exception as error:
            # Unrecorded, this would pass for a quiet tracker and be retried every second.
            log.exception("polling %s failed", quoted(source.name))
            later = self._clock() + source.poll_interval.millis
            problem = f"the poll failed with {type(error).__name__}"
            save(status.model_copy(update={"error": problem, "next_poll_at": later}))
        else:
            if status.error:
                log.warning("source %s is failing: %s", quoted(source.name), status.error)
            for warning in (each for each in status.warnings if each not in logged):
                log.warning("source %s: %s", quoted(source.name), warning)


class Deliveries:
    """Any daemon may receive a webhook, so the time of the last one is shared through the store."""

    def __init__(self, store: Store, clock: Clock, instruments: Instruments) -> None:
        self._store = store
        self._clock = clock
        self._instruments = instruments
        self._unsaved: dict[SourceConfig, int] = {}

    def note(self, source: SourceConfig, outcome: str) -> None:
        self._instruments.deliveries.labels(source.name, outcome).inc()
        if outcome in ("accepted", "ignored"):
            self._unsaved[source] = self._clock()

    def milestone_names(self, source: SourceConfig) -> dict[str, str]:
        return sources.status(self._store, source).milestone_names()

    def save(self) -> None:
        for source in list(self._unsaved):
            instant = self._unsaved.pop(source)
            try:
                sources.save_delivery(self._store, source, instant)
            except StoreUnavailable:
                self._unsaved.setdefault(source, instant)
