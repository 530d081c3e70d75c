"""Each vendor's change log gives the past that polling after every edit would have seen."""

import random

import pytest

from service.trackers.polling.status import SourceStatus
from tests.service.files.test_fuzzing import ROUNDS, damaged_json
from tests.service.trackers.harness import DAY, HOUR, MINUTE, NOW, Harness
from tests.service.trackers.loopback import Answer
from tests.service.trackers.vendors import (
    VENDORS,
    AzureDevOpsServer,
    BugzillaServer,
    GitHubServer,
    GitLabServer,
    JiraCloudServer,
    JiraDataCenterServer,
    RedmineServer,
    SentryServer,
)

LOGGING = [vendor for vendor in VENDORS if vendor is not SentryServer]
every_log = pytest.mark.parametrize("vendor", LOGGING)
EDITS = [
    *({"severity": severity} for severity in ("critical", "major", "minor")),
    *({"milestone": milestone} for milestone in ("4.0", "4.1", None)),
    {"bug": False},
    {"bug": True},
    {},
]


@pytest.fixture
def start(connect):
    def with_log(vendor, **settings):
        tracker = connect(vendor, **{"history_budget": 100} | settings)
        tracker.milestones = [("4.0", None, True), ("4.1", None, True)]
        return tracker

    return with_log


