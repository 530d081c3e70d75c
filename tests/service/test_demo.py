"""The demo's simulated project tells the same story on whatever day it is started."""

from datetime import datetime

import pytest

from service.config.catalog import Catalog
from service.config.schema import Config
from service.demo.scenario import demo_config
from service.demo.simulated import PROJECT, simulated_events
from service.domain.clock import to_instant
from service.domain.durations import Duration
from service.files import FailureList
from service.files.observation import Placement, observe


def reports_at(moment, folder):
    base = Config()
    now = to_instant(datetime.fromisoformat(moment), base.timezone)
    config = demo_config(base, folder, now)
    bugs = FailureList(events=[*simulated_events(now)])
    placement = Placement(now, now, None, Duration.parse("1d"), True)
    return {
        series.name: observe(bugs, Catalog(config).named(series.name), placement).assess()
        for series in config.series
        if series.project == PROJECT
    }


@pytest.mark.parametrize("moment", ["2027-03-01T00:10", "2026-12-31T12:00", "2027-07-18T23:50"])
def test_the_search_regression_puts_the_next_release_at_risk(moment, tmp_path):
    reports = reports_at(moment, tmp_path)
    verdicts = {
        (name, each.target.name): each.verdict
        for name, report in reports.items()
        for each in report.targets
    }
    assert verdicts == {
        ("simulated-3.9", "3.9"): "met",
        ("simulated-3.9", "3.9.1"): "on_track",
        ("simulated-4.0", "4.0"): "at_risk",
        ("simulated-blockers", "4.0"): "at_risk",
        ("simulated-payments", "4.0"): "on_track",
    }
    for name in ("simulated", "simulated-4.0"):
        assert reports[name].breakdown.sentence.startswith("search has ")
    assert reports["simulated-3.9"].breakdown.sentence is None
