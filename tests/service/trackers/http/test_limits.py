"""Trackers that ration requests, or put rate-limit headers on every reply."""

import pytest

from service.trackers.polling.trial import check_source
from tests.service.trackers.harness import MINUTE, NOW
from tests.service.trackers.loopback import Answer
from tests.service.trackers.vendors import JiraCloudServer, JiraDataCenterServer


def poll_until_it_succeeds(daemon):
    for _ in range(100):
        if not daemon.poll(after=max(0, (daemon.status.next_poll_at or 0) - daemon.now)).error:
            return
    pytest.fail(daemon.status.error)


def test_a_backfill_ends_on_one_request_at_a_time(connect, daemon):
    tracker = connect(JiraDataCenterServer, bugs=50)
    tracker.page_limit, tracker.refill_seconds = 10, 60
    poll_until_it_succeeds(daemon)
    assert len(daemon.ledger) == 50


def test_check_sits_out_a_short_limit(connect, daemon, monkeypatch):
    def sleep(seconds):
        daemon.now += round(seconds * 1000)

    monkeypatch.setattr("time.sleep", sleep)
    connect(JiraDataCenterServer, bugs=2).refill_seconds = 5
    assert "2 of the first 2" in check_source(daemon.source)


def test_a_token_that_expires_during_a_wait_does_not_end_the_backfill(connect, daemon):
    tracker = connect(JiraCloudServer, bugs=50)
    tracker.page_limit, tracker.names_failed_login = 10, False
    tracker.interrupt(tracker.rate_limit(60), after=2)
    daemon.poll()
    valid, tracker.token = tracker.token, "renewed"
    assert "token" in daemon.poll(after=MINUTE).error
    tracker.token = valid
    poll_until_it_succeeds(daemon)
    assert len(daemon.ledger) == 50


@pytest.mark.parametrize("status", [400, 403, 500])
@pytest.mark.parametrize(("remaining", "retry_after"), [(9, 0), (0, 1)])
def test_limit_headers_on_a_failure_neither_explain_it_nor_hasten_the_retry(
    status, remaining, retry_after, connect, daemon
):
    headers = {"X-RateLimit-Remaining": remaining, "retry-after": retry_after}
    connect(JiraDataCenterServer, bugs=1).interrupt(Answer({}, status, headers))
    assert daemon.poll().error.startswith(f"HTTP {status}")
    assert daemon.status.next_poll_at == NOW + 30_000
