import logging
import re
import shutil
import subprocess
import threading

import pytest

from service.domain.errors import StoreUnavailable, UserError
from service.trackers.http import api
from service.trackers.polling.status import SourceStatus
from service.trackers.polling.trial import check_source
from service.trackers.vendors import jira_connector
from tests.service.trackers.harness import DAY, HOUR, MINUTE, NOW
from tests.service.trackers.loopback import TOKEN, Answer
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

every_vendor = pytest.mark.parametrize("vendor", VENDORS)
issue_trackers = pytest.mark.parametrize("vendor", [v for v in VENDORS if v is not SentryServer])


def ids(tracker, *without):
    return {tracker.identity(number) for number in tracker.tickets if number not in without}


def demoted(vendor, *numbers):
    """An issue that has been an error in Sentry stays one."""
    return () if vendor is SentryServer else numbers


@pytest.mark.slow
@every_vendor
def test_the_first_poll_backfills_every_page(vendor, connect, daemon):
    tracker = connect(vendor, bugs=230)
    for number in tracker.tickets:
        # Sentry lists only what has been seen lately.
        tracker.edit(number, updated=NOW - DAY)
    tracker.edit(5, closed_as="fixed")
    tracker.edit(6, bug=False, was_bug=False)
    status = daemon.poll()
    assert daemon.ledger.keys() == ids(tracker, 6)
    assert daemon.ledger[tracker.identity(5)].occurred_at == NOW - 226 * DAY
    assert (status.error, status.backfilled_at, status.last_success_at) == (None, NOW, NOW)
    assert status.next_poll_at == NOW + 5 * MINUTE
    assert "private" not in repr(daemon.published) + status.model_dump_json()


@every_vendor
def test_later_polls_read_only_what_changed(vendor, connect, daemon):
    tracker = connect(vendor, bugs=30)
    daemon.poll()
    daemon.now += 30 * MINUTE
    tracker.add()
    tracker.edit(3, bug=False)
    tracker.edit(4)
    before = len(daemon.published)
    assert daemon.poll(after=MINUTE).last_success_at == daemon.now
    assert {e.id for e in daemon.published[before:]} == set(map(tracker.identity, (3, 4, 30, 31)))
    assert daemon.ledger.keys() == ids(tracker, *demoted(vendor, 3))
    assert daemon.ledger[tracker.identity(4)].occurred_at == NOW - 27 * DAY


@issue_trackers
def test_a_duplicate_is_retracted_and_reopening_restores_it(vendor, connect, daemon):
    tracker = connect(vendor, bugs=3)
    daemon.poll()
    tracker.edit(2, closed_as="duplicate")
    daemon.poll(after=20 * MINUTE)
    assert daemon.ledger.keys() == ids(tracker, 2)
    tracker.edit(2, closed_as=None)
    daemon.poll(after=20 * MINUTE)
    assert daemon.ledger.keys() == ids(tracker)


@every_vendor
def test_a_change_that_the_search_index_shows_late_is_caught(vendor, connect, daemon):
    tracker = connect(vendor, bugs=3)
    tracker.add()
    daemon.poll()
    tracker.add(NOW - 8 * MINUTE)
    daemon.poll(after=5 * MINUTE)
    assert daemon.ledger.keys() == ids(tracker)


def test_the_cursor_follows_the_trackers_clock(connect, daemon):
    tracker = connect(GitHubServer, bugs=2)
    tracker.clock = lambda: daemon.now - 3 * HOUR
    tracker.add()
    daemon.poll()
    tracker.add(tracker.clock() - 5 * MINUTE)
    daemon.poll(after=5 * MINUTE)
    assert daemon.ledger.keys() == ids(tracker)


@every_vendor
def test_a_rate_limit_is_waited_out_and_the_backfill_resumes(vendor, connect, daemon):
    tracker = connect(vendor, bugs=50)
    tracker.page_limit = 10
    tracker.interrupt(tracker.rate_limit(1200), after=3)
    status = daemon.poll()
    assert (status.backfilled_at, status.last_success_at) == (None, None)
    assert (status.error, status.next_poll_at) == ("rate limited for 1200 s", NOW + 20 * MINUTE)
    first, before = daemon.published[0], len(daemon.published)
    status = daemon.poll(after=20 * MINUTE)
    assert first not in daemon.published[before:]
    assert daemon.ledger.keys() == ids(tracker)
    # What happened during the wait has not been seen yet.
    assert (status.error, status.last_success_at, status.next_poll_at) == (None, NOW, daemon.now)


