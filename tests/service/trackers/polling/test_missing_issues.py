"""Counted issues that a whole reading no longer lists."""

import base64
import json
import zlib

import pytest

from tests.service.trackers.harness import DAY, HOUR, MINUTE, NOW
from tests.service.trackers.http.test_limits import poll_until_it_succeeds
from tests.service.trackers.loopback import Answer
from tests.service.trackers.vendors import (
    AzureDevOpsServer,
    BugzillaServer,
    GitHubServer,
    GitLabServer,
    JiraCloudServer,
    JiraDataCenterServer,
    RedmineServer,
    SentryServer,
)


def whole_readings(tracker):
    return sum("scope" in r.query and not r.get("updated_after") for r in tracker.requests)


@pytest.mark.slow
@pytest.mark.parametrize("jql", [None, "issuetype = Bug"])
@pytest.mark.parametrize("vendor", [JiraCloudServer, JiraDataCenterServer])
def test_archived_issues_still_count_and_are_not_asked_for_daily(vendor, jql, connect, daemon):
    tracker = connect(vendor, bugs=60, jql=jql)
    daemon.poll()
    tracker.put_away(tracker.archived, *range(1, 21))
    del tracker.tickets[21]
    assert (daemon.poll(after=DAY).error, len(daemon.ledger)) == (None, 59)
    tracker.requests.clear()
    assert (daemon.poll(after=DAY).error, len(daemon.ledger)) == (None, 59)
    assert not any("/issue/" in request.path for request in tracker.requests)
    daemon.configure(projects="SHOP, EMPTY")
    assert (daemon.poll(after=MINUTE).error, len(daemon.ledger)) == (None, 59)


def test_asking_for_missing_issues_ends_on_one_request_at_a_time(connect, daemon):
    tracker = connect(JiraDataCenterServer, bugs=9, jql="issuetype = Bug")
    daemon.poll()
    tracker.put_away(tracker.archived, 1, 2)
    del tracker.tickets[3]
    tracker.refill_seconds = 60
    daemon.now += DAY
    poll_until_it_succeeds(daemon)
    assert len(daemon.ledger) == 8


def test_archived_issues_that_an_older_release_retracted_come_back(connect, daemon):
    tracker = connect(JiraCloudServer, bugs=5)
    daemon.poll()
    archived, _ = tracker.tickets.pop(1), tracker.tickets.pop(2)
    daemon.poll(after=DAY)
    tracker.archived[1] = archived
    roster = json.loads(zlib.decompress(base64.b64decode(daemon.status.roster)))
    released = {key: roster[key] for key in ("project", "scope", "counted", "unseen", "withdrawn")}
    packed = base64.b64encode(zlib.compress(json.dumps(released).encode())).decode()
    daemon.status = daemon.status.model_copy(update={"roster": packed, "rules_version": 0})
    assert daemon.poll(after=MINUTE).error is None
    assert daemon.ledger.keys() == set(map(tracker.identity, (1, 3, 4, 5)))


@pytest.mark.parametrize(
    "vendor", [BugzillaServer, GitHubServer, JiraCloudServer, RedmineServer, AzureDevOpsServer]
)
def test_any_number_of_issues_may_move_away_and_come_back(vendor, connect, daemon):
    tracker = connect(vendor, bugs=30)
    daemon.poll()
    tracker.put_away(tracker.moved, *range(1, 12))
    assert (daemon.poll(after=DAY).error, len(daemon.ledger)) == (None, 19)
    tracker.tickets[1] = tracker.moved.pop(1)
    tracker.edit(1)
    daemon.poll(after=MINUTE)
    assert len(daemon.ledger) == 20


def test_bugs_made_private_still_count_and_many_at_once_fail_the_source(connect, daemon):
    tracker = connect(BugzillaServer, bugs=40)
    daemon.poll()
    for first in (1, 9):
        tracker.put_away(tracker.private, *range(first, first + 8))
        assert (daemon.poll(after=8 * DAY).error, len(daemon.ledger)) == (None, 40)
    tracker.put_away(tracker.private, *range(17, 28))
    assert "max_missing" in daemon.poll(after=DAY).error


def test_a_source_that_lost_sight_of_issues_polls_on_and_recovers(connect, daemon):
    tracker = connect(GitLabServer, bugs=30)
    daemon.poll()
    tracker.put_away(tracker.private, *range(1, 13))
    daemon.poll(after=DAY)
    tracker.requests.clear()
    new = tracker.add()
    assert "12 counted issues" in daemon.poll(after=15 * MINUTE).error
    assert (whole_readings(tracker), tracker.identity(new.number) in daemon.ledger) == (0, True)
    tracker.tickets |= tracker.private
    filed_out_of_sight = tracker.add(NOW)
    assert daemon.poll(after=15 * MINUTE).error is None
    assert tracker.identity(filed_out_of_sight.number) in daemon.ledger


def test_an_issue_that_cannot_be_asked_for_is_not_taken_for_deleted(connect, daemon):
    tracker = connect(GitHubServer, bugs=3)
    daemon.poll()
    del tracker.tickets[1]
    tracker.interrupt(Answer({}, 500), after=2)
    assert (daemon.poll(after=DAY).error, len(daemon.ledger)) == ("HTTP 500", 3)
    assert (daemon.poll(after=MINUTE).error, len(daemon.ledger)) == (None, 2)


def test_a_sentry_issue_past_the_search_is_still_followed(connect, daemon):
    tracker = connect(SentryServer, bugs=2)
    daemon.poll()
    tracker.edit(1, closed_as="fixed", updated=NOW - 2 * DAY)
    daemon.poll(after=100 * DAY)
    assert [daemon.ledger[f"sentry:{n}"].status for n in (1, 2)] == ["closed", "open"]


def test_mozillas_webhook_retracts_a_bug_that_moved_out(connect, daemon):
    tracker = connect(BugzillaServer, bugs=1)
    daemon.poll()
    daemon.now += HOUR
    ticket = tracker.edit(1)
    tracker.put_away(tracker.moved, 1)
    for former, counted in (("Third", 1), ("Shop", 0)):
        changes = [{"field": "product", "removed": former, "added": "Other"}]
        daemon.post(*tracker.webhook(ticket, changes=changes))
        assert len(daemon.ledger) == counted
    # Another source of the project, which holds the new product, wins in either order.
    daemon.configure(products="Other")
    daemon.post(*tracker.webhook(ticket))
    daemon.published.reverse()
    assert len(daemon.ledger) == 1
