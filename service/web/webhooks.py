"""The routes that take failures in over HTTP. They answer 2xx only once the stream has them."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from service.config.schema import Config
from service.domain.clock import Clock
from service.domain.errors import StoreUnavailable, quoted
from service.domain.events import Event
from service.trackers.classify.rules import Rules
from service.trackers.payloads.delivery import Delivery, bears
from service.trackers.payloads.payload import Malformed
from service.trackers.registry import connector_for
from service.trackers.settings import ConnectedSource, SourceConfig
from service.web.posted_events import InvalidBatch, parse_posted_events

# GitHub and GitLab send up to 25 MB.
MAX_BODY_BYTES = 25 * 2**20
# A signature can only be checked on a whole body, so strangers can make us hold this much.
MAX_BUFFERED_BYTES = 8 * MAX_BODY_BYTES
BODY_SECONDS = 60.0

log = logging.getLogger(__name__)


class _Refusal(Exception):
    def __init__(self, status: int, outcome: str, message: str, **details: Any) -> None:
        self.outcome = outcome
        headers = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "30"}}.get(status)
        self.response = JSONResponse({"error": message, **details}, status, headers)


@dataclass
class Intake:
    config: Callable[[], Config]
    publish: Callable[[Sequence[Event]], None]
    delivered: Callable[[SourceConfig, str], None]
    clock: Clock
    milestone_names: Callable[[SourceConfig], Mapping[str, str]]
    _buffered: int = field(default=0, init=False)

    def routes(self) -> list[Route]:
        return [
            Route("/webhooks/{name:path}", self.webhook, methods=["POST"]),
            Route("/api/v1/events", self.events, methods=["POST"]),
        ]

    async def webhook(self, request: Request) -> Response:
        name = request.path_params["name"]
        sources = {source.name: source for source in self.config().sources}
        source = sources.get(name) or sources.get(name.removesuffix("/"))
        if source is None:
            return JSONResponse({"error": "no source has this name"}, 404)
        try:
            if not isinstance(source, ConnectedSource) or source.secret is None:
                raise _Refusal(
                    401, "unauthorized", "this source has no secret, so takes no webhook"
                )
            secret = source.secret.get_secret_value().encode(errors="surrogateescape")
            delivery = Delivery(request.headers, await self._body(request), self.clock())
            outcome = await run_in_threadpool(self._take_delivery, source, secret, delivery)
        except _Refusal as refusal:
            self.delivered(source, refusal.outcome)
            return refusal.response
        self.delivered(source, outcome)
        return JSONResponse({"outcome": outcome})

    async def events(self, request: Request) -> Response:
        token = self.config().http.events_token
        try:
            if token is None:
                raise _Refusal(401, "unauthorized", "set http.events_token to accept events here")
            expected = token.get_secret_value().encode(errors="surrogateescape")
            if not bears(request.headers.get("authorization", ""), expected):
                raise _Refusal(401, "unauthorized", "the bearer token is missing or wrong")
            events = await run_in_threadpool(self._take_events, await self._body(request))
        except _Refusal as refusal:
            return refusal.response
        # The stream gets only what could be read, so the sender is told of the rest here.
        unreadable = Counter(name for event in events for name in event.unreadable)
        tally = {"unreadable_values": unreadable} if unreadable else {}
        return JSONResponse({"accepted": len(events)} | tally)

    def _take_delivery(self, source: ConnectedSource, secret: bytes, delivery: Delivery) -> str:
        tracker = connector_for(source)
        if not tracker.is_authentic(delivery, secret):
            raise _Refusal(401, "unauthorized", "the signature or token is missing or wrong")
        if tracker.sends_milestone_keys and source.polled:
            with suppress(StoreUnavailable):
                tracker.milestone_names = self.milestone_names(source)
        try:
            rules, issues = Rules(tracker), tracker.from_delivery(delivery)
            events = [e for issue in issues for e in rules.events(issue, delivery.received_at)]
        except Malformed as error:
            log.warning("source %s sent an unreadable webhook: %s", quoted(source.name), error)
            raise _Refusal(400, "invalid", str(error)) from None
        self._store(events)
        return "accepted" if events else "ignored"

    def _take_events(self, body: bytes) -> list[Event]:
        try:
            events = parse_posted_events(body, self.config().timezone, self.clock())
        except InvalidBatch as error:
            raise _Refusal(400, "invalid", str(error), problems=error.problems) from None
        self._store(events)
        return events

    def _store(self, events: list[Event]) -> None:
        try:
            if events:
                self.publish(events)
        except StoreUnavailable:
            # The cause names the store's address, which is not for the internet.
            raise _Refusal(503, "unavailable", "the store is unavailable; try again") from None

    async def _body(self, request: Request) -> bytes:
        too_large = _Refusal(413, "too_large", f"the body is larger than {MAX_BODY_BYTES} bytes")
        declared = request.headers.get("content-length", "")
        if declared.isdecimal() and float(declared) > MAX_BODY_BYTES:
            raise too_large
        body = bytearray()
        try:
            async with asyncio.timeout(BODY_SECONDS):
                async for chunk in request.stream():
                    if len(body) + len(chunk) > MAX_BODY_BYTES:
                        raise too_large
                    if self._buffered + len(chunk) > MAX_BUFFERED_BYTES:
                        raise _Refusal(503, "unavailable", "too many uploads at once; try again")
                    body += chunk
                    self._buffered += len(chunk)
        except (TimeoutError, ClientDisconnect):
            raise _Refusal(408, "invalid", "the body did not arrive in full") from None
        finally:
            self._buffered -= len(body)
        return bytes(body)
