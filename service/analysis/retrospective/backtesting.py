"""Rolling-origin evaluation: each model forecasts from the past alone, and is scored after."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_models import CURVE_MODELS, MODELS, CountModel, Forecast, IntervalModel, NoEstimate
from service.analysis.forecasts import release
from service.analysis.forecasts.release import Release
from service.analysis.forecasts.results import build
from service.analysis.inputs.history import History
from service.domain.series import Series

NAIVE = "naive"
SHORTEST_PAST = 5

Values = NDArray[np.float64]


class Prediction(NamedTuple):
    value: float
    # The 90% interval, where the model gives one.
    bounds: tuple[float, float] | None = None


Predictor = Callable[[Values], Prediction]


@dataclass(frozen=True)
class Score:
    model: str
    # At how many origins it had an estimate. The errors are over those alone.
    origins: int
    rank: int | None = None
    rmse: float | None = None
    mae: float | None = None
    # Its RMSE over the naive forecast's at the same origins.
    relative_rmse: float | None = None
    coverage: float | None = None
    reason: str | None = None


def origins_in(values: Values, most: int) -> list[int]:
    """Spread evenly, from the first with enough past to the last."""
    first = max(SHORTEST_PAST, len(values) // 5)
    if first >= len(values):
        return []
    spread = np.linspace(len(values) - 1, first, min(most, len(values) - first))
    return sorted(set(spread.round().astype(int).tolist()))


def count_predictors(
    series: Series, history: History, found: Release | None
) -> dict[str, Predictor]:
    def of(forecast: Forecast) -> Prediction:
        bounds = forecast.quantile(0.05)[0], forecast.quantile(0.95)[0]
        return Prediction(float(forecast.mean[0]), bounds)

    def predictor(kind: type[CountModel]) -> Predictor:
        def predict(past: Values) -> Prediction:
            # In units of the period to predict, so that the forecast is for its own effort.
            exposure = history.exposure[: len(past)] / history.exposure[len(past)]
            return of(build(kind, series).fit(past, exposure).forecast(1))

        return predict

    kinds = {**CURVE_MODELS, **MODELS}
    predictors = {name: predictor(k) for name, k in kinds.items() if issubclass(k, CountModel)}
    if found:
        predictors[release.NAME] = lambda past: of(
            found.before(history.first_period + len(past)).forecast(
                1, ahead=history.exposure[len(past) :][:1]
            )
        )
    return predictors


def interval_predictors(series: Series) -> dict[str, Predictor]:
    def predictor(kind: type[IntervalModel]) -> Predictor:
        return lambda past: Prediction(build(kind, series).fit(past).next_interval)

    return {name: predictor(k) for name, k in MODELS.items() if issubclass(k, IntervalModel)}


def backtest(
    values: Values,
    origins: Sequence[int],
    predictors: dict[str, Predictor],
    advance: Callable[[], None],
) -> list[Score]:
    """Best first. A model with an estimate at under half the origins comes after the others."""
    predictors = predictors | {NAIVE: lambda past: Prediction(float(past[-1]))}
    made: dict[str, dict[int, Prediction]] = {name: {} for name in predictors}
    reasons: dict[str, str] = {}
    for origin in origins:
        for name, predict in predictors.items():
            try:
                made[name][origin] = predict(values[:origin].copy())
            except NoEstimate as reason:
                reasons[name] = str(reason)
        advance()
    scores = [_score(name, made[name], values) for name in predictors if made[name]]
    scores.sort(key=lambda s: (2 * s.origins < len(origins), _merit(s)))
    ranked = [replace(score, rank=place) for place, score in enumerate(scores, 1)]
    return ranked + [Score(name, 0, reason=reasons[name]) for name in reasons if not made[name]]


def _score(name: str, made: dict[int, Prediction], values: Values) -> Score:
    origins = np.array(list(made))
    actual = values[origins]
    errors = np.array([prediction.value for prediction in made.values()]) - actual
    rmse = math.sqrt(np.mean(errors**2))
    naive = math.sqrt(np.mean((values[origins - 1] - actual) ** 2))
    inside = [p.bounds[0] <= values[at] <= p.bounds[1] for at, p in made.items() if p.bounds]
    return Score(
        name,
        len(made),
        rmse=rmse,
        mae=float(np.mean(np.abs(errors))),
        relative_rmse=rmse / naive if naive else None,
        coverage=float(np.mean(inside)) if inside else None,
    )


def _merit(score: Score) -> tuple[float, float]:
    """Where the naive forecast made no error, only a model that made none can be its equal."""
    rmse = score.rmse or 0.0
    if score.relative_rmse is None:
        return (math.inf if rmse else 1.0), rmse
    return score.relative_rmse, rmse
