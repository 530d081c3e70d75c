"""Tokens that live for an hour."""

import json

import pytest

from service.config.loading import load_config
from tests.service.trackers.harness import HOUR
from tests.service.trackers.loopback import SECRET, TOKEN
from tests.service.trackers.vendors import VENDORS, GitHubServer, JiraCloudServer


@pytest.fixture
def rotate(daemon, tmp_path):
    def write(name, content):
        (tmp_path / name).write_text(content + "\n")

    def start():
        write("token", TOKEN)
        write("secret", SECRET)
        source = daemon.settings | {"token": "${file:token}", "secret": "${file:secret}"}
        (tmp_path / "config.yaml").write_text(json.dumps({"sources": [source]}))
        daemon.config = load_config(tmp_path / "config.yaml")
        (daemon.source,) = daemon.config.sources
        return write

    return start


@pytest.mark.parametrize("vendor", VENDORS)
def test_a_token_that_is_replaced_during_a_request_is_read_again(vendor, connect, daemon, rotate):
    tracker = connect(vendor, bugs=2)
    write = rotate()

    def replace_it():
        tracker.token = "the-next-token"
        write("token", tracker.token)

    tracker.interrupt(replace_it)
    assert (daemon.poll().error, len(daemon.ledger)) == (None, 2)


def test_a_file_that_is_being_rewritten_changes_nothing(connect, daemon, rotate, tmp_path):
    connect(GitHubServer, bugs=1)
    write = rotate()
    write("token", "")
    assert daemon.poll().error is None
    (tmp_path / "token").unlink()
    assert daemon.poll(after=HOUR).error is None


def test_a_wrong_new_token_is_tried_once_and_not_shown(connect, daemon, rotate):
    tracker = connect(GitHubServer, bugs=1)
    rotate()("token", "a-wrong-token")
    assert ("HTTP 401" in daemon.poll().error, len(tracker.requests)) == (True, 1)
    assert "a-wrong-token" not in f"{daemon.source} {daemon.status}"


def test_a_webhooks_secret_follows_its_file_too(connect, daemon, rotate):
    tracker = connect(GitHubServer)
    rotate()("secret", "new")
    replies = [daemon.post(*tracker.webhook(tracker.add(), secret=s)) for s in (SECRET, "new")]
    assert [reply.status_code for reply in replies] == [401, 200]


def test_jira_cloud_takes_an_oauth_token_with_no_email(connect, daemon):
    tracker = connect(JiraCloudServer, bugs=2, email=None, deployment="cloud")
    tracker.authorization = lambda: f"Bearer {TOKEN}"
    assert (daemon.poll().error, len(daemon.ledger)) == (None, 2)
    daemon.configure(url="https://api.atlassian.com/ex/jira/1", deployment=None)
    assert daemon.source.is_cloud
    with pytest.raises(ValueError, match="OAuth token needs none"):
        daemon.configure(url="https://acme.atlassian.net")
