"""A report as JSON, for the API and `forecast --json`. The keys are public."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from online_models import BacklogForecast, Forecast
from online_models.validation import Floats
from service.analysis.breakdown.tally import OpenIssue
from service.analysis.forecasts.growth import Growth
from service.analysis.forecasts.models import INTERVAL_LEVELS, OF_TIMES, interval_bounds
from service.analysis.forecasts.results import ModelResult
from service.analysis.report import Report
from service.analysis.retrospective.track_record import Review
from service.analysis.targets.verdicts import FAN_PERIODS, Judgement, horizon_for
from service.analysis.targets.what_if import WhatIf, written_date
from service.domain import wording
from service.domain.clock import rfc3339
from service.domain.doubts import Doubt
from service.domain.periods import Calendar
from service.present.explanations import explanation

Document = dict[str, Any]
# From an issue's id to its page on the tracker.
Link = Callable[[str], str | None]

_MOST_PERIODS_AHEAD = 240


def no_link(identity: str) -> None:
    return None


def summary(report: Report) -> Document:
    series, outlook, leading, bugs = report.series, report.outlook, report.leading, report.backlog
    trend = outlook.trend if outlook else None
    return {
        "name": series.name,
        **series.selection,
        "period": series.calendar.period.text,
        "period_seconds": report.period_seconds,
        "timezone": series.calendar.zone.key,
        "failures": report.failures,
        "periods": len(outlook.history.counts) if outlook else 0,
        "open_period_failures": report.open_period_failures,
        "open_period_start": _time(series.calendar.start(report.open_period), report),
        "first_failure_at": _time(outlook.first_failure_at if outlook else None, report),
        "last_failure_at": _time(outlook.last_failure_at if outlook else None, report),
        "leading_model": leading.name if leading else None,
        "predicted_failures": leading.result.predicted_failures if leading else None,
        "reason": leading.result.reason if leading else report.problem,
        "backlog": {"open": bugs.open, "unknown_status": bugs.unknown} if bugs else None,
        "effort": _effort(report),
        "trend": {"factor": trend.factor, "verdict": trend.verdict} if trend else None,
        "recent_trend": asdict(report.recent_trend) if report.recent_trend else None,
        "doubts": [_doubt(doubt) for doubt in report.doubts],
        "on_doubt": "hold" if series.settings.doubts_hold else "warn",
        "targets": [target(judgement, series.calendar) for judgement in report.targets],
        "feed": {
            "stale": bool(report.feed.problems),
            "problems": report.feed.problems,
            "sudden_silence_periods": report.sudden_silence,
            "sources": list(report.feed.sources),
            "last_event_at": _time(report.feed.last_event_at, report),
        },
        "surge": wording.sentence(report.surge) if report.surge else None,
        "why": why(report),
        "pending": report.pending,
        "refit_pending": report.pending or report.refit_due_since is not None,
    }


def detail(report: Report, past: Review | None = None, link: Link = no_link) -> Document:
    """`past` is None where there is none, or it is still being worked out."""
    outlook, document = report.outlook, summary(report)
    for each in document["targets"]:
        chances = past.chances[each["name"]] if past else ()
        each["history"] = [{"at": rfc3339(at), "probability": chance} for at, chance in chances]
    return document | {
        "review_pending": bool(report.evidence and not past),
        "track_record": past and track_record(past),
        "remaining_failures": _remaining(report.growth(past.growth if past else None)),
        "models": {name: _model(name, result, report) for name, result in report.models.items()},
        "weights": outlook.weights if outlook else {},
        "counts": outlook.history.counts.tolist() if outlook else [],
        "first_period_start": _time(
            report.series.calendar.start(outlook.history.first_period) if outlook else None, report
        ),
        "effort": _effort(report, with_periods=True),
        "forecast": fan(report),
        "backlog": backlog(report),
        "release": release(report),
        **_breakdown(report, link),
    }


def target(judgement: Judgement, calendar: Calendar) -> Document:
    window, max_open = judgement.window, judgement.target.max_open
    of_failures = {
        "limit_failures": judgement.limit,
        "max_failures_per_effort": judgement.target.max_failures_per_effort,
        "predicted_failures": judgement.predicted,
        "allowed_in_window": None if judgement.limit is None else window.allowed,
        "seen_in_window": judgement.seen,
    }
    of_open_bugs = {
        "max_open": max_open,
        "open": judgement.seen,
        "predicted_open": judgement.predicted,
        "closings_needed": judgement.closings_needed and judgement.closings_needed[0],
    }
    return {
        "name": judgement.target.name,
        "series": judgement.target.series,
        "verdict": judgement.verdict,
        "explanation": explanation(judgement, calendar),
        "date": rfc3339(window.date),
        "window_start": rfc3339(window.start),
        "window_end": rfc3339(window.end),
        **dict.fromkeys(of_failures | of_open_bugs),
        **(of_failures if max_open is None else of_open_bugs),
        "probability": judgement.probability,
        "confidence": judgement.target.confidence,
        "ready_at": None if judgement.ready_at is None else rfc3339(judgement.ready_at),
        "ready_in_doubt": judgement.ready_in_doubt,
        "doubts": [_doubt(d) | {"decisive": d in judgement.decisive} for d in judgement.doubts],
    }


def what_if(answer: WhatIf, calendar: Calendar) -> Document:
    return target(answer.judgement, calendar) | {
        "by_date": [{"date": written_date(at), **odds._asdict()} for at, odds in answer.by_date],
        "reachable_limit": answer.reachable_limit,
        "earlier_releases": [
            {"version": name, "failures_per_period": rate} for name, rate in answer.earlier.items()
        ],
    }


def why(report: Report) -> str | None:
    """It begins with a label, whose case is kept."""
    told = report.breakdown and report.breakdown.sentence
    return f"{told}." if told else None


def _breakdown(report: Report, link: Link) -> Document:
    if (found := report.breakdown) is None:
        return dict.fromkeys(("breakdown", "breakdown_since", "unlabelled", "open_issues"))

    def listed(issue: OpenIssue) -> Document:
        return issue._asdict() | {"occurred_at": rfc3339(issue.occurred_at), "url": link(issue.id)}

    return {
        "breakdown": {name: [row._asdict() for row in rows] for name, rows in found.rows.items()},
        "breakdown_since": _time(report.series.calendar.start(found.first_period), report),
        "unlabelled": found.unlabelled,
        "open_issues": {
            "newest": [*map(listed, found.newest)],
            "oldest": [*map(listed, found.oldest)],
        },
    }


def track_record(past: Review) -> Document:
    records = {"failures": past.failures, "open_bugs": past.open_bugs}
    return {name: record and asdict(record) for name, record in records.items()}


def fan(report: Report) -> Document | None:
    """The leading model's mean and intervals for each period ahead, the open one first."""
    horizon = min(horizon_for(report.series, report.open_period), _MOST_PERIODS_AHEAD)
    return _fan(report.leading.forecast(horizon) if report.leading else None)


