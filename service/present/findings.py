"""What stands beside the verdicts, in plain words: the same on the page and in a terminal."""

import math

from service.analysis.assessment import Assessment
from service.analysis.forecasts.growth import LEVEL, Growth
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
