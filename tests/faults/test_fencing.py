import signal
import time

from tests.faults.judging import SETTINGS, STREAM, assert_unharmed, times
from tests.faults.proxy import CuttingProxy
from tests.system.processes import Daemon


def test_the_connection_cut_between_a_commit_and_its_reply(tmp_path, redis_server, workload):
    with (
        CuttingProxy(redis_server.port) as proxy,
        Daemon(tmp_path / "d", redis={"url": proxy.url}, **SETTINGS) as daemon,
    ):
        with workload:
            proxy.cuts_wanted = len(times(4, 40))
            daemon.wait_until(lambda: proxy.cuts == proxy.cuts_wanted, "the cuts")
        assert_unharmed(workload, tmp_path, daemon)


def test_an_owner_paused_past_its_lease_writes_nothing(tmp_path, redis_server, workload, chance):
    store = {"url": redis_server.url, "lease": "3s"}
    with (
        Daemon(tmp_path / "a", redis=store, **SETTINGS) as owner,
        Daemon(tmp_path / "b", redis=store, **SETTINGS) as standby,
    ):
        for _ in times(1, 10):
            owner.wait_for_metric("stream_owned", 1)
            with workload:
                time.sleep(chance.uniform(0.2, 1))
                owner.process.send_signal(signal.SIGSTOP)
                standby.wait_for_metric("stream_owned", 1)
            standby.settled()
            # With the new owner frozen too, any change to the store would be the old one's.
            standby.process.send_signal(signal.SIGSTOP)
            redis_server.client.pexpire(f"{{{STREAM}}}:lease", 60_000)
            for key, value in redis_server.client.hgetall(f"{{{STREAM}}}:daemons").items():
                redis_server.client.hset(f"{{{STREAM}}}:daemons", key, f"{value}0")
            workload.send(50)
            before = state_of(redis_server.client)

            owner.process.send_signal(signal.SIGCONT)
            owner.wait_for_metric("stream_owned", 0)
            time.sleep(1)
            assert state_of(redis_server.client) == before
            assert not owner.metrics().all("failures")

            standby.process.send_signal(signal.SIGCONT)
            owner, standby = standby, owner
        assert_unharmed(workload, tmp_path, owner, standby)


def state_of(client):
    """All that an owner writes. Saying that it is alive is not among that."""
    keys = [key for key in client.scan_iter(f"{{{STREAM}}}:*") if not key.endswith(":daemons")]
    read = {"hash": client.hgetall, "string": client.get, "stream": client.xrange}
    return {key: read[client.type(key)](key) for key in [*keys, f"{STREAM}:rejected"]}
