"""Verdicts in plain words, the same on the page, in the API and from `gate`."""

import math
from collections.abc import Iterator
from datetime import datetime
from functools import singledispatch

from service.analysis.forecasts.forecasts import SIGHT_PERIODS
from service.analysis.targets.verdicts import Judgement
from service.domain.clock import DAY, to_instant
from service.domain.errors import quoted
from service.domain.limits import DownTo, FailuresPerPeriod, Limit, MaxAfterRelease, MaxOpen
from service.domain.periods import Calendar
from service.domain.text import counted
from service.domain.verdicts import DECIDED
from service.domain.wording import (
    chance,
    date,
    failures,
    number,
    period_noun,
    sentence,
)

_NEAR_MISS = 0.1
_CANNOT_CLOSE = (
    "A new bug may arrive too late to be fixed. If the list need only get that "
    "short by the date, use `down_to`."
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
    told = _account(limit, judgement, calendar)
    return " ".join(filter(None, (*told, *judgement.remarks, doubts)))


@singledispatch
def _account(limit: Limit, judgement: Judgement, calendar: Calendar) -> Iterator[str]:
    """In sentences: why, when it should be met, and what that takes."""
    yield _with_ready_date(_reasoning(limit, judgement, calendar), judgement, calendar)
    yield _what_it_takes(judgement, calendar)


@_account.register
def _of_clearing(limit: DownTo, judgement: Judgement, calendar: Calendar) -> Iterator[str]:
    window, seen = judgement.window, judgement.seen or 0
    now = f"{counted(seen, 'bug is', 'bugs are')} open" if seen else "No bug is open"
    allowed = f", and the limit is {window.allowed:,}" * bool(seen)
    if judgement.verdict in DECIDED and not window.is_now:
        yield f"When it shipped, {counted(seen, 'bug was', 'bugs were')} open{allowed}."
    elif seen <= window.allowed:
        yield f"{now}{allowed}."
        yield _arrivals(judgement.details["arrivals_per_period"], calendar)
    elif window.is_now:
        yield f"{now}{allowed}."
        yield _clearing_dates(judgement, calendar)
    else:
        goal = limit.goal(window, calendar, date(window.date, calendar))
        yield f"{now}. {_chance_of(judgement, goal)}."
        yield _clearing_dates(judgement, calendar)
        if isinstance(left := judgement.details.get("closings_needed"), int):
            yield f"It takes closing {left:,}, and any that arrive."


@_account.register
def _of_escapes(limit: MaxAfterRelease, judgement: Judgement, calendar: Calendar) -> Iterator[str]:
    window, seen = judgement.window, judgement.seen or 0
    ships, within = date(window.date, calendar), limit.target.within.in_words
    allowed = f"the limit is {window.allowed:,}"
    if judgement.verdict in DECIDED:
        yield f"The {within} after shipping on {ships} had {failures(seen)}, and {allowed}."
    elif seen > window.allowed:
        yield f"It has had {failures(seen)} since {ships}, and {allowed} in {within}."
    else:
        total = number((judgement.predicted or 0) * window.periods)
        so_far = f", with {seen:,} so far" * bool(seen)
        goal = limit.goal(window, calendar, ships)
        yield f"{_chance_of(judgement, goal)}; {total} are predicted{so_far}."
    if isinstance(earlier := judgement.details["after_earlier_releases"], list) and earlier:
        had = ", ".join(f"{each['failures']:,} for {quoted(each['version'])}" for each in earlier)
        yield f"After earlier releases it was {had}."


def _arrivals(per_period: object, calendar: Calendar) -> str:
    if not (isinstance(per_period, float) and per_period):
        return "No new one has arrived lately."
    days = calendar.period.millis / DAY / per_period
    if days < 1.5:
        rate = number(float(f"{per_period:.2g}"))
        return f"New ones have lately arrived at about {rate} a {period_noun(calendar)}."
    wait = counted(round(days), "day") if days < 21 else counted(round(days / 7), "week")
    return f"Lately a new one has arrived about every {wait}."


def _clearing_dates(judgement: Judgement, calendar: Calendar) -> str:
    if not judgement.looked_ahead:
        return ""
    likely, required = judgement.details.get("likely_at"), judgement.target.confidence
    dates = {
        0.5: to_instant(datetime.fromisoformat(str(likely)), calendar.zone) if likely else None,
        required: judgement.ready_at,
    }
    told = [f"{odds * 100:g}% by {date(at, calendar)}" for odds, at in sorted(dates.items()) if at]
    never = [f"{odds * 100:g}%" for odds, at in sorted(dates.items()) if not at]
    unseen = f"{never[0]} within {SIGHT_PERIODS} more {period_noun(calendar)}s" if never else ""
    if not told:
        return f"The chance of getting there does not reach {unseen}."
    doubted = ", though that date is in doubt" * judgement.ready_in_doubt
    rest = f", but not {unseen}" * bool(never)
    return f"The chance of getting there is {' and '.join(told)}{doubted}{rest}."


@singledispatch
def _reasoning(limit: Limit, judgement: Judgement, calendar: Calendar) -> str:
    window = judgement.window
    return _odds(judgement, limit.goal(window, calendar, date(window.date, calendar)))


@_reasoning.register
def _of_failures(limit: FailuresPerPeriod, judgement: Judgement, calendar: Calendar) -> str:
    window, seen = judgement.window, judgement.seen or 0
    due = date(window.date, calendar)
    if judgement.verdict not in DECIDED and seen <= window.allowed:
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
    if judgement.verdict not in DECIDED:
        return f"{now}. {_odds(judgement, limit.goal(window, calendar, due))}"
    then = f"On {due}, {counted(seen, 'bug was', 'bugs were')} open"
    return f"{now if window.is_now else then}, and the limit is {window.allowed:,}"


def _odds(judgement: Judgement, goal: str) -> str:
    return f"{_chance_of(judgement, goal)}; {number(judgement.predicted or 0)} are predicted"


def _chance_of(judgement: Judgement, goal: str) -> str:
    return (
        f"The chance of {goal} is {chance(judgement.probability or 0)}, where "
        f"{judgement.target.confidence * 100:g}% is required"
    )


def _what_it_takes(judgement: Judgement, calendar: Calendar) -> str:
    more, periods = judgement.details.get("closings_needed"), judgement.periods_left
    if not isinstance(more, int):
        return _CANNOT_CLOSE * ("closings_needed" in judgement.details)
    pace = (
        f"{math.ceil(more / periods):,} more a {period_noun(calendar)}"
        if more >= periods >= 1
        else f"{more:,} more by then"
    )
    return f"Closing {pace} reaches {judgement.target.confidence * 100:g}%."


def _with_ready_date(told: str, judgement: Judgement, calendar: Calendar) -> str:
    if judgement.verdict == "met" or not judgement.looked_ahead:
        return f"{told}."
    required = judgement.target.confidence
    if judgement.ready_at is None:
        is_close = (judgement.probability or 0) >= required - _NEAR_MISS
        lead = "It is a near miss, but no" if is_close else "No"
        sight = f"{SIGHT_PERIODS} {period_noun(calendar)}s"
        return f"{told}. {lead} later date within {sight} reaches {required * 100:g}%."
    ready = date(judgement.ready_at, calendar)
    if judgement.ready_in_doubt:
        return f"{told}. The counts alone say it is met from {ready}, but that date is in doubt."
    present = calendar.position(judgement.window.end) - judgement.periods_left
    if judgement.verdict == "on_track" and calendar.position(judgement.ready_at) <= present:
        return f"{told}."
    return f"{told}. It should be met from {ready}."
