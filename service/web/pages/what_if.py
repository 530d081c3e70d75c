"""What what-if.js starts from. A saved report also carries the answers, since it cannot ask."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from service.analysis.assessment import Assessment
from service.analysis.forecasts.forecasts import FAN_PERIODS, Forecasts
from service.analysis.targets.verdicts import Judgement, holding
from service.analysis.targets.what_if import NAME, Question, written_date
from service.config.writing import entry
from service.domain import wording
from service.domain.clock import DAY, LATEST, to_instant, wall_clock
from service.domain.limits import FailuresPerEffort, FailuresPerPeriod, MaxOpen
from service.domain.targets import Target
from service.present.explanations import explanation
from service.web.pages.links import what_if_path
from service.web.pages.timeline import Timeline

Data = dict[str, Any]

_RECENT_PERIODS = 4


def what_if_data(
    assessment: Assessment, judgements: Sequence[Judgement], *, saved: bool
) -> Data | None:
    """The form opens with the first of the judgements whose window has not ended."""
    if (forecasts := assessment.forecasts) is None:
        return None
    calendar, starts = assessment.series.calendar, []
    for target, is_configured in _starts(forecasts, judgements):
        start = _described(target, forecasts, is_configured=is_configured)
        starts.append(start | {"table": _table(target, forecasts, assessment)} if saved else start)
    return {
        "starts": starts,
        "period": wording.period_noun(calendar),
        "dateType": "date" if calendar.period.millis >= DAY else "datetime-local",
        # An undated file was only placed in time, and a criterion is changed in its policy.
        "hasYaml": assessment.dated and not assessment.series.criterion,
        "doubtsHold": assessment.series.settings.doubts_hold,
        "path": what_if_path(assessment.series.name),
        # When any of these changes, an answer on the page is out of date.
        "basis": [assessment.as_of, assessment.failures],
        "doubts": [doubt.message for doubt in assessment.feed.doubts_for(assessment.series)],
    }


def _starts(forecasts: Forecasts, judgements: Sequence[Judgement]) -> Iterator[tuple[Target, bool]]:
    """The configured targets, then the present level for each kind of limit that none has."""
    series, history, bugs = forecasts.series, forecasts.history, forecasts.models.backlog
    targets = [_as_asked(each) for each in judgements if each.window.end > forecasts.as_of]
    yield from ((target, True) for target in targets)

    recent = history.counts[-_RECENT_PERIODS:]
    mean = float(recent.mean()) if len(recent) else 0.0
    levels: Data = {
        FailuresPerPeriod.key: math.ceil(mean),
        MaxOpen.key: bugs.open if bugs else None,
        FailuresPerEffort.key: float(f"{mean / history.effort.recent:.2g}")
        if history.effort
        else None,
    }
    later = min(series.calendar.start(history.open_period + FAN_PERIODS), LATEST - DAY)
    keys: Data = {
        "name": NAME,
        "series": series.name,
        "date": wall_clock(later, series.calendar.zone),
    }
    if targets:
        keys |= {"date": targets[0].date, "confidence": targets[0].confidence}
    for kind, level in levels.items():
        if level is not None and kind not in (target.limit.key for target in targets):
            yield Target.model_construct(**keys | {kind: level}), False


def _as_asked(judgement: Judgement) -> Target:
    """A required R(T) becomes failures per period, in the fewest digits that allow as many."""
    target, window = judgement.target, judgement.window
    if not target.reliability:
        return target
    rounded = (float(f"{window.limit:.{digits}g}") for digits in range(3, 18))
    limit = next(n for n in rounded if window._replace(limit=n).allowed == window.allowed)
    return target.model_copy(update={"reliability": None, FailuresPerPeriod.key: limit})


def _described(target: Target, forecasts: Forecasts, *, is_configured: bool) -> Data:
    calendar, limit = forecasts.series.calendar, target.limit
    unit, name = limit.unit(calendar), target.name if is_configured else "release"
    date = forecasts.series.date_of(target)
    return {
        "label": unit.capitalize() + f" (target {name})" * is_configured,
        "unit": unit,
        "hint": f"They are counted {limit.when_counted(calendar)}.",
        "isConfigured": is_configured,
        "name": name,
        "kind": limit.key,
        "isWhole": limit.is_whole,
        "limit": limit.value,
        "date": written_date(date),
        "localDate": wall_clock(to_instant(date, calendar.zone), calendar.zone).isoformat(),
        "options": target.model_dump(mode="json", include={*limit.options}),
        "confidence": target.confidence,
        "yaml": ["targets:", *entry({"name": name, "series": target.series})],
    }


def _table(target: Target, forecasts: Forecasts, assessment: Assessment) -> Data:
    """For each date, the odds of each of a grid of limits."""
    series, timeline = forecasts.series, Timeline.of(assessment)
    answer = Question(forecasts, target).answer()
    # Under `doubts: warn` too, the page must know which good answers a doubt could overturn.
    wary = replace(series, settings=replace(series.settings, doubts_hold=True))
    # The limits that the terminal names get columns of their own.
    named = (n for n in (target.limit.value, answer.reachable_limit) if n is not None)
    limits, rows = Question(replace(forecasts, series=wary), target).table(*named)
    if not rows:
        return {"reason": explanation(answer.judgement, series.calendar)}
    dates = [
        {
            "date": written_date(row.date),
            "label": timeline.when(row.window.date),
            "position": timeline.position(row.window.date),
            "odds": [[*map(_rounded_down, odds)] for odds in row.odds],
            "doubts": [wording.sentence(doubt.message) for doubt in holding(wary, row.doubts)],
            "earlier": [{"version": v, "failures_per_period": n} for v, n in row.earlier.items()],
        }
        for row in rows
    ]
    return {"limits": limits, "dates": dates}


def _rounded_down(chance: float) -> float:
    return math.floor(chance * 1e6) / 1e6
