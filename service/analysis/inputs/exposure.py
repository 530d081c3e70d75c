"""For each period: how much of it was observed, and how much of it lay in the year-end lull."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from online_models.ensemble import YEAR_END_DAYS
from online_models.validation import Floats
from service.domain.clock import LATEST, to_datetime, to_instant
from service.domain.periods import Calendar
from service.domain.series import Series
from service.domain.spans import Interval


def exposure_of(series: Series, without: tuple[Interval, ...], first: int, length: int) -> Floats:
    return _exposure(series.calendar, without, first, length)


def year_end_of(series: Series, first: int, length: int) -> Floats:
    return _year_end(series.calendar, first, length) if series.learns_year_end else np.zeros(length)


# Series with one calendar mostly ask for the same periods, and then share the arrays.
@lru_cache(maxsize=512)
def _exposure(calendar: Calendar, without: tuple[Interval, ...], first: int, length: int) -> Floats:
    return _shared(1 - _shares(calendar, ((interval, 1.0) for interval in without), first, length))


@lru_cache(maxsize=512)
def _year_end(calendar: Calendar, first: int, length: int) -> Floats:
    zone = calendar.zone
    # A long horizon of long periods may run past the last year that a target can name.
    known = min(length, LATEST // calendar.period.millis - first)
    start, end = (to_datetime(calendar.start(first + step), zone).year for step in (0, known))
    days = (
        (datetime(year, month, day, tzinfo=zone), weight)
        for year in range(start, end + 1)
        for (month, day), weight in YEAR_END_DAYS.items()
    )
    weighted = ((Interval(to_instant(d), to_instant(d + timedelta(days=1))), w) for d, w in days)
    return _shared(_shares(calendar, weighted, first, length))


def _shared(values: Floats) -> Floats:
    """A write to it would change every other series' forecast."""
    values.setflags(write=False)
    return values


def _shares(
    calendar: Calendar, weighted: Iterable[tuple[Interval, float]], first: int, length: int
) -> Floats:
    shares = np.zeros(length)
    for interval, weight in weighted:
        start, end = (min(max(calendar.position(at) - first, 0), length) for at in interval)
        steps = np.arange(math.floor(start), math.ceil(end))
        shares[steps] += weight * (np.minimum(steps + 1, end) - np.maximum(steps, start))
    return shares.round(9).clip(0, 1)
