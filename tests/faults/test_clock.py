"""The daemon's wall clock is moved with libfaketime; the store's stays right."""

import time
from datetime import datetime
from pathlib import Path

import pytest

from tests.faults.judging import SETTINGS, assert_unharmed
from tests.system.processes import Daemon, faultcast

LIBRARY = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)

pytestmark = pytest.mark.skipif(not LIBRARY, reason="needs libfaketime")


@pytest.fixture
def set_clock(tmp_path):
    def set_clock(days=0, seconds=0):
        (tmp_path / "offset.new").write_text(f"{days * 86_400 + seconds:+}")
        (tmp_path / "offset.new").replace(tmp_path / "offset")

    set_clock(0)
    return set_clock


@pytest.fixture
def daemon(tmp_path, redis_server, set_clock):
    env = {
        "LD_PRELOAD": str(LIBRARY),
        "FAKETIME_TIMESTAMP_FILE": str(tmp_path / "offset"),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        # Its fix for other systems makes every thread spin while it waits for the interpreter.
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }
    with Daemon(tmp_path / "d", env=env, redis={"url": redis_server.url}, **SETTINGS) as daemon:
        yield daemon


def test_the_clock_stepped_forward_and_back(daemon, workload, set_clock, tmp_path):
    periods = daemon.settled().get("closed_periods", series="shop")
    with workload:
        set_clock(400)
        daemon.wait_until(lambda: closed_periods(daemon) >= periods + 400)
        set_clock(0)
        daemon.wait_until(lambda: closed_periods(daemon) <= periods + 2)
    assert_unharmed(workload, tmp_path, daemon)


def test_days_of_downtime(daemon, workload, set_clock, tmp_path):
    daemon.settled()
    set_clock(-9)
    periods = closed_periods(daemon)
    daemon.wait_until(lambda: closed_periods(daemon) <= periods - 8)
    daemon.settled()
    daemon.kill()
    workload.send(3000)
    set_clock(0)
    daemon.start()
    assert_unharmed(workload, tmp_path, daemon)


def test_a_result_from_before_the_clock_was_set_back_covers_nothing(
    daemon, redis_server, set_clock
):
    def send_all(**fields):
        with redis_server.client.pipeline() as pipeline:
            for number in range(100):
                pipeline.xadd("faultcast:events", {"project": "grave", "id": number} | fields)
            pipeline.execute()

    def asked():
        return daemon.http.get("/api/v1/series/grave?summary").json()

    def answer_since(instant):
        found = asked()
        covered = found.get("covers_until")
        return covered and datetime.fromisoformat(covered) >= instant and found

    target = {"name": "1", "series": "grave", "date": "now", "max_open": 0}
    daemon.configure(targets=[target], refit_interval="1h")
    send_all(occurred_at=int(time.time()) - 10**6, closed_at=int(time.time()) - 10**5)
    assert faultcast("gate", "grave", cwd=daemon.folder).returncode == 0
    set_clock(seconds=-120)
    daemon.wait_until(lambda: datetime.fromisoformat(asked()["now"]).timestamp() < time.time() - 60)
    send_all(status="open")
    now = datetime.fromisoformat(asked()["now"])
    assert daemon.wait_until(lambda: answer_since(now))["targets"][0]["open"] == 100


def closed_periods(daemon):
    return daemon.wait_until(lambda: daemon.metrics().get("closed_periods", series="shop"))
