import json
from zoneinfo import ZoneInfo

import pytest

from service.domain.events import parse_event
from service.domain.ledger import fold
from service.files import ReadOptions, read_file
from service.trackers.payloads.json_events import event_fields
from service.trackers.polling.status import SourceStatus
from service.trackers.registry import source_from
from tests.service.trackers.harness import DAY, HOUR, MINUTE, NOW
from tests.service.trackers.vendors import (
    VENDORS,
    BugzillaServer,
    GitHubServer,
    GitLabServer,
    JiraCloudServer,
    JiraDataCenterServer,
    RedmineServer,
    SentryServer,
)


def stored(daemon):
    return list(fold(((e.id, e, daemon.now) for e in daemon.published), {}).values())


@pytest.mark.slow
@pytest.mark.parametrize("route", ["poll", "webhook", "export"])
@pytest.mark.parametrize("vendor", VENDORS)
def test_closing_reopening_and_the_milestone_arrive(vendor, route, connect, daemon, tmp_path):
    tracker = connect(vendor, bugs=1)
    if (vendor, route) == (GitLabServer, "webhook"):
        tracker.milestones = [("4.0", None, True)]
        daemon.poll()

    def after(**changes):
        daemon.now += HOUR
        ticket = tracker.edit(1, **changes)
        if route == "poll":
            daemon.poll()
        elif route == "webhook":
            daemon.post(*tracker.webhook(ticket))
        else:
            (tmp_path / "export").write_bytes(tracker.export())
            zone = "Asia/Singapore" if issubclass(vendor, JiraDataCenterServer) else "UTC"
            options = ReadOptions(ZoneInfo(zone), daemon.now, "shop")
            daemon.publish(read_file(str(tmp_path / "export"), options).events)
        (bug,) = stored(daemon)
        assert (bug.occurred_at, bug.retracted) == (NOW - DAY, False)
        return bug.status, bug.closed_at, bug.milestone

    milestone = "4.0" * (vendor is not SentryServer)
    # Sentry has no closing time, so its revision's time stands in. An export's is a moment early.
    closing = NOW + 2 * HOUR - (route == "export") if vendor is SentryServer else NOW + 90 * MINUTE
    assert after(milestone="4.0") == ("open", None, milestone)
    assert after(closed_as="fixed", last_closed=NOW + 90 * MINUTE) == ("closed", closing, milestone)
    assert after(closed_as=None) == ("open", None, milestone)


def test_sentry_resolves_and_unresolves_without_moving_any_time(connect, daemon):
    tracker = connect(SentryServer, bugs=1)
    record = tracker.record(tracker.edit(1, closed_as="fixed", updated=NOW - DAY))
    payload = {"action": "resolved", "data": {"issue": record}}
    headers, body = tracker.signed(json.dumps(payload).encode())
    daemon.post(headers | {"Sentry-Hook-Timestamp": str(NOW // 1000)}, body)
    daemon.poll(after=HOUR)
    assert stored(daemon)[0].closed_at == NOW
    tracker.edit(1, closed_as=None, updated=NOW - DAY)
    daemon.poll(after=DAY)
    assert stored(daemon)[0].status == "open"


def test_stock_bugzilla_is_closed_when_first_seen_so(connect, daemon):
    tracker = connect(BugzillaServer, bugs=1)
    for _ in range(2):
        tracker.edit(1, closed_as="fixed", last_closed=None)
        daemon.poll(after=HOUR)
    assert stored(daemon)[0].closed_at == NOW


@pytest.mark.slow
@pytest.mark.parametrize("vendor", [vendor for vendor in VENDORS if vendor is not SentryServer])
@pytest.mark.parametrize("route", ["poll", "webhook"])
def test_a_bug_that_is_downgraded_moved_and_dismissed_keeps_its_other_labels(
    vendor, route, connect, daemon
):
    tracker = connect(vendor)
    tracker.milestones = [("4.0", None, True), ("4.1", None, True)]
    tracker.add(NOW - DAY, severity="critical", milestone="4.0")
    daemon.poll()
    for change in ({"severity": "minor"}, {"milestone": "4.1"}, {"closed_as": "duplicate"}):
        daemon.now += HOUR
        ticket = tracker.edit(1, **change)
        daemon.poll() if route == "poll" else daemon.post(*tracker.webhook(ticket))
    changes = daemon.changes(tracker.identity(1))
    assert [(each.severity, each.milestone[-3:], each.dismissed_as) for each in changes] == [
        ("critical", "4.0", ""),
        ("minor", "4.0", ""),
        ("minor", "4.1", ""),
        ("minor", "4.1", "rejected" if vendor is RedmineServer else "duplicate"),
    ]


def test_a_gitlab_webhook_with_a_milestone_that_no_poll_has_seen_does_not_clear_it(connect, daemon):
    tracker = connect(GitLabServer, bugs=1)
    tracker.edit(1, milestone="4.0")
    daemon.poll()
    daemon.now += MINUTE
    daemon.post(*tracker.webhook(tracker.edit(1, closed_as="fixed"), action="close"))
    assert (stored(daemon)[0].milestone, stored(daemon)[0].status) == ("4.0", "closed")


def test_a_source_classifies_statuses_and_picks_the_milestone(connect, daemon):
    rules = {"open_statuses": "ship*", "milestone_from": "customfield_10010"}
    connect(JiraCloudServer, bugs=1, **rules).edit(1, closed_as="fixed")
    daemon.poll()
    assert (stored(daemon)[0].status, stored(daemon)[0].milestone) == ("open", "S2")


@pytest.mark.parametrize("key", ["milestone_from", "closed_statuses", "open_statuses"])
def test_a_changed_status_rule_reads_the_history_again(key):
    plain = {"name": "shop", "kind": "jira"}
    changed = source_from(plain | {key: "versions"})
    assert changed.settings_digest != source_from(plain).settings_digest


@pytest.mark.parametrize("mid_sweep", [False, True])
def test_a_status_of_an_older_release_reads_everything_once_more(mid_sweep, connect, daemon):
    tracker = connect(GitHubServer, bugs=30, resync_interval="30d")
    tracker.page_limit = 10
    daemon.poll()
    daemon.poll(after=HOUR)
    if mid_sweep:
        tracker.interrupt(tracker.rate_limit(60), after=2)
        daemon.poll(after=30 * DAY)
    daemon.status = SourceStatus(**daemon.status.model_dump(exclude={"rules_version"}))
    daemon.published = []
    tracker.interrupt(tracker.rate_limit(60), after=1)
    assert daemon.poll(after=MINUTE).backfilled_at == NOW
    assert len(daemon.published) == 10
    daemon.poll(after=MINUTE)
    assert len(daemon.published) == len(stored(daemon)) == 30
    daemon.poll(after=MINUTE)
    assert len(daemon.published) == 31


def test_posted_values_that_cannot_be_read_are_left_out():
    fields = event_fields({"status": True, "closed_at": {}, "milestone": {"id": "1"}})
    unreadable = parse_event(fields, ZoneInfo("UTC"), NOW).unreadable
    assert unreadable == ("status", "closed_at", "milestone")
