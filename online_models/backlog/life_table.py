"""Bugs tallied by period and band of age. A bug's age is 0 in the period that it was opened in."""

from typing import NamedTuple

import numpy as np

from online_models.backlog.bugs import Bugs, Flags
from online_models.validation import Floats

# The first age of each band. The last band has no end.
BANDS = np.array([0, 1, 2, 3, 5, 9, 17, 33, 65, 129, 257, 513, 1025], dtype=np.float64)


class LifeTable(NamedTuple):
    """A row for each complete period. The first two fields have a column for each band."""

    at_risk: Floats
    closed: Floats
    open_at_end: Floats

    @classmethod
    def of(
        cls, bugs: Bugs, periods: int, paused: tuple[Flags, Flags], bands: Floats = BANDS
    ) -> "LifeTable":
        """A bug that is still open is censored: at risk in each period so far, and never closed.

        `paused` says of each entry whether it was opened in a pause, and whether closed in one.
        Such an event changes what is at risk later, but is not tallied itself.
        """
        opened, ends, counts = bugs
        opened_seen, closed_seen = (counts * ~flags for flags in paused)
        ages = ends - opened
        # Column j first counts the bugs of band j or older.
        at_risk, closed = np.zeros((2, periods, len(bands) + 1))
        for band, age in enumerate(bands):
            reached = ages >= age
            entered = _per_period(opened + age, counts * reached, periods)
            left = _per_period(ends + 1, counts * reached, periods)
            at_risk[:, band] = (entered - left).cumsum()
            closed[:, band] = _per_period(ends, closed_seen * reached, periods)
        at_risk, closed = at_risk[:, :-1] - at_risk[:, 1:], closed[:, :-1] - closed[:, 1:]
        at_risk[:, 0] = _per_period(opened, opened_seen, periods)
        at_once = np.minimum(opened_seen, closed_seen) * (ages == 0)
        closed[:, 0] = _per_period(opened, at_once, periods)
        return cls(at_risk, closed, open_at_end(bugs, periods))


class Cohorts(NamedTuple):
    """The bugs open now that were opened in a complete period: how many a band, and their mean age.

    Ages are those at the end of the last complete period.
    """

    counts: Floats
    ages: Floats

    @classmethod
    def of(cls, bugs: Bugs, periods: int) -> "Cohorts":
        standing = np.isinf(bugs.closed) & (bugs.opened < periods)
        each_age = (periods - 1 - bugs.opened[standing]).astype(np.intp)
        by_age = np.bincount(each_age, bugs.counts[standing], periods)
        ages = np.arange(periods)
        band = np.searchsorted(BANDS, ages + 1, side="right") - 1
        counts = np.bincount(band, by_age, len(BANDS)).astype(np.float64)
        return cls(counts, np.bincount(band, by_age * ages, len(BANDS)) / np.maximum(counts, 1))


def open_at_end(bugs: Bugs, periods: int) -> Floats:
    opened, closed = (_per_period(at, bugs.counts, periods) for at in (bugs.opened, bugs.closed))
    return (opened - closed).cumsum()


def _per_period(period: Floats, counts: Floats, periods: int) -> Floats:
    slots = np.minimum(period, periods).astype(np.intp)
    return np.bincount(slots, counts, periods + 1)[:periods].astype(np.float64)
