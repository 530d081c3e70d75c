"""The status page in Chromium, served by real daemons."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import pytest
from playwright.sync_api import expect

from service.cli.options.reading import FileFlags
from service.cli.options.series import SeriesFlags, TargetFlags, observe_file
from service.config.loading import load_config
from tests.service.cli.lists import bugs, csv
from tests.service.web.site import report, saved, target
from tests.system.browsing import PHONE, TOKEN, needs_chromium
from tests.system.processes import Daemon, environment, faultcast

pytestmark = needs_chromium

COUNTS = (30, 26, 24, 19, 17, 14, 12, 9, 8, 6, 5, 4, 3, 3, 2, 1)
MARKUP = "<b>x</b>&lt;"
HOSTILE = (
    "</script><script>alert(1)</script><img src=x onerror=alert(1)>",
    '<a href="//x">a/../b</a> 100%25 #1?\'',
    "..",
    "日本語🚀" + "W" * 200,
)
TABLE = "period,failures\n" + "".join(f"{n},{count}\n" for n, count in enumerate(COUNTS, 1))
TODAY = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
MONDAY = TODAY - timedelta(days=TODAY.weekday())
# With no target. Each bug is open, and the releases follow one another.
RELEASES = [
    *bugs([2] * 30, monday=MONDAY, version="0.9"),
    *bugs(
        [6, 14, 12, 9, 6, 4, 3, 3, 2, 2, 2, 2] + [1] * 12, monday=MONDAY, version=f"1.0 {MARKUP}"
    ),
    *bugs([5, 9, 8, 5, 4, 3, 3, 2], monday=MONDAY, version="2.0", component=HOSTILE[0]),
]
SILENT = [20] * 12 + [0] * 6
# Neither the day of the week nor the season may raise a doubt about it.
APP = [
    {
        "name": "2.0",
        "project": "app",
        "version": "2.0",
        "year_end_lull": False,
        "accepted_doubts": ["silence", "partial_silence"],
    }
]


def wait_for_charts(tab):
    expect(tab.page.locator("#chart-periods .bars .point")).to_have_count(len(COUNTS) + 1)
    expect(tab.page.locator("#chart-periods .js-fill")).to_have_count(2)
    tab.page.locator("#reliability").evaluate("fold => fold.open = true")
    for chart in ("periods", "cumulative", "reliability"):
        assert tab.page.locator(f"#chart-{chart} .js-line").last.bounding_box()["width"] > 20


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    now = datetime.now(UTC)
    goal = {"date": str((now + timedelta(weeks=5)).date()), "max_failures_per_period": 0}
    targets = [goal | {"name": MARKUP, "series": name} for name in ("shop", *HOSTILE)]
    http = {"token": TOKEN, "events_token": TOKEN}
    with Daemon(
        tmp_path_factory.mktemp("pages"), http=http, targets=targets, series=APP
    ) as running:
        events = [
            {"project": name, "count": count, "occurred_at": str(now - timedelta(weeks=ago))}
            for name in ("shop", *HOSTILE)
            for ago, count in enumerate(reversed(COUNTS), 1)
        ]
        for project, listed in (("app", RELEASES), ("dead", bugs(SILENT, monday=MONDAY))):
            events += [
                {"project": project, "id": n, "occurred_at": bug["created_at"], "status": "open"}
                | {key: bug[key] for key in bug.keys() - {"created_at"}}
                for n, bug in enumerate(listed)
            ]
        running.http.post("/api/v1/events", json=events).raise_for_status()
        running.settled()
        yield running


@pytest.mark.parametrize("options", [{}, PHONE | {"color_scheme": "dark"}], ids=["desk", "phone"])
def test_the_pages_draw_from_the_daemon_alone(daemon, visit, options):
    tab = visit(**options)
    tab.page.goto(daemon.url)
    expect(tab.page.get_by_role("heading", level=1)).to_have_text("All 5 targets are at risk")
    assert tab.sideways_overflow() == 0
    tab.page.locator("#series").get_by_role("link", name="shop").click()
    wait_for_charts(tab)
    tab.page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert tab.sideways_overflow() == 0
    assert all(url.startswith(f"{daemon.url}/") for url in tab.requests)
    assert tab.errors == []


def test_hostile_names_stay_text(daemon, visit):
    tab = visit(**PHONE)
    for name in HOSTILE:
        tab.page.goto(daemon.url)
        tab.page.locator("#series").get_by_role("link", name=name, exact=True).click()
        wait_for_charts(tab)
        expect(tab.page.get_by_role("heading", level=1)).to_have_text(name)
        expect(tab.page.locator(".annotation-text").last).to_contain_text(f"{MARKUP}: limit 0")
        expect(tab.page.locator("#answer-verdict")).to_have_text("Would be at risk")
        expect(tab.page.locator("#ask-start")).to_contain_text(f"(target {MARKUP})")
        assert tab.page.locator("main img, main b, .chart a").count() == 0
        assert tab.sideways_overflow() == 0
    assert tab.errors == []


def test_the_token_guards_the_page(daemon, visit):
    page = visit(password="wrong").page
    for path in ("/", "/series/shop", "/static/page.css"):
        assert page.goto(daemon.url + path).status == 401
        assert "shop" not in page.content()


def test_a_page_refreshes_by_itself_and_keeps_the_readers_place(daemon, visit):
    tab = visit()
    page = tab.page
    page.clock.install()
    page.goto(f"{daemon.url}/series/shop")
    wait_for_charts(tab)
    ticks = page.locator("#chart-periods .xtick")
    unzoomed = ticks.all_text_contents()
    plot = page.locator("#chart-periods .nsewdrag")
    plot.hover()
    box = plot.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + box["height"] / 2, steps=2)
    page.mouse.up()
    expect(ticks).not_to_have_text(unzoomed)
    zoomed = ticks.all_text_contents()
    page.locator("#all-models > summary").click()
    summary = page.locator("#model-fits summary")
    summary.click()
    place = summary.bounding_box()["y"]

    daemon.http.post("/api/v1/events", json={"project": "shop", "count": 77}).raise_for_status()
    daemon.settled()
    page.clock.fast_forward(10_000)

    expect(page.locator("#notices")).to_contain_text("has already had 77 failures")
    expect(page.locator("#chart-periods")).to_contain_text("77 so far, incomplete")
    expect(page.locator("#model-fits")).to_have_attribute("open", "")
    expect(summary).to_be_focused()
    assert summary.bounding_box()["y"] == pytest.approx(place, abs=2)
    assert ticks.all_text_contents() == zoomed
    assert tab.errors == []


def test_a_page_that_cannot_refresh_says_that_it_is_out_of_date(daemon, visit):
    tab = visit()
    tab.page.goto(daemon.url)
    tab.page.context.set_offline(True)
    tab.refresh()
    expect(tab.page.get_by_role("alert")).to_contain_text("Out of date")
    assert tab.page.title().startswith("Out of date")
    tab.page.context.set_offline(False)
    tab.refresh()
    expect(tab.page.locator("#offline")).to_be_empty()
    assert not tab.page.title().startswith("Out of date")


@pytest.mark.skipif(not shutil.which("redis-cli"), reason="needs redis-cli on the PATH")
def test_the_empty_pages_commands_work_as_pasted(tmp_path, visit):
    (tmp_path / "failures.csv").write_text(TABLE)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    folder = tmp_path / f"it's {'deep' * 20}"
    with Daemon(folder, redis={"streams": ["my bugs"]}) as empty:
        tab = visit(**PHONE)
        empty.settled()
        tab.page.goto(empty.url)
        assert tab.sideways_overflow() == 0
        for step in ("import", "event"):
            command = tab.page.locator(f"#step-{step}").inner_text()
            subprocess.run(
                command, shell=True, cwd=tmp_path, env=environment(PATH=path), check=True
            )
        empty.settled()
        tab.refresh()
        expect(tab.page.locator("tbody a")).to_have_count(2)
        assert sorted(tab.page.locator("tbody a").all_inner_texts()) == ["shop", "trial"]
        expect(tab.page.locator("#welcome")).to_have_count(0)
        assert tab.errors == []


def test_the_standalone_file_works_alone(tmp_path, visit):
    arguments = ("forecast", "-", "--project", HOSTILE[0], "--html", "out.html")
    run = faultcast(*arguments, cwd=tmp_path, stdin=TABLE)
    assert run.returncode == 0, run.stderr
    tab, address = visit(**PHONE), (tmp_path / "out.html").as_uri()
    tab.page.goto(address)
    wait_for_charts(tab)
    expect(tab.page.get_by_role("heading", level=1)).to_have_text(HOSTILE[0])
    expect(tab.page.locator("#chart-periods .xtitle")).to_have_text("Period")
    assert tab.sideways_overflow() == 0
    assert (tab.requests, tab.errors) == ([address], [])


class WhatIf:
    """The form and its answer."""

    def __init__(self, tab, address):
        self.page = tab.page
        self.page.goto(address)
        self.limit, self.verdict = map(self.page.locator, ("#ask-limit", "#answer-verdict"))
        self.settle()

    def settle(self):
        expect(self.page.locator("#answer")).to_have_attribute("aria-busy", "false")

    def ask(self, **by_label):
        for label, value in by_label.items():
            field = self.page.locator(f"#ask-{label}")
            is_list = field.evaluate("field => field.tagName") == "SELECT"
            field.select_option(label=value) if is_list else field.fill(str(value))
        self.settle()
        return self

    @property
    def percent(self):
        text = self.page.locator("#answer-chance").inner_text()
        return 0 if "under" in text else int(re.search(r"\d+", text)[0])

    def text(self, part):
        return self.page.locator(f"#answer-{part}").inner_text()

    def target(self, folder):
        """As the config reads the YAML."""
        (folder / "pasted.yaml").write_text(self.page.locator("#answer-yaml pre").text_content())
        (pasted,) = load_config(folder / "pasted.yaml").targets
        return pasted


def weeks_ahead(weeks):
    return f"{MONDAY + timedelta(weeks=weeks):%Y-%m-%d}"


def asked_of_the_api(daemon, **query):
    return daemon.http.get("/api/v1/series/2.0/what-if", params=query).raise_for_status().json()


def test_a_what_if_is_the_apis_answer_and_outlasts_a_refresh(daemon, visit, tmp_path):
    tab, date = visit(), weeks_ahead(9)
    form = WhatIf(tab, f"{daemon.url}/series/2.0").ask(limit=2, confidence=90, date=date)
    page = tab.page
    told = asked_of_the_api(daemon, date=date, max_failures_per_period=2, confidence=0.9)
    assert form.verdict.inner_text() == "Would be at risk"
    assert form.percent == pytest.approx(100 * told["probability"], abs=2)
    assert form.text("earlier").endswith(f"1.0 {MARKUP} had 1; 0.9 had 2.")
    expect(page.locator("#chart-by-date .point")).to_have_count(1)
    expect(page.locator("#by-component")).to_contain_text(HOSTILE[0])

    page.get_by_role("button", name="Use this limit").press("Enter")
    expect(form.verdict).to_have_text("Would be on track")
    pasted, reach = form.target(tmp_path), float(form.limit.input_value())
    assert reach == pytest.approx(told["reachable_limit"], abs=0.3)
    assert (pasted.series, pasted.max_failures_per_period, pasted.confidence) == ("2.0", reach, 0.9)

    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy").press("Enter")
    expect(page.locator("#answer-yaml")).to_contain_text("Copied.")
    assert page.evaluate("navigator.clipboard.readText()") == (tmp_path / "pasted.yaml").read_text()

    form.limit.focus()
    updated, before = page.locator("#updated"), form.text("words")
    updated.evaluate("time => time.textContent = 'old'")
    tab.refresh()
    expect(updated).not_to_have_text("old")
    expect(form.limit).to_be_focused()
    assert (page.locator("#ask-date").input_value(), form.text("words")) == (date, before)

    form.ask(start="Open bugs", limit=0)
    assert form.text("explanation").startswith("39 bugs are open. The chance of no open bug on")
    assert f"{form.target(tmp_path).date:%Y-%m-%d}" == date
    assert page.locator("main img, main b").count() == 0
    assert tab.errors == []


def test_an_answer_follows_the_failures_and_never_an_older_question(daemon, visit):
    tab, held = visit(), []
    form = WhatIf(tab, f"{daemon.url}/series/2.0")
    tab.page.route(re.compile("per_period=900"), lambda route: held.append(route))
    with tab.page.expect_request(re.compile("per_period=900")):
        form.limit.fill("900")
    form.ask(limit=0)
    held[0].fulfill(
        json=asked_of_the_api(daemon, date=weeks_ahead(12), max_failures_per_period=900)
    )
    tab.page.evaluate("fetch('../healthz')")
    assert form.verdict.inner_text() == "Would be at risk"

    assert form.ask(limit=-1).text("told").startswith("No answer")
    assert "is not between 1971 and 2200" in form.ask(limit=100, date="2300-01-01").text("told")
    expect(tab.page.locator("#answer-yaml")).to_be_hidden()
    assert form.ask(date=weeks_ahead(1)).verdict.inner_text() == "Would be on track"

    burst = {"project": "app", "version": "2.0", "id": "burst"}
    for count, verdict in ((500, "Would be at risk"), (0, "Would be on track")):
        daemon.http.post("/api/v1/events", json=burst | {"count": count}).raise_for_status()
        daemon.settled()
        tab.refresh()
        expect(form.verdict).to_have_text(verdict)

    tab.page.context.set_offline(True)
    assert "not answering" in form.ask(limit=200).text("told")
    expect(tab.page.locator("#answer-odds")).to_be_hidden()


def test_a_saved_reports_answers_agree_with_the_api(daemon, visit, tmp_path):
    (tmp_path / "app.csv").write_text(csv([bug | {"status": "open"} for bug in RELEASES]))
    flags, config = SeriesFlags(named="2.0", as_of="now"), daemon.folder / "config.yaml"
    observed, _ = observe_file(str(tmp_path / "app.csv"), FileFlags(), flags, TargetFlags(), config)
    (tmp_path / "out.html").write_text(saved(observed.assess()))
    tab = visit()
    form = WhatIf(tab, (tmp_path / "out.html").as_uri())
    failures, _ = json.loads(tab.page.locator("#what-if-data").text_content())["starts"]
    step, following = next(pair for pair in pairwise(failures["table"]["limits"]) if pair[0] >= 4)
    for start, kind, weeks, limit in (
        ("Failures per week", "max_failures_per_period", 6, step),
        ("Failures per week", "max_failures_per_period", 15, 0.5),
        ("Open bugs", "max_open", 4, 39),
    ):
        date = weeks_ahead(weeks)
        form.ask(start=start, date=date, limit=limit, confidence=70)
        told = asked_of_the_api(daemon, date=date, confidence=0.7, **{kind: limit})
        # The two may be a hundredth of a week apart.
        assert form.percent == pytest.approx(math.floor(100 * told["probability"]), abs=1)
        assert form.verdict.inner_text() == f"Would be {told['verdict'].replace('_', ' ')}"
        (tmp_path / "api.yaml").write_text(told["yaml"])
        assert (form.target(tmp_path),) == load_config(tmp_path / "api.yaml").targets

        tab.page.locator("#answer-reach button").dispatch_event("click")
        expect(form.verdict).to_have_text("Would be on track")
        adopted = {kind: form.limit.input_value(), "date": date, "confidence": 0.69}
        assert asked_of_the_api(daemon, **adopted)["verdict"] == "on_track"

    exact = form.ask(start="Failures per week", date=weeks_ahead(6), limit=step).percent
    assert form.ask(limit=following - 0.01).percent == exact
    assert f"the answer for {step:g}, the nearest tighter limit" in form.text("explanation")
    assert form.ask(limit=following).percent > exact
    assert (len(tab.requests), tab.errors) == (1, [])


@pytest.mark.parametrize(
    ("doubts", "verdict"),
    [
        (None, "Would be held by a doubt"),
        ("hold", "Would be held by a doubt"),
        ("warn", "Would be on track, in doubt"),
    ],
    ids=["live", "saved", "saved-warn"],
)
def test_a_doubted_what_if_is_no_good_news(daemon, visit, tmp_path, doubts, verdict):
    address = f"{daemon.url}/series/dead"
    if doubts:
        (tmp_path / "out.html").write_text(saved(report(SILENT, targets=[target()], doubts=doubts)))
        address = (tmp_path / "out.html").as_uri()
    form = WhatIf(visit(), address).ask(limit=50)
    assert form.verdict.inner_text() == verdict
    assert "stopped abruptly" in form.text("explanation")
    expect(form.page.locator("#what-if .good")).to_have_count(0)
    expect(form.page.locator("#answer-odds")).to_be_visible(visible=doubts == "warn")
    expect(form.page.locator("#chart-by-date")).to_have_attribute(
        "aria-label", re.compile("never reaches 80%")
    )
