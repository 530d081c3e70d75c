import pytest

from service.trackers.links import issue_url
from service.trackers.registry import source_from
from tests.service.trackers.vendors import VENDORS

OWN = "https://bugs.example.com/x"


def link(identity, **settings):
    kind = identity.partition(":")[0].partition("@")[0]
    return issue_url(source_from({"name": "s", "kind": kind, "poll": False} | settings), identity)


@pytest.mark.parametrize(
    ("identity", "settings", "page"),
    [
        ("github:a/b#1", {"repository": "A/B"}, "https://github.com/a/b/issues/1"),
        ("github:a/b#1", {"url": "https://api.github.com"}, "https://github.com/a/b/issues/1"),
        ("github:a/b#1", {"url": f"{OWN}/api/v3"}, f"{OWN}/a/b/issues/1"),
        ("github:a/b#1", {"renamed": {"a/b": "a/c"}}, "https://github.com/a/c/issues/1"),
        ("gitlab:a/b/c#1", {}, "https://gitlab.com/a/b/c/-/issues/1"),
        ("gitlab:a/b#1", {"url": f"{OWN}/api/v4"}, f"{OWN}/a/b/-/issues/1"),
        ("jira@eu:SHOP-1", {"url": OWN, "site": "eu"}, f"{OWN}/browse/SHOP-1"),
        ("jira:A-1", {"url": OWN, "projects": "B", "renamed": {"A": "B"}}, f"{OWN}/browse/B-1"),
        ("jira:KÖ-1", {"url": OWN}, f"{OWN}/browse/K%C3%96-1"),
        (
            "sentry:1",
            {"organization": "acme", "url": "https://de.sentry.io"},
            "https://sentry.io/organizations/acme/issues/1/",
        ),
        ("bugzilla:1", {"url": f"{OWN}/rest.cgi"}, f"{OWN}/show_bug.cgi?id=1"),
        ("azure_devops:1", {"url": OWN}, f"{OWN}/_workitems/edit/1"),
        ("redmine:1", {"url": f'{OWN}"><'}, f"{OWN}%22%3E%3C/issues/1"),
    ],
)
def test_an_id_leads_to_its_page(identity, settings, page):
    assert link(identity, **settings) == page


@pytest.mark.parametrize(
    ("identity", "settings"),
    [
        ("github:a/other#1", {"repository": "a/b"}),
        ("github:#1", {}),
        ("github:a/..#1", {}),
        ("gitlab:../../a#1", {}),
        ("gitlab:a/b?c#1", {}),
        ("jira:OTHER-1", {"url": OWN, "projects": "SHOP"}),
        ("jira@eu:SHOP-1", {"url": OWN}),
        ("jira:SHOP-1", {"url": OWN, "site": "eu"}),
        ("jira:SHOP-1", {"url": "https://api.atlassian.com/ex/jira/1"}),
        ("sentry:1", {}),
        ("redmine:1", {}),
        ("redmine:1", {"kind": "bugzilla", "url": OWN}),
        ("redmine:1/../../logout", {"url": OWN}),
        ("bugzilla:1&x=<b>", {"url": OWN}),
        ("azure_devops:", {"url": OWN}),
    ],
)
def test_an_id_from_elsewhere_or_with_no_known_address_has_no_link(identity, settings):
    assert link(identity, **settings) is None


@pytest.mark.parametrize("vendor", VENDORS)
def test_every_polled_id_has_a_link_without_the_token(daemon, connect, vendor):
    tracker = connect(vendor, bugs=1)
    daemon.poll()
    (identity,) = daemon.ledger
    page = issue_url(daemon.source, identity)
    assert page.startswith(f"{tracker.url}/")
    assert page.rstrip("/").endswith("1")
    assert tracker.token not in page
