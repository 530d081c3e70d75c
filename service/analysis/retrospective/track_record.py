"""What is worked out only when somebody looks at a series.

Mostly it is what would have been said at the start of each past period, by today's ledger.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

from online_models import BacklogForecast, Ensemble, Forecast
from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.forecasts.growth import Growth, growth_of_counts
from service.analysis.forecasts.models import interval_bounds, update_models
from service.analysis.forecasts.primary import primary_forecast
from service.analysis.forecasts.results import build
from service.analysis.inputs.history import History
from service.analysis.targets.verdicts import judge_by_counts

MOST_PERIODS = 1000
RECORD_PERIODS = 52
RECORD_LEVEL = 0.9
AVERAGED_PERIODS = 4
# Refitting costs ten times all the rest, so further back the ensemble has only its online members.
_REFITTED_PERIODS = 104
_MOST_PERIODS_LEARNT = 2 * MOST_PERIODS


class PastChance(NamedTuple):
    at: int
    probability: float


class Trial(NamedTuple):
    """A forecast of one period ahead, beside what happened and a plain guess."""

    outcome: float
    mean: float
    lower: float
    upper: float
    plain: float


@dataclass(frozen=True)
class TrackRecord:
    periods: int
    # The share of outcomes inside the interval, and how many were worse than all of it.
    coverage: float
    above: int
    # Mean absolute errors.
    error: float
    plain_error: float

    @classmethod
    def of(cls, trials: list[Trial]) -> "TrackRecord | None":
        if not trials:
            return None
        return cls(
            len(trials),
            fmean(trial.lower <= trial.outcome <= trial.upper for trial in trials),
            sum(trial.outcome > trial.upper for trial in trials),
            fmean(abs(trial.mean - trial.outcome) for trial in trials),
            fmean(abs(trial.plain - trial.outcome) for trial in trials),
        )


@dataclass(frozen=True)
class Retrospective:
    # By target, oldest first, and by the counts alone. Periods that gave no verdict are left out.
    chances: dict[str, list[PastChance]]
    failures: TrackRecord | None
    open_bugs: TrackRecord | None
    growth: Growth


def retrospective(today: Forecasts, periods: int = MOST_PERIODS) -> Retrospective:
    """Looks back over that many periods at the most."""
    series, history, bugs = today.series, today.history, today.models.backlog
    chances: dict[str, list[PastChance]] = {target.name: [] for target in series.targets}
    of_failures, of_open_bugs = [], []
    for then in pasts(today, periods if series.targets else min(periods, RECORD_PERIODS)):
        for judgement, _ in judge_by_counts(then):
            if judgement.probability is not None:
                chances[judgement.target.name].append(PastChance(then.as_of, judgement.probability))
        step = then.history.open_period - history.first_period
        if not len(history.counts) - RECORD_PERIODS <= step < len(history.counts):
            continue
        if then.periods_observed < then.periods_needed or not history.is_whole(step):
            continue
        if forecast := then.primary.forecast(1, ahead=history.exposure[step:][:1]):
            plain = _plain_rate(then.history) * history.exposure[step]
            of_failures.append(_trial(forecast, history.representative[step], plain))
        before = then.models.backlog
        if bugs and before and (backlog := before.forecast(series, then.present, 1)):
            of_open_bugs.append(_trial(backlog, bugs.counts[step], before.open))
    growth = today.models.growth or growth_of_counts(series, history)
    return Retrospective(chances, TrackRecord.of(of_failures), TrackRecord.of(of_open_bugs), growth)


def same_retrospective(one: Forecasts, other: Forecasts) -> bool:
    """Whether two have the same review: they differ in nothing before the open period."""
    return (
        one.series == other.series
        and one.history.same_as(other.history)
        and _past_of(one) == _past_of(other)
    )


def _past_of(forecasts: Forecasts) -> object:
    """What it takes from the ledger."""
    release, bugs = forecasts.primary.release, forecasts.models.backlog
    return (
        release and {name: counts.tobytes() for name, counts in release.versions.items()},
        bugs and bugs.spans_before(forecasts.history.open_period).tobytes(),
        bugs
        and {at: count for at, count in bugs.open_at.items() if at <= forecasts.history.open_start},
    )


def pasts(today: Forecasts, periods: int) -> Iterator[Forecasts]:
    """Oldest first, and the open period's own start last."""
    series, history, bugs = today.series, today.history, today.models.backlog
    first = max(history.first_period, history.open_period - _MOST_PERIODS_LEARNT)
    state = None
    for period in range(max(first + 1, history.open_period - periods), history.open_period + 1):
        past, members = history.between(series, first, period), None
        models = replace(today.models, history=past)
        # A release's forecast makes no use of the ensemble.
        if not today.primary.release:
            if history.open_period - period <= _REFITTED_PERIODS:
                members = build(Ensemble, series).refit(
                    past.representative, None, past.exposure, past.year_end
                )
            models = update_models(series, past, state, members=members)
            state = models.state
        models = replace(models, backlog=bugs.before(series, past) if bugs else None)
        counts = {key: n for key, n in today.counts.items() if key < period}
        primary = primary_forecast(series, models, today.ledger)
        yield Forecasts(
            series.at(past.open_start),
            counts,
            past.open_start,
            ledger=today.ledger,
            primary=primary,
        )


def _plain_rate(past: History) -> float:
    latest = past.exposure.nonzero()[0][-AVERAGED_PERIODS:]
    return float(past.representative[latest].sum() / past.exposure[latest].sum())


def _trial(forecast: Forecast | BacklogForecast, outcome: float, plain: float) -> Trial:
    lower, upper = (float(forecast.quantile(p)[0]) for p in interval_bounds(RECORD_LEVEL))
    return Trial(float(outcome), float(forecast.mean[0]), lower, upper, float(plain))
