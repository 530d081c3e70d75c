"""100 projects' releases, idle and on the overview: `python -m benchmarks.many_releases`."""

import random
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

import psutil

from benchmarks.load import WEEK, fill, running
from benchmarks.measuring import verdict
from tests.servers import RedisServer
from tests.system.processes import Daemon

PROJECTS, LIVE_RELEASES = 100, 5
WATCHED_SECONDS, ROUNDS, CHANGES = 30, 200, 15
# Every verdict is judged again a hundred times in a period.
STEP_SECONDS, DAY = WEEK / 100, WEEK / 7
SEVERE = ["blocker", "critical"]
POLICY = {
    "criteria": [
        {"name": "blockers", "severity": SEVERE, "down_to": 0},
        {"name": "calm", "max_failures_per_period": 8},
        {"name": "escapes", "severity": SEVERE, "max_after_release": 4},
    ]
}
# In weeks from now. The first is a record, and the second is still being followed.
SHIP_WEEKS = (-10, -2, 5, 13, 21, 29)


def entries(project: str) -> Iterator[dict[str, object]]:
    """A calendar, and the bugs of versions that are tested for 16 weeks before they ship."""
    draw, now = random.Random(project), int(time.time())
    size, offset = draw.randrange(30, 150), draw.uniform(-1.5, 1.5)
    for number, week in enumerate(SHIP_WEEKS):
        version, ships = f"4.{number}", now + round((week + offset) * WEEK)
        dates = {"due_at": ships} | ({"shipped_at": ships} if ships < now else {})
        yield {"project": project, "release": version, "count": 0} | dates
        for bug in range(size):
            filed = ships + round((draw.gammavariate(2, 3.5) - 16) * WEEK)
            closed = filed + round(draw.expovariate(1) * WEEK)
            if filed < now:
                yield {
                    "project": project,
                    "id": f"{version}-{bug}",
                    "occurred_at": filed,
                    "severity": draw.choices((*SEVERE, "major", "minor"), (1, 1, 6, 6))[0],
                    "version": version,
                    "milestone": version,
                } | ({"closed_at": closed} if closed < now else {"status": "open"})


def spent(daemon: Daemon) -> float:
    """In seconds of the processor, by the daemon and its worker."""
    processes = (psutil.Process(daemon.process.pid), daemon.worker())
    return sum(sum(each.cpu_times()[:2]) for each in processes if each)


def rest(daemon: Daemon, seconds: float = 3) -> None:
    """On a crowded machine a process may use little and still have work to do."""
    before, worker = -1.0, daemon.worker()
    while (now := spent(daemon)) - before > 0.03 * seconds or worker.status() == "running":
        before = now
        time.sleep(seconds)


@contextmanager
def following(projects: int) -> Iterator[tuple[RedisServer, Daemon]]:
    with running(lease="10s", appendonly="no", releases=[POLICY]) as (server, daemon):
        fill(server, (entry for n in range(projects) for entry in entries(f"project-{n}")))
        daemon.wait_until(daemon.worker, "the worker")
        rest(daemon)
        assert not any(daemon.settled(600).all("refit_pending"))
        releases = daemon.http.get("/api/v1/releases").json()["releases"]
        live = [each for each in releases if each["stage"] != "record"]
        assert [len(each["criteria"]) for each in live] == [3] * (projects * LIVE_RELEASES)
        yield server, daemon


def overview_seconds(daemon: Daemon) -> float:
    started = time.perf_counter()
    daemon.http.get("/").raise_for_status()
    return time.perf_counter() - started


def after_a_new_bug(server: RedisServer, daemon: Daemon) -> float:
    fill(server, [{"project": "project-0", "version": "4.2", "status": "open"}])
    time.sleep(1)
    while daemon.http.get("/api/v1/releases?project=project-0").json()["pending"]:
        time.sleep(0.2)
    rest(daemon, 0.5)
    return overview_seconds(daemon)


def compare(name: str, pairs: list[tuple[float, float]]) -> bool:
    one, many = (1000 * median(each) for each in zip(*pairs, strict=True))
    claim = f"{name}: {many:.1f} ms, and {one:.1f} ms for one project: {many / one:.2f}, at most 2"
    return verdict(claim, many <= 2 * one)


def main() -> int:
    with following(1) as small, following(PROJECTS) as large:
        (_, one), (_, many) = small, large
        start_up = spent(many)
        rest(many)
        before = spent(many)
        time.sleep(WATCHED_SECONDS)
        quiet = (spent(many) - before) / WATCHED_SECONDS

        first = [1000 * overview_seconds(daemon) for daemon in (many, one)]
        print("The first overview: {:.0f} ms, and {:.0f} ms for one project".format(*first))
        pairs = [(overview_seconds(one), overview_seconds(many)) for _ in range(ROUNDS)]
        met = compare("The overview", pairs)
        pairs = [(after_a_new_bug(*small), after_a_new_bug(*large)) for _ in range(CHANGES)]
        met &= compare("After a new bug", pairs)

        # A changed config has every series judged again, as a step of the period does.
        before = spent(many)
        many.configure(refit_interval="2m")
        many.wait_until(lambda: "applied the changed config" in many.log)
        rest(many)
        step = spent(many) - before
    print(f"Start-up took {start_up:.0f} s of the processor, and judging all again {step:.1f} s")
    # At midnight the dates roll, which costs no more than starting does.
    share = quiet + step / STEP_SECONDS + start_up / DAY
    claim = f"Idle: {quiet:.2%} of a core, and {share:.2%} with the clock's own work, under 2%"
    return int(not (verdict(claim, share < 0.02) and met))


if __name__ == "__main__":
    sys.exit(main())
