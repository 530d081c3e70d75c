"""The trackers and config behind `format_1_polled`, and the program that wrote it.

It was run on release 0.1.0, with the fixture's path as its argument.
"""

import shutil
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import redis

from tests.service.trackers.loopback import DAY, SECRET, parsed
from tests.service.trackers.vendors import GitHubServer, GitLabServer
from tests.system.processes import Daemon
from tests.waiting import wait_for

ISSUES = 5


@contextmanager
def github():
    with GitHubServer() as tracker:
        # The address is part of the stored digest of a source's settings, so it cannot hold this
        # run's port. The daemon is given a fixed name, and the tracker as its proxy.
        tracker.proxy, tracker.url = tracker.url, "http://tracker.invalid"
        for week in range(ISSUES):
            tracker.add(parsed("2026-01-05T09:00:00Z") + week * 7 * DAY)
        yield tracker


def daemon_for(folder, tracker, resync_interval, **more):
    timing = {"poll_interval": "1s", "resync_interval": resync_interval}
    sources = [
        tracker.settings() | timing | {"name": "polled"} | more,
        {"name": "hooked", "kind": "gitlab", "secret": SECRET},
    ]
    return Daemon(folder, env={"http_proxy": tracker.proxy, "no_proxy": ""}, sources=sources)


def write(fixture, folder):
    with github() as tracker, GitLabServer() as gitlab, daemon_for(folder, tracker, "1s") as daemon:
        headers, body = gitlab.webhook(gitlab.add(parsed("2026-01-06T09:00:00Z")))
        daemon.http.post("/webhooks/hooked", headers=headers, content=body).raise_for_status()
        # A backfill is always read again within an hour. Only after that is `resync_interval` all
        # that decides, which lets the test rule out a full reading on any later date.
        daemon.wait_until(lambda: sum(not r.get("since") for r in tracker.requests) >= 3)
        daemon.settled()
        daemon.stop()
        (fixture / "ledger.jsonl").write_text(daemon.command("export").stdout)

        # The log of commands names this host in every lease, so it is replaced by what it led to.
        daemon.configure(sources=[])
        daemon.start()
        client = redis.Redis(unix_socket_path=str(folder / "faultcast-data" / "valkey.sock"))
        daemon.kill()
        client.delete("{faultcast:events}:lease", "{faultcast:events}:daemons")
        client.config_set("aof-use-rdb-preamble", "no")
        client.bgrewriteaof()
        wait_for(lambda: not client.info("persistence")["aof_rewrite_in_progress"])
        shutil.copytree(folder / "faultcast-data" / "appendonlydir", fixture / "appendonlydir")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        Path(sys.argv[1]).mkdir()
        write(Path(sys.argv[1]), Path(scratch))
