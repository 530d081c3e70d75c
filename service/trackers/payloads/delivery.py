"""A webhook request, and constant-time checks of who sent it."""

import base64
import hashlib
import hmac
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs

from service.trackers.payloads.payload import parse_json


@dataclass(frozen=True)
class Delivery:
    # With lowercase names.
    headers: Mapping[str, str]
    body: bytes
    received_at: int

    def header(self, name: str) -> str:
        return self.headers.get(name, "").strip()

    def json(self) -> Any:
        """The body, or its field `payload` when it is a form."""
        if self.body.startswith(b"payload="):
            return parse_json(parse_qs(self.body.decode(errors="replace")).get("payload", [""])[0])
        return parse_json(self.body)

    def is_signed(self, header: str, secret: bytes, prefix: str = "") -> bool:
        """Whether the header holds the hex HMAC-SHA256 of the raw body."""
        expected = prefix + hmac.digest(secret, self.body, "sha256").hex()
        return same(self.header(header).lower(), expected.encode())

    def has_password(self, secret: bytes) -> bool:
        """Whether it is the password of basic authentication, under any name."""
        scheme, _, pair = self.header("authorization").partition(" ")
        try:
            password = base64.b64decode(pair).partition(b":")[2].decode("latin-1")
        except ValueError:
            return False
        return same(password, secret) and scheme.lower() == "basic"


def bears(authorization: str, token: bytes) -> bool:
    scheme, _, given = authorization.strip().partition(" ")
    return same(given.strip(), token) and scheme.lower() == "bearer"


def same(header: str, expected: bytes) -> bool:
    """Compares digests, so that not even the secret's length shows in the timing."""
    # Servers decode headers as Latin-1, so this gives back the bytes that were sent.
    given = header.encode("latin-1", errors="replace")
    return hmac.compare_digest(hashlib.sha256(given).digest(), hashlib.sha256(expected).digest())
