import base64
import hmac
import itertools
import json
from dataclasses import replace
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import pytest

from service.domain.events import Event
from service.files import ReadOptions, read_file
from service.trackers.payloads.delivery import Delivery
from service.web import webhooks
from tests.service.trackers.harness import DAY, HOUR, MINUTE, NOW
from tests.service.trackers.loopback import SECRET
from tests.service.trackers.vendors import (
    VENDORS,
    AzureDevOpsServer,
    GitHubServer,
    GitLabServer,
    JiraCloudServer,
    JiraDataCenterServer,
    RedmineServer,
    SentryServer,
)

every_vendor = pytest.mark.parametrize("vendor", VENDORS)


def import_export(tracker, daemon, tmp_path):
    (tmp_path / "export").write_bytes(tracker.export())
    options = ReadOptions(ZoneInfo("UTC"), daemon.now, "shop")
    daemon.publish(read_file(str(tmp_path / "export"), options).events)


@every_vendor
def test_an_issue_counts_once_by_webhook_poll_and_export(vendor, connect, daemon, tmp_path):
    tracker = connect(vendor, bugs=3)
    tracker.edit(2, bug=False, was_bug=False)
    routes = {
        "webhook": lambda: [daemon.post(*tracker.webhook(t)) for t in tracker.tickets.values()],
        "poll": daemon.poll,
        "export": lambda: import_export(tracker, daemon, tmp_path),
    }
    sent = {}
    for name, route in routes.items():
        daemon.published = sent[name] = []
        route()
        assert daemon.ledger.keys() == {tracker.identity(1), tracker.identity(3)}
    for order in itertools.permutations(sent.values()):
        daemon.published = list(itertools.chain(*order))
        assert set(daemon.ledger.values()) == {
            e for e in sent["poll"] if e.occurred_at and not e.retracted
        }


@every_vendor
def test_an_old_delivery_or_export_never_undoes_a_newer_one(vendor, connect, daemon, tmp_path):
    tracker = connect(vendor, bugs=1)
    old = tracker.edit(1, bug=False)
    daemon.now += MINUTE
    daemon.post(*tracker.webhook(replace(old, bug=True, updated=daemon.now)))
    daemon.post(*tracker.webhook(old))
    import_export(tracker, daemon, tmp_path)
    assert daemon.ledger[tracker.identity(1)].occurred_at == NOW - DAY


@every_vendor
def test_only_the_right_secret_is_accepted(vendor, connect, daemon):
    tracker = connect(vendor, bugs=1)
    headers, body = tracker.webhook(tracker.tickets[1])
    refused = [
        daemon.post(*tracker.webhook(tracker.tickets[1], secret="guess")),
        daemon.post({}, body),
        daemon.post(dict.fromkeys(headers, "é".encode("latin-1")), body),
    ]
    daemon.settings["secret"] = None
    daemon.configure()
    refused += [daemon.post(headers, body), daemon.post(*tracker.signed(body, ""))]
    assert [response.status_code for response in refused] == [401] * 5
    assert (daemon.published, daemon.outcomes) == ([], [("shop", "unauthorized")] * 5)


@pytest.mark.parametrize("vendor", [GitHubServer, JiraCloudServer, SentryServer, RedmineServer])
def test_the_signature_covers_the_raw_body(vendor, connect, daemon):
    tracker = connect(vendor, bugs=1)
    headers, body = tracker.webhook(tracker.tickets[1])
    assert daemon.post(headers, body + b" ").status_code == 401


def test_githubs_published_signature_verifies():
    digest = "757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17"
    delivery = Delivery({"signature": f"sha256={digest}"}, b"Hello, World!", NOW)
    assert delivery.is_signed("signature", b"It's a Secret to Everybody", "sha256=")


def test_gitlabs_signing_token_is_accepted(connect, daemon):
    key = b"0123456789abcdef"
    tracker = connect(GitLabServer, bugs=1, secret="whsec_" + base64.b64encode(key).decode())
    _, body = tracker.webhook(tracker.tickets[1])
    signature = base64.b64encode(hmac.digest(key, b"id-1.1789473600." + body, "sha256")).decode()
    headers = {"webhook-timestamp": "1789473600", "webhook-signature": f"v1,old v1,{signature}"}
    assert daemon.post(headers | {"webhook-id": "id-1"}, body).status_code == 200
    assert daemon.post(headers | {"webhook-id": "id-2"}, body).status_code == 401


