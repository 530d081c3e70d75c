"""Stands in for the daemon: a clock, a ledger and a stored status around one source."""

import asyncio
import threading

import httpx
from starlette.applications import Starlette

from service.config.schema import Config
from service.domain import revisions
from service.domain.errors import StoreUnavailable
from service.domain.events import parse_event
from service.domain.ledger import fold
from service.domain.releases import fold_calendar, releases_of
from service.trackers.polling.poll import poll
from service.trackers.polling.status import SourceStatus
from service.web.webhooks import Intake
from tests.service.trackers.loopback import SECRET, parsed

NOW = parsed("2026-09-15T12:00:00Z")
MINUTE = 60_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR


class Harness:
    def __init__(self):
        self.now = NOW
        self.published = []
        self.calendar = []
        # The seconds of each wait, if it is to sit out short ones as the daemon does.
        self.waits = None
        self.outcomes = []
        self.status = SourceStatus()
        self.stopping = threading.Event()
        self.store_is_down = False
        self.settings = {}
        self.http = {}

    def clock(self):
        return self.now

    def sleep(self, seconds):
        self.waits.append(seconds)
        self.now += round(seconds * 1000)

    def configure(self, **settings):
        merged = {"name": "shop", "secret": SECRET, "history_budget": 0} | self.settings | settings
        self.settings = {key: value for key, value in merged.items() if value is not None}
        self.config = Config.model_validate({"sources": [self.settings], "http": self.http})
        self.source = self.config.sources[0]

    def publish(self, events):
        if self.store_is_down:
            raise StoreUnavailable("redis://10.0.0.1 is down")
        for event in events:
            assert parse_event(event.to_fields(), self.config.timezone, self.now) == event
        self.calendar += [(event, self.now) for event in events if event.release]
        self.published += [event for event in events if not event.release]

    def save(self, status):
        self.status = SourceStatus.model_validate_json(status.model_dump_json())

    def poll(self, after=0):
        self.now += after
        calls = {"publish": self.publish, "save": self.save, "clock": self.clock}
        sleep = None if self.waits is None else self.sleep
        poll(
            self.source,
            self.status,
            **calls,
            stopping=self.stopping,
            sleep=sleep,
            zone=self.config.timezone,
        )
        return self.status

    def post(self, headers, body, path="/webhooks/shop"):
        def delivered(source, outcome):
            self.outcomes.append((source.name, outcome))

        async def send():
            app = Starlette(
                routes=Intake(
                    lambda: self.config,
                    self.publish,
                    delivered,
                    self.clock,
                    lambda _: self.status.milestone_names(),
                ).routes()
            )
            async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
                return await client.post(f"http://daemon{path}", headers=headers, content=body)

        return asyncio.run(send())

    @property
    def releases(self):
        """By name."""
        entries = fold_calendar((("", event, at) for event, at in self.calendar), {})
        return {release.version: release for release in releases_of(entries)}

    def changes(self, identity):
        """The bug's revisions in the ledger, without those that change nothing."""
        failures = fold(((event.id, event, self.now) for event in self.published), {})
        return revisions.changes(failures[identity].history())

    @property
    def ledger(self):
        """The counted events by id: the latest revision wins, then the later entry."""
        failures = fold(((event.id, event, self.now) for event in self.published), {})
        ordered = sorted(self.published, key=lambda event: event.updated_at)
        latest = {event.id: event for event in ordered}
        return {
            identity: latest[identity] for identity in failures if not failures[identity].retracted
        }
