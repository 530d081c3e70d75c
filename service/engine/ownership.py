"""A stream that this daemon owns, and the thread that consumes it."""

import logging
import threading
from contextlib import suppress

from service.domain.clock import Clock
from service.domain.errors import StoreUnavailable
from service.engine.consumer import Consumer
from service.engine.instruments import Instruments
from service.store.probe import Probe
from service.store.transaction import Displaced, OutOfStep

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5


class Ownership:
    def __init__(
        self, consumer: Consumer, probe: Probe, clock: Clock, instruments: Instruments
    ) -> None:
        self.consumer = consumer
        self.lease = consumer.lease
        self.stream = self.lease.keys.stream
        self.problem: str | None = None
        self._probe = probe
        self._clock = clock
        self._instruments = instruments
        self._stopping = threading.Event()
        self.thread = threading.Thread(target=self._run, name=f"consume {self.stream}")

    @property
    def active(self) -> bool:
        return self.lease.held and not self._stopping.is_set()

    def stop(self) -> None:
        """The batch in hand is finished first, and then the lease is released."""
        self._stopping.set()

    def _run(self) -> None:
        log.info("now consuming %s", self.stream)
        while self.active:
            try:
                self._consume()
            except Displaced:
                self.stop()
            except OutOfStep:
                log.warning("%s was read or changed by something else; resuming", self.stream)
            except StoreUnavailable as error:
                self._pause(str(error))
            except Exception as error:
                log.exception("consuming %s failed", self.stream)
                self._pause(f"consuming the stream failed: {type(error).__name__}")
        self.stop()
        with suppress(StoreUnavailable):
            self.lease.release()
        log.info("no longer consuming %s", self.stream)

    def _consume(self) -> None:
        # A store that has lost its data must be marked so before anything is judged from it.
        self._probe.look(self._clock(), even_if_full=True)
        try:
            self.consumer.load()
            while self.active:
                self._instruments.count_batch(self.consumer.step())
                self.problem = None
            self.consumer.finish()
        finally:
            self._probe.remember(*self.consumer.committed)

    def _pause(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("%s: %s; retrying", self.stream, problem)
        self.problem = problem
        self._stopping.wait(_RETRY_SECONDS)
