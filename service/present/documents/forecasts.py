"""A series' forecasts, its models and their track record."""

import math
from dataclasses import asdict

from online_models import BacklogForecast, Forecast
from online_models.validation import Floats
from service.analysis.assessment import Assessment
from service.analysis.forecasts.forecasts import FAN_PERIODS, horizon_for
from service.analysis.forecasts.growth import Growth
from service.analysis.forecasts.models import INTERVAL_LEVELS, OF_TIMES, interval_bounds
from service.analysis.forecasts.results import ModelResult
from service.analysis.retrospective.track_record import Retrospective
from service.present.documents.common import Document, time_in

_MOST_PERIODS_AHEAD = 240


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


def remaining(growth: Growth | None) -> Document | None:
    if growth is None:
        return None
    values = {"median": growth.remaining, "lower": growth.lower, "upper": growth.upper}
    return {key: None if growth.reason or math.isinf(n) else n for key, n in values.items()} | {
        "unbounded": not growth.reason and math.isinf(growth.upper),
        "reason": growth.reason,
        "further_testing_seconds": growth.further_testing_seconds,
    }


def model(name: str, result: ModelResult, assessment: Assessment) -> Document:
    models = assessment.models
    known: Document = {
        "predicted_failures": result.predicted_failures,
        "failure_intensity_per_second": result.intensity_per_second,
        "reliability": result.reliability,
        "remaining_failures": result.remaining_failures,
        "next_failure_at": time_in(result.next_failure_at, assessment),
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


def _fan(forecast: Forecast | BacklogForecast | None) -> Document | None:
    if forecast is None:
        return None
    intervals = {}
    for level in INTERVAL_LEVELS:
        lower, upper = (forecast.quantile(p).astype(int).tolist() for p in interval_bounds(level))
        intervals[str(level)] = {"lower": lower, "upper": upper}
    return {"mean": forecast.mean.tolist(), "intervals": intervals}
