import pytest

from service.domain.durations import Duration
from service.domain.errors import StoreUnavailable
from service.domain.events import MAX_FIELD_LENGTH
from service.domain.series import FILTERS
from service.store import group
from service.store.connection import IncompatibleStore
from service.store.lease import Lease
from service.store.transaction import Displaced, OutOfStep
from tests.service.rig import DAY, HOUR, NOW, STREAM, at

WEEK = 2934


def test_a_bare_entry_is_a_failure_at_its_own_time(rig):
    rig.send(project="shop")
    rig.send(project="shop")
    rig.send(anything="else")
    assert rig.counts("shop") == {WEEK: 2}
    assert rig.counts("default") == {WEEK: 1}
    assert rig.client.xpending(STREAM, "faultcast")["pending"] == 0


def test_a_revision_moves_retracts_and_restores(rig):
    rig.send(project="shop", id="1", occurred_at=NOW - 7 * DAY, count=2)
    assert rig.counts("shop") == {WEEK - 1: 2}
    rig.send(project="shop", id="1", occurred_at=NOW - 14 * DAY)
    assert rig.counts("shop") == {WEEK - 2: 1}
    rig.send(project="shop", id="1", state="Retracted")
    assert rig.counts("shop") == {}
    rig.send(project="shop", id="1")
    assert rig.counts("shop") == {WEEK - 2: 1}


def test_outcomes_are_told_apart(rig):
    rig.send(id="1", updated_at=NOW - 1)
    rig.send(id="1", updated_at=NOW - 1)
    rig.send(id="1", updated_at=NOW - 2, state="retracted")
    rig.send(count="-1")
    assert rig.drain() == {"applied": 1, "duplicate": 1, "superseded": 1, "rejected": 1}
    assert rig.total("default") == 1


def test_an_older_revision_supplies_the_time_that_a_newer_one_lacks(rig):
    rig.send(id="1", updated_at=NOW - 1, severity="major")
    rig.send(id="1", updated_at=NOW - 2, occurred_at=NOW - 7 * DAY)
    assert rig.counts("default") == {WEEK - 1: 1}


def test_filters_ignore_case_and_match_any_of_several_values(rig):
    wanted = {"severity": ["Blocker", "critical"], "component": "Straße", "start": "2026-03-25"}
    rig.restart(series=[{"name": "grave", "project": "shop", **wanted}])
    rig.send(project="shop", severity="BLOCKER", component="ui, STRASSE")
    rig.send(project="shop", severity="critical", component="straße", occurred_at="2026-03-23")
    rig.send(project="shop", severity="critical", component="straße", occurred_at="2026-03-22")
    rig.send(project="shop", severity="minor", component="straße")
    rig.send(project="shop", severity="critical")
    assert (rig.total("grave"), rig.total("shop")) == (2, 5)


def test_a_changed_definition_is_recounted_from_the_ledger(rig):
    rig.send(project="shop", severity="major", occurred_at="2026-03-29T22:30:00Z")
    rig.send(project="shop", severity="minor")
    assert rig.counts("shop") == {WEEK - 1: 1, WEEK: 1}
    rig.client.xtrim(STREAM, maxlen=0)

    rig.restart(
        timezone="Europe/Berlin", series=[{"name": "m", "project": "shop", "severity": "major"}]
    )
    assert (rig.counts("shop"), rig.counts("m")) == ({WEEK: 2}, {WEEK: 1})
    rig.restart()
    rig.send(project="shop", severity="major")
    rig.drain()
    assert not rig.client.keys("*:counts:m")
    rig.restart(series=[{"name": "m", "project": "shop", "severity": "major"}])
    assert rig.total("m") == 2


def test_invalid_entries_are_kept_whole_and_spoil_nothing(rig):
    rig.send(project="shop")
    entry_id = rig.send(project="shop", component=b"caf\xe9", reason="mine")
    rig.send(project="shop", count="x", **{f"extra{n}": n for n in range(9000)})
    rig.send(project="shop")
    undecodable, crowded = rig.rejected()
    assert undecodable == {
        "project": "shop",
        "component": "caf\udce9",
        "original_reason": "mine",
        "reason": "component is not valid UTF-8",
        "origin_entry": entry_id,
    }
    assert crowded["count"] == "x"
    assert rig.total("shop") == 2


def test_the_future_is_judged_from_when_the_entry_was_added(rig):
    rig.send(occurred_at=NOW + 2 * DAY)
    rig.now += 5 * DAY
    assert "more than a day ahead" in rig.rejected()[0]["reason"]


