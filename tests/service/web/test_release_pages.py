"""Releases on the overview, on pages of their own, and as badges."""

import re
from dataclasses import replace
from html import unescape
from urllib.parse import urljoin
from xml.etree import ElementTree

import pytest

from service.analysis.releases import gather
from service.analysis.retrospective.hindsight import hindsight
from service.config.schema import Config
from service.demo.scenario import POLICY
from service.demo.simulated import MOBILE, SHOP, simulated_events
from service.domain import wording
from service.domain.clock import DAY, HOUR
from service.present import release_words
from service.present.documents import release_document
from service.web.pages import rows
from tests.service.web.site import (
    CAUGHT_UP,
    HOSTILE,
    NOW,
    STREAM,
    Site,
    assess_project,
    chart_data,
    element,
    heading,
    live,
    report,
    target,
    words,
)

CONFIG = {"releases": [POLICY], "series": [{"name": SHOP, "year_end_lull": False}]}
JIRA = {"name": "j", "kind": "jira", "url": "https://jira.example", "project": SHOP}
JIRA |= {"secret": "hunter2hunter2hunter2"}
SHOP_ROW, MOBILE_ROW = "releases/shop/4.0", "releases/mobile/2.4"


def assessed(project, events=None, now=NOW, only=""):
    config = Config.model_validate(CONFIG)
    return [
        *assess_project(config, events or [*simulated_events(NOW)], project, now, only).values()
    ]


@pytest.fixture(scope="module")
def shop():
    events = [e._replace(id=e.id and f"jira:{e.id}") for e in simulated_events(NOW)]
    return assessed(SHOP, events)


@pytest.fixture(scope="module")
def mobile():
    return assessed(MOBILE)


def copied(series, project, version, **plan):
    """The criteria of the next release, as those of another."""
    for each in series:
        if (criterion := each.series.criterion) and criterion.plan.is_next:
            release = criterion.plan.release._replace(version=version)
            if plan.get("stage") == "shipped":
                release = release._replace(shipped_at=NOW)
            moved = criterion._replace(plan=criterion.plan._replace(release=release, **plan))
            name = f"{project}@{version}:{criterion.name}"
            yield replace(
                each, series=replace(each.series, name=name, project=project, criterion=moved)
            )


def listed(html):
    return re.findall(r'<tr id="releases/([^"]*)"', html)


def badge(site, path="mobile/next"):
    reply = site.get(f"/releases/{path}/badge.svg")
    assert "no-store" in reply.headers["cache-control"]
    assert reply.headers["content-type"] == "image/svg+xml"
    return reply.status_code, ElementTree.fromstring(reply.text).get("aria-label")


@pytest.mark.slow
def test_the_overview_has_a_row_for_each_release_and_none_for_a_criterion(shop, mobile):
    html = Site(*mobile, *shop).html()
    assert heading(html) == "shop 4.0 is at risk"
    assert listed(element(html, "section", "releases-now")) == ["shop/4.0", "mobile/2.4"]
    assert listed(element(html, "details", "releases-past"))[:2] == ["shop/3.9", "mobile/2.3"]
    assert sorted(re.findall(r'<tr id="series/([^"]*)"', html)) == ["mobile", "shop"]
    assert 'id="targets"' not in html
    row, document = words(element(html, "tr", SHOP_ROW)), release_document(gather(shop)[0])
    assert row.startswith("shop 4.0 At risk Due 2026-07-29 42 days to go, has slipped ")
    assert f"{release_words.weakest(document).replace(':', '')} Slipped 14 days" in row
    assert re.search(r"blockers: \d+ new, 1 promoted or moved in, .*1 downgraded", row)


def test_a_failing_target_is_not_hidden_behind_good_releases(mobile):
    html = Site(*mobile, report(targets=[target(limit=0)])).html()
    assert heading(html) == "The target is at risk"
    assert html.index(MOBILE_ROW) < html.index('id="targets"') < html.index('id="series"')


