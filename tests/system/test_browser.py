"""The status page in Chromium, served by real daemons."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.system.processes import Daemon, environment, faultcast

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH")

QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
TOKEN = "open-sesame"
PHONE = {"viewport": {"width": 375, "height": 700}, "has_touch": True, "is_mobile": True}
COUNTS = (30, 26, 24, 19, 17, 14, 12, 9, 8, 6, 5, 4, 3, 3, 2, 1)
MARKUP = "<b>x</b>&lt;"
HOSTILE = (
    "</script><script>alert(1)</script><img src=x onerror=alert(1)>",
    '<a href="//x">a/../b</a> 100%25 #1?\'',
    "..",
    "日本語🚀" + "W" * 200,
)
TABLE = "period,failures\n" + "".join(f"{n},{count}\n" for n, count in enumerate(COUNTS, 1))


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET_FLAGS)


class Visit:
    """A browser tab, with all that it asked for and all that went wrong in it."""

    def __init__(self, context):
        self.page = context.new_page()
        self.requests, self.errors = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda message: self.errors.append(message.text))
        self.page.on("dialog", lambda dialog: (self.errors.append("a dialog"), dialog.dismiss()))

    def refresh(self):
        """As when the reader comes back to the tab."""
        self.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")

    def wait_for_charts(self):
        expect(self.page.locator("#chart-periods .bars .point")).to_have_count(len(COUNTS) + 1)
        expect(self.page.locator("#chart-periods .js-fill")).to_have_count(2)
        for chart in ("periods", "cumulative", "reliability"):
            assert self.page.locator(f"#chart-{chart} .js-line").last.bounding_box()["width"] > 20

    def sideways_overflow(self):
        width = self.page.evaluate("document.documentElement.scrollWidth")
        return width - self.page.viewport_size["width"]


@pytest.fixture
def visit(browser):
    with ExitStack() as stack:

        def open_tab(password=TOKEN, **options):
            login = {"username": "anyone", "password": password}
            context = browser.new_context(http_credentials=login, **options)
            stack.callback(context.close)
            return Visit(context)

        yield open_tab


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    now = datetime.now(UTC)
    goal = {"date": str((now + timedelta(weeks=5)).date()), "max_failures_per_period": 0}
    targets = [goal | {"name": MARKUP, "series": name} for name in ("shop", *HOSTILE)]
    http = {"token": TOKEN, "events_token": TOKEN}
    with Daemon(tmp_path_factory.mktemp("pages"), http=http, targets=targets) as running:
        events = [
            {"project": name, "count": count, "occurred_at": str(now - timedelta(weeks=ago))}
            for name in ("shop", *HOSTILE)
            for ago, count in enumerate(reversed(COUNTS), 1)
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
    tab.wait_for_charts()
    for summary in tab.page.locator("summary").all():
        summary.click()
    assert tab.sideways_overflow() == 0
    assert all(url.startswith(f"{daemon.url}/") for url in tab.requests)
    assert tab.errors == []


def test_hostile_names_stay_text(daemon, visit):
    tab = visit(**PHONE)
    for name in HOSTILE:
        tab.page.goto(daemon.url)
        tab.page.locator("#series").get_by_role("link", name=name, exact=True).click()
        tab.wait_for_charts()
        expect(tab.page.get_by_role("heading", level=1)).to_have_text(name)
        expect(tab.page.locator(".annotation-text").last).to_contain_text(f"{MARKUP}: limit 0")
        assert tab.page.locator("main img, .chart a").count() == 0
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
    tab.wait_for_charts()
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
    tab.wait_for_charts()
    expect(tab.page.get_by_role("heading", level=1)).to_have_text(HOSTILE[0])
    expect(tab.page.locator("#chart-periods .xtitle")).to_have_text("Period")
    assert tab.sideways_overflow() == 0
    assert (tab.requests, tab.errors) == ([address], [])
