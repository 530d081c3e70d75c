"""From XADD to /metrics, from start to ready, and a takeover: `python -m benchmarks.latency`."""

import random
import sys
import time
from collections.abc import Callable
from statistics import median

import numpy as np

from benchmarks.load import STREAM, backfill, fill, running
from benchmarks.measuring import verdict
from tests.system.processes import Daemon

SAMPLES = 300


def seconds_until(condition: Callable[[], object]) -> float:
    started = time.perf_counter()
    while not condition():
        time.sleep(0.01)
    return time.perf_counter() - started


def seconds_to_ready(daemon: Daemon) -> float:
    daemon.stop()
    daemon.start(wait=False)
    return seconds_until(lambda: daemon.status("/readyz") == 200)


def shows(daemon: Daemon, failures: int) -> bool:
    return f'faultcast_failures{{series="probe"}} {failures}.0' in daemon.http.get("/metrics").text


def main() -> int:
    draw, delays, takeovers = random.Random(1), [], []
    with running(lease="10s") as (server, daemon):
        with Daemon(daemon.folder / "embedded") as embedded:
            empty = median(seconds_to_ready(embedded) for _ in range(5))
        fill(server, backfill(100_000))
        daemon.settled(300)
        for sent in range(1, SAMPLES + 1):
            time.sleep(draw.uniform(0, 0.2))
            started = time.perf_counter()
            server.client.xadd(STREAM, {"project": "probe"})
            seconds_until(lambda sent=sent: shows(daemon, sent))
            delays.append(time.perf_counter() - started)
        loaded = median(seconds_to_ready(daemon) for _ in range(5))

        with Daemon(daemon.folder / "standby", redis=daemon.config["redis"]) as standby:
            for owner, heir in ((daemon, standby), (standby, daemon)) * 2:
                time.sleep(draw.uniform(1, 2))
                owner.kill()
                takeovers.append(seconds_until(lambda heir=heir: shows(heir, SAMPLES)))
                owner.start()
    print(f"Start to ready: {empty:.1f} s on the embedded store, {loaded:.1f} s with 100 series")
    typical, slow = np.quantile(delays, [0.5, 0.99])
    met = verdict(f"XADD to /metrics: median {typical:.2f} s, 99% {slow:.2f} s, under 1", slow < 1)
    slowest = max(takeovers)
    met &= verdict(f"Slowest of 4 takeovers: {slowest:.1f} s, within 15", slowest <= 15)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
