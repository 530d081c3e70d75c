"""A tracker on a loopback port. Each vendor's subclass adds its API, webhooks and export."""

import hmac
import json
import ssl
import threading
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, timezone
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from urllib.parse import parse_qs, urlencode, urlsplit

from service.domain.clock import system_clock

TOKEN = "t0ken-of-the-tests"
SECRET = "secret-of-the-tests"
DAY = 86_400_000
EAST = timezone(timedelta(hours=8))


@dataclass(frozen=True)
class Ticket:
    number: int
    created: int
    updated: int
    bug: bool = True
    # None while open, else "fixed" or "duplicate".
    closed_as: str | None = None
    # The latest closing, which some trackers go on showing after a reopening.
    last_closed: int | None = None
    milestone: str | None = None
    labels: tuple[str, ...] = ()
    severity: str | None = None
    # GitLab's custom type.
    type_name: str = "Issue"
    # Sentry's: whether any of its events was an error.
    was_bug: bool = False

    @property
    def severity_labels(self):
        return [f"severity::{self.severity}"] if self.severity else []


@dataclass
class Answer:
    document: object = None
    status: int = 200
    headers: dict = field(default_factory=dict)
    body: bytes | None = None


@dataclass
class Request:
    path: str
    query: dict
    headers: object
    # The JSON of a POST.
    posted: object = None

    def get(self, name, default=None):
        return self.query.get(name, [default])[0]


def spelled(instant, pattern="%Y-%m-%dT%H:%M:%SZ", zone=UTC):
    return instant and datetime.fromtimestamp(instant / 1000, zone).strftime(pattern)


def hex_signature(body, secret=SECRET):
    return hmac.digest(secret.encode(), body, "sha256").hex()


def csv_file(*rows):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows).encode()


def parsed(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


class LoopbackTracker:
    # The most that a page holds, whatever was asked for.
    page_limit = 100

    def __init__(self, clock=system_clock):
        self.clock = clock
        self.token = TOKEN
        self.tickets = {}
        # In no listing. Asked for by number, they are in another project, or served, or refused.
        self.moved, self.archived, self.private = {}, {}, {}
        # Each is a name, a day or None, and whether it is still to be released.
        self.milestones = []
        self.former_names = {}
        # When each release came out, by its tag.
        self.releases = {}
        # Each ticket's earlier states, oldest first.
        self.past = defaultdict(list)
        self.requests = []
        # By the number of the request: an answer to give instead, or something to do first.
        self.interruptions = {}
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), self._handler())
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def use_tls(self, certificate, key):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate, key)
        self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = self.url.replace("http:", "https:")

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def add(self, created=None, **details):
        created = (created or self.clock()) // 1000 * 1000
        ticket = Ticket(max(self.tickets, default=0) + 1, created, created, **details)
        self.tickets[ticket.number] = ticket
        return ticket

    def edit(self, number, **changes):
        updated = self.clock() // 1000 * 1000
        if changes.get("closed_as"):
            changes = {"last_closed": updated, **changes}
        changes.setdefault("was_bug", self.tickets[number].was_bug or self.tickets[number].bug)
        self.past[number].append(self.tickets[number])
        self.tickets[number] = replace(self.tickets[number], **{"updated": updated, **changes})
        return self.tickets[number]

    def edits(self, number):
        """The ticket before and after each."""
        return list(pairwise([*self.past[int(number)], self.one(number)]))

    def listed_milestones(self):
        """Each with its id in front. One that is deleted leaves None in its place."""
        return [(n, *each) for n, each in enumerate(self.milestones, 101) if each]

    def present_name(self, milestone):
        return self.former_names.get(milestone, milestone)

    def milestone_id(self, name):
        ids = {name: number for number, name, *_ in self.listed_milestones()}
        return name and ids.get(self.present_name(name), 99)

    def rename_milestone(self, old, new):
        """No tracker logs this on the issues, or moves their update times."""
        self.former_names[old] = new
        self.milestones = [m and (self.present_name(m[0]), *m[1:]) for m in self.milestones]
        for number, ticket in self.tickets.items():
            self.tickets[number] = replace(ticket, milestone=self.present_name(ticket.milestone))

    def put_away(self, place, *numbers):
        place.update({number: self.tickets.pop(number) for number in numbers})

    def one(self, number):
        number = int(number)
        return self.tickets.get(number) or self.archived.get(number) or self.moved.get(number)

    def interrupt(self, what, after=0):
        self.interruptions[len(self.requests) + after] = what

    def updated_since(self, instant):
        found = [ticket for ticket in self.tickets.values() if ticket.updated >= instant]
        return sorted(found, key=lambda ticket: (ticket.created, ticket.number))

    def link(self, request, **changes):
        return f"<{self.url}{request.path}?{urlencode(request.query | changes, doseq=True)}>"

    def _respond(self, request):
        interruption = self.interruptions.pop(len(self.requests), None)
        self.requests.append(request)
        if callable(interruption):
            interruption = interruption()
        return interruption if isinstance(interruption, Answer) else self.answer(request)

    def _handler(self):
        tracker = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url = urlsplit(self.path)
                query = parse_qs(url.query, keep_blank_values=True)
                posted = json.loads(
                    self.rfile.read(int(self.headers["Content-Length"] or 0)) or "0"
                )
                answer = tracker._respond(Request(url.path, query, self.headers, posted))
                body = json.dumps(answer.document).encode() if answer.body is None else answer.body
                date = formatdate(tracker.clock() / 1000, usegmt=True)
                self.send_response_only(answer.status)
                headers = {"Date": date, "Content-Length": len(body), **answer.headers}
                for name, value in headers.items():
                    self.send_header(name, value)
                # The client may have timed out or had enough.
                with suppress(ConnectionError):
                    self.end_headers()
                    self.wfile.write(body)

            do_POST = do_GET

        return Handler
