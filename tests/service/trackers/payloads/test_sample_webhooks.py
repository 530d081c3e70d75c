"""Recorded and documented payloads of the real services."""

import pytest

from tests.service.trackers.loopback import parsed
from tests.service.trackers.vendors import (
    BugzillaServer,
    GitHubServer,
    GitLabServer,
    JiraCloudServer,
    SentryServer,
)

SENDERS = {
    "github": GitHubServer,
    "gitlab": GitLabServer,
    "jira": JiraCloudServer,
    "sentry": SentryServer,
    "bugzilla": BugzillaServer,
}
HELLO = "user1/hello-world#1"
SENTRY = ("error", "zulip-integration-testing", "")

# The key; then, for one that counts, its creation time, severity, component and version.
EXPECTED = {
    "github/webhook-issues-opened": (HELLO, "2019-05-15T15:20:18Z", "", "", "v1.0"),
    "github/webhook-issues-labeled": (HELLO, "2019-05-15T15:20:18Z", "", "", "v1.0"),
    "github/webhook-issues-unlabeled": (HELLO,),
    "github/webhook-issues-deleted": (HELLO,),
    "github/webhook-issues-transferred": ("octo-org/hello-world-npm#1",),
    "gitlab/webhook-incident-open": ("user1-group/mvc#2", "2026-05-28T05:04:31.155Z", "", "", ""),
    "gitlab/webhook-confidential-close": ("user1/testing#1",),
    "gitlab/webhook-issue-open-docs": ("gitlabhq/gitlab-test#23",),
    "gitlab/webhook-work-item-epic": None,
    "jira/webhook-server-bug-resolved": ("TES-4", "2019-08-12T22:14:23.580Z", "Medium", "", ""),
    "jira/webhook-cloud-created": ("TES-41",),
    # Its changelog was edited by hand to say Bug. The fields, which a poll would see, say Story.
    "jira/webhook-cloud-type-changed": ("TES-41",),
    "jira/webhook-cloud-deleted": ("IDT-19",),
    "sentry/webhook-issue-created": ("1635244907", "2020-04-28T13:56:05.903Z", *SENTRY),
    "sentry/webhook-issue-ignored": ("1638821441", "2020-04-30T05:54:15.092Z", *SENTRY),
    "sentry/webhook-issue-resolved": ("1638821441", "2020-04-30T05:54:15.092Z", *SENTRY),
    "bugzilla/webhook-bmo-public-docs": ("1629704", "2020-10-16T06:24:06Z", "", "Sync", ""),
    "bugzilla/webhook-bmo-private-docs": None,
}


def test_every_sample_has_an_expectation(shared_data):
    samples = (shared_data / "payloads").glob("*/webhook-*.json")
    assert {f"{path.parent.name}/{path.stem}" for path in samples} == EXPECTED.keys()


@pytest.mark.parametrize("sample", EXPECTED)
def test_a_sample_gives_the_right_event(sample, shared_data, daemon):
    kind = sample.split("/")[0]
    daemon.configure(kind=kind)
    with SENDERS[kind]() as sender:
        delivery = sender.signed((shared_data / "payloads" / f"{sample}.json").read_bytes())
    assert daemon.post(*delivery).status_code == 200
    if EXPECTED[sample] is None:
        assert daemon.outcomes == [("shop", "ignored")]
        return
    key, *counted = EXPECTED[sample]
    (event,) = daemon.published
    assert (event.id, event.retracted) == (f"{kind}:{key}", not counted)
    if counted:
        assert (event.occurred_at, *event[6:9]) == (parsed(counted[0]), *counted[1:])
