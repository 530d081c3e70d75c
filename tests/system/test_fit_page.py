"""The page that `fit --html` writes, in Chromium."""

from playwright.sync_api import expect, sync_playwright

from tests.system.processes import faultcast
from tests.system.test_browser import CHROMIUM, COUNTS, PHONE, QUIET_FLAGS, Visit, pytestmark

__all__ = ["pytestmark"]

HOSTILE = "</script><img src=x onerror=alert(1)>"


def test_the_page_draws_its_plots_offline_on_a_phone_in_the_dark(tmp_path):
    rows = "".join(f"{n},{count},{n % 3}\n" for n, count in enumerate(COUNTS, 1))
    (tmp_path / "table.csv").write_text(f"T,FC,{HOSTILE}\n{rows}")
    report = faultcast("fit", "table.csv", "--html", "page.html", cwd=tmp_path).stdout
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET_FLAGS)
        visit = Visit(browser.new_context(color_scheme="dark", **PHONE))
        page, address = visit.page, (tmp_path / "page.html").as_uri()
        page.goto(address)
        expect(page.locator("#chart-intensity .bars .point")).to_have_count(len(COUNTS))
        expect(page.locator("#chart-cumulative .js-fill")).to_have_count(1)
        for chart in ("cumulative", "intensity", "trend"):
            assert page.locator(f"#chart-{chart} .js-line").last.bounding_box()["width"] > 100
        answer = page.locator("#remaining strong").inner_text().lower()
        assert report.startswith(f"Remaining failures: {answer}")
        expect(page.locator("#covariates")).to_contain_text(HOSTILE)
        assert (visit.requests, visit.errors, visit.sideways_overflow()) == ([address], [], 0)