def past(daemon, tracker, number=1):
    return [
        (each.at // 1000, each.severity, each.milestone[-3:], each.status, each.retracted)
        for each in daemon.changes(tracker.identity(number))
    ]


def downgraded(tracker, days_ago=10, **then):
    filed = NOW - days_ago * DAY
    number = tracker.add(filed, severity="critical", milestone="4.0").number
    return tracker.edit(number, updated=filed + DAY, severity="minor", **then)


def severities(daemon, tracker, number=1):
    return [severity for _, severity, *_ in past(daemon, tracker, number)]


def asks_for_the_log(request):
    marks = ("/history", "_events", "/bulkfetch", "journals", "changelog", "Only': ['false")
    return bool(request.posted) or any(m in f"{request.path}{request.query}" for m in marks)


def answer_the_log(tracker, answer):
    usual = tracker.answer
    tracker.answer = lambda request: answer if asks_for_the_log(request) else usual(request)


@pytest.mark.slow
@every_log
def test_a_replay_finds_what_a_daemon_that_watched_every_edit_saw(vendor, start, daemon):
    tracker, chance = start(vendor), random.Random(1)
    watcher = Harness()
    watcher.configure(**tracker.settings())
    for _ in range(5):
        tracker.add(severity="critical", milestone=chance.choice(["4.0", None]))
    for _ in range(12):
        watcher.now = daemon.now
        watcher.poll()
        daemon.now += HOUR
        for number, ticket in tracker.tickets.items():
            flip = {"closed_as": None if ticket.closed_as else "fixed"}
            tracker.edit(number, **chance.choice([*EDITS, flip, flip, flip]))
    for number, ticket in tracker.tickets.items():
        tracker.edit(number, bug=True, closed_as=ticket.closed_as and "fixed")
        tracker.past[number].pop()
    watcher.poll(after=HOUR)
    tracker.page_limit = 4
    status = daemon.poll()
    assert (status.warnings, status.history_since) == ((), 0)
    seen = {number: past(watcher, tracker, number) for number in tracker.tickets}
    assert {number: past(daemon, tracker, number) for number in tracker.tickets} == seen
    assert sum(map(len, seen.values())) > 25
    assert daemon.ledger == watcher.ledger


@every_log
def test_a_bug_that_was_dismissed_before_the_first_poll_has_its_past(vendor, start, daemon):
    tracker = start(vendor)
    downgraded(tracker)
    tracker.edit(1, closed_as="duplicate")
    daemon.poll(after=HOUR)
    told = [(r.severity, r.status, r.dismissed_as) for r in daemon.changes(tracker.identity(1))]
    assert told == [
        ("critical", "open", ""),
        ("minor", "open", ""),
        ("minor", "closed", "rejected" if vendor is RedmineServer else "duplicate"),
    ]
    assert not daemon.ledger


@every_log
def test_edits_between_two_polls_are_found_and_a_quiet_poll_asks_for_no_log(vendor, start, daemon):
    tracker = start(vendor)
    downgraded(tracker)
    daemon.poll()
    for severity in ("major", "critical"):
        daemon.now += DAY
        tracker.edit(1, severity=severity)
    daemon.poll(after=MINUTE)
    assert severities(daemon, tracker) == ["critical", "minor", "major", "critical"]
    tracker.requests.clear()
    daemon.poll(after=DAY)
    assert not any(map(asks_for_the_log, tracker.requests))


@pytest.mark.parametrize("vendor", [v for v in LOGGING if v is not AzureDevOpsServer])
def test_an_edit_that_the_log_lacks_outranks_it_and_erases_nothing_seen(vendor, start, daemon):
    tracker = start(vendor)
    tracker.add(NOW - DAY, severity="critical")
    daemon.poll()
    tracker.edit(1, severity="minor")
    tracker.past.clear()
    daemon.poll(after=HOUR)
    assert severities(daemon, tracker) == ["critical", "minor"]


@pytest.mark.parametrize(
    "vendor", [GitLabServer, JiraCloudServer, RedmineServer, AzureDevOpsServer]
)
def test_a_milestone_that_was_renamed_long_ago_has_one_name(vendor, start, daemon):
    tracker = start(vendor)
    downgraded(tracker, milestone="4.1")
    tracker.rename_milestone("4.0", "5.0")
    daemon.poll()
    assert [milestone for _, _, milestone, *_ in past(daemon, tracker)] == ["5.0", "4.1"]


@every_log
def test_the_success_is_saved_before_any_log_is_asked_for(vendor, start, daemon):
    tracker, seen = start(vendor), []
    downgraded(tracker)
    usual = tracker.answer

    def answer(request):
        seen.extend([daemon.status.backfilled_at] * asks_for_the_log(request))
        return usual(request)

    tracker.answer = answer
    daemon.poll()
    assert set(seen) == {NOW}


@pytest.mark.slow
@every_log
@pytest.mark.parametrize("answer", [Answer({}, 500), Answer(None, body=b"<html>")])
def test_a_log_that_fails_is_told_of_fails_no_source_and_is_read_later(
    vendor, answer, start, daemon
):
    tracker = start(vendor)
    changed = downgraded(tracker).updated
    answer_the_log(tracker, answer)
    status = daemon.poll()
    assert (status.error, status.last_success_at, status.history_since) == (None, NOW, changed)
    assert status.warnings[0].startswith("its change log cannot be read")
    del tracker.answer
    status = daemon.poll(after=5 * MINUTE)
    assert (status.warnings, status.history_since) == ((), 0)
    assert severities(daemon, tracker) == ["critical", "minor"]


@pytest.mark.parametrize(
    "answer",
    [
        Answer({}, 403),
        Answer({"errors": [{"type": "RATE_LIMITED"}]}),
        Answer({}, 429, {"Retry-After": 3600}),
    ],
)
def test_a_refusal_is_not_asked_about_for_an_hour_and_delays_no_poll(answer, start, daemon):
    tracker = start(GitHubServer)
    downgraded(tracker)
    answer_the_log(tracker, answer)
    for _ in range(13):
        status = daemon.poll(after=5 * MINUTE)
        assert (status.error, status.next_poll_at) == (None, daemon.now + 5 * MINUTE)
    assert sum(map(asks_for_the_log, tracker.requests)) == 2


def test_what_is_left_of_a_quota_is_kept_for_the_polls(start, daemon):
    tracker = start(GitHubServer)
    downgraded(tracker)
    usual, low = tracker.answer, {"x-ratelimit-limit": 5000, "x-ratelimit-remaining": 1000}
    tracker.answer = lambda request: Answer(usual(request).document, headers=low)
    assert daemon.poll().history_since == NOW
    tracker.requests.clear()
    daemon.poll(after=5 * MINUTE)
    assert len(tracker.requests) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("vendor", "most"),
    [
        (JiraCloudServer, 3),
        (JiraDataCenterServer, 3),
        (GitHubServer, 5),
        (AzureDevOpsServer, 5),
        (BugzillaServer, 3),
    ],
)
def test_logs_come_in_bulk(vendor, most, start, daemon):
    tracker = start(vendor)
    tracker.page_limit = 100
    for _ in range(250):
        downgraded(tracker, days_ago=400)
    assert daemon.poll().history_since == 0
    assert sum(map(asks_for_the_log, tracker.requests)) <= most
    assert severities(daemon, tracker, 250) == ["critical", "minor"]


