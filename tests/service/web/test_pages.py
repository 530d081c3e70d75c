"""The status page as HTML, served from snapshots that are made by hand."""

import asyncio
import json
import re
import subprocess
import sys
import threading
from dataclasses import replace
from html import unescape
from urllib.parse import urljoin

import httpx
import numpy as np
import pytest
from starlette.responses import Response
from starlette.routing import Route

from service.analysis.forecasts.results import ModelResult
from service.analysis.inputs.series_data import Feed
from service.config.loading import load_config
from service.domain import wording
from service.domain.clock import DAY, HOUR
from service.engine.consumer import Progress
from service.engine.feeds import SourceHealth
from service.present import explanations, findings
from service.web.pages import overview, routes
from tests.service.web.site import (
    CAUGHT_UP,
    FALLING,
    HOSTILE,
    NOW,
    STALE,
    STREAM,
    Site,
    chart_data,
    element,
    heading,
    live,
    renamed,
    report,
    saved,
    target,
    with_models,
    words,
)
from tests.system.processes import environment


def series_links(html):
    return [unescape(link) for link in re.findall(r'<th scope="row"><a href="([^"]*)"', html)]


@pytest.fixture(scope="module")
def on_track():
    made = report(targets=[target()])
    assert made.targets[0].verdict == "on_track"
    return made


def test_verdicts_come_first_and_worst_first_in_the_words_of_gate():
    goals = [
        target("met", date="2026-06-01"),
        target("easy"),
        target("early", date="2020-01-01"),
        target("hard", limit=0),
        target("missed", limit=0, date="2026-06-01"),
    ]
    made = report(targets=goals)
    html = Site(made).html()
    assert re.findall(r'id="target:shop:(\w+)"', html) == ["missed", "hard", "early", "easy", "met"]
    assert heading(html) == "2 of 5 targets are missed or at risk"
    assert html.index('id="targets"') < html.index('id="series"')
    for judgement in made.targets:
        card = words(element(html, "article", f"target:shop:{judgement.target.name}"))
        assert explanations.verdict(judgement).capitalize() in card
        assert explanations.explanation(judgement, made.series.calendar) in card


def test_a_card_gives_the_chance_and_the_expected_date(on_track):
    judgement, html = on_track.targets[0], Site(on_track).html()
    assert heading(html) == "The target is on track"
    assert f"{wording.chance(judgement.probability)} chance, 80% required" in words(html)
    assert "Due 2026-07-20 The chance" in words(html)
    assert 'id="notices"' not in html
    late = report(targets=[target(limit=1)])
    ready = wording.date(late.targets[0].ready_at, late.series.calendar)
    assert f"Due 2026-07-20 Should be met from {ready}" in Site(late).text()


def test_good_news_after_sudden_silence_is_in_doubt():
    made = report((20,) * 12 + (0,) * 6, targets=[target()], doubts="warn")
    assert made.targets[0].verdict == "on_track"
    site = Site(made)
    assert heading(site.html()) == "The target is in doubt"
    for path in ("/", "/series/shop"):
        assert "On track, in doubt" in site.text(path)
        assert "stopped abruptly 6 weeks ago" in site.text(path)


@pytest.mark.slow
def test_a_held_verdict_shows_its_doubt_and_no_chance():
    made = report((20,) * 12 + (0,) * 6, targets=[target()])
    for html in (Site(made).html(), Site(made).html("/series/shop"), saved(made)):
        card = words(element(html, "article", "target:shop:4.0"))
        assert "Unknown Held by a doubt" in card
        assert "stopped abruptly 6 weeks ago" in card
        assert "%" not in card


def test_a_burst_in_the_current_period_is_flagged():
    site = Site(
        report(so_far=90, targets=[target(), target("past", date="2026-06-01")], doubts="warn")
    )
    assert heading(site.html()) == "1 of 2 targets is in doubt"
    assert "Following 1 series, of which 1 needs a closer look" in site.text()
    assert "Above the forecast" in site.text()
    assert "has already had 90 failures" in site.text("/series/shop")


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        ({"doubts": (STALE,)}, "Failures may be missing"),
        ({"lagging": True, "refit_due_since": NOW}, "Refit pending"),
        ({"refit_due_since": NOW - HOUR}, "Refit overdue"),
    ],
)
def test_doubts_about_a_series_show_on_its_card_its_row_and_its_page(on_track, change, flag):
    judgement = replace(on_track.targets[0], doubts=change.get("doubts", ()))
    site = Site(replace(live(on_track), targets=(judgement,), **change))
    assert flag in element(site.html(), "article", "target:shop:4.0")
    assert flag in element(site.html(), "tr", "series/shop")
    assert flag in element(site.html("/series/shop"), "ul", "notices")


