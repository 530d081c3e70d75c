"""The processor that quiet series take: `python -m benchmarks.idle [series] [releases]`."""

import random
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any

import psutil

from benchmarks.load import WEEK, fill, running
from benchmarks.measuring import verdict

MOST = 0.02
WATCHED_SECONDS = 30
PROJECTS, RELEASES = 100, 5
CRITERIA = [
    {"name": "blockers", "severity": "blocker", "down_to": 0},
    {"name": "open", "max_open": 20},
    {"name": "calm", "max_failures_per_period": 8},
]


def idle_share(series: int, entries: Iterable[dict[str, Any]], **config: Any) -> float:
    """Of one core, for the daemon and its worker, once every series has been refitted."""
    with running(lease="10s", appendonly="no", limits={"series": series}, **config) as (
        server,
        daemon,
    ):
        fill(server, entries)
        daemon.wait_until(lambda: daemon.worker(), "the worker")
        processes = [psutil.Process(daemon.process.pid), daemon.worker()]
        while daemon.metrics().all("refit_pending") != [0] * series or processes[1].cpu_percent(5):
            time.sleep(15)

        def spent() -> float:
            return sum(sum(process.cpu_times()[:2]) for process in processes)

        before = spent()
        time.sleep(WATCHED_SECONDS)
        return (spent() - before) / WATCHED_SECONDS


def of_plain_series(series: int) -> float:
    return idle_share(series, ({"project": f"p{n}"} for n in range(series)))


def many_series() -> Iterator[tuple[str, float]]:
    return ((f"{series:,} series", of_plain_series(series)) for series in (10_000, 50_000))


def with_releases(project: str) -> Iterator[dict[str, Any]]:
    draw, now = random.Random(project), int(time.time())
    for number in range(RELEASES):
        version, due = f"4.{number}", now + (number + 1) * 3 * WEEK
        yield {"project": project, "release": version, "due_at": due, "count": 0}
        for age in draw.choices(range(WEEK, 20 * WEEK), k=20):
            labels = {
                "version": version,
                "milestone": version,
                "severity": draw.choice(("blocker", "minor")),
            }
            status = {"closed_at": now - age + WEEK} if draw.random() < 0.8 else {"status": "open"}
            yield {"project": project, "occurred_at": now - age, **labels, **status}


def many_releases() -> Iterator[tuple[str, float]]:
    entries = (entry for number in range(PROJECTS) for entry in with_releases(f"p{number}"))
    series = PROJECTS * (1 + RELEASES * len(CRITERIA))
    share = idle_share(series, entries, releases=[{"criteria": CRITERIA}])
    yield f"{PROJECTS} projects of {RELEASES} releases and {len(CRITERIA)} criteria", share


def main() -> int:
    parts, one, met = {"series": many_series, "releases": many_releases}, of_plain_series(1), True
    for name in sys.argv[1:] or parts:
        for what, share in parts[name]():
            claim = f"{what}: {share:.1%} of a core, {share / one:.2f} of one series', under 2%"
            met &= verdict(claim, share < MOST)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
