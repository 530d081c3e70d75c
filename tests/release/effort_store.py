"""The events behind `format_2_released`, and the program that wrote it.

It was run on release 0.2.0 (commit bd7c85c), with the fixture's path as its argument.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from service.domain.doubts import Doubt
from service.engine import backup
from service.store import imports
from tests.release.status_store import CONFIG, send_history
from tests.servers import RedisServer
from tests.service.rig import DAY, NOW, STREAM, Rig
from tests.waiting import wait_for

OLD_IMPORT = Doubt("old_export", "the file is old", ends_at=NOW + DAY)


def write(fixture, folder):
    with RedisServer(folder, aof_use_rdb_preamble="no") as server, Rig(server, **CONFIG) as rig:
        send_history(rig)
        for week in range(1, 11):
            rig.send(project="shop", occurred_at=NOW - week * 7 * DAY, count=0, effort=7.5)
        rig.send(project="shop", id="heartbeat", count=0)
        rig.now += 1000
        rig.send(project="shop", id="heartbeat", count=0)
        rig.send(project="shop", id="only closed", status="closed")
        rig.send(project="shop", count="two")
        imports.record(rig.store, "shop", 30, [OLD_IMPORT])
        rig.settle()
        rig.lease.release()
        rig.client.xtrim(STREAM, maxlen=0, approximate=False)
        rig.send(project="shop", id="open", severity="unread", status="open", milestone="4.1")
        events = backup.all_failures(rig.config, rig.store, rig.now)
        lines = (json.dumps(event.to_fields()) + "\n" for event in events)
        (fixture / "ledger.jsonl").write_text("".join(lines))
        rig.client.bgrewriteaof()
        wait_for(lambda: not rig.client.info("persistence")["aof_rewrite_in_progress"])
        shutil.copytree(folder / "appendonlydir", fixture / "appendonlydir")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        Path(sys.argv[1]).mkdir()
        write(Path(sys.argv[1]), Path(scratch))
