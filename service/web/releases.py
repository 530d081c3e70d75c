"""The JSON routes of releases."""

from collections.abc import Iterator
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

from service.analysis.releases import ReleaseAssessment, find
from service.engine.daemon import Daemon
from service.engine.snapshot import Snapshot
from service.present import documents
from service.present.documents import release_document, why_not_found
from service.web.api import asked_date, covers_until, no_such, standing


def release_routes(daemon: Daemon) -> list[Route]:
    def all_releases(request: Request) -> JSONResponse:
        snapshot, project = daemon.snapshot, request.query_params.get("project")
        links = daemon.live_config.catalog.links
        judged = [
            each
            for each in snapshot.series.values()
            if each.targets and project in (None, each.series.project)
        ]
        names = [each.series.name for each in judged]
        document = {
            "releases": [
                release_document(each, links(each.project))
                for each in snapshot.releases
                if project in (None, each.project)
            ],
            "targets": documents.written_targets(judged),
            "streams": list(snapshot.streams),
            "owned_streams": list(snapshot.owned),
        }
        return JSONResponse(document | _standing(daemon, snapshot, project, names))

    async def one_release(request: Request) -> JSONResponse:
        snapshot, path = daemon.snapshot, request.path_params["path"]
        if (found := release_at(snapshot, path)) is None:
            project, _, version = path.rpartition("/")
            error = why_not_found(snapshot.releases, project, version)
            return no_such(daemon, snapshot, error, _standing(daemon, snapshot, project, []))
        names = [each.series.name for each in found.criteria.values()]
        freshness = _standing(daemon, snapshot, found.project, names)
        link = daemon.live_config.catalog.links(found.project)

        def document(release: ReleaseAssessment) -> JSONResponse:
            if date := asked_date(request):
                release = release.as_if_due(date, snapshot.caught_up_at(*names) or daemon.clock())
            return JSONResponse(release_document(release, link, judged_for=date) | freshness)

        return await run_in_threadpool(document, found)

    return [
        Route("/api/v1/releases", all_releases),
        Route("/api/v1/releases/{path:path}", one_release),
    ]


def release_at(snapshot: Snapshot, path: str) -> ReleaseAssessment | None:
    """From `project/version`, either of which may hold slashes of its own."""
    return next(filter(None, (find(snapshot.releases, *pair) for pair in _splits(path))), None)


def _splits(path: str) -> Iterator[tuple[str, str]]:
    return ((path[:at], path[at + 1 :]) for at, mark in enumerate(path) if mark == "/")


def _standing(
    daemon: Daemon, snapshot: Snapshot, project: str | None, names: list[str]
) -> dict[str, Any]:
    """Any of the project's series that is still to be looked at may be a new release's."""
    prefix = "" if project is None else f"{project}@"
    awaited = [name for name in snapshot.outdated if name.startswith(prefix)]
    # The empty name is no series', so with it alone only the streams count.
    bearing = ["", *names, *awaited]
    return standing(snapshot, daemon, *bearing) | {
        "covers_until": covers_until(daemon, snapshot, bearing),
        "pending": any(map(snapshot.is_behind, names)),
    }
