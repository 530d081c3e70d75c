"""What the lists of earlier releases say of how a team treats the bugs that it has to clear."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_models.backlog.bugs import Bugs, Lists
from online_models.validation import Floats

# The yardstick: a bug that is w weeks old leaves at a rate of scale * w ** -ageing a week.
YARDSTICK_SCALE, YARDSTICK_AGEING = 0.2, 0.7
_HALF_LIFE = 24  # releases
_PRIOR_LEAVINGS = 2.0  # added to those seen and those expected, so that a few cannot swing a ratio
_LARGEST_LOG_RATIO = 1.5

_Steps = NDArray[np.intp]


class Record(NamedTuple):
    """Rates of leaving are logarithms of ratios to the yardstick's."""

    lists: int = 0
    oldest: float = 0.0  # the rate at which whichever bugs were the oldest left
    overall: float = 0.0

    @classmethod
    def of(cls, lists: Lists, period_days: float) -> "Record":
        """Lists come oldest first. Those with no bug say nothing."""
        real = lists.bugs.counts > 0
        if not real.any():
            return cls()
        bugs = Bugs(*(column[real] for column in lists.bugs))
        position = np.unique(lists.position[real], return_inverse=True)[1]
        tally = _tally(Lists(bugs, position, lists.periods[real]), period_days)
        seen, expected = tally + _PRIOR_LEAVINGS
        ratios = np.clip(np.log(seen / expected), -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)
        return cls(int(position[-1]) + 1, *ratios.tolist())

    @property
    def weight(self) -> float:
        """From 0 with no earlier list, towards 1 with many."""
        return self.lists / (self.lists + 1)

    @property
    def neglect(self) -> float:
        """How far the oldest bugs lag: behind the rest, or the yardstick if that is faster."""
        return max(self.overall - self.oldest, -self.oldest, 0.0)


NO_RECORD = Record()


def _tally(lists: Lists, period_days: float) -> Floats:
    """A row of leavings seen and one of those expected, for the oldest bugs and for all.

    Short periods are pooled into steps of about a week. What happened in a bug's first step is
    left out: it may have been a duplicate that nobody had to work on.
    """
    pooled = max(round(7 / period_days), 1)
    opened, ends, steps = _end_to_end(lists, pooled)
    # For each step of the common axis: its list's last step, and that list's weight.
    last = np.repeat((steps + 1).cumsum() - 2, steps + 1)
    weights = np.repeat(0.5 ** (np.arange(len(steps))[::-1] / _HALF_LIFE), steps + 1)

    step_weeks = pooled * period_days / 7
    rates = YARDSTICK_SCALE * (np.arange(1, steps.max()) * step_weeks) ** -YARDSTICK_AGEING
    expected_by_age = np.append(0, -np.expm1(-rates * step_weeks)).cumsum()

    def expected(since: _Steps, until: _Steps) -> Floats:
        total: Floats = expected_by_age[np.minimum(until, last[since]) - since]
        return total

    # The bugs of one step are the oldest from when all before them have left, until they have.
    cohort, emptied = np.arange(len(last)), np.full(len(last), -1)
    np.maximum.at(emptied, opened, ends)
    oldest_from = np.maximum(cohort, np.append(0, np.maximum.accumulate(emptied)[:-1]))
    was_oldest = emptied > oldest_from
    cohort, oldest_from, emptied = cohort[was_oldest], oldest_from[was_oldest], emptied[was_oldest]
    oldest = [emptied <= last[cohort], expected(cohort, emptied) - expected(cohort, oldest_from)]
    overall = [(opened < ends) & (ends <= last[opened]), expected(opened, ends)]
    counts = lists.bugs.counts * weights[opened]
    return np.column_stack([np.dot(oldest, weights[cohort]), np.dot(overall, counts)])


def _end_to_end(lists: Lists, pooled: int) -> tuple[_Steps, _Steps, _Steps]:
    """When each bug came and left, on an axis where list follows list; and each list's steps.

    Each list has one step more on it, in which the bugs that never left end.
    """
    (opened, closed, _), position, periods = lists
    firsts = np.flatnonzero(np.diff(position, prepend=-1))
    starts = np.minimum.reduceat(opened, firsts)
    seen = np.maximum(np.where(np.isinf(closed), opened, closed), periods - 1)
    steps = ((np.maximum.reduceat(seen, firsts) - starts) // pooled).astype(np.intp) + 1
    own = np.minimum(np.floor(([opened, closed] - starts[position]) / pooled), steps[position])
    came, left = own.astype(np.intp) + ((steps + 1).cumsum() - steps - 1)[position]
    return came, left, steps
