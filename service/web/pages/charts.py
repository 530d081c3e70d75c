"""The numbers that charts.js draws. Their size does not grow with the history."""

import math
from bisect import bisect_left
from functools import partial
from typing import Any

import numpy as np

from online_models import BacklogForecast
from service.analysis.assessment import Assessment
from service.analysis.forecasts.forecasts import FAN_PERIODS
from service.analysis.forecasts.models import ModelForecasts
from service.analysis.retrospective.track_record import Retrospective
from service.domain import wording
from service.domain.durations import Duration
from service.present import documents, findings
from service.web.pages.timeline import Position, Timeline
from service.web.pages.verdicts import TargetCard

Chart = dict[str, Any]

_RECENT_PERIODS = 60
_MOST_GROUPS = 400
_PAST_THE_TARGET = 3
_CURVE_POINTS = 40


def chart_data(assessment: Assessment, models: ModelForecasts) -> Chart:
    timeline = Timeline.of(assessment)
    ahead = _ahead(assessment, timeline)
    periods_ahead = len(ahead["mean"]) if ahead else FAN_PERIODS
    return {
        "end": timeline.edge(assessment.open_period + periods_ahead),
        "dated": assessment.dated,
        "recent": _recent(models, timeline),
        "open": {
            "edges": [timeline.edge(assessment.open_period + step) for step in (0, 1)],
            "label": timeline.label(assessment.open_period),
            "count": assessment.open_period_failures,
        },
        "ahead": ahead,
        "targets": _targets(assessment, timeline, periods_ahead, counts="failures"),
        "whole": _whole(models, timeline),
        "reliability": _reliability(assessment),
        "release": documents.release(assessment),
        "backlog": _backlog(assessment, timeline),
        "effort": _effort(models),
    }


def criterion_chart(assessment: Assessment) -> Chart | None:
    """What its figure needs of `chart_data`. A decided one has no forecast, and ends soon after."""
    (judgement,), models = assessment.targets, assessment.models
    if not models or judgement.window.first < assessment.open_period - _RECENT_PERIODS:
        return None
    if judgement.target.limit.is_total:
        return None
    timeline, data = Timeline.of(assessment), chart_data(assessment, models)
    is_decided = judgement.window.end <= assessment.as_of and not judgement.window.is_now
    last = min(judgement.window.last + _PAST_THE_TARGET, assessment.open_period)
    cut = {"end": timeline.edge(last + 1), "ahead": None} if is_decided else {}
    chart = {"dated": True, "isDecided": is_decided}
    if judgement.target.limit.counts != "open_bugs":
        keys = ("end", "recent", "open", "ahead", "targets")
        return chart | {key: data[key] for key in keys} | cut | {"figure": "periods"}
    if not (backlog := data["backlog"]) or not (backlog["open"] or any(backlog["counts"])):
        return None
    backlog |= {"end": cut["end"], "forecast": None} if cut else {}
    return chart | {"backlog": backlog, "figure": "burndown"}


def movement_data(assessment: Assessment, card: TargetCard, retrospective: Retrospective) -> Chart:
    """One target's chance at each past period, until its verdict was final, and then now."""
    judgement, timeline = card.judgement, card.timeline
    past = retrospective.chances[judgement.target.name]
    chances = past[: 1 + sum(at < judgement.window.end for at, _ in past)]
    points = [_chance(timeline.position(at), timeline.when(at), chance) for at, chance in chances]
    present, now = (judgement.withheld or judgement).probability, None
    is_over = judgement.window.end <= assessment.as_of
    if present is not None and (points or not is_over):
        now = (
            points[-1] if is_over else _chance(timeline.position(assessment.as_of), "Now", present)
        )
        now = now | {"doubted": bool(judgement.withheld) or card.tone == "warn"}
    return {"points": points, "now": now, "confidence": judgement.target.confidence}


def _chance(position: Position, label: str, chance: float) -> Chart:
    return {"x": position, "y": round(chance, 4), "text": f"{label}: {wording.chance(chance)}"}


def _effort(models: ModelForecasts) -> Chart | None:
    """For the same periods as `recent`."""
    if not (effort := models.history.effort):
        return None
    return {"stated": effort.stated[:-1][-_RECENT_PERIODS:].tolist(), "assumed": effort.assumed}


def _periods(timeline: Timeline, first: int, length: int) -> Chart:
    return {
        "edges": [timeline.edge(first + step) for step in range(length + 1)],
        "labels": [timeline.label(first + step) for step in range(length)],
    }


def _recent(models: ModelForecasts, timeline: Timeline) -> Chart:
    counts = models.history.counts[-_RECENT_PERIODS:].tolist()
    first = models.history.open_period - len(counts)
    return _periods(timeline, first, len(counts)) | {"counts": counts}


