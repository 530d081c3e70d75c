"""One model's answers, in seconds and instants rather than periods."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeVar

from online_models import CountModel, Ensemble, Forecast, IntervalModel, Model, NoEstimate
from online_models.base import Parameters
from online_models.curves import Answers
from service.analysis.inputs.history import History
from service.domain.clock import DAY, SECOND
from service.domain.series import Series

log = logging.getLogger(__name__)

M = TypeVar("M", bound=Model)
T = TypeVar("T")

_FURTHEST_SECONDS = 1000 * 365 * DAY / SECOND


@dataclass(frozen=True)
class ModelResult:
    """Either a `reason` why there is no estimate, or those answers that the model has."""

    reason: str | None = None
    crashed: bool = False
    predicted_failures: float | None = None
    intensity_per_second: float | None = None
    reliability: dict[str, float] = field(default_factory=dict)
    remaining_failures: float | None = None
    next_failure_at: int | None = None
    next_interval_seconds: float | None = None
    # By target: how much longer to test for its required R(T). None if no testing would do.
    further_testing_seconds: dict[str, float | None] = field(default_factory=dict)
    parameters: Parameters = field(default_factory=dict)
    record: tuple[str, ...] = ()


def build(kind: type[M], series: Series) -> M:
    """A new model with its configured settings. The ensemble's members take theirs too."""
    models = series.settings.models
    return kind(**({"members": models} if kind is Ensemble else models.get(kind.name, {})))


def attempt(name: str, answer: Callable[[], T]) -> T | ModelResult:
    """One model's failure, even a bug in it, must not cost the others their forecasts."""
    try:
        return answer()
    except NoEstimate as reason:
        return ModelResult(reason=str(reason))
    except Exception as error:
        log.exception("the model %s failed", name)
        return ModelResult(reason=f"the fit failed: {type(error).__name__}: {error}", crashed=True)


def next_period(model: CountModel, history: History) -> Forecast:
    """With effort, an exposure of 1 is the assumed level, which may be far from the usual one."""
    return model.forecast(1, exposure_ahead=[1.0] if history.effort else None)


def count_result(
    model: CountModel, forecast: Forecast, history: History, series: Series
) -> ModelResult:
    period_seconds, wait = history.open_millis / SECOND, model.time_to_next_failures(1)
    return replace(
        forecast_result(forecast, history, series),
        remaining_failures=model.remaining_failures,
        next_failure_at=None if wait is None else _after(history.open_start, wait * period_seconds),
        further_testing_seconds=further_testing(model, series, period_seconds),
        parameters=model.parameters,
        record=model.record,
    )


def forecast_result(forecast: Forecast, history: History, series: Series) -> ModelResult:
    period_seconds, predicted = history.open_millis / SECOND, float(forecast.mean[0])
    if not math.isfinite(predicted):
        raise NoEstimate("the forecast is not a finite number")
    return ModelResult(
        predicted_failures=predicted,
        intensity_per_second=predicted / period_seconds,
        reliability=_reliability(forecast.reliability, series, period_seconds),
    )


def interval_result(model: IntervalModel, last_at: int, series: Series) -> ModelResult:
    return ModelResult(
        intensity_per_second=model.intensity,
        reliability=_reliability(model.reliability, series, 1.0),
        remaining_failures=model.remaining_failures,
        next_failure_at=_after(last_at, model.next_interval),
        next_interval_seconds=model.next_interval,
        parameters=model.parameters,
        record=model.record,
    )


def further_testing(
    model: CountModel | Answers, series: Series, unit_seconds: float
) -> dict[str, float | None]:
    needed = getattr(model, "further_testing", None)
    answers: dict[str, float | None] = {}
    for target in series.targets:
        if needed and (goal := target.reliability):
            with suppress(NoEstimate):
                units = needed(goal.at_least, goal.mission.seconds / unit_seconds)
                answers[target.name] = None if units is None else units * unit_seconds
    return answers


def _reliability(
    chance_of: Callable[[float], float | None], series: Series, unit_seconds: float
) -> dict[str, float]:
    chances = {m.text: chance_of(m.seconds / unit_seconds) for m in series.settings.missions}
    return {mission: chance for mission, chance in chances.items() if chance is not None}


def _after(instant: int, seconds: float) -> int | None:
    return instant + round(seconds * SECOND) if seconds < _FURTHEST_SECONDS else None
