"""The JSON routes: health, readiness and the series."""

import re
from collections.abc import Collection
from datetime import datetime
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

from service.analysis.assessment import Assessment, as_if_due
from service.analysis.targets.what_if import written_date
from service.domain.clock import rfc3339, to_instant
from service.domain.errors import StoreUnavailable, UserError
from service.domain.fields import read_moment
from service.domain.targets import RollingDate, read_target_date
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
        return JSONResponse({"series": series} | standing(snapshot, daemon))

    async def one_series(request: Request) -> JSONResponse:
        snapshot, name = daemon.snapshot, request.path_params["name"]
        # A name may hold slashes, and a series that is really called that comes first.
        if is_what_if := name.endswith(_WHAT_IF) and name not in snapshot.series:
            name = name.removesuffix(_WHAT_IF)
        extra = standing(snapshot, daemon, name)
        if (live := snapshot.series.get(name)) is None:
            return no_such(daemon, snapshot, "this daemon has no such series", extra)
        if live.lagging or name in snapshot.outdated:
            daemon.reporter.hurry(name)
        if is_what_if:
            status, document = await what_if.answer(daemon, live, request.query_params)
            return JSONResponse(document, status)
        extra |= freshness(live) | _beside(daemon, snapshot, live)
        assessment: Assessment = live
        if date := asked_date(request):
            now = snapshot.caught_up_at(name) or 0
            assessment = await run_in_threadpool(as_if_due, live, date, now)
            extra["judged_for"] = written_date(date)
        link = daemon.live_config.catalog.links(live.series.project)
        if (since := _asked_since(request, live)) is not None:
            try:
                found = await run_in_threadpool(daemon.reporter.changes, name, since)
            except StoreUnavailable as error:
                return JSONResponse({"error": str(error)}, 503)
            extra |= documents.changes(live, link, (since, found or {}))
        if "summary" in request.query_params:
            return JSONResponse(documents.summary(assessment, link) | extra)
        past = await daemon.on_demand.retrospective(live.forecasts, _REVIEW_SECONDS)
        return await run_in_threadpool(
            lambda: JSONResponse(documents.detail(assessment, past, link) | extra)
        )

    return [Route("/api/v1/series", all_series), Route("/api/v1/series/{name:path}", one_series)]


def freshness(assessment: LiveAssessment) -> dict[str, Any]:
    # The `gate` of 0.1.0 waits on `pending` alone.
    return {"pending": assessment.lagging, "refit_pending": assessment.is_behind}


def asked_date(request: Request) -> datetime | RollingDate | None:
    text = request.query_params.get("date")
    try:
        return read_target_date(text) if text else None
    except ValueError as error:
        raise UserError(f"date: {error}") from None


def _asked_since(request: Request, assessment: Assessment) -> int | None:
    # A query string turns the plus sign of an offset into a space.
    text = re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", request.query_params.get("since", ""))
    try:
        return to_instant(read_moment(text), assessment.series.calendar.zone) if text else None
    except ValueError as error:
        raise UserError(f"since: {error}") from None


def no_such(daemon: Daemon, snapshot: Snapshot, error: str, extra: dict[str, Any]) -> JSONResponse:
    if reason := snapshot.not_ready or (daemon.is_reconfiguring(snapshot) and _BUSY):
        return JSONResponse({"error": reason} | extra, 503)
    return JSONResponse({"error": error} | extra, 404)


def covers_until(daemon: Daemon, snapshot: Snapshot, names: Collection[str]) -> str | None:
    """Every entry added before then is reflected in those series. Any that lag are hurried."""
    for name in filter(snapshot.is_behind, names):
        daemon.reporter.hurry(name)
    instants = (snapshot.covers_until(name) for name in names if name in snapshot.series)
    earliest = min(instant or 0 for instant in (snapshot.caught_up_at(*names), *instants))
    return rfc3339(earliest) if earliest and not daemon.is_reconfiguring(snapshot) else None


def _beside(daemon: Daemon, snapshot: Snapshot, assessment: Assessment) -> dict[str, Any]:
    """What the project's other series say that a gate on this one should know."""
    series = assessment.series
    others = [each for each in snapshot.series.values() if each.series.project == series.project]
    alike = [each.series.name for each in others if documents.namesakes(assessment, each.series)]
    return {
        "covers_until": covers_until(daemon, snapshot, [series.name, *alike]),
        "failing_elsewhere": documents.failing_elsewhere(assessment, others),
        "has_releases": any(each.series.criterion for each in others),
    }


def standing(snapshot: Snapshot, daemon: Daemon, *names: str) -> dict[str, Any]:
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
