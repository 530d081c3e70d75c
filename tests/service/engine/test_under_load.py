"""The real daemon's threads, in this process, so that one stage can starve another."""

import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from service.config.live import LiveConfig
from service.config.schema import Config
from service.domain.clock import system_clock
from service.engine import forecaster, reporter
from service.engine.daemon import Daemon
from service.store.connection import Store
from tests.service.rig import DAY, STREAM
from tests.waiting import wait_for

DATE = f"{datetime.now(UTC) + timedelta(days=60):%Y-%m-%d}"


def target(series):
    return {"name": "1", "series": series, "date": DATE, "max_failures_per_period": 1e6}


@pytest.fixture
def running(redis_server):
    @contextmanager
    def running(before_refit=lambda series: None, **keys):
        def call(limit, function, first, *rest):
            before_refit(getattr(first, "series", first).name)
            return function(first, *rest)

        config = Config.model_validate({"redis": {"url": redis_server.url}} | keys)
        with Store(config) as store:
            daemon = Daemon(LiveConfig(config), store, "http://127.0.0.1:1")
            daemon.reporter.forecaster.worker = SimpleNamespace(call=call, close=lambda: None)
            with daemon:
                yield daemon

    return running


@pytest.fixture
def send(redis_server):
    def send(project, weeks_ago):
        fields = {"project": project, "occurred_at": system_clock() - weeks_ago * 7 * DAY}
        redis_server.client.xadd(STREAM, fields)

    return send


def current(daemon, name, asked_at):
    """The report, if `gate` would take it."""
    snapshot = daemon.snapshot
    return (snapshot.covers_until(name) or 0) >= asked_at and snapshot.series[name]


@contextmanager
def repeating(action):
    stopping = threading.Event()

    def repeat():
        while not stopping.wait(0.01):
            action()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def test_late_failures_that_never_stop_starve_neither_gate_nor_any_refit(running, send):
    busy = ["a", "b", "c"]
    for week in range(1, 13):
        for project in (*busy, "quiet"):
            send(project, week)
    # Each refit outlasts many failures, so none ever ends on the latest counts.
    with (
        repeating(lambda: [send(project, 3) for project in busy]),
        running(lambda _: time.sleep(0.4), targets=list(map(target, busy))) as daemon,
    ):
        for _ in range(2):
            send("a", 20)
            asked_at = system_clock() + 1
            report = wait_for(lambda at=asked_at: current(daemon, "a", at))
        assert report.models.history.counts[0] == 2
        assert report.models.results["arima"].reason != "waiting for a refit"
        assert report.targets[0].verdict == "on_track"
        assert wait_for(lambda: daemon.snapshot.series["quiet"].refitted_at)


@pytest.mark.parametrize("others_have_targets", [False, True])
def test_a_series_that_gate_asks_for_overtakes_the_queue(running, send, others_have_targets):
    others, order, released = [f"other{n}" for n in range(30)], [], threading.Event()
    targeted = ["shop", *others] if others_have_targets else ["shop"]
    for project in others:
        send(project, 2)

    def before_refit(name):
        order.append(name)
        released.wait(60)

    with running(before_refit, targets=list(map(target, targeted))) as daemon:
        wait_for(lambda: order and all(daemon.snapshot.series[n].models for n in others))
        send("shop", 2)
        wait_for(lambda: daemon.snapshot.series["shop"].models)
        daemon.reporter.hurry("shop")
        released.set()
        wait_for(lambda: len(order) > len(others))
    assert order.index("shop") <= 2


def test_an_idle_series_is_never_looked_at(running, send, monkeypatch):
    looks, assess_series = [], reporter.assess_series
    monkeypatch.setattr(
        reporter, "assess_series", lambda *a: looks.append(a[0].series.name) or assess_series(*a)
    )
    for project in ("idle", "busy"):
        send(project, 2)
    with running() as daemon:
        for name in ("idle", "busy"):
            wait_for(
                lambda name=name: current(daemon, name, 1) and current(daemon, name, 1).refitted_at
            )
        looks.clear()
        for total in (2, 3):
            send("busy", 0)
            wait_for(lambda total=total: daemon.snapshot.series["busy"].failures == total)
    assert set(looks) == {"busy"}


@pytest.mark.parametrize(
    ("module", "function"),
    [(reporter, "history_of"), (forecaster, "update_models"), (forecaster, "read_ledger")],
)
def test_one_series_exception_stops_no_other(running, send, monkeypatch, module, function):
    original = getattr(module, function)

    def faulty(series, *rest, **named):
        return 1 / 0 if series.name == "bad" else original(series, *rest, **named)

    monkeypatch.setattr(module, function, faulty)
    for week in range(1, 13):
        for project in ("bad", "good"):
            send(project, week)
    with running(targets=[target("bad"), target("good")]) as daemon:
        bad, good = (wait_for(lambda n=n: current(daemon, n, 1)) for n in ("bad", "good"))
    assert good.targets[0].verdict == "on_track"
    if function != "update_models":  # The refit does that stage's work again.
        assert (bad.targets[0].verdict, "ZeroDivisionError" in bad.problem) == ("unknown", True)