@pytest.mark.parametrize(
    ("fields", "notice"),
    [
        ({"store_problem": "the store is out of memory"}, "The store is out of memory."),
        ({"store_risks": ("set `appendonly yes`",)}, "may lose data. Set appendonly yes."),
        ({"streams": {STREAM: replace(CAUGHT_UP, lost=3)}}, "3 entries lost"),
        ({"streams": {STREAM: replace(CAUGHT_UP, resets=1)}}, "The stream was deleted"),
        ({"streams": {STREAM: replace(CAUGHT_UP, rejected=1)}}, "1 entry rejected"),
        ({"streams": {STREAM: Progress()}}, "reading the stream's backlog"),
        ({"streams": {STREAM: CAUGHT_UP, "other": None}}, "It follows 1 of 2 streams"),
        ({"taken_at": NOW - HOUR}, "The daemon is stuck"),
    ],
)
def test_trouble_with_the_daemon_shows_on_every_page(on_track, fields, notice):
    site = Site(on_track, **fields)
    for path in ("/", "/series/shop", "/series/absent"):
        assert notice in words(element(site.get(path).text, "ul", "notices"))


def test_a_stuck_daemon_withdraws_its_verdicts(on_track):
    site = Site(on_track, taken_at=NOW - HOUR)
    assert heading(site.html()) == "The target cannot be judged"
    assert "on track" not in site.text("/series/shop").lower()


def test_targets_are_listed_while_the_store_is_away():
    site = Site(config={"targets": [target()]}, streams={STREAM: None}, store_problem="it is away")
    assert heading(site.html()) == "The target cannot be judged"
    assert "It is away." in element(site.html(), "article", "target:shop:4.0")
    assert 'id="welcome"' not in site.html()
    assert site.get("/series/shop").status_code == 503


def test_a_target_that_a_peer_judges_is_not_counted_as_fine(on_track):
    config = {"targets": [target(), target(series="blog")]}
    site = Site(on_track, config=config, streams={STREAM: CAUGHT_UP, "other": None})
    assert heading(site.html()) == "1 of 2 targets cannot be judged"


def test_a_standby_links_its_peers_without_their_passwords():
    site = Site(streams={STREAM: None}, peers=("http://me:hunter2@one:1/", "javascript://x"))
    html, missing = site.html(), site.get("/series/a%2Fb")
    assert "This daemon is a standby" in html
    assert 'href="http://one:1/"' in html
    assert not re.search('hunter2|javascript:|id="welcome"', html)
    assert missing.status_code == 404
    assert 'href="http://one:1/series/a%2Fb"' in missing.text


def test_feed_health_names_each_source_of_the_series(on_track):
    sources = (
        SourceHealth("gh", "github", "shop", True, False, None, "401", "source gh is failing"),
        SourceHealth("hook", "jira", "shop", False, False, NOW - DAY, None, None),
        SourceHealth("other", "jira", "blog", False, False, None, None, None),
    )
    made = replace(on_track, feed=Feed(sources=("gh", "hook"), last_event_at=NOW))
    feed = words(element(Site(made, sources=sources).html("/series/shop"), "section", "feed"))
    assert "gh (github) Source gh is failing." in feed
    assert "hook (jira) Last webhook 2026-06-16 12:00:00 UTC" in feed
    assert "other" not in feed


def test_each_model_has_its_numbers_or_its_reason(on_track):
    models = on_track.models
    results = models.results | {"arima": ModelResult("the fit failed: <Boom>", crashed=True)}
    html = Site(with_models(on_track, results=results)).html("/series/shop")
    for name in (*results, *models.weights):
        assert f'id="model-{name}"' in html
    numbers = (results["des"].predicted_failures, models.errors["des"])
    assert " ".join(map(wording.number, numbers)) in words(element(html, "tr", "model-des"))
    heaviest = max(models.weights.keys() - {"arima"}, key=models.weights.get)
    assert f"{models.weights[heaviest]:.0%}" in words(element(html, "tr", f"model-{heaviest}"))
    assert "No estimate: the fit failed: <Boom>" in words(element(html, "tr", "model-arima"))
    assert "No estimate: the file has counts, not failure times" in words(html)
    assert "A fit failed" in element(html, "ul", "notices")


