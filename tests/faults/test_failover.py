"""Several daemons, on a real Cluster and behind real Sentinels."""

import time
from contextlib import ExitStack

import pytest
import redis

from tests.faults.judging import SEED, SETTINGS, assert_unharmed
from tests.faults.workload import Workload
from tests.servers import RedisServer, free_port
from tests.system.processes import Daemon
from tests.waiting import wait_for

pytestmark = pytest.mark.store

# One on each third of the slots, and a fourth whose own hash tag decides.
STREAMS = ("events:b", "events:c", "events:a", "{team}:events")
QUICK_SYNC = {"repl_diskless_sync_delay": 0}


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def cluster(tmp_path, stack):
    """Three primaries, then a replica of the first."""
    nodes, buses = [], [free_port() for _ in range(4)]
    for number, bus in enumerate(buses):
        settings = {"cluster_enabled": "yes", "cluster_port": bus, "cluster_node_timeout": 1500}
        server = RedisServer(tmp_path / f"node{number}", **settings, **QUICK_SYNC)
        nodes.append(stack.enter_context(server))
    for epoch, (node, slots) in enumerate(
        zip(nodes, ((0, 5460), (5461, 10922), (10923, 16383)), strict=False), 1
    ):
        node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", *slots)
        node.client.execute_command("CLUSTER", "SET-CONFIG-EPOCH", epoch)
    for node in nodes[1:]:
        node.client.execute_command("CLUSTER", "MEET", "127.0.0.1", nodes[0].port, buses[0])

    def views():
        return [node.client.execute_command("CLUSTER", "NODES") for node in nodes]

    wait_for(lambda: all(v.count("master") == 4 for v in views()), what="the nodes to meet")
    primary = nodes[0].client.execute_command("CLUSTER", "MYID")
    nodes[3].client.execute_command("CLUSTER", "REPLICATE", primary)
    wait_for(lambda: all(view.count("slave") == 1 for view in views()), what="the replica")
    wait_for(lambda: all(n.client.cluster("info")["cluster_state"] == "ok" for n in nodes))
    wait_for(lambda: nodes[3].client.info()["master_link_status"] == "up")
    return nodes


def owned(*daemons):
    return [sum(daemon.metrics().all("stream_owned")) for daemon in daemons]


def replicated(primary, replica):
    """Failover can lose what the replica has not received, so tests wait for it to."""
    offset = primary.client.info("replication")["master_repl_offset"]
    wait_for(lambda: replica.client.info("replication")["slave_repl_offset"] >= offset)


def test_a_standby_takes_over_and_gate_finds_the_owner(tmp_path, redis_server, workload, stack):
    store = {"url": redis_server.url, "lease": "3s"}
    owner, standby = (
        stack.enter_context(Daemon(tmp_path / name, redis=store, **SETTINGS)) for name in "ab"
    )
    assert standby.http.get("/readyz").json()["role"] == "standby"
    assert standby.metrics().all("failures") == []
    assert standby.command("gate", "shop").returncode == 1
    with workload:
        owner.kill()
        standby.wait_for_metric("stream_owned", 1)
    assert owner.command("gate", "shop").returncode == 3
    assert owner.command("gate", "shop", "--url", owner.url, "--url", standby.url).returncode == 1
    assert_unharmed(workload, tmp_path, standby)


def test_cluster_streams_are_shared_through_joins_deaths_and_a_failover(tmp_path, cluster, stack):
    thirds = {redis.crc.key_slot(stream.encode()) // 5462 for stream in STREAMS}
    assert thirds == {0, 1, 2}
    store = {"url": cluster[0].url, "streams": list(STREAMS), "lease": "4s"}
    workload = Workload(lambda: redis.RedisCluster("127.0.0.1", cluster[1].port), SEED, STREAMS)

    def join(name, **more):
        return stack.enter_context(Daemon(tmp_path / name, redis=store | more, **SETTINGS))

    first = join("a")
    with workload:
        assert owned(first) == [4]
        second, third = join("b"), join("c")
        first.wait_until(lambda: owned(first, second, third) == [2, 1, 1], "a rebalance")
        first.kill()
        second.wait_until(lambda: owned(second, third) == [2, 2], "a takeover")
    second.wait_until(lambda: forwarded(second, third))

    # The daemons work through a backlog while the primary dies.
    workload.send(4000)
    replicated(cluster[0], cluster[3])
    cluster[0].kill()
    wait_for(lambda: cluster[3].client.info()["role"] == "master", what="the failover")
    with workload:
        fourth = join("d", cluster_nodes=[f"127.0.0.1:{cluster[2].port}"])
        fourth.wait_until(lambda: sorted(owned(second, third, fourth)) == [1, 1, 2], "a rebalance")
    assert_unharmed(workload, tmp_path, second, third, fourth)
    assert [daemon.command("gate", "shop").returncode for daemon in (second, third)] == [1, 1]
    assert fourth.command("gate", "shop").returncode == 1


def forwarded(*daemons):
    return sum(daemon.metrics().get("events_total", outcome="forwarded") for daemon in daemons)


def test_sentinel_failover(tmp_path, stack):
    secret = {"requirepass": "sesame", "masterauth": "sesame", **QUICK_SYNC}
    primary = stack.enter_context(RedisServer(tmp_path / "primary", **secret))
    replica = stack.enter_context(
        RedisServer(tmp_path / "replica", replicaof=f"127.0.0.1 {primary.port}", **secret)
    )
    wait_for(lambda: replica.client.info()["master_link_status"] == "up")
    watching = (
        f"sentinel monitor main 127.0.0.1 {primary.port} 2\n"
        "sentinel auth-pass main sesame\n"
        "sentinel down-after-milliseconds main 1500\n"
        "sentinel failover-timeout main 3000\n"
    )
    sentinels = [
        stack.enter_context(RedisServer(tmp_path / f"sentinel{n}", sentinel_config=watching))
        for n in range(3)
    ]
    wait_for(lambda: all(len(s.client.sentinel_sentinels("main")) == 2 for s in sentinels))
    wait_for(lambda: all(s.client.sentinel_slaves("main") for s in sentinels))
    finder = redis.Sentinel([("127.0.0.1", s.port) for s in sentinels], password="sesame")
    workload = Workload(lambda: finder.master_for("main"), SEED)
    store = {
        "sentinel": {"master": "main", "nodes": [f"127.0.0.1:{s.port}" for s in sentinels]},
        "password": "sesame",
    }
    daemon = stack.enter_context(Daemon(tmp_path / "d", redis=store, **SETTINGS))

    workload.send(4000)
    replicated(primary, replica)
    primary.kill()
    with workload:
        wait_for(lambda: replica.client.info()["role"] == "master", what="the failover")
        time.sleep(1)
    assert_unharmed(workload, tmp_path, daemon)
