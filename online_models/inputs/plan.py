"""The exposure of the periods ahead."""

import numpy as np
from numpy.typing import ArrayLike

from online_models.validation import Floats, as_exposures, as_horizon


class Plan:
    """A forecast's horizon and its `exposure_ahead`, which is 1 after the last value given."""

    def __init__(self, horizon: int, exposure_ahead: ArrayLike | None = None) -> None:
        self.horizon = as_horizon(horizon)
        self._given = as_exposures(exposure_ahead, what="exposure_ahead")

    @property
    def exposure(self) -> Floats:
        """Of each period of the horizon."""
        exposure = np.ones(self.horizon)
        exposure[: len(self._given)] = self._given[: self.horizon]
        return exposure

    @property
    def edges(self) -> Floats:
        """The total exposure by the start of each period, and by the end of the last."""
        return self.total_by(np.arange(self.horizon + 1.0))

    def total_by(self, times: Floats | float) -> Floats:
        """The total exposure by those times, which are in periods."""
        if not (known := len(self._given)):
            return np.asarray(times)
        within = np.interp(times, np.arange(known + 1), np.append(0.0, self._given.cumsum()))
        return np.asarray(within + np.maximum(times - known, 0.0))
