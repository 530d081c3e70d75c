"""The model that a series' verdicts rest on: the ensemble, or for a release its life cycle."""

import statistics
from dataclasses import dataclass, field, replace

from online_models import Ensemble, Forecast, ReleaseForecast
from online_models.base import Parameters
from online_models.validation import Floats
from service.analysis.forecasts import release
from service.analysis.forecasts.models import ModelForecasts, intervals_of
from service.analysis.forecasts.release import Release
from service.analysis.forecasts.results import ModelResult, forecast_result
from service.analysis.inputs.ledger_summary import LedgerSummary
from service.domain import wording
from service.domain.errors import quoted
from service.domain.series import Series
from service.domain.text import counted

_RECENT = 4
_LIKE_THE_EARLIER = 1.15


@dataclass(frozen=True, eq=False)
class PrimaryForecast:
    name: str
    models: ModelForecasts
    # For the open period, from the closed ones alone.
    result: ModelResult
    intervals: dict[float, tuple[int, int]]
    # Where the history really begins, which for a release is after any stray early report.
    first_period: int
    year_end_factor: float = 1.0
    # The rest is a release's. `earlier` holds the period in which each of those began.
    release: Release | None = None
    earlier: dict[str, int] = field(default_factory=dict)
    successor: str | None = None
    overrun: int = 0

    def forecast(
        self, horizon: int, so_far: tuple[float, float] | None = None, ahead: Floats | None = None
    ) -> Forecast | None:
        if self.result.reason:
            return None
        return (self.release or self.models).forecast(horizon, so_far, ahead)

    @property
    def remarks(self) -> list[str]:
        """What a reader must know of the forecast."""
        series, history, told = self.models.series, self.models.history, []
        age, noun = history.open_period - self.first_period, wording.period_noun(series.calendar)
        if effort := history.effort:
            told.append(
                f"The forecast assumes an effort of {wording.number(effort.assumed)} per {noun}, "
                f"{'as planned' if effort.planned else 'the recent level'}."
            )
        if self.earlier and age < series.settings.min_periods:
            told.append(
                f"With {counted(age, noun)} of its own, the forecast leans on "
                f"{counted(len(self.earlier), 'earlier release')}."
            )
        if self.release and self.successor:
            own, total = (row[-_RECENT:].mean() for row in (history.counts, self.release.total))
            told.append(
                f"Its reports also fade because users move to {quoted(self.successor)}: lately it "
                f"has had {wording.number(own)} per {noun}, "
                f"and the project {wording.number(total)}."
            )
        return told


def primary_forecast(
    series: Series, models: ModelForecasts, ledger: LedgerSummary | None
) -> PrimaryForecast:
    history = models.history
    if (found := Release.of(series, history, ledger.versions if ledger else {})) is None:
        result, factor = models.results[Ensemble.name], models.year_end_factor
        return PrimaryForecast(
            Ensemble.name, models, result, models.intervals, history.first_period, factor
        )
    waiting = PrimaryForecast(
        release.NAME, models, ModelResult("waiting for a refit"), {}, history.first_period
    )
    if ledger is None:
        return waiting
    try:
        forecast = found.forecast(1)
        result = forecast_result(forecast, history, series)
    # Also for periods too short for a release, which a table of times can have.
    except ValueError as reason:
        return replace(waiting, result=ModelResult(str(reason)))
    parameters: Parameters = {"age": forecast.age, "earlier_releases": len(forecast.earlier)}
    return PrimaryForecast(
        release.NAME,
        models,
        replace(result, parameters=parameters),
        intervals_of(forecast),
        # With a `start`, the user has said where it begins.
        history.first_period if series.first_period else found.first_period + forecast.first_period,
        found.year_end_factor,
        found,
        {name: found.first_period + start for name, start in forecast.earlier.items()},
        forecast.successor,
        0 if _fades_like_the_earlier(found, forecast) else forecast.overrun,
    )


def _fades_like_the_earlier(found: Release, forecast: ReleaseForecast) -> bool:
    """Then a run above the forecast shows only that this project's releases peak late."""

    def late_share(name: str, start: int) -> float:
        counts = found.versions[name][start : start + forecast.age]
        return float((counts[-2:].sum() + 1) / (counts.sum() + 1))

    earlier = [late_share(name, start) for name, start in forecast.earlier.items()]
    own = late_share(found.label, forecast.first_period)
    return len(earlier) >= 2 and own <= _LIKE_THE_EARLIER * statistics.median(earlier)
