"""From store format 1, beside the release that wrote it."""

import io
import random
import shutil
import subprocess
import tarfile
import time
from pathlib import Path

import pytest

from tests.release.backups import as_released
from tests.system.processes import Daemon, faultcast

ROOT = Path(__file__).parents[2]
FORMAT_1_COMMIT = "cda8f44"
STREAM = "faultcast:events"
FORMAT = f"{{{STREAM}}}:format"


@pytest.fixture
def older_release(tmp_path):
    command = ["git", "-C", ROOT, "archive", FORMAT_1_COMMIT, "service", "online_models"]
    archive = subprocess.run(command, capture_output=True) if shutil.which("git") else None
    if not archive or archive.returncode:
        pytest.skip("needs the repository's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as source:
        source.extractall(tmp_path / "old", filter="data")
    return {"PYTHONPATH": str(tmp_path / "old")}


def test_the_older_release_hands_over_and_then_keeps_off(tmp_path, redis_server, older_release):
    client, store = redis_server.client, {"url": redis_server.url, "lease": "2s"}
    with (
        Daemon(tmp_path / "a", env=older_release, redis=store) as old,
        Daemon(tmp_path / "b", redis=store) as new,
        Daemon(tmp_path / "c", env=older_release, redis=store) as old_standby,
    ):
        client.xadd(STREAM, {"project": "shop", "id": "1", "count": 3, "status": "open"})
        old.wait_for_metric("failures", 3)
        assert client.get(FORMAT) == "1", "a standby migrates nothing"
        assert old.stop() == 0
        client.xadd(STREAM, {"project": "shop", "id": "2", "status": "open"})
        new.wait_for_metric("open_bugs", 1)
        assert (new.metrics().get("unknown_status_bugs"), client.get(FORMAT)) == (3, "3")

        ledger = client.hgetall(f"{{{STREAM}}}:ledger:shop")
        new.kill()
        client.xadd(STREAM, {"project": "shop", "id": "2", "status": "closed"})
        assert old_standby.process.wait(60) == 2
        assert "upgrade faultcast" in old_standby.log
        assert client.hgetall(f"{{{STREAM}}}:ledger:shop") == ledger
        new.start().wait_for_metric("open_bugs", 0)
        assert new.metrics().get("failures") == 4


def test_kills_during_the_first_starts_lose_nothing(tmp_path):
    fixture, chance = ROOT / "tests" / "system" / "format_1", random.Random(1)
    shutil.copytree(fixture / "appendonlydir", tmp_path / "faultcast-data" / "appendonlydir")
    daemon, store = Daemon(tmp_path, timezone="Europe/Berlin"), None
    try:
        for _ in range(3):
            daemon.start(wait=False)
            store = daemon.wait_until(
                lambda dead=store: (s := daemon.embedded_server()) != dead and s, "the store"
            )
            time.sleep(chance.uniform(0, 0.15))
            daemon.kill()
            store.kill()
        daemon.start().settled()
        exported = daemon.command("export").stdout
    finally:
        daemon.close()
    expected = (fixture / "ledger.jsonl").read_text()
    assert as_released(exported.splitlines()) == as_released(expected.splitlines())


def test_a_list_that_the_older_release_imported_counts_once_when_imported_again(
    tmp_path, older_release
):
    rows = "".join(f"{n},2026-03-0{n % 2 + 1},High,acme/shop\n" for n in range(1, 6))
    (tmp_path / "bugs.csv").write_text("Number,Created,Priority,Repository\n" + rows)
    assert faultcast("import", "bugs.csv", cwd=tmp_path, env=older_release).returncode == 0
    with Daemon(tmp_path) as daemon:
        for _ in range(2):
            assert daemon.settled().get("failures") == 5
            assert daemon.command("import", "bugs.csv").returncode == 0
        assert daemon.settled().get("failures") == 5
        assert daemon.command("export").stdout.count("retracted") == 5
