"""The JSON routes: health, readiness and the series."""

from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

from service.domain.clock import rfc3339
from service.engine.daemon import Daemon
from service.engine.snapshot import LiveAssessment, Snapshot
from service.present import documents
from service.web import what_if

_WHAT_IF = "/what-if"
# Less than the five seconds after which some HTTP clients give up.
_REVIEW_SECONDS = 4
_BUSY = "it is applying a changed config; ask again in a moment"


def health_routes(daemon: Daemon) -> list[Route]:
    async def healthz(request: Request) -> JSONResponse:
        if daemon.stuck:
            return JSONResponse({"status": "stuck"}, 503)
        return JSONResponse({"status": "ok"})

    async def readyz(request: Request) -> JSONResponse:
        snapshot = daemon.snapshot
        if reason := snapshot.not_ready:
            return JSONResponse({"status": "not ready", "reason": reason}, 503)
        return JSONResponse({"status": "ready", "role": "owner" if snapshot.owned else "standby"})

    return [Route("/healthz", healthz), Route("/readyz", readyz)]


def series_routes(daemon: Daemon) -> list[Route]:
    def all_series(request: Request) -> JSONResponse:
        snapshot = daemon.snapshot
        series = [documents.summary(a) | freshness(a) for _, a in sorted(snapshot.series.items())]
        return JSONResponse({"series": series} | _standing(snapshot, daemon))

    async def one_series(request: Request) -> JSONResponse:
        snapshot, name = daemon.snapshot, request.path_params["name"]
        # A name may hold slashes, and a series that is really called that comes first.
        if is_what_if := name.endswith(_WHAT_IF) and name not in snapshot.series:
            name = name.removesuffix(_WHAT_IF)
        standing = _standing(snapshot, daemon, name)
        if assessment := snapshot.series.get(name):
            covered = standing["caught_up_at"] and snapshot.covers_until(name)
            if assessment.lagging or name in snapshot.outdated:
                daemon.reporter.hurry(name)
            if is_what_if:
                status, document = await what_if.answer(daemon, assessment, request.query_params)
                return JSONResponse(document, status)
            standing["covers_until"] = rfc3339(covered) if covered else None
            standing |= freshness(assessment)
            if "summary" in request.query_params:
                return JSONResponse(documents.summary(assessment) | standing)
            past = await daemon.on_demand.retrospective(assessment.forecasts, _REVIEW_SECONDS)
            link = daemon.live_config.catalog.links(assessment.series.project)
            return await run_in_threadpool(
                lambda: JSONResponse(documents.detail(assessment, past, link) | standing)
            )
        if reason := snapshot.not_ready or (daemon.is_reconfiguring(snapshot) and _BUSY):
            return JSONResponse({"error": reason} | standing, 503)
        return JSONResponse({"error": "this daemon has no such series"} | standing, 404)

    return [Route("/api/v1/series", all_series), Route("/api/v1/series/{name:path}", one_series)]


def freshness(assessment: LiveAssessment) -> dict[str, Any]:
    # The `gate` of 0.1.0 waits on `pending` alone.
    return {"pending": assessment.lagging, "refit_pending": assessment.is_behind}


def _standing(snapshot: Snapshot, daemon: Daemon, *names: str) -> dict[str, Any]:
    # Every `gate` waits while this is null, so none can overtake a reload.
    caught_up_at = None if daemon.is_reconfiguring(snapshot) else snapshot.caught_up_at(*names)
    return {
        "now": rfc3339(daemon.clock()),
        "store_problem": snapshot.store_problem,
        "config_problem": daemon.live_config.problem,
        "caught_up_at": rfc3339(caught_up_at) if caught_up_at else None,
        "rejected_entries": sum(progress.rejected for progress in snapshot.owned.values()),
        "peers": list(snapshot.peers),
    }
