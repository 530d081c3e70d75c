"""Asks the daemons for a series' verdicts, until one has an answer that is current."""

import math
import time
from collections.abc import Iterator
from datetime import UTC
from typing import Any
from urllib.parse import quote, urlsplit

from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.clock import rfc3339
from service.domain.errors import quoted
from service.domain.events import parse_time

Document = dict[str, Any]

_LOOPBACK = ("127.0.0.1", "::1", "localhost")
# A daemon applies a changed config file within this time.
_RELOAD_SECONDS = 5
_OF_THE_WINDOW = ("window_start", "allowed_in_window")


class NoAnswer(Exception):
    """The message says why."""


def current_document(series: str, urls: list[str], config: Config, seconds: float) -> Document:
    """It reflects all that was sent before the question, and judges the targets in `config`."""
    started, urls = time.monotonic(), list(urls)
    # By each daemon's own clock.
    asked_at: dict[str, int] = {}
    while True:
        reasons, patience = [], 0.0
        for url in urls:
            try:
                status, document = _ask(url, series, config)
            except NoAnswer as reason:
                reasons.append(str(reason))
                continue
            urls += [peer for peer in document["peers"] if peer not in urls]
            # Any later moment serves as well, and a clock that was set back makes one earlier.
            now = parse_time(document["now"], UTC)
            asked_at[url] = min(asked_at.get(url, now), now)
            if not _is_current(status, document, asked_at[url]):
                cause = document["store_problem"] or "it has not caught up with every stream"
                why, patience = f"cannot answer yet: {cause}", seconds
            elif problem := document.get("config_problem"):
                why = f"judges by an earlier config, since its file is invalid: {problem}"
            elif "targets" not in document:
                why = f"says: {document.get('error')}"
                if any(target.series == series for target in config.targets):
                    patience = max(patience, min(seconds, _RELOAD_SECONDS))
            elif differing := ", ".join(differences(document, config)):
                why = f"differs from this config in {differing}: give both the same config"
                patience = max(patience, min(seconds, _RELOAD_SECONDS))
            else:
                return document
            reasons.append(f"The daemon at {_shown(url)} {why}")
        if time.monotonic() - started >= patience:
            raise NoAnswer(". ".join(reasons))
        time.sleep(0.05)


def _is_current(status: int, document: Document, asked_at: int) -> bool:
    # Older daemons have no `covers_until`, and neither has an answer that names no series.
    counted_until = None if document.get("pending") else document["caught_up_at"]
    if covered := document.get("covers_until", counted_until):
        return parse_time(covered, UTC) >= asked_at
    return status == 404


def differences(document: Document, config: Config) -> Iterator[str]:
    """What the config says of the series' targets, where the daemon judges by something else."""
    series = Catalog(config).named(document["name"]).at(parse_time(document["now"], UTC))
    held = {target["name"]: target for target in document["targets"]}
    for target in series.targets:
        window = series.window(target)
        meant = {
            "date": rfc3339(window.date),
            "window_start": rfc3339(window.start),
            "window_end": rfc3339(window.end),
            "confidence": target.confidence,
        } | target.limit.keys(window)
        # The window of a young release shrinks to its life, which only the daemon knows.
        if held.get(target.name, {}).get("window") == target.window:
            meant = {key: meant[key] for key in meant if key not in _OF_THE_WINDOW}
        if target.name not in held:
            yield f"having no target {quoted(target.name)}"
        elif keys := [key for key in meant if not _is_same(held[target.name].get(key), meant[key])]:
            shown = "; ".join(
                f"{key} {held[target.name].get(key)}, not {meant[key]}" for key in keys
            )
            yield f"target {quoted(target.name)} ({shown})"
    in_force = {
        "doubts": document.get("on_doubt", "warn"),
        "min_periods": document.get("min_periods", config.min_periods),
    }
    for key in in_force.keys() & config.model_fields_set if series.targets else ():
        if in_force[key] != getattr(config, key):
            yield f"the key {key}"
    if series.targets and any(entry.name == series.name for entry in config.series):
        yield from (
            f"the series' {key}"
            for key, value in series.selection.items()
            if document.get(key, value) != value
        )


def _is_same(one: object, other: object) -> bool:
    """A limit that is worked out from an R(T) may differ in its last digit between machines."""
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return one == other


def _ask(url: str, series: str, config: Config) -> tuple[int, Document]:
    import httpx

    token = config.http.token.get_secret_value() if config.http.token else None
    try:
        reply = httpx.get(
            f"{url.rstrip('/')}/api/v1/series/{quote(series, safe='').replace('.', '%2E')}",
            params={"summary": ""},
            headers={b"Authorization": f"Bearer {token}".encode()} if token else {},
            timeout=10,
            # Loading the certificates is slow, and plain HTTP has no use for them.
            verify=not url.startswith("http://"),
            trust_env=urlsplit(url).hostname not in _LOOPBACK,
        )
        document = reply.json()
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise NoAnswer(f"The daemon at {_shown(url)} is unreachable: {error}") from None
    except ValueError:
        document = None
    else:
        if reply.status_code == 401:
            raise NoAnswer(f"The daemon at {_shown(url)} needs its token in FAULTCAST_HTTP__TOKEN")
    if not isinstance(document, dict) or "caught_up_at" not in document:
        raise NoAnswer(f"What answers at {_shown(url)} is not a faultcast daemon")
    return reply.status_code, document


def _shown(url: str) -> str:
    """Without any password."""
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2]}"
