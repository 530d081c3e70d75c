"""The fixture is a released store. Never rewrite it: migrate from it."""

import json
import shutil
from pathlib import Path

import pytest

from service.engine.backup import backup_lines
from tests.release.backups import as_released
from tests.release.status_store import CONFIG, send_history
from tests.servers import RedisServer
from tests.service.rig import DAY, NOW, STREAM, Rig

FIXTURE = Path(__file__).with_name("format_2")


def exported(rig):
    return as_released(backup_lines(rig.config, rig.store, rig.now))


@pytest.fixture
def released(tmp_path):
    shutil.copytree(FIXTURE / "appendonlydir", tmp_path / "released" / "appendonlydir")
    with RedisServer(tmp_path / "released") as server, Rig(server, **CONFIG) as rig:
        yield rig


@pytest.fixture
def fresh(redis_server):
    with Rig(redis_server, **CONFIG) as rig:
        send_history(rig)
        yield rig


def test_a_format_2_store_opens_whole(released):
    ledger = (FIXTURE / "ledger.jsonl").read_text()
    assert exported(released) == [*map(json.loads, ledger.splitlines())]
    metrics = released.metrics()
    assert metrics.by("series", "failures") == {"shop": 38, "4.0": 3}
    assert metrics.by("series", "open_bugs") == {"shop": 2, "4.0": 1}
    assert (released.consumer.progress.lost, released.consumer.progress.resets) == (0, 0)


def test_a_format_2_store_goes_on_like_one_written_today(released, fresh):
    """Whether its models continue from their stored state or, once corrected, learn afresh."""
    assert json.loads(released.client.hget(f"{{{STREAM}}}:models", "shop"))["periods"] == 10
    for each in (released, fresh):
        each.now += 7 * DAY
        each.send(project="shop", id="closed twice", status="open", updated_at=NOW - 5 * DAY)
        each.send(project="shop", id="new", occurred_at=NOW, milestone="4.0", status="open")
    # The stored state is in single precision, and was rounded by another processor.
    # Format 2 forgot that a reopened bug had been closed, so the backlog's forecast differs.
    migrated, expected = (
        {key: n for key, n in each.metrics().results().items() if "predicted_open" not in key[0]}
        for each in (released, fresh)
    )
    assert migrated == pytest.approx(expected, rel=1e-5)
    assert exported(released) == exported(fresh)
    (bug,) = (event for event in exported(released) if event["id"] == "closed twice")
    assert bug["closed_at"] == "2026-03-29T12:00:00Z"


def test_the_store_of_release_0_2_opens_whole_and_remembers_from_then_on(tmp_path):
    fixture = FIXTURE.with_name("format_2_released")
    shutil.copytree(fixture / "appendonlydir", tmp_path / "appendonlydir")
    with RedisServer(tmp_path) as server, Rig(server, **CONFIG) as rig:
        rig.now += DAY
        series = rig.settle().series
        assert exported(rig) == as_released((fixture / "ledger.jsonl").read_text().splitlines())
        assert server.client.get(rig.lease.keys.format) == "3"
    assert "old_export" in {doubt.kind for doubt in series["shop"].doubts}
    assert series["shop"].models.history.effort.recent == 7.5
    # The entry that was still unread has moved a bug to another milestone.
    assert (series["4.0"].backlog.counts[-2], series["4.0"].backlog.open) == (1, 0)
