"""A growth curve as a model of counts, whichever solver fitted it."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from online_models.base import HoldsFit, Parameters, RefittedModel
from online_models.curves.answers import PointAnswers
from online_models.distributions.forecast import Forecast
from online_models.validation import Floats

A = TypeVar("A", bound=PointAnswers)


class GrowthFit(NamedTuple, Generic[A]):
    answers: A
    parameters: Parameters
    record: tuple[str, ...] = ()


class GrowthModel(HoldsFit[GrowthFit[A]], RefittedModel):
    """Its clock runs on exposure, so less testing finds the same failures later."""

    def forecast(self, horizon: int = 1, *, exposure_ahead: ArrayLike | None = None) -> Forecast:
        return self._fitted().answers.forecast(horizon, exposure_ahead=exposure_ahead)

    def cumulative_failures(self, horizon: int = 1) -> Floats:
        """The expected total after each unit of exposure ahead, counting from the start."""
        ahead = self.forecast(horizon, exposure_ahead=[1]).mean
        return np.cumsum(ahead) + self._fitted().answers.failures

    @property
    def remaining_failures(self) -> float | None:
        return None if self._fit is None else self._fit.answers.remaining_failures

    def time_to_next_failures(self, failures: int = 1) -> float | None:
        return None if self._fit is None else self._fit.answers.time_to_next_failures(failures)

    def reliability(self, mission: float) -> float | None:
        """R(T) at the end of the history, as `further_testing` sees it. None, never certainty."""
        return self._fitted().answers.reliability(mission)

    def further_testing(self, reliability: float, mission: float) -> float | None:
        """Testing until R(`mission`) reaches `reliability`: 0 if it has, None if not in sight."""
        return self._fitted().answers.further_testing(reliability, mission)
