"""The status page: served by the daemon, or written as one file by `forecast --html`."""

from typing import TYPE_CHECKING

from service.web.pages.standalone import standalone_page

if TYPE_CHECKING:
    from starlette.routing import BaseRoute

    from service.engine.daemon import Daemon

__all__ = ["badge_route", "page_routes", "standalone_page"]


def badge_route(daemon: "Daemon") -> "BaseRoute":
    from service.web.pages import badge

    return badge.badge_route(daemon)


def page_routes(daemon: "Daemon") -> "list[BaseRoute]":
    # Imported here, so that writing a file loads neither the daemon nor the web server.
    from service.web.pages.routes import Pages

    return Pages(daemon).routes()