@pytest.mark.parametrize(
    ("answer", "wait"),
    [
        (Answer({"message": "a secondary rate limit"}, 403), 60),
        (Answer({}, 403, {"Retry-After": 7}), 7),
        (Answer({}, 429, {"Retry-After": "Tue, 15 Sep 2026 12:02:00 GMT"}), 120),
        (Answer({}, 429, {"RateLimit-ResetTime": "Tue, 15 Sep 2026 12:03:00 GMT"}), 180),
        (Answer({}, 429, {"x-ratelimit-remaining": 9, "x-ratelimit-reset": 1_789_480_000}), 60),
        (Answer({}, 429, {"Retry-After": "soon"}), 60),
        (Answer({}, 429, {"Retry-After": 10**7}), 86_400),
        (Answer({}, 503, {"Retry-After": 400}), 400),
    ],
)
def test_every_way_of_asking_for_a_wait_is_understood(answer, wait, connect, daemon):
    connect(GitHubServer, bugs=1).interrupt(answer)
    assert daemon.poll().next_poll_at == NOW + wait * 1000


def test_no_request_is_sent_once_the_quota_is_spent(connect, daemon):
    tracker = connect(GitHubServer, bugs=1)
    link = f'<{tracker.url}/api/v3/repos/acme/shop/issues?after=0&state=all>; rel="next"'
    tracker.interrupt(Answer([], headers=tracker.rate_limit(90).headers | {"Link": link}))
    assert daemon.poll().next_poll_at == NOW + 90_000
    assert len(tracker.requests) == 1


