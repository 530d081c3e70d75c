import json
import socket
import time
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import httpx
import pytest

from tests.servers import RedisServer, free_port
from tests.system.processes import Daemon, faultcast

STREAM = "faultcast:events"


def test_the_demo_has_one_target_on_track_and_one_at_risk(tmp_path):
    (tmp_path / "tmp").mkdir()
    with Daemon(tmp_path, "demo", env={"TMPDIR": str(tmp_path / "tmp")}) as demo:
        demo.wait_until(lambda: f"demo is at {demo.url}" in demo.log)
        assert demo.settled().get("failures", series="system-test") == 535
        on_track, at_risk = demo.command("gate", "telecom"), demo.command("gate", "system-test")
        assert (on_track.returncode, at_risk.returncode) == (0, 1)
        assert on_track.stdout.startswith("telecom, target 5.0: on track. The chance of at most 6")

        verdict = json.loads(demo.command("gate", "telecom", "--target", "5.0", "--json").stdout)
        assert verdict["targets"][0]["probability"] >= 0.8
        assert demo.command("gate", "telecom", "--target", "9").returncode == 2
        for series, reason in (("shuttle", "no target"), ("nothing", "no such series")):
            unknown = demo.command("gate", series)
            assert (unknown.returncode, reason in unknown.stdout) == (3, True)
        assert demo.stop() == 0
        unreachable = demo.command("gate", "telecom")
    assert (unreachable.returncode, "unreachable" in unreachable.stdout) == (3, True)
    assert not list((tmp_path / "tmp").iterdir())
    assert not (tmp_path / "faultcast-data").exists()


@pytest.mark.store
def test_a_store_that_is_down_at_start_is_waited_for(tmp_path):
    server = RedisServer(tmp_path / "redis", appendonly="no", requirepass="hunter2")
    store = {"url": f"redis://:hunter2@127.0.0.1:{server.port}"}
    daemon = Daemon(tmp_path, redis=store).start(wait=False)
    try:
        daemon.wait_until(lambda: daemon.status("/healthz") == 200)
        daemon.wait_until(lambda: "cannot reach" in daemon.http.get("/readyz").text)
        assert (daemon.status("/readyz"), daemon.metrics().get("store_up")) == (503, 0)
        assert daemon.command("check").returncode == 2
        with server:
            server.client.xadd(STREAM, {"project": "shop"})
            daemon.wait_for_metric("failures", 1)
            assert daemon.metrics().get("store_durable") == 0
            checked = daemon.command("check")
            assert (checked.returncode, "warning store" in checked.stdout) == (0, True)
        assert "no append-only persistence" in daemon.log
        assert "hunter2" not in daemon.log + checked.stdout + daemon.http.get("/").text
    finally:
        daemon.close()


def test_sigterm_finishes_the_batch_and_frees_the_stream(tmp_path, redis_server):
    client = redis_server.client
    fill = "for i = 1, 100000 do redis.call('XADD', KEYS[1], '*', 'count', 1) end"
    with Daemon(tmp_path, redis={"url": redis_server.url}) as daemon:
        client.eval(fill, 1, STREAM)
        daemon.wait_until(lambda: client.hlen(f"{{{STREAM}}}:ledger:default"))
        assert daemon.stop() == 0
        [group] = client.xinfo_groups(STREAM)
        assert group["pending"] == 0
        assert group["entries-read"] == client.hlen(f"{{{STREAM}}}:ledger:default")
        assert not client.exists(f"{{{STREAM}}}:lease")
        assert "Traceback" not in daemon.log


def test_periods_close_by_the_clock(tmp_path, redis_server):
    with Daemon(tmp_path, redis={"url": redis_server.url}, period="1s") as daemon:
        redis_server.client.xadd(STREAM, {"project": "shop", "count": 3})
        daemon.wait_until(lambda: (daemon.metrics().get("closed_periods") or 0) >= 3)
        assert daemon.http.get("/api/v1/series/shop").json()["counts"][:3] == [3, 0, 0]


def test_gate_sees_what_was_sent_just_before_it(tmp_path, redis_server):
    date, now = f"{datetime.now(UTC) + timedelta(days=90):%Y-%m-%d}", int(time.time())
    target = {"name": "1", "series": "shop", "date": date, "max_failures_per_period": 20}
    with Daemon(tmp_path, redis={"url": redis_server.url}, targets=[target]) as daemon:
        assert daemon.command("gate", "shop").returncode == 3
        for week in range(1, 13):
            redis_server.client.xadd(
                STREAM, {"project": "shop", "occurred_at": now - week * 604_800}
            )
        redis_server.client.xadd(STREAM, {"project": "shop", "count": 9})
        redis_server.client.xadd(STREAM, {"project": "shop", "count": "nine"})
        verdict = daemon.command("gate", "shop")
    assert verdict.returncode == 0
    assert "This week has already had 9 failures" in verdict.stdout
    assert "Rejected entries, not counted: 1" in verdict.stdout


def test_a_newer_store_is_refused_untouched(tmp_path, redis_server):
    redis_server.client.set(f"{{{STREAM}}}:format", "4")
    idle = Daemon(tmp_path, redis={"url": redis_server.url})
    (tmp_path / "one.csv").write_text("id,created_at\n1,2026-01-01\n")
    for command in (["run"], ["import", "one.csv"], ["export"], ["check"], ["accept-loss"]):
        result = idle.command(*command)
        assert (result.returncode, "format 4" in result.stderr) == (2, True), command
        assert "Traceback" not in result.stderr
    assert redis_server.client.keys() == [f"{{{STREAM}}}:format"]


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = faultcast("run", "--port", port, cwd=tmp_path)
    assert result.returncode == 2
    assert f"cannot listen on 127.0.0.1:{port}" in result.stderr


def test_tokens_and_the_webhook_listener(tmp_path):
    http = {"token": "read", "events_token": "write", "webhook_port": free_port()}
    name = "a/b ?#%é"
    with Daemon(tmp_path, http=http) as daemon, httpx.Client(trust_env=False) as stranger:
        hooks = f"http://127.0.0.1:{http['webhook_port']}"
        sent = stranger.post(
            f"{hooks}/api/v1/events",
            json={"project": name},
            headers={"Authorization": "Bearer write"},
        )
        assert sent.is_success
        daemon.wait_for_metric("failures", 1, series=name)
        assert daemon.http.get(f"/api/v1/series/{quote(name, safe='')}").json()["name"] == name

        for path in ("/", "/metrics", "/api/v1/series"):
            assert stranger.get(daemon.url + path).status_code == 401
            assert stranger.get(daemon.url + path, auth=("me", "write")).status_code == 401
            assert stranger.get(daemon.url + path, auth=("me", "read")).status_code == 200
        assert stranger.get(f"{daemon.url}/readyz").status_code == 200
        for path in ("/", "/metrics", "/healthz", "/api/v1/series"):
            assert stranger.get(hooks + path, auth=("me", "read")).status_code == 404

        (tmp_path / "elsewhere").mkdir()
        refused = faultcast("gate", name, "--url", daemon.url, cwd=tmp_path / "elsewhere")
        assert (refused.returncode, "needs its token" in refused.stdout) == (3, True)
        assert "no target" in daemon.command("gate", name).stdout
