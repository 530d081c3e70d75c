"""What counts, where a vendor's words do not mean what they seem to."""

import pytest

from service.domain.events import Event
from service.trackers.polling.status import SourceStatus
from tests.service.trackers.harness import DAY, HOUR, MINUTE, NOW
from tests.service.trackers.vendors import GitHubServer, GitLabServer, SentryServer
from tests.service.trackers.vendors.test_statuses import stored


@pytest.mark.parametrize(
    ("label", "counts"),
    [("stale", True), ("status: wontfix", True), ("invalid", False), ("duplicate", False)],
)
def test_not_planned_retracts_only_what_is_marked_as_no_failure(label, counts, connect, daemon):
    connect(GitHubServer, bugs=1).edit(1, closed_as="not_planned", labels=(label,))
    daemon.poll()
    told = [(event.status, event.dismissed_as) for event in daemon.ledger.values()]
    assert told == [("closed", "rejected")] * counts


def test_what_an_older_rule_retracted_comes_back(connect, daemon):
    tracker = connect(GitHubServer, bugs=3, exclude_resolutions="not planned")
    tracker.edit(1, closed_as="not_planned", updated=NOW - 2 * DAY)
    daemon.poll()
    daemon.poll(after=HOUR)
    assert len(daemon.ledger) == 2
    daemon.configure(exclude_resolutions=None)
    older = daemon.status.model_dump(exclude={"rules_version", "settings_digest"})
    daemon.status = SourceStatus(**older)
    daemon.poll(after=MINUTE)
    assert len(daemon.ledger) == 3


def test_a_repository_named_pull_has_issues(connect, daemon):
    connect(GitHubServer, bugs=2, repository="acme/pull").names = ["acme/pull"]
    daemon.poll()
    assert daemon.ledger.keys() == {"github:acme/pull#1", "github:acme/pull#2"}


def test_polls_read_gitlabs_custom_types(connect, daemon):
    tracker = connect(GitLabServer, bugs=1)
    tracker.edit(1, bug=False, type_name="Bug")
    daemon.poll()
    assert len(daemon.ledger) == 1
    daemon.now += MINUTE
    tracker.edit(1, type_name="Story")
    daemon.poll()
    assert not daemon.ledger


def test_a_poll_that_cannot_see_the_type_leaves_the_webhooks_word(connect, daemon):
    tracker = connect(GitLabServer, bugs=2)
    tracker.serves_graphql = False
    daemon.post(*tracker.webhook(tracker.edit(1, bug=False, type_name="Bug")))
    daemon.poll(after=MINUTE)
    assert len(daemon.ledger) == 2
    tracker.edit(1, closed_as="fixed")
    tracker.edit(2, bug=False)
    daemon.poll(after=MINUTE)
    assert [(bug.status, bug.retracted) for bug in stored(daemon)] == [("closed", 0), ("open", 1)]


@pytest.mark.parametrize("route", ["poll", "webhook"])
def test_a_warning_does_not_retract_a_sentry_error(route, connect, daemon):
    tracker = connect(SentryServer, bugs=1)
    daemon.poll()
    warning = tracker.add(bug=False)
    # The error event has aged out of the search, so only the ledger knows of it.
    changed = tracker.edit(1, bug=False, was_bug=False, closed_as="fixed")
    for ticket in (warning, changed):
        daemon.poll(after=DAY) if route == "poll" else daemon.post(*tracker.webhook(ticket))
    assert daemon.ledger.keys() == {"sentry:1"}
    assert (stored(daemon)[0].severity, stored(daemon)[0].status) == ("error", "closed")


def test_a_sentry_error_that_a_warning_hid_or_retracted_is_found(connect, daemon):
    tracker = connect(SentryServer, bugs=2)
    for number in (1, 2):
        tracker.edit(number, bug=False)
    daemon.publish([Event("shop", "sentry:1", NOW - 2 * DAY, NOW, retracted=True)])
    daemon.poll()
    assert [event.severity for event in daemon.ledger.values()] == ["error", "error"]


def test_narrowing_sentrys_levels_still_retracts(connect, daemon):
    connect(SentryServer, bugs=2)
    daemon.poll()
    daemon.configure(bug_types="fatal")
    daemon.poll(after=MINUTE)
    assert not daemon.ledger
