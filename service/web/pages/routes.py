"""Serves the pages and their assets."""

import asyncio
import gzip
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from service.analysis.releases import ReleaseAssessment
from service.analysis.retrospective.hindsight import Hindsight
from service.analysis.retrospective.track_record import Retrospective
from service.engine.daemon import Daemon
from service.engine.snapshot import Snapshot
from service.present.paths import series_path
from service.web.api import asked_date
from service.web.pages import daemon_health, policy
from service.web.pages.assets import MEDIA_TYPES, asset
from service.web.pages.links import peer_addresses
from service.web.pages.overview import Overview, Query
from service.web.pages.release import release_context
from service.web.pages.releases import FRESHNESS_SECONDS, current_release
from service.web.pages.rendering import render
from service.web.pages.series import series_context

# More would only take the interpreter from ingestion and scrapes.
_RENDERS_AT_ONCE = 2
# A review that takes longer comes with one of the page's refreshes.
_REVIEW_SECONDS = 0.5

_HEADERS = {
    "Content-Security-Policy": policy.SERVED,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Vary": "Accept-Encoding",
}


class Pages:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._turns = asyncio.Semaphore(_RENDERS_AT_ONCE)
        self._listing = Overview()
        daemon.reporter.subscribers.append(self._listing.forget)

    def routes(self) -> list[BaseRoute]:
        return [
            Route("/", self._overview),
            Route("/releases/{path:path}", self._release),
            Route("/series/{name:path}", self._series),
            Route("/static/{name}", self._off_the_loop(_static)),
        ]

    def _off_the_loop(
        self, respond: Callable[[Request], Response]
    ) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            async with self._turns:
                return await run_in_threadpool(respond, request)

        return endpoint

    async def _overview(self, request: Request) -> Response:
        lagging = [name for name, each in self._daemon.snapshot.series.items() if each.lagging]
        for name in lagging:
            self._daemon.reporter.hurry(name)
        return await self._off_the_loop(self._everything)(request)

    def _everything(self, request: Request) -> Response:
        snapshot, query = self._daemon.snapshot, request.query_params
        try:
            page = int(query.get("page", 1))
        except ValueError:
            page = 1
        catalog, now = self._daemon.live_config.catalog, self._daemon.clock()
        asked = Query(query.get("q", "").strip(), page, query.get("all", ""))
        context = self._listing.context(snapshot, catalog, now, asked)
        return self._page(request, snapshot, "overview.html", context)

    async def _release(self, request: Request) -> Response:
        path = request.path_params["path"]
        snapshot, release = await current_release(self._daemon, path)
        if release is None:
            missing = partial(self._missing, snapshot, "release", path, f"releases/{quote(path)}")
            return await self._off_the_loop(missing)(request)
        own = [each for each in snapshot.releases if each.project == release.project]
        past = await self._daemon.on_demand.hindsight(own, _REVIEW_SECONDS)
        show = partial(self._one_release, snapshot, release, own, past)
        return await self._off_the_loop(show)(request)

    def _one_release(
        self,
        snapshot: Snapshot,
        release: ReleaseAssessment,
        of_its_project: list[ReleaseAssessment],
        past: Hindsight | None,
        request: Request,
    ) -> Response:
        catalog, now = self._daemon.live_config.catalog, self._daemon.clock()
        context = release_context(
            release, of_its_project, past, snapshot, catalog, now, asked_date(request)
        )
        return self._page(request, snapshot, "release.html", context)

    def _missing(
        self, snapshot: Snapshot, kind: str, name: str, path: str, request: Request
    ) -> Response:
        context = {"kind": kind, "name": name, "path": path, "not_ready": snapshot.not_ready}
        status = 503 if snapshot.not_ready else 404
        return self._page(request, snapshot, "missing.html", context, status)

    async def _series(self, request: Request) -> Response:
        name = request.path_params["name"] or request.query_params.get("name", "")
        snapshot = await self._daemon.current_snapshot([name], FRESHNESS_SECONDS)
        forecasts = assessment.forecasts if (assessment := snapshot.series.get(name)) else None
        retrospective = await self._daemon.on_demand.retrospective(forecasts, _REVIEW_SECONDS)
        return await self._off_the_loop(partial(self._one_series, snapshot, name, retrospective))(
            request
        )

    def _one_series(
        self, snapshot: Snapshot, name: str, retrospective: Retrospective | None, request: Request
    ) -> Response:
        assessment, now = snapshot.series.get(name), self._daemon.clock()
        if assessment is None:
            return self._missing(snapshot, "series", name, series_path(name), request)
        context = series_context(
            assessment,
            retrospective,
            self._daemon.live_config.catalog.links(assessment.series.project),
            of_the_daemon=daemon_health.refit_concerns(assessment, self._daemon.config, now),
            frozen=daemon_health.is_frozen(snapshot, now),
        )
        sources = [source for source in snapshot.sources if source.name in assessment.feed.sources]
        return self._page(request, snapshot, "series.html", context | {"sources": sources})

    def _page(
        self,
        request: Request,
        snapshot: Snapshot,
        template: str,
        context: dict[str, Any],
        status: int = 200,
    ) -> Response:
        config = self._daemon.config
        live = {
            # Relative links keep working behind a proxy that adds a prefix.
            "root": "../" * (request.scope["raw_path"].count(b"/") - 1) or "./",
            "snapshot": snapshot,
            "zone": config.timezone,
            "concerns": daemon_health.daemon_concerns(snapshot, config, self._daemon.clock())
            + daemon_health.message_concerns(self._daemon.messenger.troubles),
            "peers": peer_addresses(snapshot.peers),
        }
        body = render(template, live=live, **context).encode()
        headers = _HEADERS | {"Cache-Control": "no-store"}
        if _takes_gzip(request):
            body, headers["Content-Encoding"] = gzip.compress(body, 3), "gzip"
        return Response(body, status, headers, "text/html")


def _static(request: Request) -> Response:
    name = request.path_params["name"]
    if name not in MEDIA_TYPES:
        return Response("Not Found", 404, _HEADERS, "text/plain")
    file = asset(name)
    current = request.query_params.get("v") == file.version
    headers = _HEADERS | {"Cache-Control": "max-age=31536000, immutable" if current else "no-cache"}
    if _takes_gzip(request):
        headers["Content-Encoding"] = "gzip"
        return Response(file.compressed, 200, headers, MEDIA_TYPES[name])
    return Response(file.content, 200, headers, MEDIA_TYPES[name])


def _takes_gzip(request: Request) -> bool:
    for offer in request.headers.get("accept-encoding", "").lower().split(","):
        coding, _, weight = offer.replace(" ", "").partition(";q=")
        if coding == "gzip":
            return not weight or bool(weight.strip("0."))
    return False