@pytest.mark.parametrize("vendor", [RedmineServer, GitLabServer])
def test_dear_logs_are_read_within_the_budget_for_recent_and_then_open_bugs(vendor, start, daemon):
    tracker = start(vendor, history_budget=10)
    old_open = downgraded(tracker, days_ago=300)
    old_closed = downgraded(tracker, days_ago=200, closed_as="fixed", last_closed=NOW - 199 * DAY)
    recent = [downgraded(tracker, days_ago=ago) for ago in range(20, 8, -1)]
    assert daemon.poll().history_since == recent[-1].updated
    assert 0 < sum(map(asks_for_the_log, tracker.requests)) <= 12
    assert severities(daemon, tracker, recent[0].number) == ["critical", "minor"]
    assert severities(daemon, tracker, old_open.number) == ["minor"]
    for _ in range(8):
        status = daemon.poll(after=5 * MINUTE)
    assert status.history_since == old_closed.updated
    for ticket in (old_open, *recent):
        assert severities(daemon, tracker, ticket.number) == ["critical", "minor"]
    asked = [request.path for request in tracker.requests if asks_for_the_log(request)]
    assert len(asked) == len(set(asked)) == 13 * (3 if vendor is GitLabServer else 1)


def test_with_no_log_the_past_is_known_from_the_first_poll(start, daemon):
    start(SentryServer).add()
    daemon.poll()
    assert daemon.poll(after=DAY).history_since == NOW


def test_a_log_that_is_cut_short_is_not_replayed(start, daemon):
    tracker = start(JiraDataCenterServer)
    downgraded(tracker)
    tracker.longest_log, last = 1, tracker.edit(1, updated=NOW - DAY, severity="major")
    assert (daemon.poll().history_since, severities(daemon, tracker)) == (last.updated, ["major"])


@pytest.mark.parametrize("vendor", [JiraCloudServer, JiraDataCenterServer])
def test_a_jira_custom_field_has_its_past(vendor, start, daemon):
    tracker = start(vendor, severity_from="customfield_10010")
    downgraded(tracker)
    daemon.poll()
    assert severities(daemon, tracker) == ["S1", "S2"]


def test_an_enterprise_server_without_issue_types_gives_the_rest(start, daemon):
    tracker = start(GitHubServer)
    tracker.has_issue_types = False
    downgraded(tracker)
    assert (daemon.poll().warnings, severities(daemon, tracker)) == ((), ["critical", "minor"])


def test_changed_rules_read_the_past_again(start, daemon):
    tracker = start(JiraCloudServer)
    downgraded(tracker)
    daemon.poll()
    daemon.configure(severity_from="customfield_10010")
    daemon.poll(after=MINUTE)
    assert severities(daemon, tracker) == ["S1", "S2"]


def test_one_unreadable_log_is_left_out_alone(start, daemon):
    tracker = start(BugzillaServer)
    spoilt = [downgraded(tracker, days_ago) for days_ago in (30, 20, 10)][1]
    usual = tracker.history
    tracker.history = lambda n: (e | {"when": "?"} if n == "2" else e for e in usual(n))
    assert daemon.poll().history_since == spoilt.updated
    assert [len(severities(daemon, tracker, number)) for number in (1, 2, 3)] == [2, 1, 2]


@pytest.mark.slow
@every_log
def test_damaged_calendars_and_logs_change_nothing_of_today(vendor, start, daemon):
    tracker, chance = start(vendor), random.Random(0)
    tracker.milestones.append(("3.9", "2026-01-01", False))
    tracker.releases = {"v3.9": NOW - 50 * DAY}
    downgraded(tracker, milestone="4.1", closed_as="fixed")
    downgraded(tracker)
    daemon.poll()
    today, usual = daemon.ledger, tracker.answer
    marks = ("milestones", "releases", "versions", "iterations", "projects.json")

    def answer(request):
        given = usual(request)
        if asks_for_the_log(request) or any(mark in request.path for mark in marks):
            given.document = damaged_json(given.document, chance)
        return given

    tracker.answer = answer
    for _ in range(ROUNDS // 10):
        daemon.status = SourceStatus()
        assert (daemon.poll().error, daemon.ledger) == (None, today)