def test_data_center_may_send_the_secret_as_a_password(connect, daemon):
    tracker = connect(JiraDataCenterServer, bugs=1)
    _, body = tracker.webhook(tracker.tickets[1])
    for password, status in ((SECRET, 200), ("guess", 401)):
        pair = base64.b64encode(f"jira:{password}".encode()).decode()
        assert daemon.post({"Authorization": f"Basic {pair}"}, body).status_code == status


@every_vendor
def test_a_store_that_is_down_gives_503(vendor, connect, daemon):
    tracker = connect(vendor, bugs=1)
    daemon.store_is_down = True
    response = daemon.post(*tracker.webhook(tracker.tickets[1]))
    assert (response.status_code, daemon.outcomes) == (503, [("shop", "unavailable")])
    assert "redis" not in response.text


@every_vendor
def test_pings_and_other_events_are_acknowledged(vendor, connect, daemon):
    tracker = connect(vendor)
    daemon.store_is_down = True
    payload = {"zen": "…", "object_kind": "push", "webhookEvent": "comment_created", "issue": {}}
    headers, body = tracker.signed(json.dumps(payload).encode())
    response = daemon.post(headers | {"X-GitHub-Event": "ping"}, body)
    assert (response.status_code, daemon.outcomes) == (200, [("shop", "ignored")])


@every_vendor
@pytest.mark.parametrize("body", [b"", b"{", b"\xff\xfe\xfd", b"[" * 100_000], ids=len)
def test_a_signed_body_that_is_not_json_is_invalid(body, vendor, connect, daemon):
    assert daemon.post(*connect(vendor).signed(body)).status_code == 400
    assert daemon.outcomes == [("shop", "invalid")]


