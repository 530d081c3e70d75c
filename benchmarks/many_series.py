"""1,000 series of 150 periods: `python -m benchmarks.many_series [SERIES]`."""

import multiprocessing
import random
import socket
import sys
import time
import warnings
from collections import defaultdict
from statistics import median

import httpx
import numpy as np
import psutil
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from benchmarks.load import WEEK, peak_megabytes, running, seconds_to_consume
from benchmarks.measuring import PERIODS, verdict
from tests import musa
from tests.system.processes import Daemon, Metrics

SERIES = 1000
_MONDAY = 4 * 86_400


def histories(series: int = SERIES) -> list[np.ndarray]:
    """Runs of real failures from Musa's sets, each stretched over 150 weeks, in weeks."""
    draw, sets = random.Random(1), [musa.intervals(name) for name in musa.NAMES]
    runs = []
    for number in range(series):
        intervals = sets[number % len(sets)]
        length = draw.randint(len(intervals) * 2 // 3, len(intervals))
        times = np.cumsum(intervals[draw.randint(0, len(intervals) - length) :][:length])
        runs.append((times - times[0]) / (times[-1] - times[0]) * (PERIODS - 0.01) + 0.005)
    return runs


def auto_arima_seconds(runs: list[np.ndarray]) -> tuple[float, float]:
    """By the clock, and of the processor."""
    from statsforecast.models import AutoARIMA

    counts = [np.bincount(run.astype(int), minlength=PERIODS).astype(float) for run in runs]
    with warnings.catch_warnings(action="ignore"):
        AutoARIMA().fit(counts[0])
        started, used = time.perf_counter(), time.process_time()
        for history in counts:
            AutoARIMA().fit(history).predict(1)
    return time.perf_counter() - started, time.process_time() - used


def static_gauges_seconds(metrics: Metrics) -> float:
    """prometheus-client rendering the same samples from plain gauges, with no HTTP."""
    registry, families = CollectorRegistry(), defaultdict(list)
    for name, labels, value in metrics.samples:
        families[name].append((labels, value))
    for name, samples in families.items():
        gauge = Gauge(name, name, list(samples[0][0]), registry=registry)
        for labels, value in samples:
            (gauge.labels(**labels) if labels else gauge).set(value)
    timings = []
    for _ in range(5):
        started = time.perf_counter()
        generate_latest(registry)
        timings.append(time.perf_counter() - started)
    return median(timings)


def scrape(daemon: Daemon) -> tuple[float, bytes]:
    """Over a plain socket, so that little of the time is the client's."""
    url, chunks = httpx.URL(daemon.url), []
    started = time.perf_counter()
    with socket.create_connection((url.host, url.port)) as connection:
        connection.sendall(b"GET /metrics HTTP/1.1\r\nHost: local\r\nConnection: close\r\n\r\n")
        while chunk := connection.recv(1 << 22):
            chunks.append(chunk)
    return time.perf_counter() - started, b"".join(chunks)


def scrapes_until_refitted(daemon: Daemon, series: int) -> list[float]:
    timings = []
    while True:
        time.sleep(0.25)
        seconds, text = scrape(daemon)
        pending = [line for line in text.split(b"\n") if line.startswith(b"faultcast_refit_pend")]
        if len(pending) == series and all(line.endswith(b" 0.0") for line in pending):
            return timings
        timings.append(seconds)


def processor_seconds(daemon: Daemon) -> float:
    """Of the daemon and its workers. Unlike the clock, it holds on a busy machine."""
    process = psutil.Process(daemon.process.pid)
    return sum(sum(each.cpu_times()[:2]) for each in (process, *process.children()))


def main(series: int = SERIES) -> int:
    runs = histories(series)
    first_week = (time.time() - _MONDAY) // WEEK - PERIODS
    entries = [
        {
            "project": f"series-{number}",
            "occurred_at": f"{_MONDAY + (first_week + week) * WEEK:.0f}",
        }
        for number, run in enumerate(runs)
        for week in run
    ]
    with running() as (server, daemon):
        seconds_to_consume(server, daemon, entries)
        started, used = time.perf_counter(), processor_seconds(daemon)
        scrapes_until_refitted(daemon, series)
        from_nothing, used = time.perf_counter() - started, processor_seconds(daemon) - used
        metrics = daemon.metrics()
        assert set(metrics.all("closed_periods")) == {PERIODS}
        assert metrics.get("refits_total", outcome="success") == series
        idle = median(time.sleep(0.25) or scrape(daemon)[0] for _ in range(40))

        # A late failure in every series has them all rebuilt and refitted, at full size.
        late = f"{_MONDAY + (first_week + PERIODS - 3) * WEEK:.0f}"
        seconds_to_consume(
            server, daemon, ({"project": f"series-{n}", "occurred_at": late} for n in range(series))
        )
        time.sleep(0.5)
        busy = scrapes_until_refitted(daemon, series)
        memory = [peak_megabytes(p) for p in (psutil.Process(daemon.process.pid), daemon.worker())]

    # In a process of its own, so that it too starts with a small heap.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        theirs, they_used = pool.apply(auto_arima_seconds, (runs,))
    static = static_gauges_seconds(metrics)
    print(
        f"{len(entries):,} failures, {len(metrics.samples):,} samples, {len(metrics.text):,} bytes"
    )
    print(f"During refits: {len(busy)} scrapes, 95% within {np.quantile(busy, 0.95) * 1e3:.0f} ms")
    print(f"Processor time {used:.0f} s, AutoARIMA {they_used:.0f} s: {used / they_used:.2f}")
    claims = {
        f"Peak {memory[0]:.0f} MB + {memory[1]:.0f} MB worker, under 500": sum(memory) < 500,
        f"All rebuilt and refitted in {from_nothing:.0f} s, AutoARIMA {theirs:.0f} s: "
        f"{from_nothing / theirs:.2f}, at most 0.2": from_nothing <= 0.2 * theirs,
        f"Scrape {idle * 1e3:.0f} ms, static gauges {static * 1e3:.0f} ms: "
        f"{idle / static:.2f}, at most 1": idle <= static,
        f"Median scrape during refits {median(busy) * 1e3:.0f} ms: "
        f"{median(busy) / idle:.2f} of idle, at most 2": median(busy) <= 2 * idle,
    }
    return int(False in [verdict(claim, met) for claim, met in claims.items()])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
