"""A report as JSON, for the API and `forecast --json`. The keys are public."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any

from online_models import BacklogForecast, Forecast
from online_models.validation import Floats
from service.analysis.assessment import Assessment
from service.analysis.forecasts.forecasts import FAN_PERIODS, horizon_for
from service.analysis.forecasts.growth import Growth
from service.analysis.forecasts.models import INTERVAL_LEVELS, OF_TIMES, interval_bounds
from service.analysis.forecasts.results import ModelResult
from service.analysis.inputs.changes import LATELY, WAYS_IN, WAYS_OUT, Changes
from service.analysis.inputs.stays import OpenIssue
from service.analysis.retrospective.track_record import Retrospective
from service.analysis.targets.verdicts import Judgement
from service.analysis.targets.what_if import WhatIf, written_date
from service.domain import wording
from service.domain.clock import rfc3339
from service.domain.doubts import Doubt
from service.domain.limits import LIMITS
from service.domain.periods import Calendar
from service.domain.releases import release_key
from service.domain.series import Series
from service.domain.verdicts import GOOD
from service.present.explanations import explanation

Document = dict[str, Any]
# From an issue's id to its page on the tracker.
Link = Callable[[str], str | None]

_MOST_PERIODS_AHEAD = 240
# By what a limit counts, the keys for what has been seen and what is predicted.
_MEASURES = {
    "failures": ("seen_in_window", "predicted_failures"),
    "open_bugs": ("open", "predicted_open"),
}
# Every target has all of these, as null where they mean nothing for its kind.
_KEYS_OF_SOME_KINDS = (
    *(key for kind in LIMITS.values() for key in kind.document_keys),
    *(key for pair in _MEASURES.values() for key in pair),
)


def no_link(identity: str) -> None:
    return None


def summary(assessment: Assessment, link: Link = no_link) -> Document:
    series, models, primary, bugs = (
        assessment.series,
        assessment.models,
        assessment.primary,
        assessment.backlog,
    )
    trend = models.trend if models else None
    return {
        "name": series.name,
        **series.selection,
        "period": series.calendar.period.text,
        "period_seconds": assessment.period_seconds,
        "timezone": series.calendar.zone.key,
        "failures": assessment.failures,
        "periods": len(models.history.counts) if models else 0,
        "open_period_failures": assessment.open_period_failures,
        "open_period_start": _time(series.calendar.start(assessment.open_period), assessment),
        "first_failure_at": _time(models.first_failure_at if models else None, assessment),
        "last_failure_at": _time(models.last_failure_at if models else None, assessment),
        "leading_model": primary.name if primary else None,
        "predicted_failures": primary.result.predicted_failures if primary else None,
        "reason": primary.result.reason if primary else assessment.problem,
        "backlog": {"open": bugs.open, "unknown_status": bugs.unknown} if bugs else None,
        "effort": _effort(assessment),
        "trend": {"factor": trend.factor, "verdict": trend.verdict} if trend else None,
        "recent_trend": asdict(assessment.recent_trend) if assessment.recent_trend else None,
        "doubts": [_doubt(doubt) for doubt in assessment.doubts],
        "on_doubt": "hold" if series.settings.doubts_hold else "warn",
        "min_periods": series.settings.min_periods,
        "targets": [target(judgement, series.calendar) for judgement in assessment.targets],
        "feed": {
            "stale": bool(assessment.feed.problems),
            "problems": assessment.feed.problems,
            "sudden_silence_periods": assessment.sudden_silence,
            "sources": list(assessment.feed.sources),
            "last_event_at": _time(assessment.feed.last_event_at, assessment),
        },
        "surge": wording.sentence(assessment.surge) if assessment.surge else None,
        "why": why(assessment),
        **changes(assessment, link),
        # A daemon says otherwise while it is catching up.
        "pending": False,
        "refit_pending": False,
    }


def detail(
    assessment: Assessment, past: Retrospective | None = None, link: Link = no_link
) -> Document:
    """`past` is None where there is none, or it is still being worked out."""
    models, document = assessment.models, summary(assessment, link)
    for each in document["targets"]:
        chances = past.chances[each["name"]] if past else ()
        each["history"] = [{"at": rfc3339(at), "probability": chance} for at, chance in chances]
    return document | {
        "review_pending": bool(assessment.forecasts and not past),
        "track_record": past and track_record(past),
        "remaining_failures": _remaining(assessment.growth(past.growth if past else None)),
        "models": {
            name: _model(name, result, assessment) for name, result in assessment.results.items()
        },
        "weights": models.weights if models else {},
        "counts": models.history.counts.tolist() if models else [],
        "first_period_start": _time(
            assessment.series.calendar.start(models.history.first_period) if models else None,
            assessment,
        ),
        "effort": _effort(assessment, with_periods=True),
        "forecast": fan(assessment),
        "backlog": backlog(assessment),
        "release": release(assessment),
        **_breakdown(assessment, link),
    }


def target(judgement: Judgement, calendar: Calendar) -> Document:
    window, limit = judgement.window, judgement.target.limit
    seen, predicted = _MEASURES[limit.counts]
    return {
        "name": judgement.target.name,
        "series": judgement.target.series,
        "verdict": judgement.verdict,
        "explanation": explanation(judgement, calendar),
        "limit": limit.described(window, calendar),
        "date": rfc3339(window.date),
        "window": judgement.target.window if "window" in limit.options else None,
        "window_start": rfc3339(window.start),
        "window_end": rfc3339(window.end),
        **dict.fromkeys(_KEYS_OF_SOME_KINDS),
        **limit.keys(window),
        seen: judgement.seen,
        predicted: judgement.predicted,
        **(judgement.withheld or judgement).details,
        "probability": judgement.probability,
        "confidence": judgement.target.confidence,
        "ready_at": None if judgement.ready_at is None else rfc3339(judgement.ready_at),
        "ready_in_doubt": judgement.ready_in_doubt,
        "doubts": [_doubt(d) | {"decisive": d in judgement.decisive} for d in judgement.doubts],
    }


def written_targets(assessments: Iterable[Assessment]) -> list[Document]:
    """Those that no policy made."""
    return [
        target(judgement, each.series.calendar) | {"timezone": each.series.calendar.zone.key}
        for each in sorted(assessments, key=lambda each: each.series.name)
        if not each.series.criterion
        for judgement in each.targets
    ]


def namesakes(assessment: Assessment, other: Series) -> dict[str, str]:
    """The other series' targets that are named like one of these, each with that one's name."""
    if other.project != assessment.series.project or other.name == assessment.series.name:
        return {}
    own = {release_key(each.name): each.name for each in assessment.series.targets}
    return {t.name: own[key] for t in other.targets if (key := release_key(t.name)) in own}


def failing_elsewhere(assessment: Assessment, others: Iterable[Assessment]) -> list[Document]:
    """A release that is split over several series must not pass on one of them in silence."""
    return [
        {"series": other.series.name, "name": name, "like": alike[name], "verdict": each.verdict}
        for other in others
        if (alike := namesakes(assessment, other.series))
        for each in other.targets
        if (name := each.target.name) in alike and each.verdict not in GOOD
    ]


def what_if(answer: WhatIf, calendar: Calendar) -> Document:
    return target(answer.judgement, calendar) | {
        "by_date": [{"date": written_date(at), **odds._asdict()} for at, odds in answer.by_date],
        "reachable_limit": answer.reachable_limit,
        "earlier_releases": [
            {"version": name, "failures_per_period": rate} for name, rate in answer.earlier.items()
        ],
    }


def changes(
    assessment: Assessment, link: Link = no_link, asked: tuple[int, Changes] | None = None
) -> Document:
    """Those of the last week, unless another time was `asked` for, and they were read for that."""
    ledger = assessment.ledger
    if ledger is None or ledger.changes is None or not assessment.dated:
        return {"changes": None, "last_week": None, "history_since": None, "issue_urls": {}}
    since, found = asked or (assessment.as_of - LATELY, ledger.changes)
    ways: Document = {
        way.name.lower(): {"count": moves.count(since), "ids": moves.ids(since)}
        if (moves := found.get(way))
        else {"count": 0, "ids": []}
        for way in (*WAYS_IN, *WAYS_OUT)
    }
    urls = {identity: link(identity) for each in ways.values() for identity in each["ids"]}
    return {
        "changes": {"since": rfc3339(since), **ways},
        "last_week": ledger.last_week and ledger.last_week._asdict(),
        "history_since": _time(ledger.history_since, assessment),
        "issue_urls": {identity: url for identity, url in urls.items() if url},
    }


def why(assessment: Assessment) -> str | None:
    """It begins with a label, whose case is kept."""
    told = assessment.breakdown and assessment.breakdown.sentence
    return f"{told}." if told else None


def issues(listed: Iterable[OpenIssue], link: Link) -> list[Document]:
    return [
        issue._asdict() | {"occurred_at": rfc3339(issue.occurred_at), "url": link(issue.id)}
        for issue in listed
    ]


def _breakdown(assessment: Assessment, link: Link) -> Document:
    if (found := assessment.breakdown) is None:
        return dict.fromkeys(("breakdown", "breakdown_since", "unlabelled", "open_issues"))

    return {
        "breakdown": {name: [row._asdict() for row in rows] for name, rows in found.rows.items()},
        "breakdown_since": _time(assessment.series.calendar.start(found.first_period), assessment),
        "unlabelled": found.unlabelled,
        "open_issues": {
            "newest": issues(found.newest, link),
            "oldest": issues(found.oldest, link),
        },
    }


def track_record(past: Retrospective) -> Document:
    records = {"failures": past.failures, "open_bugs": past.open_bugs}
    return {name: record and asdict(record) for name, record in records.items()}


def fan(assessment: Assessment) -> Document | None:
    """The leading model's mean and intervals for each period ahead, the open one first."""
    horizon = min(horizon_for(assessment.series, assessment.open_period), _MOST_PERIODS_AHEAD)
    return _fan(assessment.primary.forecast(horizon) if assessment.primary else None)


