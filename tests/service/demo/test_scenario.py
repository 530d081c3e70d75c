"""The demo's invented projects tell the same story on whatever day it is started."""

from datetime import datetime

import pytest

from service.analysis.releases import gather
from service.config.schema import Config
from service.demo.scenario import demo_config
from service.demo.simulated import MOBILE, SHOP, simulated_events
from service.domain.clock import to_instant
from tests.service.web.site import assess_project


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["2027-03-01T00:10", "2026-12-31T12:00", "2027-07-18T23:50"])
def test_the_search_regression_puts_the_next_release_at_risk(moment, tmp_path):
    base = Config()
    now = to_instant(datetime.fromisoformat(moment), base.timezone)
    config, events = demo_config(base, tmp_path, now), [*simulated_events(now)]
    shop, mobile = (assess_project(config, events, project, now) for project in (SHOP, MOBILE))
    releases = {each.name: each for each in gather([*shop.values(), *mobile.values()])}
    verdicts = {name: each.verdict for name, each in releases.items()}
    assert {name: verdict for name, verdict in verdicts.items() if verdict != "met"} == {
        "shop@4.0": "at_risk",
        "shop@3.8": "missed",
        "mobile@2.4": "on_track",
    }
    assert releases["shop@4.0"].plan.release.earlier_due_dates
    assert shop["shop@4.0:calm"].breakdown.sentence.startswith("search has ")
