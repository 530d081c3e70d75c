"""Instants are whole milliseconds since the epoch, and the present comes from a `Clock`."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo

Clock = Callable[[], int]

SECOND = 1000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
LATEST = 7_258_118_400_000  # The year 2200.

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)


def system_clock() -> int:
    return time.time_ns() // 1_000_000


def to_instant(moment: datetime, zone: tzinfo = UTC) -> int:
    """`zone` applies to a moment that has no offset of its own."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
    return (moment - EPOCH) // MILLISECOND


def to_datetime(instant: int, zone: tzinfo = UTC) -> datetime:
    return (EPOCH + instant * MILLISECOND).astimezone(zone)


def wall_clock(instant: int, zone: tzinfo) -> datetime:
    """With no offset, as dates in the config are written."""
    return to_datetime(instant, zone).replace(tzinfo=None)


def rfc3339(instant: int) -> str:
    precision = "milliseconds" if instant % SECOND else "seconds"
    return to_datetime(instant).isoformat(timespec=precision).replace("+00:00", "Z")
