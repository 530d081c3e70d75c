"""The last of the three results: verdicts and doubts. Metrics, the API and the page show it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import starmap

import numpy as np

from online_models import MODELS, BacklogForecast, NoEstimate, RecentTrend, recent_trend
from service.analysis.breakdown.tally import Breakdown
from service.analysis.doubts import of_counts, of_labels
from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.forecasts.growth import Growth
from service.analysis.forecasts.models import ModelForecasts
from service.analysis.forecasts.primary import PrimaryForecast, primary_forecast
from service.analysis.forecasts.results import ModelResult
from service.analysis.inputs.open_bugs import OpenBugs
from service.analysis.inputs.series_data import SeriesData
from service.analysis.targets.verdicts import Judgement, judge, judge_by_counts, unknown
from service.domain import wording
from service.domain.doubts import UNBOUNDED, Doubt
from service.domain.targets import RollingDate

_UNCHECKED = Doubt("unchecked", "its labels and heartbeats are still being read", UNBOUNDED)


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(SeriesData):
    # Either forecasts, or the reason why there are none.
    forecasts: Forecasts | None = None
    problem: str | None = None
    targets: tuple[Judgement, ...]
    # Those of the series. A target has these, and any about its own window.
    doubts: tuple[Doubt, ...]
    recent_trend: RecentTrend | None = None
    # Quiet periods since failures stopped abruptly with nothing to vouch for that; or 0.
    sudden_silence: int = 0
    # Says so if the current period is already above its forecast.
    surge: str | None = None

    @cached_property
    def failures(self) -> int:
        return sum(self.counts.values())

    @property
    def open_period(self) -> int:
        models = self.models
        return models.history.open_period if models else self.series.calendar.index(self.as_of)

    @property
    def open_period_failures(self) -> int:
        return self.counts.get(self.open_period, 0)

    @property
    def models(self) -> ModelForecasts | None:
        return self.forecasts.models if self.forecasts else None

    @property
    def exact_fits(self) -> Mapping[str, Mapping[str, object]]:
        return self.models.exact_fits if self.models else {}

    @property
    def period_seconds(self) -> float:
        return self.series.calendar.length(self.open_period) / 1000

    @property
    def primary(self) -> PrimaryForecast | None:
        return self.forecasts.primary if self.forecasts else None

    @property
    def breakdown(self) -> Breakdown | None:
        return self.ledger.breakdown if self.forecasts and self.ledger else None

    @property
    def results(self) -> dict[str, ModelResult]:
        """Every model's result, the primary one first."""
        if not (self.primary and self.models):
            return dict.fromkeys(MODELS, ModelResult(self.problem))
        return {self.primary.name: self.primary.result} | self.models.results

    @property
    def backlog(self) -> OpenBugs | None:
        return self.models.backlog if self.models else None

    def growth(self, reviewed: Growth | None = None) -> Growth | None:
        """A release's own, or else a retrospective's. Withheld if the present contradicts it."""
        growth = (self.models and self.models.growth) or reviewed
        if growth is None or growth.reason:
            return growth
        if self.feed.problems or self.sudden_silence:
            return Growth("failures may be missing from the counts")
        # A fit to exact times has seen the open period.
        if not self.exact_fits and (self.surge or self.open_period_failures > growth.upper):
            now = wording.this_period(self.series.calendar)
            return Growth(f"{now} has had more failures than the curves allow")
        return growth

    def backlog_forecast(self, horizon: int) -> BacklogForecast | None:
        if not (self.forecasts and self.backlog):
            return None
        return self.backlog.forecast(self.series, self.forecasts.present, horizon)


def assess_series(
    data: SeriesData, models: ModelForecasts | str, recent: Assessment | None = None
) -> Assessment:
    """In place of the models' forecasts, give the reason why there are none.

    `recent` is one that time alone has not yet changed. It stands if nothing else has changed.
    """
    series = data.series
    data = replace(data, feed=data.feed.as_seen_by(series, data.ledger))
    if isinstance(models, str):
        doubts = data.feed.doubts_for(series)
        targets = unknown(series, data.counts, "; ".join(data.feed.problems) or models, doubts)
        return Assessment(**data.data, problem=models, targets=targets, doubts=doubts)
    if recent and recent.forecasts and recent.models is models and data.says_the_same_as(recent):
        return replace(recent, **data.data, forecasts=replace(recent.forecasts, **data.data))
    forecasts = Forecasts(**data.data, primary=primary_forecast(series, models, data.ledger))
    doubts, surge = tuple(doubts_of(forecasts)), of_counts.open_surge(forecasts)
    is_silent = any(doubt.kind in ("silence", "partial_silence") for doubt in doubts)
    return Assessment(
        **data.data,
        targets=tuple(starmap(judge, judge_by_counts(forecasts, doubts))),
        doubts=doubts,
        # A copy, without the arrays that judging has cached.
        forecasts=replace(forecasts),
        recent_trend=_recent_trend(forecasts, with_open_period=bool(surge)),
        sudden_silence=of_counts.quiet_periods(forecasts.recorded) if is_silent else 0,
        surge=surge,
    )


def as_if_due(assessment: Assessment, date: datetime | RollingDate, now: int) -> Assessment:
    """The same forecasts, with every target on another date."""
    series, as_of = assessment.series, max(assessment.as_of, now)
    moved = tuple(target.model_copy(update={"date": date}) for target in series.targets)
    series = replace(series, targets=moved).at(as_of)
    data = replace(SeriesData(**assessment.data), series=series, as_of=as_of)
    return assess_series(data, assessment.models or assessment.problem or "")


def doubts_of(forecasts: Forecasts) -> Iterator[Doubt]:
    yield from forecasts.feed.doubts_for(forecasts.series)
    yield from of_counts.surges(forecasts)
    yield from of_counts.silences(forecasts)
    yield from of_counts.unstated_effort(forecasts)
    if forecasts.series.targets and (ledger := forecasts.ledger):
        yield from of_labels.unmatched_filters(forecasts, ledger)
        yield from of_labels.version_twins(forecasts, ledger)
        yield from of_labels.unlabelled(forecasts, ledger)
    elif forecasts.series.targets:
        yield _UNCHECKED


def _recent_trend(forecasts: Forecasts, *, with_open_period: bool) -> RecentTrend | None:
    """An open period that has outrun its forecast is taken as if it had ended."""
    history, factor = forecasts.history, forecasts.primary.year_end_factor
    counts, exposure = (
        history.representative,
        history.exposure * (1 - history.year_end * (1 - factor)),
    )
    with suppress(NoEstimate):
        if with_open_period:
            return recent_trend(forecasts.recorded, np.append(exposure, 1.0))
        return recent_trend(counts, exposure)
    return None
