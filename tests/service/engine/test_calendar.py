from dataclasses import replace

import pytest

from service.config.catalog import Catalog
from service.domain.errors import StoreUnavailable
from service.domain.events import Event
from service.store.keys import FORMAT
from service.store.producer import Producer
from tests.service.rig import DAY, NOW, STREAM


@pytest.fixture
def series_per_release(monkeypatch):
    """A series for each release until a week after it is due."""
    plain = Catalog.of_project

    def of_project(catalog, project, releases=(), now=0, *_):
        (own,) = plain(catalog, project)
        return [own] + [
            replace(own, name=f"{project}@{name}", filters=(("milestone", frozenset([name])),))
            for name, due_at, *_ in releases
            if now < due_at + 7 * DAY
        ]

    monkeypatch.setattr(Catalog, "of_project", of_project)


def test_series_follow_the_calendar_and_the_clock(series_per_release, rig):
    for project in ("shop", "mail"):
        rig.send(project=project, occurred_at=NOW - 9 * DAY, milestone="4.0", count=3)
    other = rig.settle().series["mail"]
    for name, days in (("4.0", 1), ("4.1", 30)):
        rig.send(project="shop", release=name, due_at=NOW + days * DAY, count=0)
    assert rig.metrics().by("series", "failures")["shop@4.0"] == 3
    assert rig.settle().series["mail"] is other
    rig.restart()
    rig.send(project="shop", release="4.1", state="retracted")
    assert sorted(rig.settle().series) == ["mail", "shop", "shop@4.0"]
    rig.now += 9 * DAY
    assert sorted(rig.settle().series) == ["mail", "shop"]
    assert sorted(rig.client.hkeys(rig.lease.keys.definitions)) == ["mail", "shop"]


def test_series_follow_how_the_bugs_use_versions_and_milestones(rig):
    def criterion():
        return rig.settle().series["shop@4.0:calm"].series.criterion

    policies = [{"criteria": [{"name": "calm", "max_failures_per_period": 8}]}]
    rig.restart(releases=policies)
    long_ago = {"project": "shop", "occurred_at": NOW - 300 * DAY, "updated_at": NOW - 300 * DAY}
    rig.send(project="shop", release="4.0", due_at=NOW - 200 * DAY, count=0)
    rig.send(**long_ago, id=1, milestone="v4.0")
    assert (criterion().is_widened, criterion().plan.stage) == (True, "abandoned")
    rig.send(project="shop", id=1, milestone="v4.0", version="4.0")
    for _ in range(2):
        assert (criterion().is_widened, criterion().plan.stage) == (False, "overdue")
        rig.restart(releases=policies)


def test_a_past_release_is_looked_at_again_only_for_its_own_bugs(rig):
    def record():
        return rig.settle().series["shop@3.9:blockers"]

    rig.restart(releases=[{"criteria": [{"name": "blockers", "max_open": 0}]}])
    rig.send(project="shop", release="3.9", shipped_at=NOW - 50 * DAY, count=0)
    bug = {"project": "shop", "occurred_at": NOW - 90 * DAY}
    rig.send(**bug, id=0, milestone="3.9", closed_at=NOW - 80 * DAY)
    rig.send(**bug, id=1, milestone="3.9", status="open", updated_at=NOW - 90 * DAY)
    rig.send(**bug, id=1, milestone="4.0", status="open", updated_at=NOW - 40 * DAY)
    before = record()
    rig.send(**bug, id=2, milestone="4.0", status="open")
    assert (record() is before, before.targets[0].verdict) == (True, "missed")
    rig.send(**bug, id=1, milestone="4.0", status="open", updated_at=NOW - 60 * DAY)
    assert record().targets[0].seen == 0


def test_a_calendar_entry_is_no_failure_and_no_heartbeat(rig):
    for _ in range(2):
        rig.send(project="shop", release="4.0", due_at=NOW + 90 * DAY, count=0)
    assert rig.drain() == {"applied": 1, "duplicate": 1}
    rig.restart()
    project = rig.consumer.counts.projects["shop"]
    assert (project.last_event_at, len(project.calendar)) == (None, 1)
    assert not rig.client.exists(rig.lease.keys.ledger("shop"))


def test_an_unreadable_status_erases_nothing_on_its_way_through_a_producer(rig):
    rig.restart(series=[{"name": "grave", "project": "shop", "severity": "blocker"}])
    rig.send(project="shop", id="1", occurred_at=NOW - 9 * DAY, severity="blocker", status="open")
    Producer(rig.store).publish([Event("shop", "1", unreadable=("status",))])
    assert rig.metrics().get("open_bugs", series="grave") == 1


def test_nothing_is_taken_in_for_a_store_of_a_newer_format(rig):
    rig.client.set(rig.lease.keys.format, FORMAT + 1)
    with pytest.raises(StoreUnavailable, match="upgrade faultcast"):
        Producer(rig.store).publish([Event("shop")])
    assert rig.client.xlen(STREAM) == 0
