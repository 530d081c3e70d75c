"""What the lists of earlier releases say of how a team treats the bugs that it has to clear."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_models.backlog.bugs import Bugs
from online_models.validation import Floats

# The yardstick: a bug that is w weeks old leaves at a rate of scale * w ** -ageing a week.
YARDSTICK_SCALE, YARDSTICK_AGEING = 0.2, 0.7
_HALF_LIFE = 24  # releases
_PRIOR_LEAVINGS = 2.0  # added to those seen and those expected, so that a few cannot swing a ratio
_LARGEST_LOG_RATIO = 1.5


class Record(NamedTuple):
    """Rates of leaving are logarithms of ratios to the yardstick's."""

    lists: int = 0
    oldest: float = 0.0  # the rate at which whichever bugs were the oldest left
    overall: float = 0.0

    @classmethod
    def of(cls, lists: Sequence[tuple[Bugs, int]], period_days: float) -> "Record":
        """From each list's bugs and periods, oldest first. Those with no bug say nothing."""
        tallies = [
            _tally(bugs, periods, period_days) for bugs, periods in lists if bugs.counts.any()
        ]
        if not tallies:
            return cls()
        weights = 0.5 ** (np.arange(len(tallies))[::-1] / _HALF_LIFE)
        seen, expected = np.tensordot(weights, tallies, 1) + _PRIOR_LEAVINGS
        ratios = np.clip(np.log(seen / expected), -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)
        return cls(len(tallies), *ratios.tolist())

    @property
    def weight(self) -> float:
        """From 0 with no earlier list, towards 1 with many."""
        return self.lists / (self.lists + 1)

    @property
    def neglect(self) -> float:
        """How far the oldest bugs lag: behind the rest, or the yardstick if that is faster."""
        return max(self.overall - self.oldest, -self.oldest, 0.0)


NO_RECORD = Record()


def _tally(bugs: Bugs, periods: int, period_days: float) -> Floats:
    """A row of leavings seen and one of those expected, for the oldest bugs and for all.

    Short periods are pooled into steps of about a week. What happened in a bug's first step is
    left out: it may have been a duplicate that nobody had to work on.
    """
    pooled = max(round(7 / period_days), 1)
    real = bugs.counts > 0
    start = bugs.opened[real].min()
    times = np.append(bugs.opened[real], bugs.closed[real])
    last_seen = times[np.isfinite(times)].max(initial=periods - 1)
    steps = math.floor((last_seen - start) / pooled) + 1
    opened = ((bugs.opened[real] - start) // pooled).astype(np.intp)
    # One that never left ends a step after the last.
    ends = np.minimum(np.floor((bugs.closed[real] - start) / pooled), steps).astype(np.intp)

    step_weeks = pooled * period_days / 7
    rates = YARDSTICK_SCALE * (np.arange(1, steps) * step_weeks) ** -YARDSTICK_AGEING
    expected_by_age = np.append(0, -np.expm1(-rates * step_weeks)).cumsum()

    def expected(since: NDArray[np.intp], until: NDArray[np.intp]) -> Floats:
        total: Floats = expected_by_age[np.minimum(until, steps - 1) - since]
        return total

    # The bugs of one step are the oldest from when all before them have left, until they have.
    cohort, emptied = np.arange(steps), np.full(steps, -1)
    np.maximum.at(emptied, opened, ends)
    oldest_from = np.maximum(cohort, np.append(0, np.maximum.accumulate(emptied)[:-1]))
    was_oldest = emptied > oldest_from
    cohort, oldest_from, emptied = cohort[was_oldest], oldest_from[was_oldest], emptied[was_oldest]
    counts = bugs.counts[real]
    return np.array(
        [
            [(emptied < steps).sum(), counts @ ((opened < ends) & (ends < steps))],
            [
                (expected(cohort, emptied) - expected(cohort, oldest_from)).sum(),
                counts @ expected(opened, ends),
            ],
        ]
    )
