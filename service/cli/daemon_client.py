"""Asks the daemons for verdicts, until one has an answer that is current."""

import math
import time
from datetime import UTC
from operator import itemgetter
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from service.cli.config_differences import differences
from service.cli.options.common import duration_flag
from service.cli.options.source import SourceFlags
from service.config.loading import load_config
from service.config.schema import ANY_ADDRESS, Config, url_of
from service.domain.errors import UserError, quoted
from service.domain.events import parse_time
from service.trackers.http.proxies import proxy_for

Document = dict[str, Any]

_LOOPBACK = ("127.0.0.1", "::1", "localhost")
# A daemon applies a changed config file within this time.
_RELOAD_SECONDS = 5


class NoAnswer(Exception):
    """The message says why. `patience` is for how many seconds asking again may help."""

    def __init__(self, message: str, patience: float = 0) -> None:
        super().__init__(message)
        self.patience = patience


class Daemons:
    """Those that the flags or the config name, and the peers that they tell of."""

    def __init__(self, source: SourceFlags, path: Path | None) -> None:
        self._config = load_config(path, unused=("redis", "sources", "notify"))
        self._seconds = duration_flag("--timeout", source.timeout).seconds
        for address in source.url or ():
            if not address.startswith(("http://", "https://")):
                raise UserError(f"--url: {quoted(address)} must start with http:// or https://")
        http = self._config.http
        own = url_of("127.0.0.1" if http.host in ANY_ADDRESS else http.host, http.port)
        self._urls = list(source.url or [own])
        # By each daemon's own clock.
        self._asked_at: dict[str, int] = {}

    def judged(self, name: str, date: str | None = None) -> Document:
        """A series' document or a release's. It reflects all that was sent before the question,
        and judges by the same targets as the config."""
        query = {"summary": ""} | ({"date": date} if date else {})
        started = time.monotonic()
        while True:
            refusals = []
            for url in self._urls:
                try:
                    return self._judged_by(url, name, query)
                except NoAnswer as refusal:
                    refusals.append(refusal)
            self._wait(started, refusals)

    def status(self, project: str | None) -> Document:
        """The releases and hand-written targets of every daemon."""
        query, started = {"project": project} if project else {}, time.monotonic()
        answers: dict[str, Document] = {}
        while True:
            refusals = []
            for url in (url for url in self._urls if url not in answers):
                try:
                    answers[url] = self._current(url, *self._ask(url, "releases", query))
                except NoAnswer as refusal:
                    refusals.append(refusal)
            streams = {name for each in answers.values() for name in each["streams"]}
            if answers and streams == {
                name for a in answers.values() for name in a["owned_streams"]
            }:
                found = {
                    key: [e for a in answers.values() for e in a[key]]
                    for key in ("releases", "targets")
                }
                return found | {"releases": sorted(found["releases"], key=itemgetter("project"))}
            self._wait(started, refusals or [NoAnswer("Some streams have no daemon")])

    def _judged_by(self, url: str, name: str, query: dict[str, str]) -> Document:
        status, document = self._ask(url, f"series/{_segment(name)}", query)
        project, _, version = name.rpartition("@")
        is_series = any(target.series == name for target in self._config.targets)
        if project and status == 404 and not is_series:
            status, document = self._ask(
                url, f"releases/{_segment(project)}/{_segment(version)}", query
            )
        daemon = f"The daemon at {_shown(url)}"
        self._current(url, status, document)
        if status != 200:
            raise NoAnswer(f"{daemon} says: {document.get('error')}", _RELOAD_SECONDS * is_series)
        if "date" in query and not document.get("judged_for"):
            raise NoAnswer(f"{daemon} is too old for --target-date")
        if differing := ", ".join(differences(document, self._config)):
            why = f"differs from this config in {differing}: give both the same config"
            raise NoAnswer(f"{daemon} {why}", _RELOAD_SECONDS)
        return document

    def _current(self, url: str, status: int, document: Document) -> Document:
        daemon = f"The daemon at {_shown(url)}"
        is_standby = document.get("owned_streams") == [] and not document["store_problem"]
        if not (is_standby or _is_current(status, document, self._asked_at[url])):
            cause = document["store_problem"] or "it has not caught up with every stream"
            raise NoAnswer(f"{daemon} cannot answer yet: {cause}", math.inf)
        if problem := document.get("config_problem"):
            why = f"judges by an earlier config, since its file is invalid: {problem}"
            raise NoAnswer(f"{daemon} {why}")
        return document

    def _ask(self, url: str, path: str, query: dict[str, str]) -> tuple[int, Document]:
        status, document = _get(url, path, query, self._config)
        self._urls += [peer for peer in document["peers"] if peer not in self._urls]
        # Any later moment serves as well, and a clock that was set back makes one earlier.
        now = parse_time(document["now"], UTC)
        self._asked_at[url] = min(self._asked_at.get(url, now), now)
        return status, document

    def _wait(self, started: float, refusals: list[NoAnswer]) -> None:
        patience = min(max(refusal.patience for refusal in refusals), self._seconds)
        if (waited := time.monotonic() - started) >= patience:
            raise NoAnswer(". ".join(map(str, refusals)))
        # Ever less often, since answering takes time from the work that is waited for.
        time.sleep(min(0.05 + waited / 10, 0.5))


def _segment(name: str) -> str:
    return quote(name, safe="").replace(".", "%2E")


def _is_current(status: int, document: Document, asked_at: int) -> bool:
    if status == 503:
        return False
    # Older daemons have no `covers_until`, and neither has an answer that names no series.
    counted_until = None if document.get("pending") else document["caught_up_at"]
    if covered := document.get("covers_until", counted_until):
        return parse_time(covered, UTC) >= asked_at
    return status == 404


def _get(url: str, path: str, query: dict[str, str], config: Config) -> tuple[int, Document]:
    import httpx

    token = config.http.token.get_secret_value() if config.http.token else None
    try:
        reply = httpx.get(
            f"{url.rstrip('/')}/api/v1/{path}",
            params=query,
            headers={b"Authorization": f"Bearer {token}".encode()} if token else {},
            timeout=10,
            # Loading the certificates is slow, and plain HTTP has no use for them.
            verify=not url.startswith("http://") and httpx.create_ssl_context(),
            proxy=None if urlsplit(url).hostname in _LOOPBACK else proxy_for(url),
            trust_env=False,
        )
        document = reply.json()
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise NoAnswer(f"The daemon at {_shown(url)} is unreachable: {error}") from None
    except ValueError:
        document = None
    else:
        if reply.status_code == 401:
            raise NoAnswer(f"The daemon at {_shown(url)} needs its token in FAULTCAST_HTTP__TOKEN")
    if document is None and reply.status_code == 404 and path.startswith("releases"):
        raise NoAnswer(
            f"What answers at {_shown(url)} knows no releases; it may be an older daemon"
        )
    if not isinstance(document, dict) or "caught_up_at" not in document:
        raise NoAnswer(f"What answers at {_shown(url)} is not a faultcast daemon")
    return reply.status_code, document


def _shown(url: str) -> str:
    """Without any password."""
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2]}"
