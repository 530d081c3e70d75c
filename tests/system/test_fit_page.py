"""The page that `fit --html` writes, in Chromium."""

from playwright.sync_api import expect

from tests.system.browsing import PHONE, needs_chromium
from tests.system.processes import faultcast
from tests.system.test_browser import COUNTS

pytestmark = needs_chromium

HOSTILE = "</script><img src=x onerror=alert(1)>"


def test_the_page_draws_its_plots_offline_on_a_phone_in_the_dark(tmp_path, visit):
    rows = "".join(f"{n},{count},{n % 3}\n" for n, count in enumerate(COUNTS, 1))
    (tmp_path / "table.csv").write_text(f"T,FC,{HOSTILE}\n{rows}")
    report = faultcast("fit", "table.csv", "--html", "page.html", cwd=tmp_path).stdout
    tab = visit(color_scheme="dark", **PHONE)
    page, address = tab.page, (tmp_path / "page.html").as_uri()
    page.goto(address)
    expect(page.locator("#chart-intensity .bars .point")).to_have_count(len(COUNTS))
    expect(page.locator("#chart-cumulative .js-fill")).to_have_count(1)
    for chart in ("cumulative", "intensity", "trend"):
        assert page.locator(f"#chart-{chart} .js-line").last.bounding_box()["width"] > 100
    answer = page.locator("#remaining strong").inner_text().lower()
    assert report.startswith(f"Remaining failures: {answer}")
    expect(page.locator("#covariates")).to_contain_text(HOSTILE)
    assert (tab.requests, tab.errors, tab.sideways_overflow()) == ([address], [], 0)