def test_the_charts_keep_the_current_period_apart():
    made = report(targets=[target(limit=2)], so_far=7)
    data = chart_data(Site(made).html("/series/shop"))
    assert data["recent"]["counts"] == list(FALLING)
    assert data["whole"]["totals"][-1] == sum(FALLING)
    assert data["open"]["count"] == 7
    assert data["open"]["edges"] == ["2026-06-15 00:00:00", "2026-06-22 00:00:00"]
    assert data["ahead"]["edges"][0] == data["recent"]["edges"][-1] == data["open"]["edges"][0]
    assert data["ahead"]["mean"][0] == findings.current_total(made).expected > 7
    assert sum(data["ahead"]["mean"][2:6]) / 4 == pytest.approx(made.targets[0].predicted)
    (goal,) = data["targets"]
    assert (goal["limit"], goal["date"], goal["beyond"]) == (2, "2026-07-20 00:00:00", False)
    assert goal["window"] == ["2026-06-29 00:00:00", "2026-07-27 00:00:00"]


def test_a_target_beyond_the_fan_does_not_squeeze_the_chart():
    data = chart_data(Site(report(targets=[target(date="2040-01-01")])).html("/series/shop"))
    assert data["targets"][0]["beyond"]
    assert len(data["ahead"]["mean"]) == 12


def test_charts_follow_the_wall_clock_of_the_series():
    data = chart_data(Site(report(timezone="Asia/Tokyo")).html("/series/shop"))
    assert data["open"]["edges"][0] == "2026-06-15 00:00:00"


def test_a_long_history_is_grouped_without_losing_a_failure_or_a_burst():
    made = report(period="1h")
    counts = np.ones(200_000, dtype=np.int64)
    counts[123_457] = 999
    history = replace(made.models.history, first_period=made.open_period - 200_000, counts=counts)
    html = Site(with_models(made, history=history)).html("/series/shop")
    whole = chart_data(html)["whole"]
    assert (whole["totals"][-1], max(whole["peaks"])) == (200_998, 999)
    assert len(html) < 100_000


def test_a_series_with_nothing_to_forecast_says_why(on_track):
    unread = replace(on_track, forecasts=None, targets=(), problem="the stream is still being read")
    for path in ("/", "/series/shop"):
        assert "The stream is still being read." in Site(unread).text(path)
    newborn = report((), so_far=1)
    assert newborn.models.results["ensemble"].reason[1:] in Site(newborn).text("/series/shop")


@pytest.mark.slow
def test_many_series_are_paged_worst_first_and_can_be_searched(on_track):
    calm = replace(on_track, targets=())
    reports = [renamed(calm, f"app-{n:04}") for n in range(overview.ROWS_PER_PAGE)]
    site = Site(*reports, report(FALLING[::-1], name="worsening"))
    first = series_links(site.html())
    assert (first[0], len(first)) == ("series/worsening", overview.ROWS_PER_PAGE)
    assert series_links(site.html("/?page=2")) == ["series/app-0999"]
    assert series_links(site.html("/?q=APP-0042&page=7")) == ["series/app-0042"]
    assert series_links(site.html("/?page=x")) == first


@pytest.mark.parametrize("name", HOSTILE)
def test_any_name_is_text_and_its_link_leads_to_its_page(on_track, name):
    judgement = on_track.targets[0]
    goal = judgement.target.model_copy(update={"name": name, "series": name})
    made = replace(renamed(on_track, name), targets=(replace(judgement, target=goal),))
    site = Site(made)
    (link,) = series_links(site.html())
    page = site.html(urljoin("http://daemon/", link))
    assert heading(page) == name
    assert chart_data(page)["targets"][0]["name"] == name
    searched = site.html(f"/?{httpx.QueryParams(q=name)}")
    for html in (site.html(), page, searched, Site().get(f"/{link}").text):
        assert not re.search("<script>alert|<img|<b>a", html)


