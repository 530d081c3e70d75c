import json
import shutil
import time
from pathlib import Path

from tests.release.backups import as_released
from tests.system.processes import Daemon, faultcast

STREAM = "faultcast:events"
FORMAT_1 = Path(__file__).parent / "format_1"


def lines(result):
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_a_backup_restores_exactly_into_another_store(tmp_path, redis_server):
    client, now = redis_server.client, int(time.time())
    with Daemon(tmp_path / "shared", redis={"url": redis_server.url}) as shared:
        for week in range(12):
            client.xadd(
                STREAM, {"project": "shop", "occurred_at": now - week * 604_800, "count": 3}
            )
        client.xadd(STREAM, {"project": '=é, "x"', "id": "a\u2028b\nc", "version": "1.0,2.0"})
        client.xadd(STREAM, {"project": "shop", "id": "gone", "state": "retracted"})
        client.xadd(STREAM, {"project": "shop", "id": "beat", "count": 0})
        for bug, status in (("a", "open"), ("b", "closed"), ("a", "closed"), ("c", "open")):
            client.xadd(STREAM, {"project": "shop", "id": bug, "status": status, "milestone": "4"})
        shared.settled()
        shared.stop()
        client.xadd(STREAM, {"project": "shop", "severity": "not yet applied"})
        backup = lines(shared.command("export"))
        assert len(backup) == 19
        shared.start()
        shared.settled()
        assert shared.command("export", "--output", tmp_path / "backup.jsonl").returncode == 0

        with Daemon(tmp_path / "embedded") as restored:
            restored.stop()
            assert restored.command("import", tmp_path / "backup.jsonl").returncode == 0
            restored.start()
            assert restored.settled().results() == shared.settled().results()
            assert lines(restored.command("export")) == backup


def test_a_backup_from_the_wrong_folder_is_an_error(tmp_path):
    result = faultcast("export", cwd=tmp_path)
    assert (result.returncode, "no store" in result.stderr) == (2, True)


def test_rejected_entries_are_listed_mended_and_replayed(tmp_path, redis_server):
    with Daemon(tmp_path, redis={"url": redis_server.url}) as daemon:
        origin = redis_server.client.xadd(STREAM, {"project": "shop", "count": "two"})
        redis_server.client.xadd(STREAM, {"project": b"\xff\x1b[2J"})
        daemon.wait_for_metric("stream_rejected_entries", 2)
        assert daemon.metrics().get("events_total", outcome="rejected") == 2
        assert "\x1b" not in daemon.command("rejected", "list").stdout
        first, _ = lines(daemon.command("rejected", "list", "--json"))
        assert "not a whole number" in first["reason"]

        assert daemon.command("rejected", "replay", "1-1").returncode == 2
        daemon.command("rejected", "replay", first["entry"], "--set", "count=2")
        daemon.wait_for_metric("failures", 2)
        assert lines(daemon.command("export"))[0]["id"] == origin
        assert "Replayed 1" in daemon.command("rejected", "replay").stdout
        daemon.wait_for_metric("events_total", 3, outcome="rejected")

        assert daemon.command("rejected", "clear", stdin="").returncode == 2
        assert "Deleted 1" in daemon.command("rejected", "clear", "--yes").stdout
        daemon.wait_for_metric("stream_rejected_entries", 0)


def test_a_project_is_deleted_with_or_without_the_daemon(tmp_path, redis_server):
    client = redis_server.client
    with Daemon(tmp_path, redis={"url": redis_server.url}) as daemon:
        for project in ("old", "older", "kept"):
            client.xadd(STREAM, {"project": project, "occurred_at": "2026-01-01"})
        daemon.settled()
        assert daemon.command("delete-project", "old", stdin="").returncode == 2
        assert daemon.command("delete-project", "typo", "--yes").returncode == 2
        assert daemon.command("delete-project", "old", "--yes").returncode == 0
        daemon.wait_until(lambda: len(daemon.metrics().all("failures")) == 2)

        daemon.stop()
        client.xadd(STREAM, {"project": "older"})
        client.xadd(STREAM, {"project": "kept"})
        client.config_set("maxmemory", 1)
        assert "Deleted 2 records" in daemon.command("delete-project", "older", "--yes").stdout
        client.config_set("maxmemory", 0)
        metrics = daemon.start().settled()
    assert metrics.all("failures") == [metrics.get("failures", series="kept")] == [2]
    assert metrics.get("stream_lost_entries") == 0
    assert not client.keys("*old*")
    assert client.hkeys(f"{{{STREAM}}}:models") == ["kept"]


def test_a_store_written_in_format_1_opens_whole(tmp_path):
    """The fixture is a released store. Never rewrite it: migrate from it."""
    shutil.copytree(FORMAT_1 / "appendonlydir", tmp_path / "faultcast-data" / "appendonlydir")
    expected = [json.loads(line) for line in (FORMAT_1 / "ledger.jsonl").read_text().splitlines()]
    critical = {"name": "critical", "project": "shop", "severity": ["critical"], "period": "1d"}
    with Daemon(tmp_path, timezone="Europe/Berlin", series=[critical]) as daemon:
        metrics = daemon.settled()
        shop = daemon.http.get("/api/v1/series/shop").json()
        assert as_released(lines(daemon.command("export"))) == expected
        [rejected] = lines(daemon.command("rejected", "list", "--json"))
    assert shop["first_period_start"] == "2026-01-04T23:00:00Z"
    assert shop["counts"][:11] == [9, 7, 8, 5, 4, 4, 2, 3, 1, 2, 0]
    assert [metrics.get("failures", series=s) for s in ("shop", "critical", "café")] == [45, 10, 3]
    assert metrics.get("events_total", outcome="applied") == 2, "one was pending and one unread"
    assert (metrics.get("stream_lost_entries"), metrics.get("stream_resets")) == (0, 0)
    assert rejected["fields"]["count"] == "-1"


def test_a_backup_written_in_format_1_imports_whole(tmp_path):
    backup = FORMAT_1 / "ledger.jsonl"
    assert faultcast("import", backup, cwd=tmp_path).returncode == 0
    expected = [json.loads(line) for line in backup.read_text().splitlines()]
    assert as_released(lines(faultcast("export", cwd=tmp_path))) == expected
