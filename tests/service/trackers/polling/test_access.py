"""Mistakes in a source that a listing alone would not show."""

from dataclasses import replace

import pytest

from service.cli.commands.check import check
from service.domain.errors import UserError
from service.trackers.polling.trial import check_source
from tests.service.trackers.harness import MINUTE
from tests.service.trackers.vendors import BugzillaServer, JiraCloudServer, SentryServer


@pytest.mark.parametrize(
    ("vendor", "key", "right", "wrong"),
    [
        (BugzillaServer, "products", "Shop, Empty", "Shop, Typo"),
        (BugzillaServer, "components", "cart, Search", "Cart, Typo"),
        (SentryServer, "projects", "shop, quiet", "shop, typo"),
        (JiraCloudServer, "projects", "SHOP, EMPTY", "SHOP, TYPO"),
    ],
)
def test_one_mistyped_name_among_several_is_named(vendor, key, right, wrong, connect, daemon):
    connect(vendor, bugs=2, **{key: right}).may_list_projects = True
    assert "2 of the first 2" in check_source(daemon.source)
    assert daemon.poll().error is None
    daemon.configure(**{key: wrong})
    with pytest.raises(UserError, match=r"(?i)'typo' was not found"):
        check_source(daemon.source)
    assert "'typo' was not found" in daemon.poll().error.lower()


def test_a_quiet_sentry_project_that_cannot_be_confirmed_fails_only_check(connect, daemon):
    connect(SentryServer, bugs=2, projects="shop, quiet")
    assert daemon.poll().error is None
    with pytest.raises(UserError, match=r"'quiet'.*Organization: Read"):
        check_source(daemon.source)


def test_a_sentry_project_that_loses_its_slug_is_no_quiet_week(connect, daemon):
    tracker = connect(SentryServer, bugs=2)
    daemon.poll()
    tracker.slugs = ("store",)
    assert "'shop' was not found" in daemon.poll(after=MINUTE).error


@pytest.mark.parametrize("start", ["", "series: [{name: shop, start: 2026-09-01}]"])
def test_check_asks_for_a_start_where_sentry_cuts_the_history(start, connect, tmp_path, capsys):
    source = connect(SentryServer, bugs=2).settings() | {"name": "shop"}
    path = tmp_path / "config.yaml"
    path.write_text(f"data_dir: {tmp_path}/data\nsources: [{source}]\n{start}\n")
    check(config=path)
    assert ("last 90 days" in capsys.readouterr().out) is (not start)


@pytest.mark.parametrize("path", ["", "/rest.cgi"])
def test_stock_bugzilla_is_found_at_rest_cgi(path, connect, daemon):
    tracker = connect(BugzillaServer, bugs=30)
    tracker.rewrites_rest = False
    daemon.configure(url=tracker.url + path)
    assert (daemon.poll().error, len(daemon.ledger)) == (None, 30)
    assert sum(request.path.startswith("/rest/") for request in tracker.requests) == (not path)


def test_a_key_that_bugzilla_ignores_does_not_pass_for_a_login(connect, daemon):
    connect(BugzillaServer, bugs=2, token_in="header").reads_headers = False
    assert "token_in" in daemon.poll().error


def test_check_names_the_words_of_dismissal_that_it_does_not_know(connect, daemon):
    tracker, warnings = connect(BugzillaServer, bugs=2), []
    tracker.tickets[1] = replace(tracker.tickets[1], closed_as="moved")
    assert "2 of the first 2" in check_source(daemon.source, warnings.append)
    (warning,) = warnings
    assert warning.endswith("name it in exclude_resolutions")
    assert "still count: 1 as 'MOVED'" in warning
