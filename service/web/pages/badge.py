"""A release's verdict as an image, for a README or a wiki."""

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from service.analysis.releases import ReleaseAssessment
from service.domain.clock import SECOND
from service.domain.text import printable
from service.engine.daemon import Daemon
from service.engine.snapshot import Snapshot
from service.web.pages import policy
from service.web.pages.releases import ReleaseView, current_release
from service.web.pages.rendering import render

# White text on each has a contrast of over 4.5.
_COLOURS = {"good": "#1a7f45", "bad": "#c22e22", "warn": "#946200", "unknown": "#68727d"}
_UNKNOWN = "unknown", "unknown"
_LONGEST_LABEL = 32
_LETTER_WIDTH, _PADDING = 6.6, 14
# On a busy project some event is always on its way into the verdict.
_OLDEST_GOOD_NEWS = 60 * SECOND

_HEADERS = {
    # Image proxies, such as GitHub's, keep a copy unless they are told not to.
    "Cache-Control": "no-cache, no-store, max-age=0",
    "Content-Security-Policy": policy.IMAGE,
    "X-Content-Type-Options": "nosniff",
}


def badge_route(daemon: Daemon) -> Route:
    is_public = daemon.config.http.public_badges

    async def badge(request: Request) -> Response:
        snapshot, release = await current_release(daemon, request.path_params["path"])
        told, tone = _verdict(release, snapshot, daemon) if release else _UNKNOWN
        # A public one tells neither which version is next, nor what does not exist.
        label = f"{release.project} {release.version}" if release and not is_public else "release"
        status = 200 if release or is_public or snapshot.not_ready else 404
        return Response(_image(label, told, tone), status, _HEADERS, "image/svg+xml")

    return Route("/releases/{path:path}/badge.svg", badge)


def _verdict(release: ReleaseAssessment, snapshot: Snapshot, daemon: Daemon) -> tuple[str, str]:
    """Bad news stands. Good news must be fresh."""
    now = daemon.clock()
    view = ReleaseView.of(release, snapshot, daemon.live_config.catalog, now)
    covered = min(snapshot.covers_until(c.series.name) or 0 for c in release.criteria.values())
    is_unsettled = snapshot.not_ready or daemon.is_reconfiguring(snapshot)
    if view.tone == "good" and (is_unsettled or covered < now - _OLDEST_GOOD_NEWS):
        return _UNKNOWN
    return "in doubt" if view.tone == "warn" else view.verdict.replace("_", " "), view.tone


def _image(label: str, told: str, tone: str) -> str:
    label = printable(label)
    if len(label) > _LONGEST_LABEL:
        label = f"…{label[1 - _LONGEST_LABEL :]}"
    left, right = (round(len(text) * _LETTER_WIDTH) + _PADDING for text in (label, told))
    widths = {"left": left, "right": right, "padding": _PADDING}
    return render("badge.svg", label=label, told=told, colour=_COLOURS[tone], **widths)