def test_entry_ids_that_are_not_times(rig):
    rig.client.xadd(STREAM, {"occurred_at": NOW}, id="0-1")
    rig.client.xadd(STREAM, {"project": "default"}, id="18446744073709551615-0")
    assert rig.counts("default") == {WEEK: 2}


def test_limits_refuse_clearly(rig):
    rig.restart(limits={"series": 2, "periods": 10})
    for project in "abca":
        rig.send(project=project)
    rig.send(project="a", occurred_at=NOW - 71 * DAY)
    too_many, too_old = rig.rejected()
    assert "limit of 2 series" in too_many["reason"]
    assert "limit of 10 periods" in too_old["reason"]
    assert sorted(rig.consumer.counts.series) == ["a", "b"]
    assert rig.total("a") == 2


def test_batches_read_ahead_keep_their_order(rig):
    rig.restart(3)
    for number in range(40):
        rig.send(id=number % 4, updated_at=NOW, count=number)
    for _ in range(6):
        rig.consumer.step()
    rig.consumer.load()  # As after an error: what was read ahead is read again.
    for _ in range(3):
        rig.consumer.step()
    rig.consumer.finish()
    assert rig.client.xpending(STREAM, "faultcast")["pending"] == 0
    assert rig.total("default") == 36 + 37 + 38 + 39
    assert rig.consumer.progress.lost == 0


def test_an_error_in_reading_ahead_beside_a_commit_loses_and_repeats_nothing(rig, monkeypatch):
    rig.send(project="shop")
    rig.drain()
    rig.restart(3)
    for _ in range(12):
        rig.send(project="shop")
    read, replies = group.read, []

    def losing_the_second_reply(*arguments):
        replies.append(read(*arguments))
        if len(replies) == 2:
            raise StoreUnavailable("cut")
        return replies[-1]

    monkeypatch.setattr(group, "read", losing_the_second_reply)
    monkeypatch.setattr("service.engine.consumer._BUSY_SURVEY_SECONDS", 3600)
    with pytest.raises(StoreUnavailable):
        rig.consumer.step()
    rig.consumer.load()
    assert sum(rig.consumer.counts.series["shop"].by_period.values()) == 1 + 3
    assert (rig.total("shop"), rig.consumer.progress.lost) == (1 + 12, 0)


def test_repeating_a_commit_changes_nothing(rig):
    entry_id = rig.send(project="shop")
    assert group.read(rig.lease, 10, None) == [[entry_id, ["project", "shop"]]]
    transaction = group.acknowledging(rig.lease, "0-0", [entry_id])
    transaction.add("HINCRBY", "{faultcast:events}:test", "times", "1")
    transaction.run()
    with pytest.raises(OutOfStep):
        transaction.run()
    assert rig.client.hget("{faultcast:events}:test", "times") == "1"


def test_a_displaced_owner_cannot_commit(rig):
    rig.send(project="shop")
    Lease(rig.store, STREAM, Duration.parse("1h"), "other").acquire(by_force=True)
    with pytest.raises(Displaced):
        rig.drain()
    assert not rig.client.keys("*ledger*")
    rig.restart()
    assert rig.total("shop") == 1


def test_a_commit_that_would_fail_midway_writes_nothing(rig):
    rig.client.set("{faultcast:events}:counts:shop", "in the way")
    rig.send(project="shop")
    with pytest.raises(StoreUnavailable, match="counts:shop is a string"):
        rig.drain()
    assert not rig.client.keys("*ledger*")
    assert rig.client.xpending(STREAM, "faultcast")["pending"] == 1


@pytest.mark.parametrize("position", ["0", "$"])
def test_a_moved_group_neither_repeats_nor_skips(rig, position):
    rig.send(count="-1")
    rig.drain()
    rig.send(project="shop")
    rig.client.xgroup_setid(STREAM, "faultcast", position)
    rig.send(project="shop")
    with pytest.raises(OutOfStep):
        rig.drain()
    rig.consumer.load()
    assert (rig.total("shop"), len(rig.rejected())) == (2, 1)


def test_lost_entries_are_counted_however_they_went(rig):
    ids = [rig.send(project="shop") for _ in range(10)]
    rig.client.xreadgroup("faultcast", "owner", {STREAM: ">"}, count=2)
    rig.client.xtrim(STREAM, maxlen=7, approximate=False)
    rig.client.xdel(STREAM, ids[6])
    rig.restart()
    assert rig.total("shop") == 6
    assert (rig.consumer.progress.lost, rig.consumer.progress.backlog) == (4, 0)