def _ahead(assessment: Assessment, timeline: Timeline) -> Chart | None:
    """The fan, from the current period to a little past the last target that it can reach."""
    fan, total = documents.fan(assessment), findings.current_total(assessment)
    if fan is None or total is None:
        return None
    due = (
        timeline.calendar.index(j.window.date) - assessment.open_period for j in assessment.targets
    )
    furthest = max((step for step in due if step < len(fan["mean"])), default=0)
    wanted = max(FAN_PERIODS, furthest + 1 + _PAST_THE_TARGET)
    # No period may look better than the verdicts take it to be, or than it has been so far.
    later = documents.judged_fan(assessment, wanted) or fan
    mean = [total.expected, *later["mean"][1:wanted]]
    return _periods(timeline, assessment.open_period, len(mean)) | {
        "mean": mean,
        "expected": [wording.number(value) for value in mean],
        "intervals": {
            level: {
                side: [now, *bounds[side][1:wanted]]
                for side, now in zip(("lower", "upper"), total.interval(float(level)), strict=True)
            }
            for level, bounds in later["intervals"].items()
        },
    }


def _targets(
    assessment: Assessment, timeline: Timeline, periods_ahead: int, *, counts: str
) -> list[Chart]:
    return [
        {
            "name": judgement.target.name,
            "limit": judgement.window.limit,
            "label": limit.chart_label(judgement.window, timeline.when(judgement.window.date)),
            "perEffort": limit.value if limit.follows_effort else None,
            # Otherwise it is so many failures only within its own window.
            "isLevel": not (limit.follows_effort or limit.is_total),
            "date": timeline.position(judgement.window.date),
            "window": [
                timeline.position(instant)
                for instant in (judgement.window.start, judgement.window.end)
            ],
            "beyond": timeline.calendar.index(judgement.window.date)
            >= assessment.open_period + periods_ahead,
            "isPast": timeline.calendar.index(judgement.window.date) < assessment.open_period,
        }
        for judgement in assessment.targets
        if (limit := judgement.target.limit).counts == counts and judgement.limit is not None
    ]


def _backlog(assessment: Assessment, timeline: Timeline) -> Chart | None:
    if (document := documents.backlog(assessment)) is None:
        return None
    recent = {key: document[key][-_RECENT_PERIODS:] for key in ("counts", "opened", "closed")}
    complete, ahead = (
        len(recent["counts"]),
        len(document["forecast"]["mean"]) if document["forecast"] else 1,
    )
    waits = any(
        each.target.limit.holds_once_reached and each.window.allowed < document["open"]
        for each in assessment.targets
        if each.window.end > assessment.as_of and not each.window.is_now
    )
    if waits and document["forecast"] and (forecast := assessment.backlog_forecast(ahead)):
        intervals = {
            level: bounds | {"lower": _fewest(forecast, float(level), bounds["lower"])}
            for level, bounds in document["forecast"]["intervals"].items()
        }
        document = document | {"forecast": document["forecast"] | {"intervals": intervals}}
    return (
        document
        | recent
        | {
            "past": _periods(timeline, assessment.open_period - complete, complete),
            "ahead": _periods(timeline, assessment.open_period, ahead),
            "end": timeline.edge(assessment.open_period + ahead),
            "now": timeline.position(assessment.as_of),
            "targets": _targets(assessment, timeline, ahead, counts="open_bugs"),
        }
    )


def _fewest(forecast: BacklogForecast, level: float, on_the_day: list[int]) -> list[int]:
    """A range's lower edge by the chance that `down_to` is judged on, so that the two agree."""
    edge: list[int] = []
    for period, low in enumerate(on_the_day, 1):
        chance = partial(forecast.probability_down_to, by=period)
        edge.append(bisect_left(range(int(min([low, *edge[-1:]]))), (1 - level) / 2, key=chance))
    return edge


def _whole(models: ModelForecasts, timeline: Timeline) -> Chart:
    """Every complete period, in groups. Peaks are kept, so that no burst is averaged away."""
    counts, first = models.history.counts, models.history.first_period
    size = max(math.ceil(len(counts) / _MOST_GROUPS), 1)
    starts = np.arange(0, len(counts), size)
    bounds = np.append(starts, len(counts))
    sums = np.add.reduceat(counts, starts)
    return {
        "groupSize": size,
        "edges": [timeline.edge(first + offset) for offset in bounds.tolist()],
        "labels": [timeline.label(first + offset) for offset in starts.tolist()],
        "means": (sums / np.diff(bounds)).round(4).tolist(),
        "peaks": np.maximum.reduceat(counts, starts).tolist(),
        "totals": [0, *sums.cumsum().tolist()],
    }


def _reliability(assessment: Assessment) -> Chart | None:
    """R(T) on a log scale of T that spans the configured missions."""
    primary = assessment.primary
    if not (
        primary and (chances := primary.result.reliability) and (forecast := primary.forecast(1))
    ):
        return None
    missions = {text: Duration.parse(text).seconds for text in chances}
    lengths = np.geomspace(min(missions.values()) / 4, max(missions.values()) * 4, _CURVE_POINTS)
    curve = [forecast.reliability(t / assessment.period_seconds) or 0 for t in lengths.tolist()]
    return {
        "seconds": lengths.tolist(),
        "chances": curve,
        "labels": [
            f"{wording.time_span(seconds)}: {wording.chance(chance)}"
            for seconds, chance in zip(lengths.tolist(), curve, strict=True)
        ],
        "missions": [
            {"text": text, "seconds": seconds, "chance": chances[text]}
            for text, seconds in missions.items()
        ],
    }
