"""Milestones and versions, as entries of the release calendar."""

from datetime import date
from zoneinfo import ZoneInfo

import pytest

from service.engine.feeds import source_health
from service.store.sources import SourceRecord
from service.trackers.milestones import Milestone
from service.trackers.polling.calendar import Calendar
from service.trackers.polling.trial import check_source
from service.trackers.registry import connector_for, source_from
from tests.service.trackers.harness import DAY, HOUR, MINUTE, NOW
from tests.service.trackers.loopback import Answer, parsed
from tests.service.trackers.vendors import (
    AzureDevOpsServer,
    GitHubServer,
    GitLabServer,
    JiraCloudServer,
    JiraDataCenterServer,
    RedmineServer,
)

SHIPPING = [GitHubServer, GitLabServer, JiraCloudServer, JiraDataCenterServer, RedmineServer]
every_calendar = pytest.mark.parametrize("vendor", [*SHIPPING, AzureDevOpsServer])


def day(spelling):
    return parsed(f"{spelling}T00:00:00Z")


def releases(daemon, after=5 * MINUTE):
    assert daemon.poll(after).error is None
    return {name.removeprefix("Web Shop\\"): each for name, each in daemon.releases.items()}


def refuse_calendar(tracker, answer):
    usual = tracker.answer
    marks = ("/milestones", "/versions", "/versions.json", "/iterations")
    tracker.answer = lambda request: answer if request.path.endswith(marks) else usual(request)


@every_calendar
def test_a_milestone_appears_slips_and_goes_and_a_quiet_poll_adds_nothing(vendor, connect, daemon):
    tracker = connect(vendor, bugs=1)
    tracker.milestones = [("4.0", "2026-11-01", True), ("Backlog", None, True)]
    tracker.milestones.append(("Never", "9999-12-31", True))
    dates = {name: each.due_at for name, each in releases(daemon).items()}
    assert dates == {"4.0": day("2026-11-01"), "Backlog": None, "Never": None}
    releases(daemon, after=DAY)
    assert len(daemon.calendar) == 3
    tracker.milestones[:2] = [("4.0", "2026-12-30", True), None]
    found = releases(daemon)
    assert found.keys() == {"4.0", "Never"}
    assert found["4.0"].due_at == day("2026-12-30")
    assert found["4.0"].earlier_due_dates == (day("2026-11-01"),)


@pytest.mark.parametrize("vendor", SHIPPING)
def test_a_closing_that_is_watched_dates_the_shipping_for_good(vendor, connect, daemon):
    tracker = connect(vendor, bugs=1)
    tracker.milestones = [("4.0", "2026-09-01", True)]
    releases(daemon)
    tracker.milestones = [("4.0", "2026-09-01", False)]
    shipped = releases(daemon)["4.0"]
    assert (shipped.due_at, shipped.shipped_at) == (day("2026-09-01"), daemon.now)
    assert releases(daemon, after=DAY)["4.0"] == shipped
    tracker.milestones = [("4.0", "2026-09-01", True)]
    assert releases(daemon)["4.0"].shipped_at is None


@pytest.mark.parametrize("vendor", [GitHubServer, GitLabServer])
def test_a_published_release_dates_its_milestone_and_a_candidate_does_not(vendor, connect, daemon):
    tracker = connect(vendor, bugs=1)
    tracker.milestones = [("Release 3.9", None, False), ("4.0", None, True), ("4.1", None, True)]
    tracker.releases = {"v3.9.0": NOW - 50 * DAY, "v4.0": NOW - DAY, "v4.1-rc1": NOW - HOUR}
    shipped = {name: each.shipped_at for name, each in releases(daemon).items()}
    assert shipped == {"Release 3.9": NOW - 50 * DAY, "4.0": NOW - DAY, "4.1": None}


def test_a_token_that_may_not_see_releases_still_gets_the_milestones(connect, daemon):
    tracker = connect(GitHubServer, bugs=1)
    tracker.milestones = [("4.0", None, False)]
    tracker.interrupt(Answer({"message": "Resource not accessible"}, 403), after=2)
    assert (releases(daemon)["4.0"].shipped_at, daemon.status.warnings) == (daemon.now, ())


@every_calendar
def test_a_renamed_milestone_is_the_same_release_and_keeps_its_bugs(vendor, connect, daemon):
    tracker = connect(vendor)
    tracker.milestones = [("4.0", "2026-11-01", True)]
    tracker.add(NOW - 30 * DAY, milestone="4.0")
    tracker.add(NOW - DAY)
    before = releases(daemon)["4.0"]
    tracker.rename_milestone("4.0", "Autumn")
    ((name, release),) = releases(daemon).items()
    assert (name, release.former_names) == ("Autumn", (before.version,))
    assert daemon.ledger[tracker.identity(1)].milestone == release.version
    assert not daemon.status.rereading