def judged_fan(assessment: Assessment, horizon: int) -> Document | None:
    """As `fan`, but knowing the open period so far and the pauses ahead, as verdicts do."""
    return _fan(assessment.forecasts.forecast(horizon) if assessment.forecasts else None)


def backlog(assessment: Assessment) -> Document | None:
    if (bugs := assessment.backlog) is None:
        return None
    series = assessment.series
    due = (
        series.window(t).last - assessment.open_period + 4
        for t in series.targets
        if t.limit.counts == "open_bugs"
    )
    return {
        "open": bugs.open,
        "unknown_status": bugs.unknown,
        "counts": bugs.counts[:-1].tolist(),
        "opened": bugs.opened[:-1].tolist(),
        "closed": bugs.closed[:-1].tolist(),
        "ages": [{"from_days": d, "open": n} for d, n in bugs.ages(assessment.as_of).items()],
        "forecast": _fan(
            assessment.backlog_forecast(min(max([FAN_PERIODS, *due]), _MOST_PERIODS_AHEAD))
        ),
    }


def release(assessment: Assessment) -> Document | None:
    """Each release's counts from its own first period, as far as this one is forecast."""
    if not (primary := assessment.primary) or not (found := primary.release):
        return None
    age = assessment.open_period - primary.first_period
    shown = age + min(horizon_for(assessment.series, assessment.open_period), _MOST_PERIODS_AHEAD)

    def since(counts: Floats, period: int) -> list[int]:
        return [int(count) for count in counts[period - found.first_period :][:shown]]

    return {
        "version": found.label,
        "age": age,
        "successor": primary.successor,
        "remarks": primary.remarks,
        "counts": since(found.versions[found.label], primary.first_period),
        "project_counts": since(found.total, primary.first_period),
        "earlier": [
            {"version": name, "counts": since(found.versions[name], start)}
            for name, start in primary.earlier.items()
        ],
    }


