import json
import math
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import online_models
from online_models import DoubleExponentialSmoothing, GoelOkumoto, RecursiveLeastSquares
from service.engine import forecaster
from service.engine.worker import WorkerFailed
from tests.service.rig import DAY, HOUR, NOW, Rig

COUNTS = [9, 12, 7, 8, 5, 6, 3, 4, 4, 1, 2, 2]
COUNT_MODELS = ["ensemble", "des", "rls", "schneidewind", "arima", "goel_okumoto", "s_shaped"]

REVISIONS = st.lists(
    st.fixed_dictionaries(
        {
            "id": st.integers(0, 30),
            "updated_at": st.integers(NOW - DAY, NOW),
            "occurred_at": st.integers(0, 24 * 20).map(lambda hours: NOW - hours * HOUR),
            "count": st.sampled_from([1, 1, 1, 1, 0, 4]),
            "state": st.sampled_from(["counted", "counted", "counted", "retracted"]),
        }
    ),
    min_size=15,
    max_size=60,
    unique_by=lambda event: event["updated_at"],
)


def expected_counts(revisions, now):
    latest = {event["id"]: event for event in sorted(revisions, key=lambda e: e["updated_at"])}
    days = [
        event["occurred_at"] // DAY
        for event in latest.values()
        if event["state"] == "counted"
        for _ in range(event["count"])
    ]
    return [days.count(day) for day in range(min(days, default=now // DAY), now // DAY)]


@settings(max_examples=20)
@given(revisions=REVISIONS, chance=st.randoms(use_true_random=True))
def test_the_answer_depends_only_on_the_failures_and_the_clock(redis_server, revisions, chance):
    end = NOW + 3 * DAY
    redis_server.client.flushall()
    with Rig(redis_server, period="1d") as calm:
        for event in revisions:
            calm.send(**event)
        calm.now = end
        undisturbed = calm.metrics()

    redis_server.client.flushall()
    arrivals = revisions + chance.choices(revisions, k=10)
    chance.shuffle(arrivals)
    with Rig(redis_server, period="1d") as rig:
        for event in arrivals:
            rig.send(**event)
            happening = chance.random()
            if happening < 0.08:
                rig.restart(chance.randint(1, 9), period="1d")
            elif happening < 0.16:
                rig.settle()
            elif happening < 0.3:
                rig.consumer.step(wait=False)
                rig.analyse()
            rig.now = min(rig.now + chance.randint(0, 3) * HOUR, end)
        rig.now = end
        assert rig.metrics().results() == undisturbed.results()

    counts = expected_counts(revisions, end)
    for model in COUNT_MODELS:
        try:
            expected = online_models.forecast(counts, model=model).mean[0]
        except online_models.NoEstimate:
            expected = None
        assert undisturbed.get("predicted_failures", model=model) == expected


@pytest.fixture
def steps(monkeypatch):
    """How many periods DES and RLS have each been fed; the ensemble has one of each too."""
    taken = []
    for kind in (DoubleExponentialSmoothing, RecursiveLeastSquares):

        def update(self, count, exposure=1.0, original=kind.update):
            taken.append(count)
            original(self, count, exposure)

        monkeypatch.setattr(kind, "update", update)
    return taken


def test_a_closing_period_is_one_step_and_a_restart_is_none(rig, steps):
    rig.send_counts(COUNTS)
    rig.settle()
    rig.send(project="shop", count=5)
    steps.clear()
    rig.settle()
    assert steps == []

    rig.now += 7 * DAY
    rig.drain()
    rig.analyse()
    # The ensemble's own two learn a period only when the next one has closed.
    assert sorted(steps) == [COUNTS[-1]] * 2 + [5] * 2

    steps.clear()
    rig.restart()
    rig.drain()
    rig.analyse()
    assert steps == []
    stored = json.loads(rig.client.hget("{faultcast:events}:models", "shop"))
    assert stored["periods"] == len(COUNTS) + 1
    assert rig.metrics().get("rebuilds_total") == 0


def test_a_backfill_costs_one_rebuild(rig, monkeypatch):
    monkeypatch.setattr(forecaster, "_RESULT_STANDS_SECONDS", math.inf)
    for week in range(40):
        rig.send(project="shop", occurred_at=NOW - week * 7 * DAY)
        rig.drain()
        rig.analyse()
    metrics = rig.metrics()
    assert (metrics.get("rebuilds_total"), metrics.get("closed_periods")) == (1, 39)


def test_a_changed_model_setting_rebuilds(rig):
    rig.send_counts(COUNTS)
    rig.settle()
    rig.restart(models={"des": {"alpha": 0.2}})
    expected = online_models.forecast(COUNTS, model="des", alpha=0.2).mean[0]
    assert rig.metrics().get("predicted_failures", model="des") == expected


def test_a_damaged_model_state_is_rebuilt(rig):
    rig.send_counts(COUNTS)
    before = rig.metrics().results()
    rig.client.hset("{faultcast:events}:models", "shop", "{")
    rig.restart()
    assert rig.metrics().results() == before


def test_no_period_closes_over_a_backlog(rig):
    target = {"name": "1", "series": "shop", "date": "2026-06-01", "max_failures_per_period": 50}
    rig.send_counts(COUNTS)
    rig.restart(2, targets=[target])
    assert rig.settle().series["shop"].targets[0].verdict == "on_track"
    for _ in range(5):
        rig.send(project="shop")
    rig.now += 7 * DAY
    rig.consumer.step(wait=False)
    rig.analyse()
    waiting = rig.publish().series["shop"]
    assert waiting.models.history.counts.tolist() == COUNTS
    assert "backlog" in waiting.targets[0].reason
    assert rig.settle().series["shop"].models.history.counts.tolist() == [*COUNTS, 5]


def test_quiet_periods_are_zeros_and_never_certainty(rig):
    rig.send_counts([30, 28, 33])
    rig.now += 3000 * 7 * DAY
    metrics = rig.metrics()
    assert metrics.get("closed_periods") == 3003
    assert metrics.get("sudden_silence_periods") == 3000
    assert len(metrics.all("reliability_ratio", model="ensemble")) == 3
    assert max(metrics.all("reliability_ratio")) < 1


def test_a_history_past_the_limit_is_refused_with_the_reason(rig):
    rig.send_counts(COUNTS)
    rig.drain()
    rig.restart(period="1s")
    report = rig.settle().series["shop"]
    assert (report.failures, report.models) == (sum(COUNTS), None)
    assert "above the limit of 200000" in report.problem


def test_an_outdated_fit_is_withdrawn_until_its_refit(rig, monkeypatch):
    monkeypatch.setattr(forecaster, "_RESULT_STANDS_SECONDS", 0)
    rig.send_counts(COUNTS)
    assert rig.settle().series["shop"].models.results["goel_okumoto"].predicted_failures
    rig.send(project="shop", occurred_at=NOW - 7 * DAY, count=40)
    rig.drain()
    rig.analyse()
    report = rig.publish().series["shop"]
    assert report.pending
    assert report.models.results["goel_okumoto"].reason == "waiting for a refit"
    assert report.models.results["des"].predicted_failures > 20


def test_a_model_that_crashes_costs_the_others_nothing(rig, monkeypatch):
    monkeypatch.setattr(GoelOkumoto, "time_to_next_failures", lambda *_: 1 / 0)
    rig.send_counts(COUNTS)
    metrics = rig.metrics()
    assert metrics.get("model_ready", model="goel_okumoto") == 0
    assert metrics.get("predicted_failures", model="goel_okumoto") is None
    assert metrics.get("model_ready", model="schneidewind") == 1
    assert metrics.get("refits_total", outcome="error") == 1


def test_a_failed_refit_shows_and_is_tried_again(rig):
    def hang(*_):
        raise WorkerFailed("it took too long", "timeout")

    working, rig.forecaster.worker = rig.forecaster.worker, SimpleNamespace(call=hang)
    rig.send_counts(COUNTS)
    report = rig.settle().series["shop"]
    assert report.models.results["arima"].reason == "the refit failed: it took too long"
    assert report.refit_due_since and report.refitted_at is None
    rig.forecaster.worker = working
    metrics = rig.metrics()
    assert (metrics.get("model_ready", model="arima"), metrics.get("refit_pending")) == (1, 0)


def test_a_backlog_is_not_forecast_before_its_end(rig):
    rig.restart(2)
    rig.publish()
    rig.send_counts(COUNTS)
    rig.consumer.step(wait=False)
    assert rig.consumer.behind and not rig.analyse().series
    assert rig.settle().series["shop"].failures == sum(COUNTS)
