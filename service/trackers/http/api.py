"""HTTP access to one tracker: credentials, timeouts, redirects and rate limits."""

import logging
import re
import ssl
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Self

import httpx

from service.domain.clock import SECOND, Clock
from service.domain.errors import quoted
from service.trackers.http.endpoint import Credentials, Endpoint
from service.trackers.http.errors import TrackerError
from service.trackers.http.proxies import proxy_for
from service.trackers.http.rate_limits import (
    asks_for_pause,
    http_time,
    quota_is_low,
    quota_is_spent,
    requested_wait,
)
from service.trackers.payloads.payload import Malformed, items, parse_json, text

# Azure DevOps delays a busy client's requests by up to 30 s before it begins to answer them.
TIMEOUT_SECONDS = 90.0
_CONNECT_SECONDS = 30.0
# Bounds a reply that trickles in too fast to time out.
REPLY_SECONDS = 180.0
MAX_REPLY_BYTES = 128 * 2**20
_MAX_REDIRECTS = 5
_SHORT_WAIT = 30 * SECOND
_RETRIES = 2

_ADVICE = {
    # Azure DevOps answers so with its login page.
    203: "the token is missing, wrong or expired",
    401: "the token is missing, wrong or expired",
    403: "the token lacks permission",
    404: "check the address and the names, and that the token may see them",
    410: "the tracker does not offer this API here",
}
_UNTRUSTED = "; if your own authority signed its certificate, give that one's PEM file as ca_file"

Parameters = Mapping[str, str | int | Sequence[str]]
Sleep = Callable[[float], bool | None]


def _hide_api_keys(record: logging.LogRecord) -> bool:
    """httpx logs every address, and Bugzilla takes its key there."""
    record.msg = re.sub(r"(api_key=)[^&\s]+", r"\1…", record.getMessage())
    record.args = ()
    return True


logging.getLogger("httpx").addFilter(_hide_api_keys)


@cache
def _usual_trust() -> ssl.SSLContext:
    """Loading the certificates takes longer than most polls."""
    return httpx.create_ssl_context()


@dataclass(frozen=True)
class Reply:
    document: Any
    # The attributes of the `Link` header's next page, if any.
    next_link: Mapping[str, str]
    headers: Mapping[str, str]

    def listing(self, *path: str) -> list[Any]:
        """A reply of another shape must not pass for an empty list."""
        found = self.document
        for key in path:
            found = found.get(key) if isinstance(found, dict) else None
        if not isinstance(found, list):
            raise TrackerError("the reply holds no list; check url")
        return found