def test_a_stream_deleted_and_refilled_while_away_is_noticed(rig):
    rig.send(project="shop")
    rig.drain()
    rig.client.delete(STREAM)
    for _ in range(3):
        rig.send(project="shop")
    rig.restart()
    assert rig.total("shop") == 4
    assert (rig.consumer.progress.resets, rig.consumer.progress.lost) == (1, 0)


def test_only_what_every_group_has_acknowledged_is_trimmed(rig):
    rig.now = at("2020-01-01")
    ids = [rig.send(project="shop") for _ in range(6)]
    rig.client.xgroup_create(STREAM, "audit", "0")
    rig.client.xreadgroup("audit", "one", {STREAM: ">"}, count=4)
    rig.client.xack(STREAM, "audit", *ids[:2], ids[3])
    rig.drain()
    rig.restart()
    assert [entry_id for entry_id, _ in rig.client.xrange(STREAM)] == ids[2:]
    assert (rig.total("shop"), rig.consumer.progress.lost) == (6, 0)


def test_entries_are_kept_for_the_retention_time(rig):
    rig.now = rig.client.time()[0] * 1000 - 2 * HOUR
    rig.send(project="shop")
    rig.now += 90 * 60_000
    kept = [rig.send(project="shop") for _ in range(2)]
    rig.drain()
    rig.restart(redis={"retention": "1h"})
    assert [entry_id for entry_id, _ in rig.client.xrange(STREAM)] == kept


def test_a_newer_format_is_refused_untouched(rig):
    rig.client.flushall()
    rig.client.set("{faultcast:events}:format", "4")
    with pytest.raises(IncompatibleStore, match="format 4"):
        rig.restart()
    assert rig.client.keys() == ["{faultcast:events}:format"]


def test_an_entry_deleted_under_traffic_that_never_lets_up_is_reported(rig):
    for _ in range(50):
        rig.send(project="shop")
    rig.drain()
    rig.restart(5)
    ids = [rig.send(project="shop") for _ in range(20)]
    rig.client.xdel(STREAM, ids[7])
    for _ in range(8):
        rig.consumer.step(wait=False)
        assert rig.consumer.behind
        for _ in range(6):
            rig.send(project="shop")
    assert rig.consumer.progress.lost == 1
    rig.drain()
    assert (rig.total("shop"), rig.consumer.progress.lost) == (50 + 19 + 48, 1)


def test_catching_up_does_not_wait_for_what_came_later(rig):
    for _ in range(10):
        rig.send(project="shop")
    rig.restart(5)
    rig.now += HOUR
    for _ in range(20):
        rig.send(project="shop")
    rig.consumer.step(wait=False)
    assert rig.consumer.progress.caught_up_at is None
    rig.consumer.step(wait=False)
    assert (rig.consumer.progress.caught_up_at, rig.consumer.progress.backlog) == (NOW, 20)


@pytest.mark.parametrize("committed", [0, 1])
def test_a_stream_deleted_and_made_again_is_noticed(rig, committed):
    for _ in range(committed):
        rig.send(project="shop")
    rig.drain()
    rig.send(project="shop")
    rig.client.delete(STREAM)
    if committed:
        rig.client.xgroup_create(STREAM, "faultcast", mkstream=True)
    rig.send(project="shop")
    rig.restart()
    assert (rig.total("shop"), rig.consumer.progress.resets) == (committed + 1, 1)


@pytest.mark.parametrize("huge", [{"dump": b"\xff" * 65_536}, {"severity": b"\xff" * 65_536}])
def test_huge_invalid_entries_are_kept_short_and_hold_up_nothing(rig, huge):
    for number in range(500):
        rig.send(project="shop", **({"count": "x", "note": "kept"} | huge if number >= 300 else {}))
    rig.send(project="blog")
    # The server now refuses any larger argument, as it would a batch that had no bound.
    rig.client.config_set("proto-max-bulk-len", "2mb")
    rejected = rig.rejected()
    assert (rig.total("shop"), rig.total("blog"), len(rejected)) == (300, 1, 200)
    assert (rejected[0]["note"], rejected[0]["oversized_fields"]) == ("kept", "1")
    assert max(len(value) for value in rejected[0].values()) <= MAX_FIELD_LENGTH + 1


def test_long_valid_entries_are_committed_in_parts(rig):
    for number in range(600):
        rig.send(project="shop", id=number, **dict.fromkeys(FILTERS[:3], "x" * MAX_FIELD_LENGTH))
    rig.client.config_set("proto-max-bulk-len", "3mb")
    assert rig.total("shop") == 600
