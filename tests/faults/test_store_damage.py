import time

from tests.faults.judging import STREAM, assert_unharmed, times


def test_the_store_out_of_memory(daemon, workload, redis_server, tmp_path):
    assert daemon.stop() == 0
    workload.send(2000)
    redis_server.client.config_set("maxmemory", 1)
    daemon.start(wait=False)
    daemon.wait_until(lambda: daemon.status("/readyz") and "out of memory" in reason(daemon))
    assert daemon.metrics().get("store_up") == 0
    assert daemon.command("gate", "shop", "--timeout", "1s").returncode == 3

    redis_server.client.config_set("maxmemory", 0)
    with workload:
        for _ in times(1, 10):
            daemon.wait_for_metric("store_up", 1)
            redis_server.client.config_set("maxmemory", 1)
            daemon.wait_for_metric("store_up", 0)
            redis_server.client.config_set("maxmemory", 0)
    assert_unharmed(workload, tmp_path, daemon)


def test_the_group_deleted_moved_or_read_by_another(
    daemon, workload, redis_server, chance, tmp_path
):
    client = redis_server.client
    meddlings = (
        lambda: client.xgroup_destroy(STREAM, "faultcast"),
        lambda: client.xgroup_setid(STREAM, "faultcast", "$"),
        lambda: client.xgroup_setid(STREAM, "faultcast", "0"),
        lambda: client.xreadgroup("faultcast", "stranger", {STREAM: ">"}, block=500),
    )
    with workload:
        for turn in times(4, 40):
            daemon.wait_until(lambda: client.xinfo_groups(STREAM), "the group")
            time.sleep(chance.uniform(0, 0.5))
            meddlings[turn % 4]()
    assert_unharmed(workload, tmp_path, daemon)
    assert daemon.metrics().get("stream_lost_entries") == 0
    assert client.xpending(STREAM, "faultcast")["pending"] == 0


def test_the_stream_deleted(daemon, workload, redis_server, tmp_path):
    daemon.settled()
    redis_server.client.delete(STREAM)
    daemon.wait_for_metric("stream_resets", 1)
    workload.send(300)
    # Nobody can tell whether it held unread entries, so someone must say that it did not.
    assert daemon.command("gate", "shop").returncode == 3
    assert daemon.command("accept-loss").returncode == 0
    assert_unharmed(workload, tmp_path, daemon)


def test_unread_entries_trimmed_by_someone_else(daemon, workload, redis_server, tmp_path):
    client = redis_server.client
    assert daemon.settled().get("stream_lost_entries") == 0
    assert daemon.stop() == 0
    for _ in range(37):
        client.xadd(STREAM, {"project": "shop"})
    workload.send(100)
    client.xtrim(STREAM, maxlen=100, approximate=False)
    daemon.start()

    assert daemon.settled().get("stream_lost_entries") == 37
    verdict = daemon.command("gate", "shop")
    assert verdict.returncode == 3
    assert "were lost" in verdict.stdout
    assert "37 vanished unread" in daemon.log

    assert "accepted 37 lost entries" in daemon.command("accept-loss").stdout
    assert_unharmed(workload, tmp_path, daemon)


def reason(daemon):
    return daemon.http.get("/readyz").json().get("reason", "")
