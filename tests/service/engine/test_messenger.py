"""From events to a receiver, on a real store and under the rig's clock."""

from types import SimpleNamespace

import pytest

from service.domain.errors import StoreUnavailable
from service.engine import messenger as module
from service.engine.messenger import Messenger
from service.present.documents import release_document
from service.present.release_text import status_markdown
from service.store import mailboxes
from service.web.pages.daemon_health import message_concerns
from tests.receivers import SECRET, WebReceiver
from tests.service.rig import DAY, HOUR, NOW
from tests.waiting import wait_for

POLICY = {"criteria": [{"name": "blockers", "severity": "blocker", "down_to": 0}]}
PAGE = "https://faultcast.example.com"


class Team:
    """A project whose release 4.0 is due today with no blocker open, and a daemon that knows it."""

    def __init__(self, rig, web):
        self.rig, self.web = rig, web
        self.config = {"releases": [POLICY], "public_url": PAGE, "notify": [{"url": web.url}]}
        self.restart()
        self.blocker("0", "closed", occurred_at=NOW - 70 * DAY, closed_at=NOW - 69 * DAY)
        rig.send(project="shop", release="4.0", due_at=NOW - 12 * HOUR, count=0)
        self.look()

    def restart(self, **changes):
        rig = self.rig
        self.config |= changes
        rig.restart(**self.config)
        self.owner = SimpleNamespace(owned=[rig.ownership])
        self.messenger = Messenger(
            rig.live_config,
            self.owner,
            lambda: rig.reporter.snapshot,
            lambda: rig.now,
            rig.instruments,
            "",
        )

    def reconfigure(self, **changes):
        self.config |= changes
        self.rig.reconfigure(**self.config)

    def blocker(self, identity, status="open", **fields):
        labels = {"severity": "blocker", "milestone": "4.0"}
        self.rig.send(project="shop", id=identity, status=status, **labels | fields)

    def look(self, waits=True):
        self.rig.settle()
        self.messenger.turn()
        self.messenger.wait(30 * waits)

    def let_settle(self, waits=True):
        self.look(waits)
        self.rig.now += HOUR // 4
        self.look(waits)

    def outcomes(self):
        return self.rig.metrics().by("outcome", "notifications_total")


@pytest.fixture
def team(rig, monkeypatch):
    monkeypatch.setattr(module, "_FIRST_RETRY_SECONDS", 0)
    with WebReceiver() as web:
        yield Team(rig, web)


def test_a_release_s_life_in_messages(team, rig):
    team.let_settle()
    team.blocker("17")
    team.let_settle()
    rig.send(project="shop", release="4.0", due_at=NOW + 2 * DAY, count=0)
    team.let_settle()
    team.blocker("17", "closed")
    rig.now += HOUR
    rig.send(project="shop", release="4.0", shipped_at=rig.now, count=0)
    team.let_settle()
    rig.now += 40 * DAY
    team.let_settle()
    assert team.web.titles == [
        "Missed (was met): shop@4.0",
        "Slipped from 2026-04-01 to 2026-04-03: shop@4.0, at risk (was missed)",
        "Shipped: shop@4.0, met (was at risk)",
    ]
    first = team.web.received[0]
    assert first["type"] == "failure"
    assert "blockers: 1 bug is open" in first["message"]
    assert "1 new (17)" in first["message"]
    assert first["message"].endswith(f"\n{PAGE}/releases/shop/4.0")
    assert team.outcomes() == {"sent": 3, "failed": 0, "dropped": 0}


def test_a_config_edit_that_turns_many_targets_is_one_message(team):
    def targets(limit):
        return [
            {"name": f"t{n}", "series": "shop", "date": "now", "max_open": limit} for n in range(8)
        ]

    team.blocker("5", severity="minor")
    for limit in (5, 0):
        team.reconfigure(targets=targets(limit))
        team.let_settle()
    assert team.web.titles == ["8 changes to releases and targets"]
    assert "Missed (was met): shop, target t7" in team.web.received[0]["message"]


def test_a_restart_neither_sends_what_is_not_worked_out_nor_misses_a_change(team, rig):
    team.restart()
    for _ in range(3):
        rig.now += HOUR
        rig.drain()
        rig.analyse()
        team.messenger.turn()
    team.let_settle()
    assert team.web.received == []
    team.blocker("17")
    team.restart()
    team.let_settle()
    assert team.web.titles == ["Missed (was met): shop@4.0"]


