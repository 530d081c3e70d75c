"""All that a forecast needs to know of the bugs, in a size that does not depend on their number."""

from typing import NamedTuple

import numpy as np

from online_models.backlog.bugs import Bugs
from online_models.backlog.earlier import NO_RECORD, Record
from online_models.backlog.habits import Habits
from online_models.backlog.life_table import Cohorts, LifeTable
from online_models.validation import Floats

LEAVINGS_HALF_LIFE = 4.0  # weeks


class Evidence(NamedTuple):
    """Short periods are pooled into steps of about a week, which evens out the weekdays.

    The habits and the cohorts take a step as their period.
    """

    habits: Habits
    cohorts: Cohorts
    arrived: float  # bugs opened in the current period
    fresh: float  # those of them that are still open
    periods_per_step: int
    step_weeks: float
    # The defaults are for pickles of 0.2.0. No leavings is the cautious guess.
    leavings: float = 0.0  # of the complete periods, each fading with `LEAVINGS_HALF_LIFE`
    left: float = 0.0  # bugs closed in the current period
    record: Record = NO_RECORD

    @classmethod
    def of(
        cls, bugs: Bugs, exposure: Floats, period_days: float, record: Record = NO_RECORD
    ) -> "Evidence":
        """`exposure` has a value for each complete period, and one at least is above 0."""
        periods, pooled = len(exposure), max(round(7 / period_days), 1)
        # The last step ends with the last complete period, so the first may be incomplete.
        missing = -periods % pooled
        shares = np.append(np.zeros(missing), exposure).reshape(-1, pooled).mean(axis=1)
        opened, closed = (np.floor((at + missing) / pooled) for at in (bugs.opened, bugs.closed))
        by_step = Bugs(opened, closed, bugs.counts)

        pauses = np.flatnonzero(exposure == 0)
        paused = np.isin(bugs.opened, pauses), np.isin(bugs.closed, pauses)
        step_weeks = pooled * period_days / 7
        arrived = bugs.counts * (bugs.opened == periods)
        table = LifeTable.of(by_step, len(shares), paused)
        weeks_ago = (shares.sum() - shares.cumsum() + shares / 2) * step_weeks
        return cls(
            Habits.of(table, shares, step_weeks),
            Cohorts.of(by_step, len(shares)),
            float(arrived.sum()),
            float(arrived[np.isinf(bugs.closed)].sum()),
            pooled,
            step_weeks,
            float(0.5 ** (weeks_ago / LEAVINGS_HALF_LIFE) @ table.closed.sum(axis=1)),
            float(bugs.counts[bugs.closed == periods].sum()),
            record,
        )

    @property
    def open(self) -> float:
        return float(self.cohorts.counts.sum() + self.fresh)
