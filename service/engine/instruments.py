"""The counters that the daemon keeps of its own work. They start again with the process."""

import platform
from collections.abc import Mapping

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)

from service import __version__
from service.domain.events import CALENDAR_FIELDS, LENIENT_FIELDS
from service.engine.batch import OUTCOMES

_REFIT_OUTCOMES = ("success", "timeout", "crashed", "error")
_NOTIFICATION_OUTCOMES = ("sent", "failed", "dropped")
_DELIVERY_OUTCOMES = ("accepted", "ignored", "unauthorized", "invalid", "too_large", "unavailable")


class Instruments:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self.events = self._counter("events", "Stream entries consumed.", "outcome")
        self.unreadable = self._counter(
            "unreadable_values", "Values left out of events that still count.", "field"
        )
        self.refits = self._counter("refits", "Refits of a series.", "outcome")
        self.rebuilds = self._counter(
            "rebuilds", "Times that a series' online models were rebuilt from its counts."
        )
        self.deliveries = self._counter(
            "webhook_deliveries", "Webhook requests.", "source", "outcome"
        )
        self.notifications = self._counter(
            "notifications",
            "Messages sent, tries that failed, and changes dropped since too many waited.",
            "outcome",
        )
        self.refit_duration = Histogram(
            "faultcast_refit_duration_seconds",
            "Time taken to refit one series.",
            buckets=(0.025, 0.05, 0.1, 0.25, 1, 5, 30),
            registry=self.registry,
        )
        Gauge(
            "faultcast_build_info",
            "Always 1; the labels name the build.",
            ["version", "python_version"],
            registry=self.registry,
        ).labels(__version__, platform.python_version()).set(1)
        ProcessCollector(namespace="faultcast", registry=self.registry)

        for outcome in OUTCOMES:
            self.events.labels(outcome)
        for field in (*LENIENT_FIELDS, *CALENDAR_FIELDS):
            self.unreadable.labels(field)
        for outcome in _REFIT_OUTCOMES:
            self.refits.labels(outcome)
        for outcome in _NOTIFICATION_OUTCOMES:
            self.notifications.labels(outcome)

    def count_batch(self, tally: Mapping[str, int]) -> None:
        for name, count in tally.items():
            (self.events if name in OUTCOMES else self.unreadable).labels(name).inc(count)

    def add_source(self, name: str) -> None:
        for outcome in _DELIVERY_OUTCOMES:
            self.deliveries.labels(name, outcome)

    def _counter(self, name: str, explanation: str, *labels: str) -> Counter:
        return Counter(f"faultcast_{name}", explanation, labels, registry=self.registry)
