import json
import random
import sys

import pytest

from service.analysis.inputs.bug_table import BugTable
from service.cli import main
from service.domain.backups import events_in, line_of
from service.domain.doubts import Doubt
from service.domain.ledger import fold
from service.domain.spells import past_of
from service.engine.backup import backup_lines
from service.store import imports
from tests.service.domain.test_history import KINDS, bug_of, revision
from tests.service.rig import DAY, HOUR, NOW, STREAM

CONFIG = {
    "stale_after": "2d",
    "targets": [{"name": "1", "series": "shop", "date": "2026-05-20", "max_open": 9}],
}


@pytest.mark.slow
def test_any_history_comes_back_as_it_was():
    draw, kinds = random.Random(1), [*KINDS, {"count": "0"}, {"effort": "2"}]
    for _ in range(500):
        chosen = draw.choices(kinds, k=draw.randint(1, 6))
        first = revision(0, occurred_at=str(NOW - 101 * DAY), **chosen[0])
        bug = bug_of(first, *(revision(day, **each) for day, each in enumerate(chosen[1:], 1)))
        line = json.loads(json.dumps(line_of("shop", "1", bug)))
        restored = fold((("1", event, NOW) for event in events_in(line, NOW)), {})["1"]
        assert line_of("shop", "1", restored) == line
        assert past_of(restored) == past_of(bug)
        one, other = (BugTable([("1", each)]).records for each in (bug, restored))
        assert one["is_undated"] == other["is_undated"], chosen
        assert bug.status or one["heartbeat_at"] == other["heartbeat_at"], chosen


@pytest.fixture
def restore(rig, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FAULTCAST_REDIS__URL", rig.url)

    def restore(lines):
        (tmp_path / "backup").write_text("".join(json.dumps(line) + "\n" for line in lines))
        monkeypatch.setattr(sys, "argv", ["faultcast", "import", "backup"])
        with pytest.raises(SystemExit, match="0"):
            main()

    return restore


FAULTS = {
    "undated_closings": lambda rig: None,
    "lost_entries": lambda rig: rig.client.xdel(STREAM, rig.send(project="shop")),
    "stale_feed": lambda rig: setattr(rig, "now", rig.now + 3 * DAY),
    "rejected_entries": lambda rig: rig.send(project="shop", count=b"\xff"),
    "old_export": lambda rig: imports.record(
        rig.store, "shop", 30, [Doubt("old_export", "it is old", ends_at=NOW + HOUR)]
    ),
}


@pytest.mark.parametrize("kind", FAULTS)
def test_a_restored_store_has_the_same_verdicts_and_doubts(rig, restore, kind):
    def seen():
        shop = rig.settle().series["shop"]
        doubts = {doubt.kind for doubt in shop.targets[0].doubts}
        return doubts, shop.targets[0].verdict, shop.backlog.counts.tolist()

    def exported():
        return [*backup_lines(rig.config, rig.store, rig.now)]

    rig.restart(**CONFIG)
    for week in range(1, 20):
        rig.send(project="shop", occurred_at=NOW - week * 7 * DAY, status="closed")
    rig.send(project="shop", id="1", occurred_at=NOW - 50 * DAY, status="open")
    for slip in (1, 2):
        rig.now += 1
        rig.send(project="shop", release="4.0", due_at=NOW + slip * DAY, count=0)
    rig.send(project="shop", id="1", state="retracted", dismissed_as="rejected")
    rig.drain()
    calendar = rig.consumer.counts.projects["shop"].calendar
    FAULTS[kind](rig)
    before, backup = seen(), exported()
    assert kind in before[0]

    rig.client.flushall()
    rig.restart(**CONFIG)
    for _ in range(2):
        restore(backup)
        assert (seen(), exported()) == (before, backup)
    assert rig.consumer.counts.projects["shop"].calendar == calendar
