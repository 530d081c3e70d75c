"""The daemon against a bare XREADGROUP and XACK loop: `python -m benchmarks.ingestion`."""

import sys
import time
from statistics import median

import redis

from benchmarks.load import STREAM, backfill, running, seconds_to_consume
from benchmarks.measuring import verdict
from tests.servers import RedisServer

ENTRIES = 200_000
ROUNDS = 5
TARGET = 0.45
BARE_BATCH_SIZES = (1000, 2000, 5000)


def bare_seconds(server: RedisServer, batch_size: int) -> float:
    """redis-py with hiredis, decoding nothing and keeping nothing."""
    client, group = redis.Redis(port=server.port, protocol=2), f"bare-{batch_size}"
    client.xgroup_create(STREAM, group, "0")
    started = time.perf_counter()
    while reply := client.xreadgroup(group, "one", {STREAM: ">"}, count=batch_size):
        client.xack(STREAM, group, *[entry_id for entry_id, _ in reply[0][1]])
    return time.perf_counter() - started


def measure(appendonly: str) -> float:
    with running(appendonly=appendonly) as (server, daemon):
        ours = seconds_to_consume(server, daemon, backfill(ENTRIES))
        assert sum(daemon.settled(300).all("failures")) == ENTRIES
        bare = min(bare_seconds(server, size) for size in BARE_BATCH_SIZES)
    print(f"{ENTRIES / bare:27,.0f} {ENTRIES / ours:7,.0f} {bare / ours:6.2f}")
    return bare / ours


def main() -> int:
    met = True
    # Waiting for the disk slows both alike, which flatters the ratio.
    for appendonly, store in (("yes", "Syncing every write"), ("no", "With no persistence")):
        print("entries a second: bare loop  daemon  ratio")
        ratio = median(measure(appendonly) for _ in range(ROUNDS))
        met &= verdict(f"{store}: median {ratio:.2f}, at least {TARGET}", ratio >= TARGET)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
