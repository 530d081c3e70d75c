"""What is kept of each source: its polling state, the ids that it counts, and its last webhook."""

from typing import NamedTuple

from service.store.connection import Store
from service.store.homes import Homes
from service.store.keys import Keys
from service.store.lease import Lease
from service.trackers.polling.status import SourceStatus
from service.trackers.settings import SourceConfig


class SourceRecord(NamedTuple):
    # Without its roster, which is large.
    status: SourceStatus = SourceStatus()
    delivered_at: int | None = None


def read(lease: Lease, source: SourceConfig) -> SourceRecord:
    status, delivered_at = (
        lease.store.call("HGET", key, source.name)
        for key in (lease.keys.sources, lease.keys.deliveries)
    )
    return SourceRecord(
        SourceStatus.model_validate_json(status or "{}").current_for(source),
        int(delivered_at) if delivered_at else None,
    )


def status(store: Store, source: SourceConfig) -> SourceStatus:
    """Without its roster. It needs no lease, and claims no stream for a new project."""
    stored = (store.call("HGET", Keys(stream).sources, source.name) for stream in store.streams)
    return SourceStatus.model_validate_json(next(filter(None, stored), "{}")).current_for(source)


def roster(lease: Lease, source: SourceConfig) -> str:
    return lease.store.call("HGET", lease.keys.rosters, source.name) or ""


def save_status(lease: Lease, source: SourceConfig, status: SourceStatus) -> None:
    transaction, keys = lease.transaction(), lease.keys
    transaction.add("HSET", keys.sources, source.name, status.model_dump_json(exclude={"roster"}))
    transaction.add("HSET", keys.rosters, source.name, status.roster)
    transaction.run()


def save_delivery(store: Store, source: SourceConfig, instant: int) -> None:
    store.call("HSET", Keys(Homes(store).of(source.project)).deliveries, source.name, instant)
