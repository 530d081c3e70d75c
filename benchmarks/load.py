"""A real daemon on a real server, and failures to load it with."""

import json
import random
import signal
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

import psutil

from tests.servers import RedisServer
from tests.system.processes import Daemon

STREAM = "faultcast:events"
WEEK = 7 * 86_400
_ADD_EACH = """
for _, words in ipairs(cjson.decode(ARGV[1])) do
  redis.call('XADD', KEYS[1], '*', unpack(words))
end
"""


@contextmanager
def running(
    lease: str = "1h", appendonly: str = "yes", **config: object
) -> Iterator[tuple[RedisServer, Daemon]]:
    """The long lease lets the daemon be paused while its stream is filled."""
    with (
        tempfile.TemporaryDirectory() as name,
        RedisServer(Path(name, "redis"), appendonly=appendonly) as server,
    ):
        store = {"url": server.url, "lease": lease}
        with Daemon(Path(name, "daemon"), redis=store, refit_interval="1m", **config) as daemon:
            yield server, daemon


def backfill(entries: int, projects: int = 100) -> Iterator[dict[str, str]]:
    """Distinct failures with every field set, over 150 weeks, in no order."""
    draw, now = random.Random(1), time.time()
    for number in range(entries):
        moment = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(now - draw.random() * 150 * WEEK))
        yield {
            "project": f"project-{draw.randrange(projects)}",
            "id": f"BUG-{number}",
            "occurred_at": moment,
            "updated_at": moment,
            "severity": draw.choice(("critical", "major", "minor")),
            "component": f"part-{draw.randrange(20)}",
            "version": f"4.{draw.randrange(5)}",
            "milestone": f"4.{draw.randrange(5)}",
        } | ({"status": "closed", "closed_at": moment} if number % 5 else {"status": "open"})


def fill(server: RedisServer, entries: Iterable[dict[str, str]], stream: str = STREAM) -> None:
    """By a script, since redis-py takes as long to send an XADD as the daemon to apply it."""
    entries = iter(entries)
    while batch := list(islice(entries, 1000)):
        words = [[*map(str, chain.from_iterable(fields.items()))] for fields in batch]
        server.client.eval(_ADD_EACH, 1, stream, json.dumps(words))


def seconds_to_consume(
    server: RedisServer, daemon: Daemon, entries: Iterable[dict[str, str]]
) -> float:
    """From resuming the paused daemon until it has committed the last entry."""
    daemon.process.send_signal(signal.SIGSTOP)
    fill(server, entries)
    last = server.client.xinfo_stream(STREAM)["last-generated-id"]
    while server.client.info("persistence")["aof_rewrite_in_progress"]:
        time.sleep(0.1)
    started = time.perf_counter()
    daemon.process.send_signal(signal.SIGCONT)
    while server.client.hget(f"{{{STREAM}}}:progress", "cursor") != last:
        time.sleep(0.01)
    return time.perf_counter() - started


def peak_megabytes(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
