"""The daemon's wall clock is moved with libfaketime; the store's stays right."""

from pathlib import Path

import pytest

from tests.faults.judging import SETTINGS, assert_unharmed
from tests.system.processes import Daemon

LIBRARY = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)

pytestmark = pytest.mark.skipif(not LIBRARY, reason="needs libfaketime")


@pytest.fixture
def set_clock(tmp_path):
    def set_clock(days):
        (tmp_path / "offset.new").write_text(f"{days:+}d")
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


def closed_periods(daemon):
    return daemon.wait_until(lambda: daemon.metrics().get("closed_periods", series="shop"))
