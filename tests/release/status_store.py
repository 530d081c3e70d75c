"""The config and events behind `format_2`, and the program that wrote it.

It was run on commit 2e6c70c, with the fixture's path as its argument.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from service.engine import backup
from tests.servers import RedisServer
from tests.service.rig import DAY, NOW, STREAM, Rig
from tests.waiting import wait_for

CONFIG = {"series": [{"name": "4.0", "project": "shop", "milestone": "4.0"}]}
# With no time of closing, a bug closes at the first revision that says so.
CLOSED_TWICE = [{"status": "closed", "updated_at": NOW - days * DAY} for days in (9, 3)]
BUGS = {
    "unknown": [{"count": 2, "severity": "minor", "component": "Café"}],
    "open": [{"status": "open", "milestone": "4.0", "version": "3.9"}],
    "closed": [{"closed_at": NOW - 20 * DAY, "milestone": "4.0,4.1"}],
    "closed twice": [{"status": "open", "milestone": "4.0"}, *CLOSED_TWICE],
    "reopened": [{"closed_at": NOW - 20 * DAY}, {"status": "open", "updated_at": NOW - DAY}],
    "retracted": [{"status": "open", "milestone": "4.0", "state": "retracted"}],
}


def send_history(rig):
    rig.send_counts([5, 7, 4, 3, 4, 2, 3, 1, 2, 1])
    for weeks, (identity, (first, *later)) in enumerate(BUGS.items(), 4):
        opened = NOW - weeks * 7 * DAY
        rig.send(project="shop", id=identity, occurred_at=opened, updated_at=opened, **first)
        for fields in later:
            rig.send(project="shop", id=identity, **fields)


def write(fixture, folder):
    with RedisServer(folder, aof_use_rdb_preamble="no") as server, Rig(server, **CONFIG) as rig:
        send_history(rig)
        rig.settle()
        events = backup.all_failures(rig.config, rig.store, rig.now)
        lines = (json.dumps(event.to_fields()) + "\n" for event in events)
        (fixture / "ledger.jsonl").write_text("".join(lines))
        rig.lease.release()
        # As once `retention` has passed: only the ledger can tell what came.
        rig.client.xtrim(STREAM, maxlen=0, approximate=False)
        rig.client.bgrewriteaof()
        wait_for(lambda: not rig.client.info("persistence")["aof_rewrite_in_progress"])
        shutil.copytree(folder / "appendonlydir", fixture / "appendonlydir")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        Path(sys.argv[1]).mkdir()
        write(Path(sys.argv[1]), Path(scratch))
