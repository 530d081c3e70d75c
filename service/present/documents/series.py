"""A series in short, and in full."""

from dataclasses import asdict

from service.analysis.assessment import Assessment
from service.analysis.retrospective.track_record import Retrospective
from service.domain import wording
from service.domain.clock import rfc3339
from service.present.documents.bugs import breakdown, changes, why
from service.present.documents.common import Document, Link, doubt_document, no_link, time_in
from service.present.documents.forecasts import (
    backlog,
    fan,
    model,
    release,
    remaining,
    track_record,
)
from service.present.documents.targets import target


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
        "open_period_start": time_in(series.calendar.start(assessment.open_period), assessment),
        "first_failure_at": time_in(models.first_failure_at if models else None, assessment),
        "last_failure_at": time_in(models.last_failure_at if models else None, assessment),
        "leading_model": primary.name if primary else None,
        "predicted_failures": primary.result.predicted_failures if primary else None,
        "reason": primary.result.reason if primary else assessment.problem,
        "backlog": {"open": bugs.open, "unknown_status": bugs.unknown} if bugs else None,
        "effort": _effort(assessment),
        "trend": {"factor": trend.factor, "verdict": trend.verdict} if trend else None,
        "recent_trend": asdict(assessment.recent_trend) if assessment.recent_trend else None,
        "doubts": [doubt_document(doubt) for doubt in assessment.doubts],
        "on_doubt": "hold" if series.settings.doubts_hold else "warn",
        "min_periods": series.settings.min_periods,
        "targets": [target(judgement, series.calendar) for judgement in assessment.targets],
        "feed": {
            "stale": bool(assessment.feed.problems),
            "problems": assessment.feed.problems,
            "sudden_silence_periods": assessment.sudden_silence,
            "sources": list(assessment.feed.sources),
            "last_event_at": time_in(assessment.feed.last_event_at, assessment),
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
        "remaining_failures": remaining(assessment.growth(past.growth if past else None)),
        "models": {
            name: model(name, result, assessment) for name, result in assessment.results.items()
        },
        "weights": models.weights if models else {},
        "counts": models.history.counts.tolist() if models else [],
        "first_period_start": time_in(
            assessment.series.calendar.start(models.history.first_period) if models else None,
            assessment,
        ),
        "effort": _effort(assessment, with_periods=True),
        "forecast": fan(assessment),
        "backlog": backlog(assessment),
        "release": release(assessment),
        **breakdown(assessment, link),
    }


def _effort(assessment: Assessment, *, with_periods: bool = False) -> Document | None:
    if not (effort := assessment.models and assessment.models.history.effort):
        return None
    levels = {"assumed": effort.assumed, "basis": effort.basis, "recent": effort.recent}
    return levels | {"stated": effort.stated[:-1].tolist()} if with_periods else levels
