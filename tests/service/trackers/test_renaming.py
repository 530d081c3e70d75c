"""A repository or project that changes its name keeps its issues' ids."""

import pytest

from service.files import ReadOptions, read_file
from service.trackers.polling.trial import check_source
from service.trackers.registry import source_from
from tests.service.trackers.harness import DAY, MINUTE
from tests.service.trackers.vendors import (
    GitHubServer,
    GitLabServer,
    JiraCloudServer,
    JiraDataCenterServer,
)

renamings = pytest.mark.parametrize(
    ("vendor", "key", "new"),
    [
        (GitHubServer, "repository", "acme/store"),
        (GitLabServer, "repository", "acme/store"),
        (JiraCloudServer, "projects", "STORE"),
        (JiraDataCenterServer, "projects", "STORE"),
    ],
)


def ids(tracker):
    return set(map(tracker.identity, tracker.tickets))


@renamings
def test_polls_follow_a_rename_and_check_tells_of_it(vendor, key, new, connect, daemon):
    tracker = connect(vendor, bugs=50)
    tracker.page_limit = 20
    daemon.poll()
    tracker.names = (*tracker.names, new)
    tracker.add()
    for pause in (MINUTE, DAY):
        assert daemon.poll(after=pause).error is None
        assert daemon.ledger.keys() == ids(tracker)
    warnings = []
    check_source(daemon.source, warnings.append)
    assert f"renamed: {{{tracker.names[0]}: {new}}}".lower() in warnings[0].lower()


def test_one_of_several_jira_projects_may_be_renamed(connect, daemon):
    tracker = connect(JiraCloudServer, bugs=20, projects="EMPTY, SHOP")
    daemon.poll()
    tracker.names = ("SHOP", "STORE")
    assert daemon.poll(after=DAY).error is None
    assert daemon.ledger.keys() == ids(tracker)


@renamings
@pytest.mark.parametrize("configured", ["old", "new"])
def test_webhooks_and_imports_follow_a_declared_rename(
    configured, vendor, key, new, connect, daemon, tmp_path
):
    tracker = connect(vendor, bugs=3)
    daemon.poll()
    daemon.configure(renamed={tracker.names[0]: new}, **{key: new} if configured == "new" else {})
    tracker.names = (*tracker.names, new)
    daemon.post(*tracker.webhook(tracker.add()))
    assert daemon.ledger.keys() == ids(tracker)
    (tmp_path / "export").write_bytes(tracker.export().replace(b"SHOP-", b"STORE-"))
    options = ReadOptions(daemon.config.timezone, daemon.now, "shop", sources=(daemon.source,))
    daemon.publish(read_file(str(tmp_path / "export"), options).events)
    assert daemon.poll(after=MINUTE).error is None
    assert {event.id for event in daemon.published} == ids(tracker)


@pytest.mark.parametrize("doubled", [False, True])
def test_ids_stored_under_the_new_name_stay_unless_they_are_doubles(doubled, connect, daemon):
    tracker = connect(GitHubServer, bugs=20)
    if doubled:
        daemon.poll()
    tracker.names = ("acme/shop", "acme/store")
    # As a release that knew nothing of renames left it.
    with pytest.MonkeyPatch.context() as older:
        older.setattr("service.trackers.tracker.Connector.note_name", lambda *_: None)
        older.setattr("service.trackers.vendors.github.GitHub.look_ups", lambda _: ())
        daemon.poll(after=DAY)
    assert len(daemon.ledger) == 20 + 20 * doubled
    assert daemon.poll(after=DAY).error is None
    name = "shop" if doubled else "store"
    assert daemon.ledger.keys() == {f"github:acme/{name}#{number}" for number in range(1, 21)}


@pytest.mark.parametrize(
    ("renamed", "message"),
    [
        ("a/b", "old name: new name"),
        ({"a/b": "c"}, "owner/name"),
        ({"a/b": "a/c", "a/c": "a/b"}, "circle"),
        ({"a/b": "a/c", "a/d": "a/c"}, "two old names"),
    ],
)
def test_a_rename_that_makes_no_sense_is_refused(renamed, message):
    with pytest.raises(ValueError, match=message):
        source_from({"name": "shop", "kind": "github", "renamed": renamed})
