"""The one answer for the failures that remain, averaged over the growth curves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from online_models import CURVE_MODELS, NoEstimate, fit_curves_to_times
from online_models.curves import Answers
from service.analysis.forecasts.results import attempt, further_testing
from service.analysis.inputs.history import History
from service.domain.clock import SECOND
from service.domain.series import Series

NAME = "curve_average"
LEVEL = 0.9


@dataclass(frozen=True)
class Growth:
    """Either a `reason` why there is no answer, or the failures to come after the history."""

    reason: str | None = None
    # The median and the interval. Infinite where no end is in sight.
    remaining: float = math.inf
    lower: float = 0.0
    upper: float = math.inf
    # By target: how much longer to test for its required R(T). None if that is not in sight.
    further_testing_seconds: dict[str, float | None] = field(default_factory=dict)


def growth_of_counts(series: Series, history: History) -> Growth:
    def fit() -> Answers:
        return CURVE_MODELS[NAME]().fit(history.representative, history.exposure).answers

    return _growth(fit, series, history.open_millis / SECOND)


def growth_of_times(series: Series, intervals: list[float], open_interval: float) -> Growth:
    """Both are in seconds."""

    def fit() -> Answers:
        fits = fit_curves_to_times(intervals, open_interval)
        if fits.average is None:
            raise NoEstimate(fits.reason)
        return fits.average

    return _growth(fit, series, 1.0)


def _growth(fit: Callable[[], Answers], series: Series, unit_seconds: float) -> Growth:
    def answer() -> Growth:
        average = fit()
        remaining = average.remaining_failures
        return Growth(
            None,
            math.inf if remaining is None else remaining,
            *average.remaining_interval(LEVEL),
            further_testing(average, series, unit_seconds),
        )

    found = attempt(NAME, answer)
    return found if isinstance(found, Growth) else Growth(found.reason)
