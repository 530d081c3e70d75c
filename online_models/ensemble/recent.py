"""What was predicted for the last few periods, and how far off it was."""

from collections.abc import Sequence

import numpy as np

from online_models.ensemble.packing import STORED, unpack
from online_models.ensemble.weekday import CYCLE

WINDOW = 12
UNKNOWN = -1.0
_FACTS = 4  # the columns before the errors
_LARGEST = float(np.finfo(STORED).max)


class RecentPeriods:
    """A row for each period that had any exposure, oldest first.

    It holds the count, its exposure less the year-end dip, the mean and dispersion that the
    trackers gave it, and then each member's error.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._nothing_predicted = names, [UNKNOWN] * (2 + len(names))
        self.memory = np.full((WINDOW, _FACTS + len(names)), UNKNOWN, STORED)

    def add(self, count: float, exposure: float, predicted: Sequence[float] = ()) -> None:
        """`predicted` is the rest of the row, and empty for a period that nothing predicted."""
        self.memory[:-1] = self.memory[1:]
        if predicted:
            self.memory[-1] = np.minimum((count, exposure, *predicted), _LARGEST)
        else:
            self.memory[-1] = (count, exposure, *self._nothing_predicted)

    def restore_without_exposure(self, text: str) -> None:
        """Take packed rows that have no column for exposure, since it was always 1."""
        rows = unpack(text, like=self.memory[:, 1:])
        self.memory = np.insert(rows, 1, np.where(rows[:, 0] == UNKNOWN, UNKNOWN, 1), axis=1)

    def ends_with(self, counts: Sequence[float]) -> bool:
        return np.array_equal(self.memory[WINDOW - len(counts) :, 0], np.array(counts, STORED))

    def cycle_rate(self) -> float | None:
        """Failures per unit of exposure over the last whole cycle, once there is one."""
        counts, exposures = self.memory[-CYCLE:, :2].T.tolist()
        return None if counts[0] == UNKNOWN else float(sum(counts) / sum(exposures))

    def last(self, periods: int) -> list[list[float]]:
        """Count, exposure, mean and dispersion of each of the last periods."""
        rows: list[list[float]] = self.memory[WINDOW - periods :, :_FACTS].tolist()
        return rows

    def mean_errors(self) -> dict[str, float]:
        columns = zip(self._names, self.memory[:, _FACTS:].T.tolist(), strict=True)
        known = {name: [error for error in errors if error != UNKNOWN] for name, errors in columns}
        return {name: sum(errors) / len(errors) for name, errors in known.items() if errors}
