"""Verdicts in plain words, the same on the page, in the API and from `gate`."""

import math
from functools import singledispatch

from service.analysis.forecasts.forecasts import SIGHT_PERIODS
from service.analysis.targets.verdicts import Judgement
from service.domain.limits import FailuresPerPeriod, Limit, MaxOpen
from service.domain.periods import Calendar
from service.domain.text import counted
from service.domain.wording import (
    chance,
    date,
    failures,
    number,
    period_noun,
    sentence,
)


def verdict(judgement: Judgement) -> str:
    return judgement.verdict.replace("_", " ")


def explanation(judgement: Judgement, calendar: Calendar) -> str:
    """What stands after the verdict: its reason, and the doubts that bear on it."""
    if judgement.reason:
        return sentence(judgement.reason)
    doubts = " ".join(sentence(doubt.message) for doubt in judgement.decisive)
    if withheld := judgement.withheld:
        return f"The counts alone say {verdict(withheld)}, but that is in doubt. {doubts}"
    limit = judgement.target.limit
    told = _with_ready_date(_reasoning(limit, judgement, calendar), judgement, calendar)
    return " ".join(
        filter(None, (told, _what_it_takes(judgement, calendar), *judgement.remarks, doubts))
    )


@singledispatch
def _reasoning(limit: Limit, judgement: Judgement, calendar: Calendar) -> str:
    window = judgement.window
    return _odds(judgement, limit.goal(window, calendar, date(window.date, calendar)))


@_reasoning.register
def _of_failures(limit: FailuresPerPeriod, judgement: Judgement, calendar: Calendar) -> str:
    window, seen = judgement.window, judgement.seen or 0
    due = date(window.date, calendar)
    if judgement.verdict not in ("met", "missed") and seen <= window.allowed:
        return _odds(judgement, limit.goal(window, calendar, due))
    paused = " outside its pauses" * (window.periods < window.last - window.first + 1)
    return (
        f"The window for {due} has had {failures(seen)}, "
        f"and {limit.level(window, calendar)} allows {window.allowed:,}{paused}"
    )


@_reasoning.register
def _of_open_bugs(limit: MaxOpen, judgement: Judgement, calendar: Calendar) -> str:
    window, seen = judgement.window, judgement.seen or 0
    due, now = date(window.date, calendar), f"{counted(seen, 'bug is', 'bugs are')} open"
    if judgement.verdict not in ("met", "missed"):
        return f"{now}. {_odds(judgement, limit.goal(window, calendar, due))}"
    then = f"On {due}, {counted(seen, 'bug was', 'bugs were')} open"
    return f"{now if window.is_now else then}, and the limit is {window.allowed:,}"


def _odds(judgement: Judgement, goal: str) -> str:
    return (
        f"The chance of {goal} is {chance(judgement.probability or 0)}, where "
        f"{judgement.target.confidence * 100:g}% is required; "
        f"{number(judgement.predicted or 0)} are predicted"
    )


def _what_it_takes(judgement: Judgement, calendar: Calendar) -> str:
    more, periods = judgement.details.get("closings_needed"), judgement.periods_left
    if not isinstance(more, int):
        return ""
    pace = (
        f"{math.ceil(more / periods):,} more a {period_noun(calendar)}"
        if periods >= 1
        else f"{more:,} more by then"
    )
    return f"Closing {pace} reaches {judgement.target.confidence * 100:g}%."


def _with_ready_date(told: str, judgement: Judgement, calendar: Calendar) -> str:
    if judgement.verdict == "met" or not judgement.looked_ahead:
        return f"{told}."
    if judgement.ready_at is None:
        return f"{told}, and meeting it is not in sight within {SIGHT_PERIODS} more periods."
    ready = date(judgement.ready_at, calendar)
    if judgement.ready_in_doubt:
        return f"{told}. The counts alone say it is met from {ready}, but that date is in doubt."
    return f"{told}, and it should be met from {ready}."
