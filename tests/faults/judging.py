"""After any fault, totals are exact and forecasts equal those of a daemon that had none."""

import os
import time
from datetime import UTC, datetime, timedelta

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.faults.workload import DAY, TRIAGED
from tests.system.processes import Daemon

STREAM = "faultcast:events"
LONG = os.environ.get("FAULT_SCALE") == "long"
SEED = int(os.environ.get("FAULT_SEED", "1"))

SETTINGS = {
    "period": "1d",
    "series": [
        {"name": "critical", "project": "shop", "severity": ["critical"]},
        {"name": "blockers", "project": TRIAGED, "severity": "critical", "milestone": "4.0"},
    ],
    "targets": [
        {
            "name": "1.0",
            "series": "shop",
            "date": f"{datetime.now(UTC) + timedelta(days=30):%Y-%m-%d}",
            "max_failures_per_period": 0.1,
        }
    ],
}


def times(short, long):
    return range(long if LONG else short)


def connect(**address):
    return lambda: redis.Redis(**address, retry=Retry(NoBackoff(), 0), socket_timeout=10)


def embedded(daemon):
    link = daemon.folder / "faultcast-data" / "valkey.sock"
    return connect(unix_socket_path=str(link))


def series_results(daemons):
    """Every series' numbers, each from one daemon alone."""
    results = {}
    for daemon in daemons:
        if not any(daemon.metrics().all("stream_owned")):
            continue
        own = {key: value for key, value in daemon.settled().results().items() if _of_series(key)}
        assert not own.keys() & results.keys(), "two daemons export the same series"
        results |= own
    return results


def assert_unharmed(workload, folder, *daemons):
    def totals():
        found = {}
        for daemon in daemons:
            found |= daemon.metrics().by("series", "failures")
        return found

    def rejected():
        return sum(sum(daemon.metrics().all("stream_rejected_entries")) for daemon in daemons)

    expected = workload.totals()
    daemons[0].wait_until(lambda: totals() == expected, f"the totals to be {expected}")
    daemons[0].wait_until(lambda: rejected() >= len(workload.invalid), "every rejected entry")
    if not workload.retries:
        assert rejected() == len(workload.invalid)

    with Daemon(folder / "calm", **SETTINGS) as calm:
        with embedded(calm)() as client, client.pipeline(transaction=False) as pipeline:
            # Rejected entries are a doubt, so the calm daemon needs them too.
            for fields in workload.acknowledged + workload.invalid:
                pipeline.xadd(STREAM, fields)
            pipeline.execute()
        # More than one try, since a day may end or a stream change hands between the readings.
        for _ in range(10):
            undisturbed, disturbed = series_results([calm]), series_results(daemons)
            if disturbed == undisturbed:
                break
            time.sleep(1)
    assert disturbed == undisturbed
    assert ("predicted_failures", ("model", "ensemble"), ("series", "shop")) in disturbed
    assert totals() == expected
    open_bugs = {key[1][1]: value for key, value in disturbed.items() if key[0] == "open_bugs"}
    assert open_bugs == workload.totals("open")
    _assert_remembered(workload, daemons)
    print(f"\n{len(workload.acknowledged)} entries, {len(disturbed)} equal numbers")


def _assert_remembered(workload, daemons):
    """The blockers that were open at the end of each day."""
    replies = (daemon.http.get("/api/v1/series/blockers") for daemon in daemons)
    series = next(reply.json() for reply in replies if reply.status_code == 200)
    start = datetime.fromisoformat(series["first_period_start"]).timestamp()
    counts = series["backlog"]["counts"]
    assert max(counts) > 0
    assert counts == [workload.open_blockers_at(start + (n + 1) * DAY) for n in range(len(counts))]


def _of_series(key):
    return any(label == "series" for label, _ in key[1:])
