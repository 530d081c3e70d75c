"""Who goes next, and what is not worked out again."""

from types import SimpleNamespace

from service.analysis import assessment
from service.engine import ledger_copy
from service.engine.work import LiveSeries, WorkQueue
from tests.service.rig import DAY, HOUR, NOW

PARTS = [{"name": name, "project": "shop", "component": name} for name in ("cart", "search")]


def send_bugs(rig, project="shop", count=20):
    for number in range(count):
        labels = {"component": PARTS[number % 2]["name"], "status": "open"}
        rig.send(project=project, id=number, occurred_at=NOW - 7 * number * DAY, **labels)


def test_series_that_keep_being_asked_for_take_turns():
    queue, taken = WorkQueue(), []
    awaited = [LiveSeries(name, None, "shop", has_targets=True, awaited=True) for name in "abc"]
    queue.put(LiveSeries("unasked", None, "shop", has_targets=True))
    for _ in range(6):
        for live in awaited:
            queue.put(live)
        taken.append(queue.take().name)
    assert "".join(taken) == "abcabc"


def test_a_second_thread_never_gets_ahead_of_a_series_with_targets():
    queue = WorkQueue()
    for name in "abcdef":
        queue.put(LiveSeries(name, None, name))
    assert (queue.take().name, queue.backed_up.is_set(), queue.take_spare().name) == (
        "a",
        True,
        "b",
    )
    for name in "WXYZ":
        queue.put(LiveSeries(name, None, name, has_targets=True))
    taken = [queue.take_spare() or queue.take() for _ in range(6)]
    assert "".join(live.name for live in taken) == "WXYcZd"


def test_a_closing_refits_only_the_series_that_hold_the_bug(rig):
    rig.restart(series=PARTS)
    send_bugs(rig)
    rig.settle()
    fitted = []

    def call(limit, function, models, *rest):
        fitted.append(models.series.name)
        return function(models, *rest)

    rig.forecaster.worker = SimpleNamespace(call=call)
    rig.now += 1000
    rig.send(project="shop", id=4, status="closed")
    found = rig.settle().series
    assert sorted(fitted) == ["cart", "shop"]
    assert {name: each.backlog.open for name, each in found.items()} == {
        "shop": 19,
        "cart": 9,
        "search": 10,
    }
    assert not any(each.is_behind for each in found.values())


def test_an_event_has_another_series_judged_again_only_once_time_has_mattered(rig, monkeypatch):
    rig.restart(series=PARTS)
    send_bugs(rig)
    rig.settle()
    judged, doubts_of = [], assessment.doubts_of
    monkeypatch.setattr(
        assessment, "doubts_of", lambda each: judged.append(each.series.name) or doubts_of(each)
    )
    for later, names in ((1000, {"shop", "cart"}), (3 * HOUR, {"shop", "cart", "search"})):
        rig.now += later
        rig.send(project="shop", component="cart", status="open")
        rig.drain()
        search = rig.publish().series["search"]
        assert set(judged) == names
        assert search.as_of == search.feed.last_event_at == rig.now


def test_a_long_ledger_holds_up_no_other_project(rig, monkeypatch):
    monkeypatch.setattr(ledger_copy, "_MUCH", 10)
    send_bugs(rig, "long", 20)
    send_bugs(rig, "short", 5)
    rig.drain()
    rig.analyse()
    while live := rig.forecaster.refits.take():
        rig.forecaster.refit(live)
    assert {n: s.pending for n, s in rig.publish().series.items()} == {"long": True, "short": False}
    rig.forecaster.read(rig.forecaster.readings.take())
    assert rig.settle().series["long"].backlog.open == 20