def _remaining(growth: Growth | None) -> Document | None:
    if growth is None:
        return None
    values = {"median": growth.remaining, "lower": growth.lower, "upper": growth.upper}
    return {key: None if growth.reason or math.isinf(n) else n for key, n in values.items()} | {
        "unbounded": not growth.reason and math.isinf(growth.upper),
        "reason": growth.reason,
        "further_testing_seconds": growth.further_testing_seconds,
    }


def _effort(assessment: Assessment, *, with_periods: bool = False) -> Document | None:
    if not (effort := assessment.models and assessment.models.history.effort):
        return None
    levels = {"assumed": effort.assumed, "basis": effort.basis, "recent": effort.recent}
    return levels | {"stated": effort.stated[:-1].tolist()} if with_periods else levels


def _fan(forecast: Forecast | BacklogForecast | None) -> Document | None:
    if forecast is None:
        return None
    intervals = {}
    for level in INTERVAL_LEVELS:
        lower, upper = (forecast.quantile(p).astype(int).tolist() for p in interval_bounds(level))
        intervals[str(level)] = {"lower": lower, "upper": upper}
    return {"mean": forecast.mean.tolist(), "intervals": intervals}


def _doubt(doubt: Doubt) -> Document:
    return {"kind": doubt.kind, "message": wording.sentence(doubt.message)}


def _model(name: str, result: ModelResult, assessment: Assessment) -> Document:
    models = assessment.models
    known: Document = {
        "predicted_failures": result.predicted_failures,
        "failure_intensity_per_second": result.intensity_per_second,
        "reliability": result.reliability,
        "remaining_failures": result.remaining_failures,
        "next_failure_at": _time(result.next_failure_at, assessment),
        "next_interval_seconds": result.next_interval_seconds,
        "further_testing_seconds": result.further_testing_seconds or None,
        "weight": models and models.weights.get(name),
        "recent_error": models and models.errors.get(name),
        "parameters": result.parameters,
        "record": list(result.record) or None,
        "on_failure_times": assessment.exact_fits.get(name),
    }
    document = {key: value for key, value in known.items() if value is not None}
    document["kind"] = "failure_times" if name in OF_TIMES else "counts"
    if result.reason:
        document |= {"predicted_failures": None, "reason": result.reason}
    return document


def _time(instant: int | None, assessment: Assessment) -> str | None:
    return rfc3339(instant) if instant is not None and assessment.dated else None
