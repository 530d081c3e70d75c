from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.domain.events import Event
from service.domain.ledger import fold
from tests.service.rig import DAY, HOUR, NOW, at

TARGET = {"name": "4.0", "series": "shop", "date": "2026-04-02", "max_open": 0}


@given(
    st.lists(
        st.sampled_from(["", "open", "closed", "dated", "only open", "only closed"]),
        min_size=1,
        max_size=5,
    )
)
def test_any_order_of_arrival_gives_the_same_bug(kinds):
    def revision(time, kind):
        status = "closed" if kind == "dated" else kind.removeprefix("only ")
        bare = Event(
            id="1", updated_at=time, status=status, closed_at=time - 1 if kind == "dated" else None
        )
        return (
            bare if kind.startswith("only") else bare._replace(occurred_at=5, severity=f"s{time}")
        )

    events = [revision(10 * n, kind) for n, kind in enumerate(kinds, 1)]
    (bug,) = {fold((("1", e, NOW) for e in order), {})["1"] for order in permutations(events)}
    assert bug.status == events[-1].status
    since_open = events[
        max((n + 1 for n, e in enumerate(events) if e.status == "open"), default=0) :
    ]
    stated = [event.closed_at for event in since_open if event.closed_at]
    said = [event.updated_at for event in since_open if event.status]
    assert bug.closed_at == (
        (stated[-1] if stated else said[0]) if bug.status == "closed" else None
    )
    assert bug.severity == "".join([e.severity for e in events if e.severity][-1:])


def test_closing_and_reopening_leave_the_failure_counts_alone(rig):
    rig.restart(series=[{"name": "grave", "project": "shop", "severity": "blocker"}])
    rig.send(
        project="shop",
        id="1",
        occurred_at=NOW - 9 * DAY,
        severity="blocker",
        count=2,
        status="open",
    )
    counts = dict(rig.counts("grave"))
    for status, still_open in (("Closed", 0), ("open", 2)):
        rig.now += HOUR
        rig.send(project="shop", id="1", status=status)
        assert rig.metrics().get("open_bugs", series="grave") == still_open
        assert rig.counts("grave") == counts


@pytest.mark.parametrize(
    "fields", [{"status": "500"}, {"closed_at": "never"}, {"milestone": b"\xff"}, {"closed_at": 0}]
)
def test_a_value_with_another_meaning_is_left_out_and_tallied(rig, fields):
    rig.send(project="shop", **fields)
    assert rig.drain() == {"applied": 1, **dict.fromkeys(fields, 1)}
    metrics = rig.metrics()
    assert (metrics.get("failures"), metrics.get("open_bugs")) == (1, None)


def test_a_target_on_open_bugs_follows_each_closing_and_then_its_date(rig):
    def verdict():
        metrics = rig.metrics()
        assert metrics.get("target_limit_open_bugs") == 0
        assert metrics.get("target_limit_failures") is None
        return next(
            name for name, value in metrics.by("verdict", "target_verdict").items() if value
        )

    rig.restart(targets=[TARGET])
    for week in range(1, 30, 3):
        opened = NOW - week * 7 * DAY
        rig.send(project="shop", occurred_at=opened, closed_at=opened + 2 * DAY)
    rig.send(project="shop", id="blocker", occurred_at=NOW - 20 * DAY, status="open")
    assert verdict() == "at_risk"
    assert 0 < rig.metrics().get("predicted_open_bugs") < 2
    rig.send(project="shop", id="blocker", status="closed")
    rig.drain()
    assert rig.publish().covers_until("shop") is not None and rig.publish().series["shop"].lagging
    assert verdict() == "on_track"
    rig.now = at("2026-04-03T00:00")
    rig.send(project="shop", id="later", status="open")
    assert verdict() == "unknown"
    rig.send(project="shop", id="later", status="closed")
    assert verdict() == "met"


def test_a_list_that_never_had_a_bug_is_on_track_until_one_comes(rig):
    target = {"name": "none", "series": "blockers", "date": TARGET["date"], "down_to": 0}
    blockers = {"name": "blockers", "project": "shop", "severity": "blocker"}
    rig.restart(series=[blockers], targets=[target])
    for severity, verdict in (("minor", "on_track"), ("blocker", "at_risk")):
        rig.send(project="shop", severity=severity, status="open")
        assert rig.metrics().by("verdict", "target_verdict")[verdict] == 1