def test_a_new_project_s_import_is_no_news(team, rig):
    team.reconfigure(targets=[{"name": "few", "series": "mail", "date": "now", "max_open": 0}])
    team.let_settle()
    rig.send(project="mail", id="1", status="open", occurred_at=NOW - 30 * DAY)
    team.let_settle()
    assert team.web.received == []


def test_a_receiver_hears_only_of_its_projects(team):
    with WebReceiver() as other:
        team.reconfigure(notify=[{"url": other.url, "projects": "mail*"}, {"url": team.web.url}])
        team.blocker("17")
        team.let_settle()
    assert (len(other.received), len(team.web.received)) == (0, 1)


def test_what_a_dead_receiver_missed_waits_through_a_restart_and_a_mended_address(
    team, rig, caplog
):
    team.web.status = 500
    for status in ("open", "closed"):
        team.blocker("17", status)
        team.let_settle()
    (concern,) = message_concerns(team.messenger.troubles)
    assert "notify[0] (JSON): it answered with HTTP status 500" in concern.text
    assert "notify[0] (JSON) are failing" in caplog.text
    assert team.outcomes()["failed"] > 0
    stored = str(rig.client.hgetall(rig.lease.keys.mailboxes))
    assert "Missed" in stored
    logged = [each.getMessage() for each in caplog.records if each.name.startswith("service")]
    shown = " ".join([stored, concern.text, *logged])
    assert not any(part in shown for part in (SECRET, team.web.address))
    with WebReceiver() as mended:
        team.restart(notify=[{"url": mended.url}])
        team.let_settle()
    assert mended.titles == ["2 changes to releases and targets"]
    assert (team.messenger.troubles, rig.client.hlen(rig.lease.keys.mailboxes)) == ([], 1)


def test_a_receiver_that_hangs_delays_no_other(team, monkeypatch):
    monkeypatch.setattr(module, "_SLOW_SECONDS", 0)
    with WebReceiver() as slow:
        slow.answering.clear()
        team.reconfigure(notify=[{"url": slow.url}, {"url": team.web.url}])
        team.look()
        team.blocker("17")
        team.let_settle(waits=False)
        wait_for(
            lambda: slow.received and len(team.messenger.troubles) == 1 and team.web.received, 20
        )
        team.look(waits=False)
        assert team.messenger.troubles == [("notify[0] (JSON)", "it is slow to answer")]
    team.messenger.close()
    team.restart()
    team.let_settle()
    assert (len(slow.received), len(team.web.received), team.outcomes()["failed"]) == (1, 1, 0)


def test_an_owner_that_has_been_displaced_sends_nothing(team, rig):
    team.web.status = 500
    team.blocker("17")
    team.let_settle()
    team.web.status = 200
    rig.client.set(rig.lease.keys.lease, "another daemon")
    team.messenger.turn()
    team.messenger.wait()
    assert team.web.received == []


def test_a_store_that_is_away_when_a_message_has_gone_does_not_repeat_it(team, monkeypatch):
    save = mailboxes.save

    def save_unless_sent(*arguments):
        if team.web.received:
            raise StoreUnavailable("cannot reach the store")
        save(*arguments)

    team.blocker("17")
    with monkeypatch.context() as patch:
        patch.setattr(mailboxes, "save", save_unless_sent)
        team.let_settle()
    team.let_settle()
    team.restart()
    team.let_settle()
    assert len(team.web.received) == 1


def test_an_address_that_apprise_refuses_shows_before_there_is_any_news(team):
    team.reconfigure(notify=[{"url": f"nosuchservice://{SECRET}"}])
    team.look()
    ((receiver, reason),) = team.messenger.troubles
    assert (receiver, reason[:27]) == ("notify[0]", "Apprise cannot use this add")


def test_the_digest_is_the_status_at_its_time_and_comes_once_however_long_the_daemon_was_down(
    team, rig
):
    team.restart(timezone="Asia/Tokyo", notify=[{"url": team.web.url, "digest": "thu 09:00"}])
    team.blocker("17", "closed")
    team.look()
    # That is midnight in UTC.
    for rig.now, digests in ((NOW + 12 * HOUR - 1, 0), (NOW + 12 * HOUR, 1), (NOW + 2 * DAY, 1)):
        team.look()
        assert len(team.web.received) == digests
    rig.now += 30 * DAY
    team.restart()
    rig.drain()
    rig.publish()
    team.messenger.turn()
    team.let_settle()
    assert team.web.titles == ["Release status"] * 2
    table = status_markdown([release_document(each) for each in rig.reporter.snapshot.releases])
    assert team.web.received[1]["message"].startswith(table)
    assert "1 new (`17`)" in team.web.received[0]["message"]
