import signal
import time
from datetime import UTC, datetime, timedelta

import pytest
import yaml

import online_models
from service.cli import config_differences
from service.config.schema import Config
from service.domain.clock import system_clock
from tests.service.trackers.vendors import GitHubServer
from tests.system.processes import Daemon, faultcast

STREAM = "faultcast:events"
DATE = f"{datetime.now(UTC) + timedelta(days=60):%Y-%m-%d}"


def target(limit, series="shop", **more):
    return {"name": "1", "series": series, "date": DATE, "max_failures_per_period": limit} | more


@pytest.fixture
def daemon(tmp_path, redis_server):
    for week in range(20):
        moment = int(time.time()) - week * 604_800
        for severity in ("major", "minor"):
            fields = {"project": "shop", "occurred_at": moment, "severity": severity}
            redis_server.client.xadd(STREAM, fields)
    with Daemon(tmp_path, redis={"url": redis_server.url}, targets=[target(50)]) as daemon:
        yield daemon


def test_targets_series_and_models_follow_the_file(daemon, redis_server):
    assert daemon.command("gate", "shop").returncode == 0
    daemon.configure(targets=[target(0.1)])
    assert daemon.command("gate", "shop").returncode == 1

    major = {"name": "major", "project": "shop", "severity": "major"}
    daemon.configure(series=[major], targets=[target(50, "major")], model_metrics=["ma*"])
    assert daemon.command("gate", "major").returncode == 0
    metrics = daemon.settled()
    assert metrics.by("series", "failures") == {"shop": 40, "major": 20}
    assert metrics.by("series", "target_limit_failures") == {"major": 50}
    assert len(metrics.all("model_ready", series="major")) == 11
    assert metrics.all("predicted_failures", series="shop") == [
        metrics.get("predicted_failures", series="shop", model="ensemble")
    ]

    redis_server.client.xadd(STREAM, {"project": "shop", "occurred_at": int(time.time()) - 604_800})
    daemon.configure(series=[], targets=[], model_metrics=["*"], models={"des": {"alpha": 0.25}})
    daemon.wait_until(lambda: daemon.metrics().all("failures") == [41])
    metrics, counts = daemon.settled(), daemon.http.get("/api/v1/series/shop").json()["counts"]
    expected = online_models.forecast(counts, model="des", alpha=0.25).mean[0]
    assert metrics.get("predicted_failures", model="des") == expected
    assert expected != online_models.forecast(counts, model="des").mean[0]


def test_an_invalid_file_leaves_the_old_config_running_and_shows(daemon):
    path = daemon.folder / "config.yaml"
    for damage in (lambda: path.write_text("targets: [{name: <b>}]"), path.unlink):
        damage()
        daemon.wait_for_metric("config_valid", 0)
        assert daemon.metrics().get("target_limit_failures") == 50
        assert "The config file is invalid" in daemon.http.get("/").text
        daemon.configure()
        daemon.wait_for_metric("config_valid", 1)
    assert "targets[0].series: is required" in daemon.log

    daemon.configure(redis=daemon.config["redis"] | {"lease": "20s"}, targets=[target(40)])
    daemon.wait_for_metric("target_limit_failures", 40)
    assert daemon.metrics().by("key", "config_restart_needed") == {"redis.lease": 1}
    assert "a restart is needed to apply redis.lease" in daemon.log
    assert "<code>redis.lease</code>" in daemon.http.get("/").text


def test_sighup_reads_a_secret_again(daemon):
    def deliver(secret):
        headers = {"X-Gitlab-Token": secret}
        return daemon.http.post("/webhooks/lab", headers=headers, json={}).status_code

    assert deliver("old") == 404
    (daemon.folder / "secret").write_text("old")
    daemon.configure(sources=[{"name": "lab", "kind": "gitlab", "secret": "${file:secret}"}])
    daemon.wait_until(lambda: deliver("old") == 200)
    (daemon.folder / "secret").write_text("new")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait_until(lambda: deliver("new") == 200)
    assert deliver("old") == 401


def test_a_source_is_added_and_its_token_mended_while_running(daemon):
    with GitHubServer() as tracker:
        tracker.add(system_clock())
        source = tracker.settings() | {"name": "blog"}
        daemon.configure(sources=[source | {"token": "wrong"}])
        daemon.wait_for_metric("source_up", 0)
        daemon.configure(sources=[source])
        daemon.wait_for_metric("failures", 1, series="blog")
        daemon.configure(sources=[])
        daemon.wait_for_metric("source_up", None)


def test_gate_refuses_a_target_that_the_daemon_holds_differently(daemon, tmp_path):
    (tmp_path / "ci.yaml").write_text(yaml.safe_dump({"targets": [target(40)]}))
    verdict = faultcast("gate", "shop", "--config", "ci.yaml", "--url", daemon.url, cwd=tmp_path)
    assert (verdict.returncode, "allowed_in_window 200, not 160" in verdict.stdout) == (3, True)

    def differences(**config):
        return " ".join(config_differences.differences(document, Config.model_validate(config)))

    document = daemon.http.get("/api/v1/series/shop").json()
    major = [{"name": "shop", "severity": "major"}]
    assert differences(targets=[target(50)], series=[{"name": "shop"}]) == differences() == ""
    assert "confidence 0.8, not 0.9" in differences(targets=[target(50, confidence=0.9)])
    assert "no target '2'" in differences(targets=[target(50), target(1, name="2")])
    assert "window_start" in differences(targets=[target(50)], period="1d")
    assert "filters" in differences(targets=[target(50)], series=major)
