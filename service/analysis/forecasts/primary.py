"""The model that a series' verdicts rest on: the ensemble, or for a release its life cycle."""

import math
import statistics
from dataclasses import dataclass, field, replace

from online_models import Ensemble, Forecast, ReleaseForecast
from online_models.base import Parameters
from online_models.release.labels import release_kind
from online_models.validation import Floats
from service.analysis.forecasts import release
from service.analysis.forecasts.models import ModelForecasts, intervals_of
from service.analysis.forecasts.release import Release
from service.analysis.forecasts.results import ModelResult, forecast_result
from service.analysis.inputs.ledger_summary import LedgerSummary
from service.analysis.inputs.reports import MOST_EARLIER
from service.domain import wording
from service.domain.clock import DAY
from service.domain.errors import quoted
from service.domain.series import Series
from service.domain.text import counted

_RECENT = 4
_BEFORE_SHIPPING = 12 * 7 * DAY
_LIKE_THE_EARLIER = 1.15


@dataclass(frozen=True, eq=False)
class PrimaryForecast:
    name: str
    models: ModelForecasts
    # For the current period, from the complete ones alone.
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
    peaked: bool = False
    # The period in which each release that it was lined up with shipped.
    shipped_earlier: dict[str, int] = field(default_factory=dict)

    @property
    def ship_period(self) -> int | None:
        return self.release.ship_period if self.release else None

    @property
    def is_unshipped(self) -> bool:
        """Whether it is known to ship in this period or later."""
        return self.ship_period is not None and self.ship_period >= self.models.history.open_period

    @property
    def is_superseded(self) -> bool:
        """Whether its users have a successor to move to. Nobody leaves one that is yet to ship."""
        return bool(self.successor) and not self.is_unshipped

    def forecast(
        self,
        horizon: int,
        so_far: tuple[float, float] | None = None,
        ahead: Floats | None = None,
        ship_period: int | None = None,
    ) -> Forecast | None:
        """With `ship_period`, as if the release shipped then."""
        if self.result.reason:
            return None
        if self.release and ship_period is not None:
            return replace(self.release, ship_period=ship_period).forecast(horizon, so_far, ahead)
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
        leant_on = len(self.shipped_earlier or self.earlier)
        if leant_on and age < series.settings.min_periods:
            own_share = counted(age, noun) if age else f"no failure in a past {noun}"
            told.append(
                f"With {own_share} of its own, the forecast leans on "
                f"{counted(leant_on, 'earlier release')}."
            )
        if self.is_unshipped and not self.shipped_earlier:
            told.append("No earlier release has a ship date, so it goes mostly by other projects'.")
        if fewer := self._fewer_than_earlier():
            told.append(
                f"Lately it has had {wording.failures(fewer[0])}, where earlier releases had about "
                f"{fewer[1]:,} as long before shipping. That lowers the forecast, but if it was "
                "tested less, it is no better a release."
            )
        if self.release and self.successor and self.is_superseded and self.peaked:
            own, total = (row[-_RECENT:].mean() for row in (history.counts, self.release.total))
            told.append(
                f"Its reports also fade because users move to {quoted(self.successor)}: lately it "
                f"has had {wording.number(own)} per {noun}, "
                f"and the project {wording.number(total)}."
            )
        return told

    def _fewer_than_earlier(self) -> tuple[int, int] | None:
        """Its latest failures and the usual number, if they are plainly fewer before shipping."""
        release, history = self.release, self.models.history
        if not (release and release.ship_period and self.is_unshipped):
            return None
        lead = release.ship_period - history.open_period
        length = math.ceil(_BEFORE_SHIPPING / self.models.series.calendar.period.millis)

        def latest(name: str, ships: int) -> float:
            end = max(ships - lead - release.first_period, 0)
            return float(release.versions[name][max(end - length, 0) : end].sum())

        kind, own = release_kind(release.label), latest(release.label, release.ship_period)
        alike = [latest(*e) for e in self.shipped_earlier.items() if release_kind(e[0]) == kind]
        usual = statistics.median(alike[-MOST_EARLIER:] or [0])
        is_fewer = own <= min(usual / 2, usual - 2 * math.sqrt(usual + 1))
        return (round(own), round(usual)) if is_fewer else None


def primary_forecast(
    series: Series, models: ModelForecasts, ledger: LedgerSummary | None
) -> PrimaryForecast:
    history = models.history
    if (found := Release.of(series, history, ledger)) is None:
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
        forecast.peaked,
        {name: found.first_period + at for name, at in forecast.shipped_earlier.items()},
    )


def _fades_like_the_earlier(found: Release, forecast: ReleaseForecast) -> bool:
    """Then a run above the forecast shows only that this project's releases peak late."""

    def late_share(name: str, start: int) -> float:
        counts = found.versions[name][start : start + forecast.age]
        return float((counts[-2:].sum() + 1) / (counts.sum() + 1))

    earlier = [late_share(name, start) for name, start in forecast.earlier.items()]
    own = late_share(found.label, forecast.first_period)
    return len(earlier) >= 2 and own <= _LIKE_THE_EARLIER * statistics.median(earlier)
