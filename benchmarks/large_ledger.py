"""Many series over one large project: `python -m benchmarks.large_ledger [gate] [crowd]`."""

import itertools
import random
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from statistics import median
from typing import Any

import psutil

from benchmarks.latency import seconds_until
from benchmarks.load import STREAM, WEEK, fill, peak_megabytes, running
from benchmarks.measuring import verdict
from tests.servers import RedisServer
from tests.system.processes import Daemon

SEVERITIES = ("blocker", "critical", "major", "minor")
ROUNDS, AT_ONCE = 9, 6
_NUMBERS = itertools.count()


def settings(series: int) -> dict[str, Any]:
    """The project's own series, and others by severity and component; each has a target."""
    pairs = [*itertools.product(range(10), SEVERITIES)][: series - 1]
    listed = [
        {"name": f"s{n}", "project": "shop", "severity": severity, "component": f"part-{part}"}
        for n, (part, severity) in enumerate(pairs)
    ]
    date = f"{datetime.now(UTC) + timedelta(days=60):%Y-%m-%d}"
    names = ["shop", *(entry["name"] for entry in listed)]
    targets = [{"name": "1", "series": name, "date": date, "max_open": 10**6} for name in names]
    return {"series": listed, "targets": targets, "appendonly": "no"}


def bugs(count: int, revisions: int) -> Iterator[dict[str, Any]]:
    """Over 150 weeks. Each revision changes the severity or milestone; the last closes 9 in 10."""
    draw, now = random.Random(1), int(time.time())
    for number in range(count):
        filed = now - 3600 - draw.randrange(150 * WEEK)
        fields: dict[str, Any] = {
            "project": "shop",
            "id": f"BUG-{number}",
            "occurred_at": filed,
            "component": f"part-{draw.randrange(10)}",
            "version": f"4.{draw.randrange(10)}",
        }
        step = min(int(draw.expovariate(1 / WEEK)) + 1, (now - filed) // revisions)
        severity, milestone = draw.randrange(4), draw.randrange(10)
        for revision in range(revisions):
            severity, milestone = severity + revision % 2, milestone + 1 - revision % 2
            at, is_closed = filed + revision * step, revision == revisions - 1 and number % 10
            yield (
                fields
                | {"severity": SEVERITIES[severity % 4], "milestone": f"4.{milestone % 10}"}
                | {"updated_at": at}
                | ({"closed_at": at + step} if is_closed else {"status": "open"})
            )


def load(server: RedisServer, daemon: Daemon, count: int, revisions: int) -> None:
    started = time.perf_counter()
    fill(server, bugs(count, revisions))
    sent = time.perf_counter()
    # Asked of the store, since each scrape takes time from the daemon.
    last = server.client.xinfo_stream(STREAM)["last-generated-id"]
    progress = f"{{{STREAM}}}:progress"
    daemon.wait_until(lambda: server.client.hget(progress, "cursor") == last, seconds=3600)
    applied = time.perf_counter()
    daemon.wait_until(
        lambda: daemon.metrics().get("failures", series="shop") == count, seconds=3600
    )
    daemon.wait_until(lambda: not any(daemon.metrics().all("stream_backlog_entries")), seconds=3600)
    daemon.settled(3600)
    size = server.client.memory_usage(f"{{{STREAM}}}:ledger:shop", samples=10_000) / count
    print(
        f"{count:,} bugs of {revisions} revisions: sent after {sent - started:.0f} s, applied "
        f"after {applied - started:.0f} s and judged after {time.perf_counter() - started:.0f} s; "
        f"{size:.0f} bytes each in the store",
        flush=True,
    )


def report_a_bug(server: RedisServer) -> str:
    identity = f"NEW-{next(_NUMBERS)}"
    labels = {"severity": SEVERITIES[0], "component": "part-0", "status": "open"}
    server.client.xadd(STREAM, {"project": "shop", "id": identity, **labels})
    return identity


def gate_seconds(daemon: Daemon, series: str) -> float:
    """Infinite if it gives no verdict."""
    started = time.perf_counter()
    answered = daemon.command("gate", series).returncode in (0, 1)
    return time.perf_counter() - started if answered else float("inf")


def gate_after_a_change() -> bool:
    with ExitStack() as stack:
        sizes = {size: stack.enter_context(running(**settings(20))) for size in (2000, 200_000)}
        for size, (server, daemon) in sizes.items():
            load(server, daemon, size, 1)
        met = True
        for series in ("shop", "s0"):
            timings: dict[int, list[float]] = {size: [] for size in sizes}
            for _, (size, (server, daemon)) in itertools.product(range(ROUNDS), sizes.items()):
                report_a_bug(server)
                timings[size].append(gate_seconds(daemon, series))
            small, large = map(median, timings.values())
            claim = f"gate {series}: {large:.2f} s on 200,000 bugs, {small:.2f} s on 2,000"
            met &= verdict(f"{claim}: {large / small:.2f}, at most 2", large <= 2 * small)
    return met


def seconds_to_show_a_closing(server: RedisServer, daemon: Daemon) -> float:
    def open_bugs() -> list[float]:
        metrics = daemon.metrics()
        return [metrics.get("open_bugs", series=name) for name in ("shop", "s0")]

    before, identity = open_bugs(), report_a_bug(server)
    seconds_until(lambda: open_bugs() == [count + 1 for count in before])
    time.sleep(random.uniform(1, 2))
    server.client.xadd(STREAM, {"project": "shop", "id": identity, "status": "closed"})
    return seconds_until(lambda: open_bugs() == before)


def crowded() -> bool:
    with running(**settings(40)) as (server, daemon):
        load(server, daemon, 500_000, 5)
        slowest = max(seconds_to_show_a_closing(server, daemon) for _ in range(ROUNDS))
        stopping = threading.Event()

        def keep_reporting() -> None:
            while not stopping.wait(0.1):
                report_a_bug(server)

        with ThreadPoolExecutor(AT_ONCE + 1) as pool:
            pool.submit(keep_reporting)
            names = ["shop", *(f"s{n}" for n in range(AT_ONCE - 1))] * 3
            gates = [*pool.map(gate_seconds, itertools.repeat(daemon), names)]
            stopping.set()
        # A page starts the second worker.
        daemon.http.get("/series/shop").raise_for_status()
        process = psutil.Process(daemon.process.pid)
        memory = [peak_megabytes(each) for each in (process, *process.children())]
    parts = " + ".join(f"{each:.0f}" for each in memory)
    claims = {
        f"Peak {parts} MB with the workers, under 1,000": sum(memory) < 1000,
        f"Slowest of {len(gates)} gates, {AT_ONCE} at once under 10 events a second: "
        f"{max(gates):.1f} s, and all answer": max(gates) < float("inf"),
        f"Slowest of {ROUNDS} closings to /metrics: {slowest:.1f} s, within 2": slowest <= 2,
    }
    return all([verdict(claim, met) for claim, met in claims.items()])  # noqa: C419 - prints each


def main() -> int:
    parts = {"gate": gate_after_a_change, "crowd": crowded}
    return int(False in [parts[name]() for name in sys.argv[1:] or parts])


if __name__ == "__main__":
    sys.exit(main())
