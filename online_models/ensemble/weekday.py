"""How failures are shared among the seven days of a weekly cycle."""

import numpy as np

from online_models.ensemble.packing import STORED

CYCLE = 7
DISCOUNT = 0.95  # per cycle, so about twenty weeks are remembered
PRIOR_FAILURES = 3.0  # on each day, so that a few failures do not make a pattern
_LEAST_FACTOR = 1e-9  # a smaller one could be rounded to a rate of zero


class WeekdayPattern:
    """For each day of the cycle, the failures seen against those expected of an average day."""

    _ratios: list[float] | None = None

    def __init__(self) -> None:
        self.memory = np.zeros((CYCLE, 2), STORED)

    def factor(self, day: int) -> float:
        """The multiplier of the rate. They average 1 over the cycle."""
        if self._ratios is None:
            self._ratios = [
                (seen + PRIOR_FAILURES) / (expected + PRIOR_FAILURES)
                for seen, expected in self.memory.tolist()
            ]
        return max(self._ratios[day] / (sum(self._ratios) / CYCLE), _LEAST_FACTOR)

    def factors(self, first: int) -> list[float]:
        """For the cycle that begins on day `first`."""
        return [self.factor((first + day) % CYCLE) for day in range(CYCLE)]

    def update(self, weekday: int, count: float, expected: float) -> None:
        seen_before, expected_before = self.memory[weekday].tolist()
        self.memory[weekday] = DISCOUNT * seen_before + count, DISCOUNT * expected_before + expected
        self._ratios = None
