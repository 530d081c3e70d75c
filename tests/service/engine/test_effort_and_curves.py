import numpy as np

import online_models
from service.engine import forecaster
from tests.service.rig import DAY

COUNTS = [60, 48, 30, 26, 16, 12, 6, 6, 2, 2, 1, 1]
HOURS = [40, 40, 30, 40, 50, 40, 20, 40, 10, 10, 10, 10]


def send_hours(rig, hours):
    for back, amount in enumerate(reversed(hours), 1):
        at = rig.now - back * 7 * DAY
        rig.send(project="shop", id=f"hours {back}", occurred_at=at, count=0, effort=amount)


def test_effort_that_comes_later_changes_the_forecast(rig):
    rig.send_counts(COUNTS)
    plain = online_models.forecast(COUNTS).mean[0]
    assert rig.metrics().get("predicted_failures", model="ensemble") == plain
    send_hours(rig, HOURS)
    metrics = rig.metrics()
    expected = online_models.forecast(COUNTS, exposure=np.array(HOURS) / 10).mean[0]
    assert metrics.get("predicted_failures", model="ensemble") == expected != plain
    assert metrics.by("basis", "assumed_effort") == {"recent": 10}

    rig.reconfigure(series=[{"name": "shop", "planned_effort": 40}])
    assert rig.metrics().by("basis", "assumed_effort") == {"planned": 40}
    rig.reconfigure(series=[{"name": "shop", "use_effort": False}])
    assert rig.metrics().get("predicted_failures", model="ensemble") == plain


def test_with_planned_effort_a_closing_period_needs_no_rebuild(rig):
    rig.restart(series=[{"name": "shop", "planned_effort": 40}])
    rig.send_counts(COUNTS)
    send_hours(rig, HOURS)
    rig.send(project="shop", count=2, effort=25)
    rebuilds = rig.metrics().get("rebuilds_total")
    rig.now += 7 * DAY
    metrics = rig.metrics()
    assert (metrics.get("closed_periods"), metrics.get("rebuilds_total")) == (13, rebuilds)


def test_only_a_release_exports_the_average_of_the_curves(rig):
    rig.restart(series=[{"name": "campaign", "project": "shop", "release": True}])
    rig.send_counts(COUNTS)
    metrics, average = rig.metrics(), online_models.fit_curves(COUNTS).average
    exported = [
        metrics.all("remaining_failures", model="curve_average"),
        metrics.by("series", "remaining_failures_lower"),
        metrics.by("series", "remaining_failures_upper"),
    ]
    low, high = average.remaining_interval()
    assert exported == [[average.remaining_failures], {"campaign": low}, {"campaign": high}]
    models = {labels.get("model") for _, labels, _ in metrics.samples}
    assert not models & (set(online_models.CURVES) - set(online_models.MODELS))


def test_a_long_history_is_learnt_in_the_worker_unless_a_verdict_waits(rig, monkeypatch):
    rig.restart(targets=[{"name": "1", "series": "urgent", "date": "2026-06-01", "max_open": 0}])
    learnt_here = []

    def update_models(series, *rest, original=forecaster.update_models):
        learnt_here.append(series.name)
        return original(series, *rest)

    monkeypatch.setattr(forecaster, "update_models", update_models)
    for project in ("shop", "urgent"):
        rig.send_counts(COUNTS * 2, project)
    assert rig.metrics().by("series", "closed_periods") == {"shop": 24, "urgent": 24}
    assert learnt_here == ["urgent"]
