"""Verdicts in plain words, the same on the page, in the API and from `gate`."""

import math

from service.analysis.targets.chances import SIGHT_PERIODS
from service.analysis.targets.verdicts import Judgement
from service.domain.periods import Calendar
from service.domain.text import counted
from service.domain.wording import (
    chance,
    date,
    failures,
    number,
    period_name,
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
    reasoning = _of_failures if judgement.target.max_open is None else _of_open_bugs
    told = _with_ready_date(reasoning(judgement, calendar), judgement, calendar)
    return " ".join(
        filter(None, (told, _what_it_takes(judgement, calendar), *judgement.remarks, doubts))
    )


def _of_failures(judgement: Judgement, calendar: Calendar) -> str:
    target, window, per = judgement.target, judgement.window, period_name(calendar)
    goal = f"at most {number(window.limit)} failure{'s' * (window.limit != 1)} per {per}"
    if required := target.reliability:
        goal = f"R({required.mission}) of at least {required.at_least:g} ({goal})"
    if (rate := target.max_failures_per_effort) is not None:
        goal = f"at most {rate:g} failures per unit of effort ({number(window.limit)} per {per})"
    due, seen = date(window.date, calendar), judgement.seen or 0
    if judgement.verdict in ("met", "missed") or seen > window.allowed:
        told = (
            f"The window for {due} has had {failures(seen)}, "
            f"and {goal} allows {window.allowed:,}"
            + " outside its pauses"
            * (window.periods < target.window)
        )
    else:
        told = _odds(judgement, f"{goal} by {due}")
    return told


def _of_open_bugs(judgement: Judgement, calendar: Calendar) -> str:
    due, allowed, seen = (
        date(judgement.window.date, calendar),
        judgement.window.allowed,
        judgement.seen or 0,
    )
    if judgement.verdict in ("met", "missed"):
        return (
            f"On {due}, {counted(seen, 'bug was', 'bugs were')} open, and the limit is {allowed:,}"
        )
    goal = f"at most {counted(allowed, 'open bug')}" if allowed else "no open bug"
    return f"{counted(seen, 'bug is', 'bugs are')} open. {_odds(judgement, f'{goal} on {due}')}"


def _odds(judgement: Judgement, goal: str) -> str:
    return (
        f"The chance of {goal} is {chance(judgement.probability or 0)}, where "
        f"{judgement.target.confidence * 100:g}% is required; "
        f"{number(judgement.predicted or 0)} are predicted"
    )


def _what_it_takes(judgement: Judgement, calendar: Calendar) -> str:
    if judgement.closings_needed is None:
        return ""
    more, periods = judgement.closings_needed
    pace = (
        f"{math.ceil(more / periods):,} more a {period_noun(calendar)}"
        if periods >= 1
        else f"{more:,} more by then"
    )
    return f"Closing {pace} reaches {judgement.target.confidence * 100:g}%."


def _with_ready_date(told: str, judgement: Judgement, calendar: Calendar) -> str:
    if judgement.verdict == "met":
        return f"{told}."
    if judgement.ready_at is None:
        return f"{told}, and meeting it is not in sight within {SIGHT_PERIODS} more periods."
    ready = date(judgement.ready_at, calendar)
    if judgement.ready_in_doubt:
        return f"{told}. The counts alone say it is met from {ready}, but that date is in doubt."
    return f"{told}, and it should be met from {ready}."
