"""What what-if.js starts from. A saved report also carries the answers, since it cannot ask."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from service.analysis.evidence import Evidence
from service.analysis.report import Report
from service.analysis.targets.verdicts import FAN_PERIODS, Judgement, holding
from service.analysis.targets.what_if import NAME, Question, written_date
from service.config.writing import entry
from service.domain import wording
from service.domain.clock import DAY, LATEST, to_datetime, to_instant
from service.domain.targets import Target
from service.present.explanations import explanation
from service.web.pages.links import what_if_path
from service.web.pages.timeline import Timeline

Data = dict[str, Any]

_FAILURES, _OPEN, _PER_EFFORT = "max_failures_per_period", "max_open", "max_failures_per_effort"
_RECENT_PERIODS = 4


def what_if_data(report: Report, judgements: Sequence[Judgement], *, saved: bool) -> Data | None:
    """The form opens with the first of the judgements whose window has not closed."""
    if (evidence := report.evidence) is None:
        return None
    calendar, starts = report.series.calendar, []
    for target, is_configured in _starts(evidence, judgements):
        start = _described(target, evidence, is_configured=is_configured)
        starts.append(start | {"table": _table(target, evidence, report)} if saved else start)
    return {
        "starts": starts,
        "period": wording.period_noun(calendar),
        "dateType": "date" if calendar.period.millis >= DAY else "datetime-local",
        "dated": report.dated,
        "doubtsHold": report.series.settings.doubts_hold,
        "path": what_if_path(report.series.name),
        # When any of these changes, an answer on the page is out of date.
        "basis": [report.as_of, report.refitted_at, report.failures, report.pending],
        "doubts": [doubt.message for doubt in report.feed.doubts_for(report.series)],
    }


def _starts(evidence: Evidence, judgements: Sequence[Judgement]) -> Iterator[tuple[Target, bool]]:
    """The configured targets, then the present level for each kind of limit that none has."""
    series, history, bugs = evidence.series, evidence.history, evidence.outlook.backlog
    targets = [_as_asked(each) for each in judgements if each.window.end > evidence.as_of]
    yield from ((target, True) for target in targets)

    recent = history.counts[-_RECENT_PERIODS:]
    mean = float(recent.mean()) if len(recent) else 0.0
    levels: Data = {
        _FAILURES: math.ceil(mean),
        _OPEN: bugs.open if bugs else None,
        _PER_EFFORT: float(f"{mean / history.effort.recent:.2g}") if history.effort else None,
    }
    later = min(series.calendar.start(history.open_period + FAN_PERIODS), LATEST - DAY)
    keys: Data = {"name": NAME, "series": series.name, "date": _wall_clock(later, evidence)}
    if targets:
        keys |= {"date": targets[0].date, "confidence": targets[0].confidence}
    for kind, level in levels.items():
        if level is not None and kind not in map(_kind, targets):
            yield Target.model_construct(**keys | {kind: level}), False


def _kind(target: Target) -> str:
    return next(
        kind for kind in (_FAILURES, _OPEN, _PER_EFFORT) if getattr(target, kind) is not None
    )


def _as_asked(judgement: Judgement) -> Target:
    """A required R(T) becomes failures per period, in the fewest digits that allow as many."""
    target, window = judgement.target, judgement.window
    if not target.reliability:
        return target
    rounded = (float(f"{window.limit:.{digits}g}") for digits in range(3, 18))
    limit = next(n for n in rounded if window._replace(limit=n).allowed == window.allowed)
    return target.model_copy(update={"reliability": None, _FAILURES: limit})


def _wall_clock(instant: int, evidence: Evidence) -> datetime:
    return to_datetime(instant, evidence.series.calendar.zone).replace(tzinfo=None)


def _described(target: Target, evidence: Evidence, *, is_configured: bool) -> Data:
    calendar, kind = evidence.series.calendar, _kind(target)
    noun = wording.period_noun(calendar)
    unit = {
        _FAILURES: f"failures per {noun}",
        _OPEN: "open bugs",
        _PER_EFFORT: "failures per unit of effort",
    }[kind]
    when = "on that date" if kind == _OPEN else f"in the {noun} of that date"
    if kind != _OPEN and target.window > 1:
        when += f" and the {target.window - 1:,} before it, and averaged"
    name = target.name if is_configured else "release"
    return {
        "label": unit.capitalize() + f" (target {name})" * is_configured,
        "unit": unit,
        "hint": f"They are counted {when}.",
        "isConfigured": is_configured,
        "name": name,
        "kind": kind,
        "limit": getattr(target, kind),
        "date": written_date(target.date),
        "localDate": _wall_clock(to_instant(target.date, calendar.zone), evidence).isoformat(),
        "window": None if kind == _OPEN else target.window,
        "confidence": target.confidence,
        "yaml": ["targets:", *entry({"name": name, "series": target.series})],
    }


def _table(target: Target, evidence: Evidence, report: Report) -> Data:
    """For each date, the odds of each of a grid of limits."""
    series, timeline = evidence.series, Timeline.of(report)
    answer = Question(evidence, target).answer()
    # Under `doubts: warn` too, the page must know which good answers a doubt could overturn.
    wary = replace(series, settings=replace(series.settings, doubts_hold=True))
    # The limits that the terminal names get columns of their own.
    named = (n for n in (getattr(target, _kind(target)), answer.reachable_limit) if n is not None)
    limits, rows = Question(replace(evidence, series=wary), target).table(*named)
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