@pytest.mark.parametrize("declared", [True, False])
def test_an_oversized_body_is_refused_unread(declared, connect, daemon):
    connect(GitHubServer)
    sent = []

    async def megabytes():
        while True:
            sent.append(1)
            yield b" " * 2**20

    response = daemon.post({"Content-Length": str(10**10)} if declared else {}, megabytes())
    assert (response.status_code, daemon.outcomes) == (413, [("shop", "too_large")])
    assert len(sent) == (0 if declared else webhooks.MAX_BODY_BYTES // 2**20 + 1)


def test_an_unknown_source_is_not_reported(connect, daemon):
    connect(GitHubServer)
    assert daemon.post({}, b"{}", "/webhooks/other").status_code == 404
    assert daemon.outcomes == []


def test_github_may_send_a_form(connect, daemon):
    tracker = connect(GitHubServer, bugs=1)
    _, body = tracker.webhook(tracker.tickets[1])
    daemon.post(*tracker.signed(urlencode({"payload": body}).encode()))
    assert daemon.ledger.keys() == {tracker.identity(1)}


@pytest.mark.parametrize("reverse", [False, True])
def test_opening_and_labelling_in_one_second_count_in_either_order(reverse, connect, daemon):
    tracker = connect(GitHubServer)
    ticket = tracker.add(bug=False)
    hooks = [
        tracker.webhook(ticket, "opened"),
        tracker.webhook(ticket, "labeled", label={"name": "bug"}),
    ]
    for hook in hooks[:: -1 if reverse else 1]:
        daemon.post(*hook)
    assert daemon.ledger.keys() == {tracker.identity(1)}


def test_removing_the_label_retracts_even_if_the_payload_still_lists_it(connect, daemon):
    tracker = connect(GitHubServer, bugs=1)
    daemon.post(*tracker.webhook(tracker.tickets[1], "opened"))
    daemon.post(*tracker.webhook(tracker.tickets[1], "unlabeled", label={"name": "bug"}))
    assert daemon.ledger == {}


@pytest.mark.parametrize(
    ("vendor", "removal"),
    [
        (GitHubServer, "deleted"),
        (GitHubServer, "transferred"),
        (JiraCloudServer, "jira:issue_deleted"),
        (RedmineServer, "issue.deleted"),
        (AzureDevOpsServer, "workitem.deleted"),
    ],
)
def test_a_removal_beats_the_last_update_even_from_a_fast_clock(vendor, removal, connect, daemon):
    tracker = connect(vendor, bugs=1)
    ticket = tracker.edit(1, updated=NOW + HOUR)
    daemon.post(*tracker.webhook(ticket, removal))
    daemon.post(*tracker.webhook(ticket))
    assert (len(daemon.published), daemon.ledger) == (2, {})


def test_a_moved_jira_issue_keeps_only_its_new_key(connect, daemon):
    tracker = connect(JiraCloudServer, bugs=1, projects="SHOP, OLD")
    daemon.publish([Event("shop", "jira:OLD-7", NOW - DAY, NOW - DAY)])
    changelog = {"items": [{"field": "Key", "fromString": "OLD-7", "toString": "SHOP-1"}]}
    daemon.post(*tracker.webhook(tracker.edit(1), changelog=changelog))
    assert daemon.ledger.keys() == {"jira:SHOP-1"}


def test_a_moved_gitlab_issue_is_retracted(connect, daemon):
    tracker = connect(GitLabServer, bugs=1)
    daemon.post(*tracker.webhook(tracker.edit(1, closed_as="fixed"), moved_to_id=5))
    assert [event.retracted for event in daemon.published] == [True]


@pytest.mark.parametrize("vendor", [v for v in VENDORS if v is not RedmineServer])
def test_news_of_another_repository_or_project_is_ignored(vendor, connect, daemon):
    tracker = connect(vendor, bugs=1)
    key = next(key for key in ("repository", "projects", "products") if key in daemon.settings)
    daemon.configure(**{key: "acme/other" if key == "repository" else "other"})
    assert daemon.post(*tracker.webhook(tracker.tickets[1])).status_code == 200
    assert daemon.outcomes == [("shop", "ignored")]


def test_a_pull_request_never_counts(connect, daemon):
    tracker = connect(GitHubServer, bugs=1)
    record = tracker.record(tracker.tickets[1]) | {"pull_request": {"url": "…/pulls/1"}}
    daemon.post(*tracker.webhook(tracker.tickets[1], issue=record))
    assert daemon.outcomes == [("shop", "ignored")]


@pytest.fixture
def post_events(daemon):
    daemon.http = {"events_token": "events-token"}
    daemon.configure(kind="github")
    return lambda body, token="events-token": daemon.post(
        {"Authorization": f"Bearer {token}"}, body, "/api/v1/events"
    )


@pytest.mark.parametrize("form", ["[{0}, {1}]", "{0}\n{1}\n", "\ufeff{0}\r\n\r\n{1}"])
def test_events_are_taken_as_json_or_json_lines(form, post_events, daemon):
    first = '{"project": "shop", "id": 7, "version": 4.10, "component": ["a", "b"], "x": {}}'
    second = '{"created_at": 1789473600, "count": 3, "severity": null}'
    assert post_events(form.format(first, second).encode()).json() == {"accepted": 2}
    assert daemon.published == [
        Event("shop", "7", version="4.10", component="a,b"),
        Event(occurred_at=NOW, failures=3),
    ]


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        ('{"count": -1}', "negative"),
        ('{"occurred_at": 0}', "epoch zero"),
        ('{"id": true}', "id must be text or a number"),
        ('{"id": "\\ud800"}', "not valid UTF-8"),
        ('{"events": []}', "none of the event fields"),
        ('{"id": ', "not valid JSON"),
        ("7", "JSON object"),
    ],
)
def test_one_invalid_event_refuses_its_batch_by_name(second, reason, post_events, daemon):
    response = post_events(b'{"id": "a"}\n' + second.encode())
    (problem,) = response.json()["problems"]
    assert (response.status_code, problem["event"], daemon.published) == (400, 2, [])
    assert reason in problem["reason"]


def test_events_need_the_token_and_the_store(post_events, daemon):
    assert post_events(b"{}", "guess").status_code == 401
    assert post_events(b"").status_code == 400
    daemon.store_is_down = True
    assert post_events(b"{}").status_code == 503
    daemon.http = {}
    daemon.configure()
    assert "events_token" in post_events(b"{}").json()["error"]
    assert daemon.outcomes == []
