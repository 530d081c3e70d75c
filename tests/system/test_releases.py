"""A daemon follows a calendar on the stream, and `gate` never answers from before a change."""

import json
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.system.processes import Daemon, faultcast

STREAM = "faultcast:events"
WEEK = 604_800
BLOCKERS = {"name": "blockers", "severity": "blocker", "max_open": 0}
CALM = {"name": "calm", "max_failures_per_period": 50}
ALWAYS = {"name": "always", "series": "shop", "date": "now", "max_open": 3}


def in_days(days):
    return f"{datetime.now(UTC) + timedelta(days=days):%Y-%m-%d}T00:00:00Z"


@pytest.fixture
def send(redis_server):
    return lambda **fields: redis_server.client.xadd(STREAM, {"project": "shop", **fields})


@pytest.fixture
def daemon(tmp_path, redis_server, send):
    for week in range(20):
        moment = int(time.time()) - week * WEEK - 60
        for severity in ("blocker", "minor"):
            send(occurred_at=moment, closed_at=moment + 30, severity=severity, milestone="3.9")
    config = {"releases": [{"criteria": [CALM, BLOCKERS]}], "targets": [ALWAYS]}
    store = {"url": redis_server.url}
    with Daemon(tmp_path / "d", redis=store, refit_interval="1h", **config) as daemon:
        yield daemon


def test_a_release_from_its_milestone_to_its_record(daemon, send):
    def gate(*flags):
        done = daemon.command("gate", "shop@next", "--json", *flags)
        return done.returncode, json.loads(done.stdout)

    send(release="3.9", shipped_at=in_days(-200), count=0)
    send(release="4.0", due_at=in_days(1), count=0, updated_at=in_days(-9))
    for number in range(5):
        send(id=f"B-{number}", severity="blocker", status="open", milestone="v4.0.0")
    code, release = gate()
    assert (code, release["version"], release["weakest"]) == (1, "4.0", "blockers")
    assert [each["series"] for each in release["criteria"]] == [
        "shop@4.0:calm",
        "shop@4.0:blockers",
    ]
    metrics = daemon.metrics()
    assert metrics.all("release_verdict", project="shop", verdict="at_risk") == [1]
    assert not metrics.all("failures", series="shop@3.9:calm")

    send(release="4.0", due_at=in_days(60), count=0)
    code, release = gate("--target-date", "now")
    assert (code, release["verdict"], release["earlier_due_dates"]) == (1, "missed", [in_days(1)])
    rows = daemon.command("status").stdout.splitlines()[1:]
    assert [row.split()[0] for row in rows] == ["shop@4.0", "shop@3.9", "shop,"]
    assert daemon.http.get("/api/v1/releases/shop/Release 4").json()["due_at"] == in_days(60)
    assert daemon.http.get("/api/v1/releases/shop/4.0?date=soon").status_code == 400

    send(release="4.0", state="retracted", count=0, due_at="none")
    code, answer = gate()
    assert (code, "no unshipped release" in answer["targets"][0]["explanation"]) == (3, True)


def test_a_verdict_is_pending_for_as_long_as_it_lags(daemon, send):
    """As the `gate` of 0.1.0 asks: until the daemon has caught up, and nothing is pending."""

    def current(asked_at):
        found = daemon.http.get("/api/v1/series/shop?summary").json()
        is_counted = found["caught_up_at"] and when(found["caught_up_at"]) > asked_at
        return is_counted and not found["pending"] and found["targets"][0]["open"] + 1

    when = datetime.fromisoformat
    for count in range(1, 5):
        send(severity="minor", status="open")
        asked_at = when(daemon.http.get("/api/v1/series").json()["now"])
        assert daemon.wait_until(lambda at=asked_at: current(at)) == count + 1
    assert "Missed" in daemon.http.get("/series/shop").text


def test_gate_never_overtakes_an_edit_of_the_daemons_config(daemon, tmp_path):
    def asked():
        return daemon.http.get("/api/v1/series/shop?summary").json()

    def gate(name="shop"):
        done = faultcast("gate", name, "--url", daemon.url, cwd=tmp_path)
        return done.returncode, done.stdout

    assert gate()[0] == 0
    # A command takes longer to start than a reload, so the API is asked in its place.
    daemon.configure(min_periods=500)
    found = asked()
    assert found["covers_until"] is None or found["min_periods"] == 500
    assert (
        daemon.wait_until(lambda: (found := asked())["covers_until"] and found)["min_periods"]
        == 500
    )

    daemon.configure(targets=[ALWAYS | {"max_open": 0}], perod="1d")
    code, told = gate()
    assert (code, "perod: unknown key; did you mean period?" in told) == (3, True)
