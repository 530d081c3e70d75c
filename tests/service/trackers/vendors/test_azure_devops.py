import json

from tests.service.trackers.harness import HOUR, MINUTE
from tests.service.trackers.http.test_limits import poll_until_it_succeeds
from tests.service.trackers.loopback import SECRET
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
