"""A real daemon against trackers on loopback ports."""

import threading
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

from service.domain.clock import DAY, system_clock
from tests.service.trackers.loopback import SECRET, TOKEN, Answer
from tests.service.trackers.vendors import VENDORS, GitHubServer, GitLabServer, JiraCloudServer
from tests.system.processes import Daemon


def add_history(tracker, weeks=12):
    for age in range(7 * weeks, 0, -3):
        tracker.add(system_clock() - age * DAY)


def easy_target():
    date = (datetime.now(UTC) + timedelta(weeks=6)).date().isoformat()
    return [{"name": "1.0", "series": "shop", "date": date, "max_failures_per_period": 500}]


def source(tracker, name="shop"):
    return tracker.settings() | {"name": name, "secret": SECRET, "poll_interval": "1s"}


def test_an_issue_that_arrives_by_webhook_poll_and_export_counts_once(tmp_path):
    with ExitStack() as stack:
        trackers = {vendor.__name__: stack.enter_context(vendor()) for vendor in VENDORS}
        for tracker in trackers.values():
            add_history(tracker, weeks=1)
            tracker.add(bug=False)
        sources = [source(tracker, name) for name, tracker in trackers.items()]
        daemon = stack.enter_context(Daemon(tmp_path, sources=sources))
        for name, tracker in trackers.items():
            daemon.wait_for_metric("failures", 3, series=name)
            tracker.add()
            for headers, body in map(tracker.webhook, list(tracker.tickets.values())):
                daemon.http.post(
                    f"/webhooks/{name}", headers=headers, content=body
                ).raise_for_status()
        for name in ("GitHubServer", "GitLabServer", "JiraCloudServer"):
            (tmp_path / "export").write_bytes(trackers[name].export())
            imported = daemon.command("import", "export", "--source", name)
            assert "sent 5 events" in imported.stdout, imported.stderr
        metrics = daemon.settled()
        assert [metrics.get("failures", series=name) for name in trackers] == [4] * len(trackers)


def test_a_series_is_unknown_until_its_backfill_is_complete(tmp_path):
    with GitHubServer() as tracker:
        add_history(tracker)
        tracker.page_limit = 20
        last_page, answer = threading.Event(), tracker.answer

        def hold_back_the_last_page(request):
            if request.get("after"):
                last_page.wait()
            return answer(request)

        tracker.answer = hold_back_the_last_page
        with Daemon(tmp_path, sources=[source(tracker)], targets=easy_target()) as daemon:
            try:
                daemon.wait_for_metric("failures", 20, series="shop")
                early = daemon.command("gate", "shop")
                assert daemon.metrics().all("target_probability_ratio") == []
            finally:
                last_page.set()
            assert early.returncode == 3, early.stdout
            daemon.wait_until(lambda: daemon.metrics().all("target_probability_ratio"), "a verdict")
            assert daemon.settled().get("failures", series="shop") == 28
            assert daemon.command("gate", "shop").returncode == 0


def test_an_expired_jira_token_shows_in_the_metrics_check_and_gate(tmp_path):
    with JiraCloudServer() as tracker:
        add_history(tracker)
        # The worst case: nothing but an empty list gives it away.
        tracker.names_failed_login = tracker.serves_myself = False
        with Daemon(tmp_path, sources=[source(tracker)], targets=easy_target()) as daemon:
            daemon.wait_until(lambda: daemon.metrics().all("target_probability_ratio"), "a verdict")
            tracker.token = "renewed"
            daemon.wait_for_metric("source_up", 0, source="shop")
            daemon.wait_until(lambda: not daemon.metrics().all("target_probability_ratio"), "doubt")
            check, gate = daemon.command("check"), daemon.command("gate", "shop")
            assert (check.returncode, gate.returncode) == (2, 3)
            assert "token" in check.stdout
            assert "token" in gate.stdout
            assert daemon.metrics().get("failures", series="shop") == 28
            served = daemon.http.get("/api/v1/series/shop").text
            assert TOKEN not in daemon.log + check.stdout + gate.stdout + served


def test_a_daemon_follows_a_gitlab_release_through_its_past_a_rename_and_a_webhook(tmp_path):
    due = (datetime.now(UTC) + timedelta(weeks=3)).date().isoformat()
    policy = [{"criteria": [{"name": "blockers", "severity": "critical", "max_open": 0}]}]
    with GitLabServer() as tracker:
        tracker.milestones = [("4.0", due, True)]
        for _ in range(3):
            tracker.add(system_clock() - 30 * DAY, severity="critical", milestone="4.0")
        tracker.edit(3, severity="minor", updated=system_clock() - DAY)
        with Daemon(tmp_path, sources=[source(tracker)], releases=policy) as daemon:
            daemon.wait_for_metric("open_bugs", 2, series="shop@4.0:blockers")
            tracker.rename_milestone("4.0", "5.0")
            daemon.wait_for_metric("open_bugs", 2, series="shop@5.0:blockers")
            daemon.wait_until(lambda: "Every change is known" in daemon.http.get("/").text)
            assert "are known from the beginning" in daemon.command("check").stdout

            tracker.answer = lambda _: Answer({}, 500)
            promoted = tracker.edit(3, severity="critical")
            headers, body = tracker.webhook(promoted, action="update")
            daemon.http.post("/webhooks/shop", headers=headers, content=body).raise_for_status()
            daemon.wait_for_metric("open_bugs", 3, series="shop@5.0:blockers")