def test_the_source_is_in_doubt_until_a_renamed_milestones_bugs_are_read(connect, daemon):
    tracker = connect(GitHubServer, bugs=30)
    tracker.milestones, tracker.page_limit = [("4.0", None, True)], 10
    releases(daemon)
    tracker.rename_milestone("4.0", "5.0")
    tracker.interrupt(daemon.stopping.set, after=3)
    record = SourceRecord(daemon.poll(after=MINUTE))
    assert "reading its bugs again" in source_health(daemon.source, record, daemon.now).doubt
    daemon.stopping.clear()
    assert source_health(daemon.source, SourceRecord(daemon.poll()), daemon.now).doubt is None


@pytest.mark.slow
@every_calendar
@pytest.mark.parametrize("answer", [Answer({}, 403), Answer({"unexpected": "shape"})])
def test_an_unreadable_calendar_is_told_of_and_fails_and_cancels_nothing(
    vendor, answer, connect, daemon
):
    tracker = connect(vendor, bugs=1)
    tracker.milestones = [("4.0", "2026-11-01", True)]
    releases(daemon)
    refuse_calendar(tracker, answer)
    tracker.add()
    assert (releases(daemon).keys(), len(daemon.ledger)) == ({"4.0"}, 2)
    warnings = []
    check_source(daemon.source, warnings.append)
    health = source_health(daemon.source, SourceRecord(daemon.status), daemon.now)
    assert list(health.warnings) == warnings
    assert warnings[0].startswith("its milestones cannot be read")
    assert (health.doubt, health.calendar_doubt) == (None, None)
    record = SourceRecord(daemon.poll(after=DAY))
    assert "release dates" in source_health(daemon.source, record, daemon.now).calendar_doubt
    del tracker.answer
    assert daemon.poll(after=MINUTE).warnings == ()


def test_a_calendar_that_is_always_rate_limited_holds_up_one_poll(connect, daemon):
    tracker = connect(GitLabServer, bugs=1)
    refuse_calendar(tracker, tracker.rate_limit(60))
    assert daemon.poll().error
    assert (daemon.poll(after=MINUTE).error, len(daemon.status.warnings)) == (None, 1)


def test_another_repository_takes_the_old_ones_releases_away(connect, daemon):
    connect(JiraCloudServer, bugs=1).milestones = [("4.0", None, True)]
    releases(daemon)
    connect(JiraCloudServer, bugs=1)
    assert releases(daemon) == {}


def read(*readings, zone="UTC"):
    """The last entry that is sent for these states of one milestone, a day apart up to now."""
    tracker = connector_for(source_from({"name": "shop", "kind": "jira"}))
    known, known_at, events = {}, 0, [None]
    for ago, details in zip(range(len(readings) - 1, -1, -1), readings, strict=True):
        due = details.get("due") and date.fromisoformat(details["due"])
        milestone = Milestone(**{"key": "1", "name": "4.0"} | details | {"due": due})
        tracker.milestones = lambda _, milestone=milestone: [milestone]
        now = NOW - ago * DAY
        known, sent, _ = Calendar(tracker, ZoneInfo(zone), now, known, known_at).read(None)
        known_at, events = now, events + sent
    return events[-1]


AUGUST, CLOSED = {"due": "2026-08-01"}, {"is_closed": True}


@pytest.mark.parametrize(
    ("readings", "shipped_at"),
    [
        ([AUGUST | CLOSED], day("2026-08-01")),
        ([AUGUST | CLOSED | {"edited_at": NOW}], day("2026-08-01")),
        ([AUGUST | CLOSED | {"edited_at": day("2026-07-20")}], day("2026-07-20")),
        ([AUGUST | CLOSED | {"closed_at": day("2026-08-09")}], day("2026-08-09")),
        ([CLOSED | {"due": "2027-01-01"}], NOW),
        ([AUGUST, CLOSED | {"due": "2026-09-10"}], day("2026-09-10")),
        ([AUGUST | CLOSED, CLOSED | {"due": "2026-08-05"}], day("2026-08-05")),
        ([{"due": "2026-09-15"}, CLOSED | {"due": "2026-09-15"}], day("2026-09-15")),
    ],
)
def test_the_most_telling_time_is_taken_for_the_shipping(readings, shipped_at):
    assert read(*readings).shipped_at == shipped_at


def test_a_version_that_was_released_at_no_known_time_or_archived_unreleased_is_no_release():
    assert read(CLOSED, CLOSED) is None
    assert read(AUGUST, AUGUST | {"is_cancelled": True}).retracted
    assert not read(AUGUST | CLOSED, AUGUST | CLOSED | {"is_cancelled": True}).retracted


def test_a_due_day_begins_in_the_configured_zone_and_a_name_is_one_line():
    entry = read(AUGUST | {"name": "4.0\n" + "x" * 300}, zone="America/New_York")
    assert (entry.due_at, entry.release) == (day("2026-08-01") + 4 * HOUR, "4.0 " + "x" * 252)
