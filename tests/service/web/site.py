"""The status page, served from snapshots that are made by hand."""

import asyncio
import json
import re
from dataclasses import replace
from datetime import datetime
from html import unescape
from types import SimpleNamespace

import httpx
from starlette.applications import Starlette

from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.history import FailureTimes
from service.analysis.inputs.ledger_summary import read_ledger
from service.analysis.retrospective.track_record import retrospective
from service.config.catalog import Catalog
from service.config.live import LiveConfig
from service.config.schema import Config
from service.domain.clock import to_instant
from service.domain.doubts import Doubt
from service.domain.durations import Duration
from service.domain.releases import releases_in
from service.domain.usage import usage_of
from service.engine.consumer import Progress
from service.engine.snapshot import LiveAssessment, Snapshot
from service.files import FailureList
from service.files.lists.revisions import latest_revisions
from service.files.observation import Observation, Observer, Placement
from service.web.pages import badge_route, page_routes, standalone_page

NOW = to_instant(datetime.fromisoformat("2026-06-17T12:00:00Z"))
STREAM = "faultcast:events"
CAUGHT_UP = Progress(caught_up_at=NOW, backlog=0)
FALLING = (30, 26, 24, 19, 17, 14, 12, 9, 8, 6, 5, 4, 3, 3, 2, 1)
STALE = Doubt("stale_feed", "the feed is stale")
HOSTILE = (
    "<script>alert(1)</script>",
    "</script><img src=x onerror=alert(1)>",
    "\"'><b>a&amp;b</b>",
    "team/../app/",
    "100%25 #1?x=y",
    "..",
    ".",
    "日本語 🚀 \u202eabc",
)


def target(name="4.0", series="shop", limit=50, date="2026-07-20"):
    return {"name": name, "series": series, "date": date, "max_failures_per_period": limit}


def report(counts=FALLING, name="shop", targets=(), so_far=0, **settings):
    config = Config.model_validate({"targets": targets, **settings})
    series = Catalog(config).named(name)
    first = series.calendar.index(NOW) - len(counts)
    by_period = {first + i: count for i, count in enumerate((*counts, so_far)) if count}
    times = FailureTimes.unusable("the file has counts, not failure times")
    return Observation(series, by_period, times, read_ledger(series, BugTable(), NOW), NOW).assess()


def assess_project(config, events, project, now=NOW, only=""):
    """By name, the series that the config gives the project and whose names hold `only`."""
    own = [event for event in events if event.project == project]
    bugs = FailureList(events=[event for event in own if not event.release])
    usage = usage_of(latest_revisions(bugs.events, now, now).values())
    placement = Placement(now, now, None, Duration.parse("1d"), True)
    return {
        series.name: Observer(bugs, placement).observe(series).assess()
        for series in Catalog(config).of_project(project, releases_in(own, now), now, usage)
        if only in series.name
    }


def live(made, **freshness):
    is_live = isinstance(made, LiveAssessment)
    return replace(made, **freshness) if is_live else LiveAssessment.of(made, **freshness)


def with_models(made, **changes):
    forecasts = made.forecasts
    primary = replace(forecasts.primary, models=replace(made.models, **changes))
    return replace(made, forecasts=replace(forecasts, primary=primary))


def renamed(original, name):
    return replace(original, series=replace(original.series, name=name, project=name))


class Site:
    """`past` is the review, if it is ready. Other keyword arguments are fields of the snapshot."""

    def __init__(self, *reports, config=None, past=None, **fields):
        healthy = {"taken_at": NOW, "streams": {STREAM: CAUGHT_UP}, "store_problem": None}
        snapshot = Snapshot(series={r.series.name: live(r) for r in reports}, **healthy | fields)
        config = Config.model_validate(config or {})

        async def reviewed(forecasts, seconds):
            return past

        async def current_snapshot(names, seconds):
            return daemon.snapshot

        daemon = SimpleNamespace(
            config=config,
            live_config=LiveConfig(config),
            clock=lambda: NOW,
            snapshot=snapshot,
            current_snapshot=current_snapshot,
            reporter=SimpleNamespace(hurry=lambda name: None, subscribers=[]),
            on_demand=SimpleNamespace(retrospective=reviewed, hindsight=reviewed),
            messenger=SimpleNamespace(troubles=[]),
            is_reconfiguring=lambda snapshot: False,
        )
        self.daemon = daemon
        self.app = Starlette(routes=[badge_route(daemon), *page_routes(daemon)])

    def client(self):
        return httpx.AsyncClient(transport=httpx.ASGITransport(self.app), base_url="http://daemon")

    def get(self, path="/", **headers):
        async def ask():
            async with self.client() as client:
                return await client.get(path, headers=headers)

        return asyncio.run(ask())

    def html(self, path="/"):
        return self.get(path).raise_for_status().text

    def text(self, path="/"):
        return words(self.html(path))


def saved(made):
    return standalone_page(made, retrospective(made.forecasts, 4), made.series.name)


def words(html):
    html = re.sub(r"(?s)<(script|style)\b.*?</\1>", "", html)
    html = re.sub(r"</?(time|code|bdi)>", "", html)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def element(html, tag, identity):
    return re.search(rf'(?s)<{tag}[^>]* id="{identity}"[^>]*>(.*?)</{tag}>', html)[1]


def heading(html):
    return words(re.search(r"(?s)<h1>(.*?)</h1>", html)[1])


def chart_data(html):
    return json.loads(element(html, "script", "chart-data"))
