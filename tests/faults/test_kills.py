import signal
import time
from contextlib import suppress

import psutil
import pytest

from tests.faults.judging import SEED, SETTINGS, assert_unharmed, embedded, times
from tests.faults.workload import Workload
from tests.system.processes import Daemon
from tests.waiting import wait_for


@pytest.fixture
def parent(tmp_path, redis_server):
    """A daemon whose worker is its own child."""
    with Daemon(tmp_path / "d", afresh=True, redis={"url": redis_server.url}, **SETTINGS) as daemon:
        yield daemon


def test_the_daemon_killed_at_random_moments(daemon, workload, chance, tmp_path):
    with workload:
        for _ in times(4, 110):
            time.sleep(chance.uniform(0, 1))
            daemon.kill()
            # One kill in five lands during start-up.
            daemon.start(wait=chance.random() > 0.2)
    daemon.wait_until(lambda: daemon.status("/readyz") == 200)
    assert_unharmed(workload, tmp_path, daemon)


def test_the_store_killed(daemon, workload, redis_server, chance, tmp_path):
    with workload:
        for _ in times(2, 20):
            time.sleep(chance.uniform(0, 1))
            redis_server.kill()
            daemon.wait_for_metric("store_up", 0)
            assert daemon.status("/readyz") == 503
            assert daemon.status("/healthz") == 200
            daemon.wait_for_metric("target_verdict", 1, verdict="unknown")
            redis_server.start()
            daemon.wait_until(lambda: daemon.status("/readyz") == 200)
    assert_unharmed(workload, tmp_path, daemon)


def test_the_refit_worker_killed(parent, workload, chance, tmp_path):
    for _ in times(3, 20):
        workload.send(200)
        worker = parent.wait_until(parent.worker, "a worker")
        time.sleep(chance.uniform(0, 1.5))
        with suppress(psutil.NoSuchProcess):
            worker.kill()
    assert_unharmed(workload, tmp_path, parent)


def test_a_killed_daemon_leaves_no_worker(parent, workload):
    parent.settled()
    worker = parent.worker()
    parent.kill()

    def gone():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_for(gone)


def test_the_daemon_and_its_embedded_store_killed(tmp_path_factory, chance):
    folder = tmp_path_factory.mktemp("e")
    with Daemon(folder, **SETTINGS) as daemon:
        with Workload(embedded(daemon), SEED) as workload:
            for turn in times(3, 21):
                time.sleep(chance.uniform(0.2, 1))
                store = daemon.wait_until(daemon.embedded_server, "the embedded store")
                if turn % 3 != 1:
                    daemon.kill()
                if turn % 3 != 2:
                    store.kill()
                if turn % 3 != 1:
                    daemon.start()
                else:
                    daemon.wait_until(lambda s=store: daemon.embedded_server() not in (None, s))
                if turn % 3 == 2:
                    assert daemon.embedded_server() == store, "the survivor is adopted"
        assert_unharmed(workload, folder, daemon)
        assert daemon.stop() == 0
        assert daemon.embedded_server() is None


def test_a_hung_refit_holds_up_nothing_and_is_retried(tmp_path, redis_server, workload):
    store = {"url": redis_server.url}
    with Daemon(tmp_path / "d", afresh=True, redis=store, refit_timeout="3s", **SETTINGS) as daemon:
        daemon.settled()
        daemon.worker().send_signal(signal.SIGSTOP)
        workload.send(300)
        daemon.wait_for_metric("failures", workload.totals()["shop"], series="shop")
        daemon.wait_until(lambda: daemon.metrics().get("refits_total", outcome="timeout"))
        assert "took longer than 3s" in daemon.log
        assert_unharmed(workload, tmp_path, daemon)