def test_failures_back_off_and_a_success_clears_them(connect, daemon):
    tracker = connect(GitHubServer, bugs=1)
    waits = []
    for _ in range(7):
        tracker.interrupt(Answer(None, 502, body=b"<html>Bad gateway</html>"))
        waits.append((daemon.poll().next_poll_at - NOW) // 1000)
    assert waits == [30, 60, 120, 240, 480, 900, 900]
    assert daemon.status.error == "HTTP 502"
    assert (daemon.poll().error, daemon.status.failed_polls) == (None, 0)


@every_vendor
def test_a_revoked_token_is_a_failure_that_gives_no_secret_away(vendor, connect, daemon, caplog):
    caplog.set_level(logging.DEBUG)
    tracker = connect(vendor, bugs=2)
    daemon.poll()
    tracker.token = "another"
    status = daemon.poll(after=20 * MINUTE)
    assert status.last_success_at == NOW
    assert "token" in status.error or "API key" in status.error
    with pytest.raises(UserError) as raised:
        check_source(daemon.source)
    assert TOKEN not in f"{status.model_dump_json()} {raised.value} {caplog.text} {daemon.source}"


@pytest.mark.parametrize("vendor", [JiraCloudServer, JiraDataCenterServer])
@pytest.mark.parametrize("sign", ["names_failed_login", "serves_myself", None])
def test_jiras_empty_answer_to_an_expired_token_is_no_quiet_week(sign, vendor, connect, daemon):
    tracker = connect(vendor, bugs=3)
    tracker.names_failed_login, tracker.serves_myself = False, False
    if sign:
        setattr(tracker, sign, True)
    daemon.poll()
    tracker.token = "renewed"
    for _ in range(3):
        status = daemon.poll(after=20 * MINUTE)
        assert (status.last_success_at, "token" in status.error) == (NOW, True)
    assert daemon.ledger.keys() == ids(tracker)
    with pytest.raises(UserError, match="token"):
        check_source(daemon.source)


@pytest.mark.parametrize(
    ("vendor", "typo"),
    [
        (GitHubServer, {"repository": "acme/shpo"}),
        (GitLabServer, {"repository": "acme/shpo"}),
        (JiraCloudServer, {"projects": "SHPO"}),
        (JiraCloudServer, {"deployment": "data_center"}),
        (SentryServer, {"projects": "shpo"}),
        (BugzillaServer, {"products": "Shpo"}),
        (AzureDevOpsServer, {"projects": "Web Shop, Shpo"}),
        (RedmineServer, {"projects": "shop, shpo"}),
    ],
)
def test_a_mistyped_name_never_completes_a_backfill(vendor, typo, connect, daemon):
    connect(vendor, bugs=2, **typo)
    assert daemon.poll().backfilled_at is None
    assert daemon.status.error
    with pytest.raises(UserError):
        check_source(daemon.source)


@every_vendor
@pytest.mark.parametrize(
    "answer",
    [
        Answer(None, body=b"<html>Log in</html>"),
        Answer({"unexpected": "shape"}),
        Answer(None, body=b"[" * 100_000),
        Answer(None, headers={"Content-Length": 999}, body=b"[]"),
    ],
    ids=["html", "shape", "nested", "cut off"],
)
def test_a_strange_reply_is_not_taken_for_an_empty_list(answer, vendor, connect, daemon):
    tracker = connect(vendor, bugs=2)
    tracker.answer = lambda request: answer
    assert daemon.poll().last_success_at is None
    assert daemon.status.error


def test_a_tracker_that_hangs_times_out(connect, daemon, monkeypatch):
    monkeypatch.setattr(api, "TIMEOUT_SECONDS", 0.05)
    released = threading.Event()
    connect(GitHubServer).interrupt(released.wait)
    assert daemon.poll().error == "127.0.0.1 did not answer in time"
    released.set()


def test_an_endless_reply_is_cut_off(connect, daemon, monkeypatch):
    monkeypatch.setattr(api, "MAX_REPLY_BYTES", 1000)
    connect(GitHubServer, bugs=20)
    assert "larger than 1000 bytes" in daemon.poll().error


@pytest.mark.parametrize("header", ["Link", "Location"])
def test_credentials_never_go_to_another_host(header, connect, daemon):
    tracker = connect(GitHubServer, bugs=1)
    with GitHubServer() as other:
        target = f"{other.url}/api/v3/repos/acme/shop/issues"
        value, status = (f'<{target}>; rel="next"', 200) if header == "Link" else (target, 302)
        tracker.interrupt(Answer([], status, {header: value}))
        assert other.url in daemon.poll().error
        assert other.requests == []
    assert daemon.poll().error is None


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_private_certificate_is_trusted_only_through_ca_file(daemon, tmp_path):
    command = (
        "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -keyout key.pem "
        "-out ca.pem -subj /CN=tracker -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    tracker = GitLabServer(daemon.clock)
    tracker.use_tls(tmp_path / "ca.pem", tmp_path / "key.pem")
    with tracker:
        daemon.configure(**tracker.settings())
        assert re.search("CERTIFICATE_VERIFY_FAILED.*ca_file", daemon.poll().error)
        daemon.configure(ca_file=tmp_path / "ca.pem")
        assert daemon.poll().error is None


def test_a_tracker_that_is_down_is_a_failure(daemon):
    with GitHubServer() as tracker:
        daemon.configure(**tracker.settings())
    assert daemon.poll().error.startswith("cannot reach 127.0.0.1")


def test_a_redirect_on_the_same_host_is_followed(connect, daemon):
    tracker = connect(GitHubServer, bugs=2)
    tracker.interrupt(Answer({}, 301, {"Location": "/api/v3/repos/Acme/Shop/issues?state=all"}))
    daemon.poll()
    assert daemon.ledger.keys() == ids(tracker)


def test_pages_that_run_in_a_circle_end_the_poll(connect, daemon):
    tracker = connect(GitHubServer)
    tracker.answer = lambda request: Answer([], headers={"Link": '</again>; rel="next"'})
    assert "circle" in daemon.poll().error


@issue_trackers
def test_a_deleted_issue_is_retracted_by_the_daily_reading(vendor, connect, daemon):
    tracker = connect(vendor, bugs=5)
    daemon.poll()
    hidden = tracker.tickets.pop(2)
    daemon.poll(after=DAY)
    assert daemon.ledger.keys() == ids(tracker)
    tracker.tickets[2] = hidden
    daemon.poll(after=DAY)
    assert tracker.identity(2) in daemon.ledger


def test_deleting_the_newest_issue_is_no_failure(connect, daemon):
    tracker = connect(JiraCloudServer, bugs=5)
    daemon.poll()
    del tracker.tickets[5]
    assert daemon.poll(after=20 * MINUTE).error is None
    assert daemon.ledger.keys() == ids(tracker)


def test_an_issue_that_leaves_the_query_is_retracted(connect, daemon):
    tracker = connect(JiraCloudServer, bugs=5, jql="issuetype = Bug order by key")
    daemon.poll()
    tracker.edit(1, bug=False)
    daemon.poll(after=DAY)
    assert daemon.ledger.keys() == ids(tracker, 1)
    assert "AND (issuetype = Bug) ORDER BY created" in tracker.requests[1].get("jql")


def test_many_issues_vanishing_is_a_failure_until_the_user_allows_it(connect, daemon):
    tracker = connect(GitLabServer, bugs=30)
    daemon.poll()
    for number in range(1, 13):
        del tracker.tickets[number]
    assert "12 counted issues" in daemon.poll(after=DAY).error
    assert "max_missing" in daemon.poll(after=HOUR).error
    assert (len(daemon.ledger), daemon.status.last_success_at) == (30, NOW)
    daemon.configure(max_missing=12)
    assert daemon.poll(after=20 * MINUTE).error is None
    assert daemon.ledger.keys() == ids(tracker)


def test_issues_past_sentrys_retention_still_count(connect, daemon):
    tracker = connect(SentryServer, bugs=30)
    daemon.poll()
    tracker.tickets.clear()
    assert daemon.poll(after=DAY).error is None
    assert len(daemon.ledger) == 30


@issue_trackers
def test_a_page_shifted_by_a_deletion_retracts_no_live_issue(vendor, connect, daemon):
    tracker = connect(vendor, bugs=35)
    tracker.page_limit = 10
    daemon.poll()
    tracker.interrupt(lambda: tracker.tickets.pop(1), after=2)
    daemon.poll(after=DAY)
    assert daemon.ledger.keys() >= ids(tracker)
    assert {event.id for event in daemon.published if event.retracted} <= {tracker.identity(1)}


@issue_trackers
def test_an_issue_skipped_by_a_shift_in_the_backfill_is_found_soon(vendor, connect, daemon):
    tracker = connect(vendor, bugs=35)
    tracker.page_limit = 10
    tracker.interrupt(lambda: tracker.tickets.pop(1), after=2)
    daemon.poll()
    daemon.poll(after=HOUR)
    assert daemon.ledger.keys() == ids(tracker)


@issue_trackers
def test_an_edit_to_a_page_already_read_is_caught_next_time(vendor, connect, daemon):
    tracker = connect(vendor, bugs=35)
    tracker.page_limit = 10

    def edit_both_ends():
        tracker.edit(1, bug=False)
        tracker.edit(35, bug=False)
        daemon.now += 20 * MINUTE
        tracker.edit(30)
        tracker.edit(5)

    tracker.interrupt(edit_both_ends, after=2)
    daemon.poll()
    daemon.poll(after=MINUTE)
    assert daemon.ledger.keys() == ids(tracker, 1, 35)


def test_data_center_is_read_past_its_result_window(connect, daemon, monkeypatch):
    monkeypatch.setattr(jira_connector, "DEEPEST_OFFSET", 20)
    tracker = connect(JiraDataCenterServer, bugs=130)
    tracker.page_limit, tracker.deepest_result = 10, 40
    assert daemon.poll().error is None
    assert daemon.ledger.keys() == ids(tracker)


def test_an_expired_page_token_restarts_the_reading(connect, daemon):
    tracker = connect(JiraCloudServer, bugs=30)
    tracker.page_limit = 10
    tracker.interrupt(Answer({}, 500), after=2)
    daemon.poll()
    tracker.generation = 2
    assert "expired" in daemon.poll(after=8 * DAY).error
    assert daemon.poll(after=MINUTE).backfilled_at == daemon.now
    assert daemon.ledger.keys() == ids(tracker)


def test_gitlabs_link_is_followed_where_no_page_number_is_given(connect, daemon):
    tracker = connect(GitLabServer, bugs=120)
    tracker.sends_page_numbers = False
    daemon.poll()
    assert daemon.ledger.keys() == ids(tracker)


def test_a_bugzilla_that_ignores_offset_is_not_taken_for_complete(connect, daemon):
    connect(BugzillaServer, bugs=50).honours_offset = False
    assert "ignores offset" in daemon.poll().error


def test_a_redmine_that_ignores_the_id_filter_is_not_taken_for_complete(connect, daemon):
    connect(RedmineServer, bugs=120).filters_by_id = False
    assert "ignores the filter issue_id" in daemon.poll().error


def test_an_old_redmine_is_asked_which_statuses_are_closed(connect, daemon):
    tracker = connect(RedmineServer, bugs=2)
    tracker.marks_closed = False
    tracker.edit(2, closed_as="fixed")
    daemon.poll()
    assert [event.status for event in daemon.ledger.values()] == ["open", "closed"]


@pytest.mark.parametrize("place", ["header", "bearer"])
def test_bugzillas_key_can_stay_out_of_the_address(place, connect, daemon):
    tracker = connect(BugzillaServer, bugs=1, token_in=place)
    assert daemon.poll().error is None
    assert TOKEN not in str(tracker.requests[0].query)


def test_a_jira_custom_field_is_asked_for_and_read(connect, daemon):
    connect(JiraCloudServer, bugs=1, severity_from=["customfield_10010", "priority"])
    daemon.poll()
    assert daemon.ledger["jira:SHOP-1"].severity == "S2"


def test_an_unreadable_issue_fails_the_poll_but_not_its_page(connect, daemon):
    tracker = connect(GitHubServer, bugs=3)
    tracker.edit(2, created=0)
    assert "acme/shop#2 has no creation time" in daemon.poll().error
    assert (daemon.ledger.keys(), daemon.status.backfilled_at) == (ids(tracker, 2), None)
    tracker.edit(2, bug=False)
    assert daemon.poll(after=HOUR).backfilled_at == daemon.now


def test_nothing_is_saved_when_publishing_fails(connect, daemon):
    tracker = connect(GitHubServer, bugs=3)
    daemon.store_is_down = True
    with pytest.raises(StoreUnavailable):
        daemon.poll()
    assert daemon.status == SourceStatus()
    daemon.store_is_down = False
    daemon.poll()
    assert daemon.ledger.keys() == ids(tracker)


def test_a_stopped_poll_resumes_at_its_page(connect, daemon):
    tracker = connect(GitHubServer, bugs=30)
    tracker.page_limit = 10
    tracker.interrupt(daemon.stopping.set)
    assert (daemon.poll().backfilled_at, len(daemon.published)) == (None, 10)
    daemon.stopping.clear()
    assert (daemon.poll().backfilled_at, len(daemon.published)) == (NOW, 30)


def test_a_changed_rule_needs_a_new_backfill_and_a_changed_token_does_not(connect, daemon):
    tracker = connect(GitHubServer, bugs=3)
    question = tracker.add(NOW - 9 * DAY, bug=False)
    status = daemon.poll()
    daemon.configure(token="rotated", poll_interval="1m")
    assert status.current_for(daemon.source) is status
    daemon.configure(token=TOKEN, bug_labels="question")
    daemon.status = status.current_for(daemon.source)
    assert (daemon.status.backfilled_at, daemon.status.next_poll_at) == (None, None)
    daemon.poll(after=MINUTE)
    assert daemon.ledger.keys() == {tracker.identity(question.number)}


def test_a_changed_site_retracts_the_old_ids(connect, daemon):
    connect(JiraCloudServer, bugs=20)
    daemon.poll()
    daemon.configure(site="eu")
    daemon.poll(after=MINUTE)
    assert daemon.ledger.keys() == {f"jira@eu:SHOP-{number}" for number in range(1, 21)}


def test_a_status_from_another_release_is_read():
    status = SourceStatus.model_validate_json('{"backfilled_at": 5, "from_the_future": [1]}')
    assert status == SourceStatus(backfilled_at=5)


@every_vendor
def test_check_says_how_many_issues_count(vendor, connect, daemon):
    connect(vendor, bugs=3).edit(1, bug=False)
    assert check_source(daemon.source).endswith("answers; 2 of the first 3 issues count as bugs")


def test_check_contacts_nobody_for_a_source_that_is_not_polled(connect, daemon):
    tracker = connect(GitHubServer, token=None)
    assert "webhooks only" in check_source(daemon.source)
    assert tracker.requests == []