class Api:
    """With `sleep`, short waits are sat out. It takes seconds, and returns true to give up."""

    def __init__(self, endpoint: Endpoint, clock: Clock, sleep: Sleep | None = None) -> None:
        self._endpoint = endpoint
        self._clock = clock
        self._sleep = sleep
        self._secrets: set[str] = set()
        self._skew = 0
        # When the quota, used up by the last reply, is renewed.
        self.blocked_until = 0
        self.quota_is_low = False
        self.requests = 0
        self.has_answered = False
        ca_file = endpoint.ca_file
        try:
            self._base = httpx.URL(endpoint.url + "/")
            self._client = httpx.Client(
                headers={"Accept": "application/json", "User-Agent": "faultcast"},
                timeout=httpx.Timeout(TIMEOUT_SECONDS, connect=_CONNECT_SECONDS),
                verify=ssl.create_default_context(cafile=ca_file) if ca_file else _usual_trust(),
                proxy=proxy_for(endpoint.url),
                trust_env=False,
            )
        except (OSError, ValueError, ImportError, httpx.InvalidURL) as error:
            # The text may quote a proxy's address, password and all.
            problem = type(error).__name__
            raise TrackerError(
                f"url, ca_file or the proxy setting is unusable: {problem}"
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def server_now(self) -> int:
        """The present by the tracker's clock, which is the one that dates its issues."""
        return self._clock() + self._skew

    def get(self, address: str, parameters: Parameters | None = None) -> Reply:
        """`address` is a path below the API's root, or a link that the tracker gave."""
        return self._insisting(partial(self._send, address, parameters, None))

    def post(self, address: str, query: Mapping[str, Any]) -> Reply:
        """For a query that is too long for an address. Nothing on a tracker is ever changed."""
        return self._insisting(partial(self._send, address, None, query))

    def optional_listing(self, address: str) -> list[Any]:
        """Empty if the tracker lacks it, or the token may not see it."""
        try:
            return self.get(address).listing()
        except TrackerError as error:
            if error.status not in (401, 403, 404, 410):
                raise
            return []

    def get_anonymously(self, address: str) -> Reply:
        return self._send(address, None, None, Credentials())

    def _insisting(self, send: Callable[[Credentials], Reply]) -> Reply:
        for _ in range(_RETRIES):
            credentials = self._endpoint.credentials()
            try:
                return send(credentials)
            except TrackerError as error:
                # Vendors refuse a dead token in many ways, and it may just have been replaced.
                if not self._sat_out(error) and credentials == self._endpoint.credentials():
                    raise
        return send(self._endpoint.credentials())

    def _sat_out(self, error: TrackerError) -> bool:
        is_short = error.status == 429 and 0 < (error.wait or 0) <= _SHORT_WAIT
        if not (is_short and self._sleep) or self._sleep((error.wait or 0) / SECOND):
            return False
        self.blocked_until = 0
        return True

    def _send(
        self, address: str, parameters: Parameters | None, query: Any, credentials: Credentials
    ) -> Reply:
        if self.blocked_until > self._clock():
            raise self._rate_limited(self.blocked_until - self._clock())
        given = (self._endpoint.token(), *credentials.headers.values())
        self._secrets.update(value.split()[-1] for value in given if value)
        try:
            url = self._base.join(address)
            if parameters:
                url = url.copy_merge_params(parameters)
            for _ in range(_MAX_REDIRECTS):
                response, body = self._fetch(url, query, credentials)
                if not response.has_redirect_location:
                    return self._interpret(response, body)
                url = url.join(response.headers["location"])
        except httpx.TimeoutException:
            raise TrackerError(f"{self._base.host} did not answer in time") from None
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            problem = self._safe(str(error) or type(error).__name__)
            advice = _UNTRUSTED if "CERTIFICATE_VERIFY_FAILED" in problem else ""
            raise TrackerError(f"cannot reach {self._base.host}: {problem}{advice}") from None
        raise TrackerError(f"{self._base.host} redirects in a loop")

    def _fetch(
        self, url: httpx.URL, query: Any, credentials: Credentials
    ) -> tuple[httpx.Response, bytes]:
        if (url.scheme, url.host, url.port) != (
            self._base.scheme,
            self._base.host,
            self._base.port,
        ):
            elsewhere = self._safe(f"{url.scheme}://{url.netloc.decode()}")
            raise TrackerError(
                f"the tracker pointed to {elsewhere}, where credentials are not sent; "
                "if that is its proper address, set it as url",
                httpx.codes.MISDIRECTED_REQUEST,
            )
        if credentials.parameters:
            url = url.copy_merge_params(credentials.parameters)
        self.requests += 1
        deadline = time.monotonic() + REPLY_SECONDS
        body = bytearray()
        method = "GET" if query is None else "POST"
        with self._client.stream(method, url, json=query, headers=credentials.headers) as response:
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > MAX_REPLY_BYTES:
                    raise TrackerError(f"a reply is larger than {MAX_REPLY_BYTES} bytes")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("the reply never ended")
        return response, bytes(body)

    def _interpret(self, response: httpx.Response, body: bytes) -> Reply:
        headers, status = response.headers, response.status_code
        if (sent_at := http_time(headers.get("date", ""))) is not None:
            self._skew = sent_at - self._clock()
        try:
            document = parse_json(body)
        except Malformed:
            document = None
        complaint = _complaint(document)
        wait = requested_wait(headers, self.server_now())
        must_wait = quota_is_spent(headers) or asks_for_pause(headers)
        limited = (must_wait and self._endpoint.limits_with_403) or "rate limit" in complaint
        if status == 429 or (status == 403 and limited):
            self.blocked_until = self._clock() + wait
            raise self._rate_limited(wait)
        # Jira serves a caller whose token has expired as an anonymous one.
        if re.search("FAILED|DENIED", headers.get("x-seraph-loginreason", "")):
            raise TrackerError(f"the login was refused: {_ADVICE[401]}", 401)
        if status != 200 or (isinstance(document, dict) and document.get("error") is True):
            parts = [f"HTTP {status}", complaint and self._safe(complaint), _ADVICE.get(status)]
            asked = wait if asks_for_pause(headers) else None
            raise TrackerError(": ".join(filter(None, parts)), status, asked)
        if document is None:
            raise TrackerError("the reply is not JSON, perhaps a login page; check url", status)
        if must_wait:
            self.blocked_until = self._clock() + wait
        self.has_answered, self.quota_is_low = True, quota_is_low(headers)
        return Reply(document, response.links.get("next", {}), headers)

    def _rate_limited(self, wait: int) -> TrackerError:
        return TrackerError(f"rate limited for {-(-wait // SECOND)} s", 429, wait)

    def _safe(self, foreign: str) -> str:
        for secret in self._secrets:
            foreign = foreign.replace(secret, "…")
        return quoted(re.sub(r"(api_key=)[^&\s]+", r"\1…", foreign), 200)


def _complaint(document: Any) -> str:
    """Each vendor has a key of its own for an error's text."""
    found = [text(document, key) for key in ("message", "detail", "error_description", "error")]
    return next(filter(None, [*found, *map(text, items(document, "errorMessages"))]), "")
