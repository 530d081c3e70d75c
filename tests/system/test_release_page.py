"""Releases in Chromium, served by a real daemon that a token guards."""

import httpx
import pytest
from playwright.sync_api import expect

from service.demo.scenario import POLICY
from service.demo.simulated import SHOP, simulated_events
from service.domain.clock import system_clock
from tests.system.browsing import PHONE, TOKEN, needs_chromium
from tests.system.processes import Daemon

BADGE = "/releases/shop/next/badge.svg"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    http = {"token": TOKEN, "events_token": TOKEN, "public_badges": True}
    config = {"releases": [POLICY | {"projects": [SHOP], "versions": ["3.9", "4.0"]}], "http": http}
    with Daemon(tmp_path_factory.mktemp("releases"), **config) as running:
        events = [e.to_fields() for e in simulated_events(system_clock()) if e.project == SHOP]
        for start in range(0, len(events), 500):
            running.http.post("/api/v1/events", json=events[start:][:500]).raise_for_status()
        running.settled()
        yield running


@needs_chromium
@pytest.mark.parametrize("options", [{}, PHONE | {"color_scheme": "dark"}], ids=["desk", "phone"])
def test_the_overview_leads_to_a_release_that_draws_and_refreshes(daemon, visit, options):
    tab = visit(**options)
    page = tab.page
    page.goto(daemon.url)
    expect(page.get_by_role("heading", level=1)).to_have_text("shop 4.0 is at risk")
    assert tab.sideways_overflow() == 0
    page.get_by_role("link", name="shop 4.0").click()
    for criterion in ("blockers", "calm"):
        expect(page.locator(f'[id="chart:{criterion}"] .js-fill')).to_have_count(2)
    page.locator("#past > summary").click()

    bug = {"project": SHOP, "id": f"NEW-{len(options)}", "severity": "blocker", "status": "open"}
    daemon.http.post("/api/v1/events", json=bug).raise_for_status()
    daemon.settled()
    tab.refresh()
    for panel in ("open:blockers", "changes"):
        expect(page.locator(f'[id="{panel}"]')).to_contain_text(bug["id"])
    expect(page.locator("#past").get_by_text("% chance").first).to_be_visible()
    assert tab.sideways_overflow() == 0
    assert all(url.startswith(f"{daemon.url}/") for url in tab.requests)
    assert tab.errors == []


def test_only_the_badge_is_public(daemon):
    with httpx.Client(base_url=daemon.url, trust_env=False) as stranger:
        assert "release: at risk" in stranger.get(BADGE).text
        for path in ("/releases/shop/next", f"/api/v1{BADGE}", f"/series{BADGE}", f"{BADGE}/x"):
            assert stranger.get(path).status_code == 401
