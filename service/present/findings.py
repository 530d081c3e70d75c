"""What stands beside the verdicts, in plain words: the same on the page and in a terminal."""

import math
from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

from online_models import Forecast
from service.analysis.assessment import Assessment
from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.forecasts.growth import LEVEL, Growth
from service.analysis.forecasts.models import interval_bounds
from service.analysis.retrospective.track_record import (
    AVERAGED_PERIODS,
    RECORD_LEVEL,
    PastChance,
    TrackRecord,
)
from service.domain import wording
from service.domain.periods import Calendar
from service.domain.text import counted

# With fewer forecasts than this, a share inside the interval says little.
_FEWEST_TRIALS = 10
_LOOKING_BACK = (1, 4, 12)
# With fewer failures than this, a recent stretch could not show a trend if there were one.
_FEWEST_FOR_A_TREND = 20


class Trend(NamedTuple):
    verdict: str | None
    # The periods that it speaks of, such as "over the last 8 weeks".
    span: str = ""

    def __str__(self) -> str:
        if not self.verdict:
            return "too little data to tell"
        return f"{wording.TRENDS[self.verdict]}, {self.span}"


class _ToTheInstant(Forecasts):
    """A series with no target otherwise takes its present to be the start of its period."""

    @cached_property
    def elapsed(self) -> float:
        gone = self.series.calendar.position(self.as_of) - self.history.open_period
        return min(max(gone, 0.0), 0.999)


class PeriodTotal(NamedTuple):
    """The current period's failures: those counted, and the forecast of the rest."""

    counted: int
    elapsed: float
    forecast: Forecast

    @property
    def expected(self) -> float:
        return self.counted + float(self.forecast.mean[0]) * (1 - self.elapsed)

    def interval(self, level: float = LEVEL) -> tuple[int, int]:
        def chance(more: int) -> float:
            return self.forecast.probability_at_most(more, 1, 1, elapsed=self.elapsed)

        more = range(int(self.forecast.quantile(0.999)[0]) + 1)
        lower, upper = (bisect_left(more, share, key=chance) for share in interval_bounds(level))
        return self.counted + lower, self.counted + upper


def trend(assessment: Assessment) -> Trend:
    """The recent one, unless failures have become too rare to show any."""
    recent, models = assessment.recent_trend, assessment.models
    if not (recent and models):
        return Trend(None)
    is_quiet = models.history.counts[-recent.periods :].sum() < _FEWEST_FOR_A_TREND
    has_grown = models.trend and models.trend.verdict == "growth"
    if recent.verdict == "no_trend" and is_quiet and has_grown:
        return Trend("growth", "over the whole history")
    noun = wording.period_noun(assessment.series.calendar)
    return Trend(recent.verdict, f"over the last {counted(recent.periods, noun)}")


def current_total(assessment: Assessment) -> PeriodTotal | None:
    if not (primary := assessment.primary):
        return None
    now = _ToTheInstant(**assessment.data, primary=primary)
    forecast = now.forecast(1)
    return PeriodTotal(assessment.open_period_failures, now.elapsed, forecast) if forecast else None


def credible_growth(assessment: Assessment, reviewed: Growth | None) -> Growth | None:
    """The curves' answer, withheld where the trend or the forecast beside it says otherwise."""
    growth = assessment.growth(reviewed)
    if growth is None or growth.reason:
        return growth
    if (lately := trend(assessment)).verdict not in ("growth", None):
        return Growth(
            f"the growth curves need failures to thin out, and {lately.span} they have not"
        )
    total = current_total(assessment)
    if total and total.expected - total.counted > growth.remaining + 1:
        now = wording.period_noun(assessment.series.calendar)
        return Growth(f"the growth curves leave fewer than are forecast for the current {now}")
    return growth


def remaining_failures(growth: Growth) -> str:
    if growth.reason:
        return f"Not known. {wording.sentence(growth.reason)}"
    lower, level = wording.number(growth.lower), f"{LEVEL:.0%} interval"
    if math.isinf(growth.remaining):
        return f"No end is in sight; at least {lower}."
    upper = ", with no upper bound" if math.isinf(growth.upper) else f" to {growth.upper:,.0f}"
    return (
        f"About {wording.number(growth.remaining)} ({level} from {lower}{upper}), "
        "if no new faults are added."
    )


def further_testing(assessment: Assessment, growth: Growth) -> list[str]:
    """For each target that requires an R(T). Where its verdict is less hopeful, it says why."""
    told = []
    for judgement in assessment.targets:
        name, goal = judgement.target.name, judgement.target.reliability
        if not goal or name not in growth.further_testing_seconds:
            continue
        seconds, aim = (
            growth.further_testing_seconds[name],
            f"R({goal.mission}) of {goal.at_least:g}",
        )
        if seconds is None:
            told.append(f"By the growth curves, {aim} is not in sight.")
            continue
        when = f"after about {wording.time_span(seconds)} more of testing" if seconds else "already"
        caveat = (
            ""
            if judgement.verdict in ("on_track", "met")
            else " That holds only if failures keep thinning out, which the verdict does not "
            "count on."
        )
        told.append(f"By the growth curves, {aim} is reached {when}.{caveat}")
    return told


def movement(chances: list[PastChance], assessment: Assessment) -> str | None:
    """The chance some periods ago, oldest first."""
    calendar = assessment.series.calendar
    by_age = {assessment.open_period - calendar.index(at): chance for at, chance in chances}
    noun = wording.period_noun(calendar)
    earlier = [
        f"{wording.chance(by_age[age])} {counted(age, noun)} ago"
        for age in reversed(_LOOKING_BACK)
        if age in by_age
    ]
    return f"By the counts alone, its chance was {', '.join(earlier)}." if earlier else None


def track_record(record: TrackRecord, calendar: Calendar, *, of_open_bugs: bool = False) -> str:
    noun = wording.period_noun(calendar)
    plain = "no change" if of_open_bugs else f"the mean of the last {AVERAGED_PERIODS} {noun}s"
    told = (
        f"Of the last {counted(record.periods, 'forecast')} of "
        f"{'open bugs' if of_open_bugs else 'failures'} one {noun} ahead, {record.coverage:.0%} "
        f"came out inside the {RECORD_LEVEL:.0%} interval, and {record.above or 'none'} above it. "
        f"They were off by {wording.number(record.error)} on average; guessing {plain} was off "
        f"by {wording.number(record.plain_error)}."
    )
    return told + " That is too few to judge by." * (record.periods < _FEWEST_TRIALS)