def test_among_many_releases_the_next_and_the_failing_ones_lead(shop, mobile):
    many = [
        each
        for n in range(30)
        for version in ("1", "2")
        for each in copied(mobile, f"p{n:02}", version, is_next=version == "1")
    ]
    many += copied(shop, "p29", "3", is_next=False)
    many += copied(shop, "p00", "0", is_next=False, stage="abandoned")
    many += copied(shop, "p01", "0", is_next=False, stage="shipped")
    site = Site(*many)
    html = site.html()
    assert heading(html) == "2 of 62 releases are at risk"
    assert "62 live releases: 2 at risk, 60 on track" in words(html)
    leading = listed(element(html, "section", "releases-now"))
    assert leading == ["p29/3", *(f"p{n:02}/1" for n in range(30))]
    assert listed(element(html, "details", "releases-adrift")) == ["p00/0"]
    assert listed(element(html, "details", "releases-shipped")) == ["p01/0"]
    assert re.search(r"Show \d+ more : \d+ on track", words(html))
    assert len(listed(element(site.html("/?all=later"), "details", "releases-later"))) == 30
    assert listed(site.html("/?q=P07")) == ["p07/1", "p07/2"]


def test_rows_are_kept_only_while_their_project_stays_as_it_is(shop, mobile, monkeypatch):
    site, rendered, fragment = Site(*shop, *mobile), [], rows.fragment
    site.html()
    monkeypatch.setattr(rows, "fragment", lambda *a: rendered.append(a[-1]) or fragment(*a))
    site.html("/?q=o")
    assert rendered == []
    snapshot = site.daemon.snapshot
    worse = {each.series.name: live(each) for each in copied(shop, MOBILE, "2.4")}
    site.daemon.snapshot = replace(snapshot, series=snapshot.series | worse)
    assert "At risk" in element(site.html(), "tr", MOBILE_ROW)
    assert {row.release.project for row in rendered if isinstance(row, rows.ReleaseRow)} == {MOBILE}
    site.daemon.snapshot = replace(snapshot, taken_at=NOW - HOUR)
    assert heading(site.html()) == "Both releases cannot be judged"
    site.daemon.snapshot = snapshot
    assert "On track" in element(site.html(), "tr", MOBILE_ROW)


@pytest.mark.parametrize("how", ["lagging", "outdated", "missing"])
def test_a_verdict_that_lags_is_marked(mobile, how):
    name = "mobile@2.4:calm"
    series = [live(each, lagging=how == "lagging" and each.series.name == name) for each in mobile]
    series = [each for each in series if not (how == "missing" and each.series.name == name)]
    site = Site(*series, outdated={name: NOW - 1} if how == "outdated" else {})
    assert "Updating" in element(site.html(), "tr", MOBILE_ROW)
    assert "may change" in element(site.html("/releases/mobile/2.4"), "ul", "notices")
    assert "Updating" not in Site(*mobile).html()


def test_a_releases_page_says_what_gate_says_and_lists_the_blockers(shop):
    site, document = Site(*shop, config={"sources": [JIRA]}), release_document(gather(shop)[0])
    html = site.html("/releases/shop/next")
    assert html == site.html("/releases/shop/v4.0.0")
    assert heading(html) == "shop 4.0"
    assert "42 days to go. Due 2026-07-29, slipped from 2026-07-15." in words(html)
    worst_first = release_words.worst_first(document)
    assert re.findall(r'id="criterion:(\w+)"', html) == [each["criterion"] for each in worst_first]
    for each in worst_first:
        shown = words(element(html, "article", f"criterion:{each['criterion']}"))
        assert each["explanation"].replace("`", "") in shown
    blockers, left_out = document["criteria"][0], "SHOP-900"
    links = re.findall(r"jira.example/browse/([\w-]+)", element(html, "section", "open:blockers"))
    assert links == [*(issue["id"][5:] for issue in blockers["open_issues"]), left_out]
    changes = words(element(html, "section", "changes"))
    assert "Slipped 14 days on 2026-06-14" in changes
    assert "1 downgraded jira:SHOP-901 1 closed as duplicate jira:SHOP-902" in changes
    charts = {chart["figure"]: chart for chart in chart_data(html)["criteria"] if chart}
    assert charts["burndown"]["backlog"]["open"] == blockers["open"] == len(links) - 1


def test_the_bugs_expected_after_shipping_stand_beside_earlier_releases(shop):
    site, shipped = Site(*shop), {each.series.name: each.targets for each in shop}
    (own,) = shipped["shop@4.0:escapes"]
    expected = wording.number(round(own.predicted * own.window.periods, 1))
    earlier = " ".join(f"{v} {shipped[f'shop@{v}:escapes'][0].seen}" for v in ("3.9", "3.8", "3.7"))
    shown = words(element(site.html("/releases/shop/4.0"), "section", "chart:escapes"))
    assert shown.endswith(f"4.0 predicted {expected} {earlier}")
    (line,) = chart_data(site.html("/series/shop@4.0:escapes"))["targets"]
    assert line["label"] == "limit 10 in 4 weeks from 2026-07-29"


