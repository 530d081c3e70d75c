"""Reading an address contacts nothing."""

import pytest

from service.domain.errors import UserError
from service.trackers.http.address import Address
from service.trackers.registry import TRACKERS, source_from, tracker_at

OWN = "https://bugs.example.com"
CLOUD = "https://acme.atlassian.net"
SHOP = {"repository": "acme/shop"}
AZURE = {"url": "https://dev.azure.com/acme", "projects": ["Web Shop"]}
PAGES = {
    "github": [
        ("https://github.com/acme/shop", SHOP),
        (" www.GitHub.com/acme/shop/issues?q=is%3Aopen#top\n", SHOP),
        ("git@github.com:acme/shop.git", SHOP),
        ("org-123@github.com:acme/shop.git", SHOP),
        ("ssh://org-123@ssh.github.com:443/acme/shop.git", SHOP),
        ("git@github.com:37/shop", {"repository": "37/shop"}),
        ("https://api.github.com/repos/acme/shop/issues", SHOP),
        ("https://github.com/acme/shop/projects/1", SHOP),
        ("https://github.example.com/acme/shop/", {"url": "https://github.example.com"} | SHOP),
    ],
    "gitlab": [
        ("https://gitlab.com/acme/web/shop/-/boards/1", {"repository": "acme/web/shop"}),
        ("ssh://git@gitlab.com:22/acme/shop.git", SHOP),
        (f"{OWN}/acme/shop/-/issues/?sort=created_date", {"url": OWN} | SHOP),
    ],
    "jira": [
        (f"{CLOUD}/jira/software/c/projects/SHOP/boards/1", {"url": CLOUD, "projects": ["SHOP"]}),
        (f"{CLOUD}/browse/SHOP-12", {"url": CLOUD, "projects": ["SHOP"]}),
        (f"{CLOUD}/issues/?jql=project%20%3D%20%22SHOP%22", {"url": CLOUD, "projects": ["SHOP"]}),
        (
            f"{CLOUD}/issues/?jql=project in (A, 'B2') order by key",
            {"url": CLOUD, "projects": ["A", "B2"]},
        ),
        (f"{CLOUD}/issues?jql=PROJECT=A or project IN(B)", {"url": CLOUD, "projects": ["A", "B"]}),
        (
            f"{CLOUD}/issues?jql=text ~ 'project = X' and project not in (Y) "
            "and not project = Z and project = A",
            {"url": CLOUD, "projects": ["A"]},
        ),
        (f"{OWN}/jira/projects/SHOP/issues/SHOP-1", {"url": f"{OWN}/jira", "projects": ["SHOP"]}),
        (f"{OWN}/secure/RapidBoard.jspa?rapidView=7&projectKey=A", {"url": OWN, "projects": ["A"]}),
    ],
    "sentry": [
        ("https://acme.sentry.io/projects/shop/", {"organization": "acme", "projects": ["shop"]}),
        ("https://acme.sentry.io/issues/?project=-1", {"organization": "acme"}),
        (
            f"{OWN}/organizations/acme/issues/?project=2&environment=live",
            {"url": OWN, "organization": "acme", "projects": ["2"], "environments": ["live"]},
        ),
    ],
    "bugzilla": [
        (
            f"{OWN}/bz/buglist.cgi?product=Web+Shop&component=Cart&resolution=---",
            {"url": f"{OWN}/bz", "products": ["Web Shop"], "components": ["Cart"]},
        ),
        (
            "https://bugzilla.mozilla.org/describecomponents.cgi?product=Core",
            {"url": "https://bugzilla.mozilla.org", "products": ["Core"], "token_in": "header"},
        ),
    ],
    "azure_devops": [
        ("https://dev.azure.com/acme/Web%20Shop/_boards/board/t/Team/Stories", AZURE),
        ("https://dev.azure.com/acme/Web%20Shop/Team/_backlogs", AZURE),
        ("https://acme@dev.azure.com/acme/_git/Web%20Shop", AZURE),
        (
            "https://acme.visualstudio.com/Web%20Shop",
            AZURE | {"url": "https://acme.visualstudio.com"},
        ),
        (f"{OWN}/tfs/Main/Web%20Shop/_workitems", AZURE | {"url": f"{OWN}/tfs/Main"}),
        (f"{OWN}/tfs/Main/Web%20Shop/Team/_backlogs", AZURE | {"url": f"{OWN}/tfs/Main"}),
        (f"{OWN}/tfs/Main/_git/Web%20Shop", AZURE | {"url": f"{OWN}/tfs/Main"}),
        (f"{OWN}/Main/Web%20Shop/Team/_backlogs", AZURE | {"url": f"{OWN}/Main"}),
        (f"{OWN}/Main/Web%20Shop/_backlogs/backlog/Team", AZURE | {"url": f"{OWN}/Main"}),
        (
            f"{OWN}/x/DefaultCollection/_git/Web%20Shop",
            AZURE | {"url": f"{OWN}/x/DefaultCollection"},
        ),
        (
            "ssh://bugs.example.com:22/tfs/Main/Web%20Shop/_git/cart",
            AZURE | {"url": f"{OWN}/tfs/Main"},
        ),
        ("git@ssh.dev.azure.com:v3/acme/Web%20Shop/cart", AZURE),
        ("acme@vs-ssh.visualstudio.com:v3/acme/Web%20Shop/cart", AZURE),
    ],
    "redmine": [
        ("me@bugs.example.com:8443/projects/shop", {"url": f"{OWN}:8443", "projects": ["shop"]}),
        (f"{OWN}/rm/projects/shop/issues?set_filter=1", {"url": f"{OWN}/rm", "projects": ["shop"]}),
    ],
}


