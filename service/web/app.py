"""Which routes each listener serves."""

from collections.abc import AsyncIterator

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import BaseRoute, Mount, Route

from service.domain.errors import UserError
from service.engine.daemon import Daemon
from service.web.access import RequireToken
from service.web.api import health_routes, series_routes
from service.web.metrics import CONTENT_TYPE, Exposition
from service.web.pages import badge_route, page_routes
from service.web.releases import release_routes
from service.web.webhooks import Intake


def main_app(daemon: Daemon) -> Starlette:
    http = daemon.config.http
    exposition = Exposition(daemon.instruments.registry)
    daemon.reporter.subscribers.append(exposition.update)

    async def chunks() -> AsyncIterator[bytes]:
        for chunk in exposition.chunks(daemon.snapshot, daemon.public_url):
            yield chunk

    async def metrics(request: Request) -> Response:
        return StreamingResponse(chunks(), media_type=CONTENT_TYPE)

    badge = [badge_route(daemon)]
    private: list[BaseRoute] = [
        Route("/metrics", metrics),
        *series_routes(daemon),
        *release_routes(daemon),
        *badge * (not http.public_badges),
        *page_routes(daemon),
    ]
    guard = [Middleware(RequireToken, http.token.get_secret_value())] if http.token else []
    # Webhooks and events carry credentials of their own.
    return Starlette(
        routes=[
            *health_routes(daemon),
            *_intake(daemon),
            *badge * http.public_badges,
            Mount("", routes=private, middleware=guard),
        ],
        exception_handlers={UserError: _refuse},
    )


def _refuse(request: Request, error: Exception) -> Response:
    return JSONResponse({"error": str(error)}, 400)


def webhook_app(daemon: Daemon) -> Starlette:
    """For a listener that faces the internet."""
    return Starlette(routes=_intake(daemon))


def _intake(daemon: Daemon) -> list[Route]:
    return Intake(
        lambda: daemon.config,
        daemon.producer.publish,
        daemon.deliveries.note,
        daemon.clock,
        daemon.deliveries.milestone_names,
    ).routes()
