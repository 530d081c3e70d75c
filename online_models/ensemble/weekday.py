"""How failures are shared among the seven days of a weekly cycle."""

import numpy as np

from online_models.ensemble.packing import STORED

CYCLE = 7
DISCOUNT = 0.95  # per cycle, so about twenty weeks are remembered
PRIOR_FAILURES = 3.0  # on each day, so that a few failures do not make a pattern
_LEAST_FACTOR = 1e-9  # a smaller one could be rounded to a rate of zero


class WeekdayPattern:
    """For each day of the cycle, the failures seen against those expected of an average day."""

    def __init__(self) -> None:
        self.memory = np.zeros((CYCLE, 2), STORED)
        self._factors: list[float] | None = None

    def factors(self, first: int) -> list[float]:
        """Multipliers of the rate, averaging 1, for the cycle that begins on day `first`."""
        if self._factors is None:
            ratios = [
                (seen + PRIOR_FAILURES) / (expected + PRIOR_FAILURES)
                for seen, expected in self.memory.tolist()
            ]
            mean = sum(ratios) / CYCLE
            self._factors = [max(ratio / mean, _LEAST_FACTOR) for ratio in ratios]
        return self._factors[first:] + self._factors[:first]

    def update(self, weekday: int, count: float, expected: float) -> None:
        seen_before, expected_before = self.memory[weekday].tolist()
        self.memory[weekday] = DISCOUNT * seen_before + count, DISCOUNT * expected_before + expected
        self._factors = None