@pytest.mark.parametrize(
    ("kind", "text", "settings"), [(kind, *page) for kind in PAGES for page in PAGES[kind]]
)
def test_a_pasted_address_gives_its_tracker_and_a_valid_source(kind, text, settings):
    address = Address.parse(text)
    tracker = tracker_at(address)
    assert (tracker.kind, tracker.settings_at(address)) == (kind, settings)
    more = {"email": "a@example.com"} if kind == "jira" else {}
    assert source_from({"name": "s", "kind": kind, "token": "t"} | settings | more).polled


@pytest.mark.parametrize("tracker", TRACKERS.values())
def test_the_example_in_an_error_works_and_a_front_page_does_not(tracker):
    address = Address.parse(tracker.example_address)
    assert tracker_at(address) is tracker
    assert tracker.settings_at(address)
    assert tracker.settings_at(Address.parse(OWN)) is None


@pytest.mark.parametrize(
    "text",
    [
        f"{OWN}/acme/shop",
        "https://notgithub.com/acme/shop",
        "https://acme.youtrack.cloud/projects/SHOP/issues",
        "https://acme.myjetbrains.com/youtrack/projects/0-1",
        f"{OWN}/projects/SHOP",
        f"{OWN}/projects/SHOP/repos/cart/browse",
        f"{OWN}/projects/shop/work_packages",
    ],
)
def test_an_address_that_could_be_anyones_is_not_guessed(text):
    assert tracker_at(Address.parse(text)) is None


@pytest.mark.parametrize("jql", ['project = "Web Shop"', "project in (A, Shop)", "project = 10001"])
def test_a_project_in_a_search_that_may_be_no_key_is_left_to_be_asked_for(jql):
    assert (
        TRACKERS["jira"].settings_at(Address.parse(f"{CLOUD}/issues?jql={jql}"))["projects"] == []
    )


def test_an_installation_below_a_path_is_told_by_its_root():
    address = Address.parse(f"{OWN}/git/acme/shop/-/issues", root=f"{OWN}/git/")
    assert TRACKERS["gitlab"].settings_at(address) == {"url": f"{OWN}/git"} | SHOP


@pytest.mark.parametrize(
    "text",
    [
        "https://me:s3cret@bugs.example.com/projects/shop",
        f"{OWN}/projects/shop?key=s3cret",
        f"{OWN}/rm;jsessionid=s3cret/projects/shop?private_token=s3cret",
    ],
)
def test_a_secret_in_an_address_is_dropped(text):
    address = Address.parse(text)
    assert address.had_credentials
    assert "s3cret" not in f"{address} {tracker_at(address).settings_at(address)}"


@pytest.mark.parametrize("text", ["https://me:s3/cret@host/a", "ftp://s3@host/a", "https://[s3"])
def test_a_broken_address_is_refused_without_being_quoted(text):
    with pytest.raises(UserError, match="must look like") as caught:
        Address.parse(text)
    assert "s3" not in str(caught.value)
