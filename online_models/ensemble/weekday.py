"""How failures are shared among the seven places of a weekly cycle."""

import numpy as np

from online_models.ensemble.packing import STORED
from online_models.validation import Floats

CYCLE = 7
DISCOUNT = 0.95  # per cycle, so about twenty weeks are remembered
PRIOR_FAILURES = 4.0  # on each day, so that a few failures do not make a pattern


class WeekdayPattern:
    """For each place in the cycle, the failures seen against those expected of an average day."""

    def __init__(self) -> None:
        self.memory = np.zeros((2, CYCLE), STORED)

    def factors(self) -> Floats:
        """Multipliers of the rate, averaging 1. Place 0 is that of the history's first period."""
        seen, expected = self.memory.astype(float) + PRIOR_FAILURES
        ratios: Floats = seen / expected
        return ratios * (CYCLE / float(ratios.sum()))

    def update(self, place: int, count: float, expected: float) -> None:
        self.memory[0, place] = DISCOUNT * self.memory[0, place] + count
        self.memory[1, place] = DISCOUNT * self.memory[1, place] + expected