def judged_fan(report: Report, horizon: int) -> Document | None:
    """As `fan`, but knowing the open period so far and the pauses ahead, as verdicts do."""
    return _fan(report.evidence.forecast(horizon) if report.evidence else None)


def backlog(report: Report) -> Document | None:
    if (bugs := report.backlog) is None:
        return None
    series = report.series
    due = (
        series.window(t).last - report.open_period + 4
        for t in series.targets
        if t.max_open is not None
    )
    return {
        "open": bugs.open,
        "unknown_status": bugs.unknown,
        "counts": bugs.counts[:-1].tolist(),
        "opened": bugs.opened[:-1].tolist(),
        "closed": bugs.closed[:-1].tolist(),
        "ages": [{"from_days": d, "open": n} for d, n in bugs.ages(report.as_of).items()],
        "forecast": _fan(
            report.backlog_forecast(min(max([FAN_PERIODS, *due]), _MOST_PERIODS_AHEAD))
        ),
    }


def release(report: Report) -> Document | None:
    """Each release's counts from its own first period, as far as this one is forecast."""
    if not (leading := report.leading) or not (found := leading.release):
        return None
    age = report.open_period - leading.first_period
    shown = age + min(horizon_for(report.series, report.open_period), _MOST_PERIODS_AHEAD)

    def since(counts: Floats, period: int) -> list[int]:
        return [int(count) for count in counts[period - found.first_period :][:shown]]

    return {
        "version": found.label,
        "age": age,
        "successor": leading.successor,
        "remarks": leading.remarks,
        "counts": since(found.versions[found.label], leading.first_period),
        "project_counts": since(found.total, leading.first_period),
        "earlier": [
            {"version": name, "counts": since(found.versions[name], start)}
            for name, start in leading.earlier.items()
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


def _effort(report: Report, *, with_periods: bool = False) -> Document | None:
    if not (effort := report.outlook and report.outlook.history.effort):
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


def _model(name: str, result: ModelResult, report: Report) -> Document:
    outlook = report.outlook
    known: Document = {
        "predicted_failures": result.predicted_failures,
        "failure_intensity_per_second": result.intensity_per_second,
        "reliability": result.reliability,
        "remaining_failures": result.remaining_failures,
        "next_failure_at": _time(result.next_failure_at, report),
        "next_interval_seconds": result.next_interval_seconds,
        "further_testing_seconds": result.further_testing_seconds or None,
        "weight": outlook and outlook.weights.get(name),
        "recent_error": outlook and outlook.errors.get(name),
        "parameters": result.parameters,
        "record": list(result.record) or None,
        "on_failure_times": report.exact_fits.get(name),
    }
    document = {key: value for key, value in known.items() if value is not None}
    document["kind"] = "failure_times" if name in OF_TIMES else "counts"
    if result.reason:
        document |= {"predicted_failures": None, "reason": result.reason}
    return document


def _time(instant: int | None, report: Report) -> str | None:
    return rfc3339(instant) if instant is not None and report.dated else None