def test_judging_past_releases_leaves_this_weeks_forecast_alone(shop):
    (calm,) = (each.forecasts for each in shop if each.series.name == "shop@4.0:calm")
    assert calm.forecast(1).mean[0] == pytest.approx(calm.forecast(9).mean[0])


def test_a_list_that_is_down_is_given_no_chance(mobile):
    site = Site(*mobile)
    assert "chance" not in element(
        site.html("/releases/mobile/2.4"), "article", "criterion:blockers"
    )
    assert "0 open now, 0 allowed" in site.text("/series/mobile@2.4:blockers")


def test_a_release_can_be_judged_as_if_it_shipped_now(shop):
    html = Site(*shop).html("/releases/shop/4.0?date=now")
    assert "judged as if it shipped now" in words(html)
    assert "Missed" in element(html, "article", "criterion:blockers")


def test_a_past_release_shows_what_would_have_been_said_then_and_what_came_true(shop):
    records = [each for each in shop if each.series.is_record]
    past = hindsight(*(each.forecasts for each in records))
    at, foreseen = past["shop@3.8:calm"]
    assert 28 * DAY <= NOW - 20 * 7 * DAY - at < 35 * DAY
    known = [e for e in simulated_events(NOW) if e.release or e.updated_at < at]
    (then,) = assessed(SHOP, known, at, "3.8:calm")
    said = then.targets[0].withheld or then.targets[0]
    assert foreseen.probability == pytest.approx(said.probability, abs=0.01)

    site = Site(*shop, past=past)
    own = words(element(site.html("/releases/shop/3.8"), "section", "outcome"))
    assert f"{wording.chance(foreseen.probability)} chance" in own
    assert re.search(r"escapes .*? Missed \d+ in all", own)
    assert own.partition("Came true")[2] in words(site.html("/releases/shop/4.0"))
    assert "0 open at shipping" in site.text("/releases/shop/3.8")
    assert "data-pending" in Site(*shop).html("/releases/shop/3.8")


def test_a_release_that_is_not_there_has_a_page_that_says_so(mobile):
    reply = Site(*mobile).get("/releases/mobile/9")
    assert (reply.status_code, heading(reply.text)) == (404, "This daemon has no such release")
    assert Site(store_problem="it is away").get("/releases/mobile/2.4").status_code == 503


@pytest.mark.slow
@pytest.mark.parametrize("name", HOSTILE)
def test_any_name_of_a_release_is_text_and_leads_to_its_page(mobile, name):
    site = Site(*copied(mobile, name, name))
    link = unescape(re.search(r'<th scope="row"><a href="([^"]*)"', site.html())[1])
    page = site.html(urljoin("http://daemon/", link))
    assert heading(page) == f"{name} {name}"
    assert not re.search("<script>alert|<img|<b>a", site.html() + page)
    assert badge(site, link.removeprefix("releases/"))[1].endswith(": on track")


def test_a_badge_gives_the_verdict_and_names_the_next_release(shop, mobile):
    site = Site(*shop, *mobile)
    assert badge(site) == (200, "mobile 2.4: on track")
    assert badge(site, "shop/4.0") == (200, "shop 4.0: at risk")
    assert badge(site, "shop/9") == (404, "release: unknown")


def test_a_public_badge_tells_nothing_but_the_verdict(mobile):
    site = Site(*mobile, config={"http": {"public_badges": True}})
    assert not re.search(r"mobile|2\.4\b", site.html("/releases/mobile/next/badge.svg"))
    assert badge(site) == (200, "release: on track")
    assert badge(site, "mobile/9") == badge(site, "secret/next") == (200, "release: unknown")


@pytest.mark.parametrize(
    "fields",
    [
        {"taken_at": NOW - HOUR},
        {"store_problem": "it is away"},
        {"streams": {STREAM: replace(CAUGHT_UP, caught_up_at=NOW - HOUR)}},
        {"outdated": {"mobile@2.4:calm": NOW - HOUR}},
    ],
)
def test_a_badge_gives_no_stale_good_news(mobile, fields):
    assert badge(Site(*mobile, **fields)) == (200, "mobile 2.4: unknown")