def test_assets_are_found_from_a_name_with_bare_slashes(on_track):
    html = Site(renamed(on_track, "a/b")).html("/series/a/b")
    assert 'href="../../static/page.css?v=' in html


def test_the_empty_page_has_a_source_that_the_config_accepts(tmp_path, monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", "ghp_example")
    path = tmp_path / "config.yaml"
    path.write_text(unescape(element(Site().html(), "pre", "step-sources")))
    (source,) = load_config(path).sources
    assert (source.kind, source.polled) == ("github", True)


def test_the_empty_page_leads_with_a_failing_tracker():
    source = SourceHealth("gh", "github", "shop", True, True, None, "401", "source gh is failing")
    assert "Source gh is failing." in element(Site(sources=(source,)).html(), "ul", "notices")


def test_the_empty_page_shows_no_secret_and_no_address():
    config = {
        "redis": {"url": "redis://me:hunter2@db.internal:7001/0", "streams": ["my bugs"]},
        "http": {"token": "hunter2", "events_token": "hunter2"},
    }
    text = Site(config=config).text()
    assert """-u "$REDIS_URL" XADD 'my bugs' '*' project trial""" in text
    assert not re.search(r"hunter2|db\.internal|7001", text)


def test_pages_are_never_cached_and_have_a_strict_policy(on_track):
    for path in ("/", "/series/shop", "/series/absent"):
        headers = Site(on_track).get(path).headers
        assert headers["cache-control"] == "no-store"
        assert headers["content-security-policy"].startswith("default-src 'none'")
        assert not re.search(r"unsafe|\*|http", headers["content-security-policy"])


def test_plotly_is_compressed_and_cached_by_its_version(on_track):
    site = Site(on_track)
    address = re.search(r"/static/plotly[^\"]*", site.html("/series/shop"))[0]
    packed, plain = site.get(address), site.get(address, **{"accept-encoding": "gzip;q=0"})
    assert packed.content == plain.content
    assert int(packed.headers["content-length"]) < int(plain.headers["content-length"]) / 2
    assert "immutable" in packed.headers["cache-control"]
    assert site.get("/static/page.css?v=old").headers["cache-control"] == "no-cache"
    assert site.get("/static/routes.py").status_code == 404
    assert "plotly" not in site.html()


def test_other_requests_are_answered_while_a_page_renders(monkeypatch):
    rendering, answered = threading.Event(), threading.Event()

    def slow_render(*_, **__):
        rendering.set()
        return f"answered meanwhile: {answered.wait(20)}"

    async def metrics(request):
        answered.set()
        return Response()

    async def ask_both():
        async with site.client() as client:
            page = asyncio.create_task(client.get("/"))
            await asyncio.to_thread(rendering.wait, 20)
            await client.get("/metrics")
            return (await page).text

    monkeypatch.setattr(routes, "render", slow_render)
    site = Site()
    site.app.routes.append(Route("/metrics", metrics))
    assert asyncio.run(ask_both()) == "answered meanwhile: True"


@pytest.mark.slow
def test_an_undated_table_shows_period_numbers_and_no_date(on_track):
    html = saved(replace(on_track, dated=False))
    data = chart_data(html)
    assert not re.search(r"\d{4}-\d\d-\d\d", words(html) + json.dumps(data))
    assert (data["recent"]["labels"][0], data["open"]["label"]) == ("period 1", "period 17")
    assert data["open"]["edges"] == [16.5, 17.5]
    assert "Due period 22" in words(html)


@pytest.mark.slow
def test_writing_a_file_imports_neither_the_daemon_nor_plotly(tmp_path):
    (tmp_path / "t.csv").write_text("failure,time_between_failures\n1,3\n2,30\n3,113\n4,810\n")
    command = ["-X", "importtime", "-m", "service", "forecast", "t.csv", "--html", "out.html"]
    run = subprocess.run(
        [sys.executable, *command], cwd=tmp_path, env=environment(), capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr[-2000:]
    imported = set(re.findall(r"\| +([\w.]+)$", run.stderr, re.MULTILINE))
    assert "service.web.pages" in imported
    assert not imported & {"service.engine", "starlette", "uvicorn", "plotly"}
    assert "on exact times" in (tmp_path / "out.html").read_text(encoding="utf-8")