def test_a_release_has_its_own_metrics_beside_the_other_models(rig):
    series = {"name": "4.0", "project": "shop", "version": "4.0"}
    rig.restart(series=[series])
    for version, first in (("3.9", 12), ("4.0", 3)):
        for age, count in enumerate([5, 9, 6, 3, 1][:first]):
            rig.send(
                project="shop",
                version=version,
                count=count,
                occurred_at=NOW - (first - age) * 7 * DAY,
            )
    metrics = rig.metrics()
    assert metrics.all("predicted_failures", series="shop", model="release") == []
    assert len(metrics.all("model_ready", series="4.0")) == 12
    assert len(metrics.all("reliability_ratio", series="4.0", model="release")) == 3
    before = metrics.get("predicted_failures", series="4.0", model="release")
    rig.send(project="shop", version="4.1", count=50, occurred_at=NOW - 7 * DAY)
    assert rig.metrics().get("predicted_failures", series="4.0", model="release") != before


def send_old_bugs(rig):
    for week in range(1, 30, 3):
        opened = NOW - week * 7 * DAY
        rig.send(project="shop", occurred_at=opened, closed_at=opened + 2 * DAY, severity="blocker")


def test_a_downgrade_leaves_the_past_as_it_was(rig):
    grave = {"name": "grave", "project": "shop", "severity": "blocker"}
    rig.restart(series=[grave], targets=[TARGET | {"series": "grave", "date": "2026-03-25"}])
    send_old_bugs(rig)
    bug = {"project": "shop", "id": "1", "occurred_at": NOW - 20 * DAY, "status": "open"}
    rig.send(**bug, severity="blocker")
    before = rig.settle().series["grave"]
    rig.now += HOUR
    rig.send(**bug, severity="minor")
    after = rig.settle().series["grave"]
    assert (after.failures, after.backlog.open) == (before.failures - 1, 0)
    assert after.backlog.counts[:-1].tolist() == before.backlog.counts[:-1].tolist()
    assert (after.targets[0].verdict, after.targets[0].seen) == ("missed", 2)


def test_a_bug_that_is_closed_after_the_date_is_open_until_then(rig):
    rig.restart(targets=[TARGET | {"date": "2026-04-01T12:02:00"}])
    send_old_bugs(rig)
    rig.send(project="shop", occurred_at=NOW - 20 * DAY, closed_at=NOW + 3 * 60_000)
    rig.send(project="shop", occurred_at=NOW - 20 * DAY, closed_at=NOW + 9 * HOUR)
    for later, verdict, still_open in ((0, "at_risk", 2), (1, "missed", 1), (10, "missed", 0)):
        rig.now = NOW + later * HOUR
        shop = rig.settle().series["shop"]
        assert (shop.targets[0].verdict, shop.backlog.open) == (verdict, still_open)


def test_a_closing_is_counted_with_no_refit_and_no_second_reading(rig, monkeypatch):
    rig.restart(series=[{"name": f"s{n}", "project": "shop"} for n in range(3)])
    for number in range(300):
        rig.send(project="shop", id=number, occurred_at=NOW - 20 * DAY, status="open")
    rig.settle()
    monkeypatch.delattr("service.store.ledger.scan")
    rig.now += HOUR
    rig.send(project="shop", id=7, status="closed")
    rig.drain()
    rig.publish()
    rig.forecaster.recount()
    assert {(s.open_bugs, s.backlog.open) for s in rig.publish().series.values()} == {(299, 300)}
    assert {s.backlog.open for s in rig.settle().series.values()} == {299}


def test_a_closed_bug_with_an_unreadable_status_stays_closed_but_holds_the_verdict(rig):
    rig.restart(targets=[TARGET])
    send_old_bugs(rig)
    rig.send(project="shop", id="1", occurred_at=NOW - 20 * DAY, closed_at=NOW - 18 * DAY)
    for status, verdict in (("reopened", "unknown"), ("closed", "on_track")):
        rig.now += HOUR
        rig.send(project="shop", id="1", status=status)
        shop = rig.settle().series["shop"]
        assert (shop.backlog.open, shop.backlog.unknown, shop.targets[0].verdict) == (0, 0, verdict)
