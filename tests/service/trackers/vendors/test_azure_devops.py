import json
from zoneinfo import ZoneInfo

import pytest

from service.files import ReadOptions, read_file
from service.trackers.polling.trial import check_source
from tests.service.trackers.harness import HOUR, MINUTE
from tests.service.trackers.http.test_limits import poll_until_it_succeeds
from tests.service.trackers.loopback import SECRET, csv_file
from tests.service.trackers.vendors import AzureDevOpsServer


def test_a_states_category_decides_and_not_its_name(connect, daemon):
    tracker = connect(AzureDevOpsServer, bugs=3)
    for number, state in enumerate(("Verified", "Shipped", "Dropped"), 1):
        tracker.edit(number, closed_as=state)
    daemon.poll()
    statuses = {identity: event.status for identity, event in daemon.ledger.items()}
    assert statuses == {"azure_devops:1": "open", "azure_devops:2": "closed"}


def test_the_next_poll_follows_an_item_into_the_recycle_bin_and_out(connect, daemon):
    tracker = connect(AzureDevOpsServer, bugs=2)
    daemon.poll()
    tracker.edit(1)
    tracker.put_away(tracker.recycled, 1)
    assert (daemon.poll(after=MINUTE).error, len(daemon.ledger)) == (None, 1)
    tracker.tickets[1] = tracker.recycled.pop(1)
    tracker.edit(1)
    assert (daemon.poll(after=MINUTE).error, len(daemon.ledger)) == (None, 2)


def test_a_pause_asked_for_with_every_success_is_kept_and_the_backfill_ends(connect, daemon):
    tracker = connect(AzureDevOpsServer, bugs=30)
    tracker.page_limit, tracker.throttle = 10, 20
    assert (daemon.poll().error, len(tracker.requests)) == ("rate limited for 20 s", 1)
    poll_until_it_succeeds(daemon)
    assert len(daemon.ledger) == 30


def test_a_service_hook_retracts_an_item_that_moved_out(connect, daemon):
    tracker = connect(AzureDevOpsServer, bugs=1)
    daemon.poll()
    daemon.now += HOUR
    ticket = tracker.edit(1)
    tracker.put_away(tracker.moved, 1)
    changes = {"System.TeamProject": {"oldValue": "Web Shop", "newValue": "Other"}}
    daemon.post(*tracker.webhook(ticket, changes=changes))
    assert not daemon.ledger


def test_a_service_hook_with_minimal_details_says_what_to_change(connect, daemon):
    connect(AzureDevOpsServer)
    body = json.dumps({"eventType": "workitem.created", "resource": {"id": 5}})
    reply = daemon.post({"Authorization": f"Bearer {SECRET}"}, body)
    assert (reply.status_code, "Resource details" in reply.text) == (400, True)


def test_a_project_given_by_its_id_takes_its_own_service_hooks_and_no_others(connect, daemon):
    tracker = connect(AzureDevOpsServer, projects=AzureDevOpsServer.project_id.upper())
    daemon.post(*tracker.webhook(tracker.add(), "workitem.created"))
    daemon.post(*tracker.webhook(tracker.add()))
    tracker.project_id = "00000000-0000-0000-0000-000000000000"
    daemon.post(*tracker.webhook(tracker.add()))
    assert daemon.ledger.keys() == {"azure_devops:1", "azure_devops:2"}


def test_the_daemon_sits_out_short_pauses_so_the_source_does_not_fail(connect, daemon):
    tracker = connect(AzureDevOpsServer, bugs=30)
    tracker.page_limit, tracker.throttle, daemon.waits = 10, 20, []
    status = daemon.poll()
    assert (status.error, status.warnings, len(daemon.ledger)) == (None, (), 30)
    assert daemon.waits == [20] * (len(tracker.requests) - 1)


@pytest.mark.parametrize(("pause", "told"), [(20, "2 of the first 2"), (300, "limited for 300 s")])
def test_a_pause_asked_for_with_a_success_does_not_fail_check(
    pause, told, connect, daemon, monkeypatch
):
    monkeypatch.setattr("time.sleep", lambda _: None)
    connect(AzureDevOpsServer, bugs=2).throttle = pause
    warnings = []
    assert told in " ".join([check_source(daemon.source, warnings.append), *warnings])


def test_fields_that_the_process_lacks_are_not_asked_for_again(connect, daemon):
    tracker = connect(AzureDevOpsServer)
    tracker.add(severity="1 - Critical")
    tracker.lacking_fields = (
        "Microsoft.VSTS.Common.ResolvedReason",
        "Microsoft.VSTS.Build.FoundIn",
    )
    assert daemon.poll().error is None
    assert daemon.ledger["azure_devops:1"].severity == "1 - Critical"


def test_a_resolved_reason_does_not_hide_the_reason_for_closing(connect, daemon, tmp_path):
    tracker = connect(AzureDevOpsServer, bugs=1)
    record = tracker.record(tracker.edit(1, closed_as="duplicate"))
    record["fields"]["Microsoft.VSTS.Common.ResolvedReason"] = "Fixed"
    daemon.post(
        *tracker.signed(json.dumps({"eventType": "workitem.created", "resource": record}).encode())
    )
    (tmp_path / "bugs.csv").write_bytes(
        csv_file(
            ["ID", "Work Item Type", "State", "Created Date", "Resolved Reason", "Reason"],
            [1, "Bug", "Closed", "2026-09-01 10:00", "Fixed", "Duplicate"],
        )
    )
    exported = read_file(
        str(tmp_path / "bugs.csv"), ReadOptions(ZoneInfo("UTC"), daemon.now, "shop")
    ).events
    assert [event.dismissed_as for event in (*daemon.published, *exported)] == ["duplicate"] * 2
