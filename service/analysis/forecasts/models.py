"""Every model's forecast for one history. The daemon and the file commands both come here."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from online_models import (
    MODELS,
    DelayedSShaped,
    Ensemble,
    Forecast,
    GoelOkumoto,
    IntervalModel,
    NoEstimate,
    OnlineModel,
    RefittedModel,
)
from online_models.ensemble import EnsembleForecast, RefittedMembers
from online_models.trend import Trend, laplace_trend
from online_models.validation import Floats
from service.analysis.forecasts.growth import Growth, growth_of_counts
from service.analysis.forecasts.online import advance
from service.analysis.forecasts.release import release_label
from service.analysis.forecasts.results import (
    ModelResult,
    attempt,
    build,
    count_result,
    further_testing,
    interval_result,
    next_period,
)
from service.analysis.inputs.exposure import year_end_of
from service.analysis.inputs.history import FailureTimes, History
from service.analysis.inputs.open_bugs import BugTally, OpenBugs, open_bugs_of
from service.domain.series import Series

INTERVAL_LEVELS = (0.5, 0.9)

_REFITTED = [kind for kind in MODELS.values() if issubclass(kind, RefittedModel)]
OF_TIMES = {name: kind for name, kind in MODELS.items() if issubclass(kind, IntervalModel)}


@dataclass(frozen=True, eq=False)
class ModelForecasts:
    series: Series
    history: History
    results: dict[str, ModelResult]
    # The online models as JSON, and whether they had to learn the history from its start.
    state: str
    rebuilt: bool
    # Over the whole history.
    trend: Trend | None
    first_failure_at: int | None = None
    last_failure_at: int | None = None
    backlog: OpenBugs | None = None
    # Only for a release.
    growth: Growth | None = None
    # Goel-Okumoto and S-shaped on a table's exact failure times, by model name.
    exact_fits: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    # The rest is the ensemble's.
    members: RefittedMembers | None = None
    intervals: dict[float, tuple[int, int]] = field(default_factory=dict)
    weights: dict[str, float] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    year_end_factor: float = 1.0

    @property
    def crashed(self) -> list[str]:
        return [name for name, result in self.results.items() if result.crashed]

    def is_of(self, series: Series, history: History) -> bool:
        return self.series == series and self.history.same_as(history)

    def forecast(
        self, horizon: int, so_far: tuple[float, float] | None = None, ahead: Floats | None = None
    ) -> EnsembleForecast | None:
        """The ensemble's. It is made when asked for, since it is larger than all the rest.

        `so_far` is the open period's failures and exposure, and `ahead` the exposure of the
        periods to come.
        """
        if self.results[Ensemble.name].reason:
            return None
        state = json.loads(self.state)["models"][Ensemble.name]
        series, first = self.series, self.history.open_period
        return (
            build(Ensemble, series)
            .restore(state)
            .forecast(
                horizon,
                self.members,
                so_far=so_far,
                exposure_ahead=ahead,
                year_end=year_end_of(series, first, horizon),
            )
        )


def fit_models(
    series: Series, history: History, times: FailureTimes, bugs: BugTally, state: str | None = None
) -> ModelForecasts:
    """Fits every model. `state` saves the online ones from learning the history again."""

    def answer(kind: type[RefittedModel]) -> ModelResult:
        model = build(kind, series).fit(history.representative, history.exposure)
        return count_result(model, next_period(model, history), history, series)

    results = {kind.name: attempt(kind.name, partial(answer, kind)) for kind in _REFITTED}
    members = build(Ensemble, series).refit(
        history.representative, None, history.exposure, history.year_end
    )
    models = update_models(series, history, state, members=members)
    growth = growth_of_counts(series, history) if release_label(series) else None
    models = replace(models, results=models.results | results, growth=growth)
    return with_ledger(models, times, bugs)


def with_ledger(models: ModelForecasts, times: FailureTimes, bugs: BugTally) -> ModelForecasts:
    """Fits the models of failure times and of open bugs, which any event can change."""

    def answer(kind: type[IntervalModel]) -> ModelResult:
        if times.problem or times.last_at is None:
            return ModelResult(times.problem)
        model = build(kind, models.series).fit(times.intervals, times.open_interval)
        return interval_result(model, times.last_at, models.series)

    results = {name: attempt(name, partial(answer, kind)) for name, kind in OF_TIMES.items()}
    return replace(
        models,
        results=models.results | results,
        first_failure_at=times.first_at,
        last_failure_at=times.last_at,
        backlog=open_bugs_of(models.series, models.history, bugs),
    )


def update_models(
    series: Series,
    history: History,
    state: str | None,
    why_no_others: str = "waiting for a refit",
    members: RefittedMembers | None = None,
) -> ModelForecasts:
    """Only the online models, which is quick."""
    online = advance(state, history, series)
    learnt: dict[str, Any] = {}

    def answer(model: OnlineModel) -> ModelResult:
        if not isinstance(model, Ensemble):
            return count_result(model, next_period(model, history), history, series)
        forecast = model.forecast(1, members, year_end=year_end_of(series, history.open_period, 1))
        learnt.update(
            intervals=intervals_of(forecast),
            weights=forecast.weights,
            errors=forecast.errors,
            year_end_factor=forecast.year_end_factor,
        )
        return count_result(model, forecast, history, series)

    results = dict.fromkeys(MODELS, ModelResult(why_no_others))
    results |= {
        name: attempt(name, partial(answer, model)) for name, model in online.models.items()
    }
    return ModelForecasts(
        series,
        history,
        results,
        online.state,
        online.rebuilt,
        _trend(history),
        members=members,
        **learnt,
    )


def exact_fits(
    series: Series, intervals: list[float], open_interval: float
) -> dict[str, dict[str, object]]:
    """What other reliability tools report for a table of times: no binning, time in seconds."""
    fits: dict[str, dict[str, object]] = {}
    for kind in (GoelOkumoto, DelayedSShaped):
        try:
            model = kind().fit_times(intervals, open_interval)
        except NoEstimate as reason:
            fits[kind.name] = {"reason": str(reason)}
        else:
            fits[kind.name] = {
                "parameters": model.parameters,
                "remaining_failures": model.remaining_failures,
                "further_testing_seconds": further_testing(model, series, 1.0),
            }
    return fits


def intervals_of(forecast: Forecast) -> dict[float, tuple[int, int]]:
    """By level, for the open period."""
    bounds = {level: interval_bounds(level) for level in INTERVAL_LEVELS}
    return {
        level: (int(forecast.quantile(low)[0]), int(forecast.quantile(high)[0]))
        for level, (low, high) in bounds.items()
    }


def interval_bounds(level: float) -> tuple[float, float]:
    """The probabilities of the two quantiles that enclose a central interval."""
    return round((1 - level) / 2, 9), round((1 + level) / 2, 9)


def _trend(history: History) -> Trend | None:
    try:
        if history.effort:
            return laplace_trend(history.representative, history.exposure)
        return laplace_trend(history.counts)
    except NoEstimate:
        return None
