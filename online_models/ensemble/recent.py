"""What was predicted for the last few periods, and how far off it was."""

from collections.abc import Sequence

import numpy as np

from online_models.ensemble.packing import STORED
from online_models.ensemble.weekday import CYCLE

WINDOW = 12
UNKNOWN = -1.0


class RecentPeriods:
    """A row for each period, oldest first: its count, the trackers' mean and spread, and errors."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self.memory = np.full((WINDOW, 3 + len(names)), UNKNOWN, STORED)

    def add_first(self, count: float) -> None:
        """Record the one period that nothing predicted."""
        self.memory[-1, 0] = count

    def add(self, count: float, mean: float, spread: float, errors: Sequence[float]) -> None:
        self.memory[:-1] = self.memory[1:]
        self.memory[-1] = (count, mean, spread, *errors)

    def ends_with(self, counts: Sequence[float]) -> bool:
        return np.array_equal(self.memory[WINDOW - len(counts) :, 0], np.array(counts, STORED))

    def cycle_mean(self) -> float | None:
        """The mean count over the last whole cycle, once there is one."""
        counts: list[float] = self.memory[-CYCLE:, 0].tolist()
        return None if counts[0] == UNKNOWN else sum(counts) / CYCLE

    def last(self, periods: int) -> list[list[float]]:
        """Count, mean and spread of each of the last periods."""
        rows: list[list[float]] = self.memory[WINDOW - periods :, :3].tolist()
        return rows

    def mean_errors(self) -> dict[str, float]:
        columns = zip(self._names, self.memory[:, 3:].T.tolist(), strict=True)
        known = {name: [error for error in errors if error != UNKNOWN] for name, errors in columns}
        return {name: sum(errors) / len(errors) for name, errors in known.items() if errors}
