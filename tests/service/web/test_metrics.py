import math

import pytest

from tests.service.rig import HOUR, NOW
from tests.system.prometheus import needs, promtool

COUNTS = [9, 12, 7, 8, 5, 6, 3, 4, 4, 1, 2, 2]
ODD_NAME = 'a"b\\c{d="e"} é/%'


def test_a_paper_model_s_figures_agree_with_each_other(rig):
    rig.send_counts(COUNTS)
    rig.send(project="shop", count=3)
    metrics = rig.metrics()
    predicted = metrics.get("predicted_failures", model="schneidewind")
    intensity = metrics.get("failure_intensity_per_second", model="schneidewind")
    assert intensity * metrics.get("period_seconds") == pytest.approx(predicted)
    day = metrics.get("reliability_ratio", model="schneidewind", mission="1d")
    assert day == pytest.approx(math.exp(-predicted / 7))
    assert (metrics.get("failures"), metrics.get("open_period_failures")) == (sum(COUNTS) + 3, 3)
    assert sum(metrics.all("model_weight_ratio")) == pytest.approx(1)


def test_a_forecast_floored_at_zero_has_no_reliability(rig):
    target = {"name": "1", "series": "shop", "date": "2026-06-01"}
    rig.restart(targets=[target | {"reliability": {"mission": "1d", "at_least": 0.9}}])
    rig.send_counts([60, 40, 20, 0])
    metrics = rig.metrics()
    assert metrics.get("predicted_failures", model="des") == 0
    assert metrics.all("reliability_ratio", model="des") == []
    assert metrics.all("further_testing_seconds", model="des") == []


def test_what_is_unknown_is_left_out(rig):
    rig.send(project="shop")
    metrics = rig.metrics()
    assert metrics.get("failures") == 1
    assert set(metrics.all("model_ready")) == {0}
    assert metrics.all("predicted_failures") == metrics.all("reliability_ratio") == []


def test_a_release_is_described_in_the_configured_zone_and_its_series_are_marked(rig):
    criteria = [{"name": n, "max_failures_per_period": m} for n, m in (("lax", 90), ("strict", 0))]
    criteria.append({"name": "escapes", "max_after_release": 900})
    policy = {"criteria": [c | {"scope": "project"} for c in criteria]}
    rig.restart(
        timezone="Asia/Tokyo", releases=[policy | {"dates": {"4/0": {"due": "2026-05-01"}}}]
    )
    rig.send_counts(COUNTS)
    metrics = rig.metrics()
    (labels,) = (labels for name, labels, _ in metrics.samples if name == "release_info")
    assert labels == {
        "project": "shop",
        "release": "4/0",
        "stage": "upcoming",
        "date": "2026-05-01",
        "weakest": "strict",
        "series": "shop@4/0:strict",
        "path": "releases/shop/4%2F0",
    }
    chance = metrics.get("target_probability_ratio", series=labels["series"])
    assert metrics.get("release_probability_ratio") == chance < 0.8
    assert set(metrics.by("series", "criterion_info")) == {
        f"shop@4/0:{c['name']}" for c in criteria
    }
    assert set(metrics.by("unit", "target_info")) == {"failures per week"}


@needs("promtool")
def test_every_model_is_live_and_promtool_is_content(rig):
    target = {"name": ODD_NAME, "series": ODD_NAME, "date": "2026-06-01"}
    rig.restart(targets=[target | {"reliability": {"mission": "1h", "at_least": 0.99}}])
    for number in range(300):
        hours = 1000 * math.log(1 - (number + 0.4 * math.sin(number)) / 330) + 2370
        rig.send(project=ODD_NAME, occurred_at=NOW - round(hours * HOUR))
    metrics = rig.metrics()
    assert metrics.all("model_ready", series=ODD_NAME) == [1] * 11
    assert metrics.get("further_testing_seconds", model="goel_okumoto", target=ODD_NAME) > 0
    assert all(math.isfinite(value) for _, _, value in metrics.samples)
    result = promtool("check", "metrics", stdin=metrics.text)
    assert (result.returncode, result.stderr) == (0, "")
