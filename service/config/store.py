"""The `redis` section."""

import re
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, FilePath, SecretStr, model_validator

from service.domain.durations import Duration
from service.domain.fields import Name, OneOrMany, Secret, Section, Span


def _url(url: SecretStr) -> SecretStr:
    # The parser's own messages quote the URL, which may hold a password.
    try:
        parts = urlsplit(url.get_secret_value())
        valid = parts.scheme in ("redis", "rediss", "unix") and parts.port != 0
    except ValueError:
        valid = False
    if not valid or (parts.scheme != "unix" and not re.fullmatch(r"/?[0-9]*", parts.path)):
        raise ValueError(
            "must look like redis://host:6379/0, rediss://… for TLS, or unix:///path; "
            "percent-encode a password in it, or give it as redis.password"
        )
    return url


def _address(address: str) -> str:
    if not re.fullmatch(r".+:[0-9]{1,5}", address):
        raise ValueError("must be host:port")
    return address


def _stream(name: str) -> str:
    if re.search("[{}]", name) and not re.match(r"[^{]*\{[^}]+\}", name):
        raise ValueError("braces in a stream's name must form a hash tag, as in {shop}:events")
    return name


Addresses = Annotated[tuple[Annotated[str, AfterValidator(_address)], ...], OneOrMany]


class TlsConfig(Section):
    ca_file: FilePath | None = None
    """A PEM file to trust in place of the public authorities."""
    cert_file: FilePath | None = None
    """A client certificate."""
    key_file: FilePath | None = None
    """That certificate's private key."""


class SentinelConfig(Section):
    master: str
    """The name under which the Sentinels know the primary."""
    nodes: Addresses = Field(min_length=1)
    """The Sentinels, each as `host:port`."""
    password: Secret | None = None
    """The Sentinels' own password."""


class RedisConfig(Section):
    url: Annotated[Secret, AfterValidator(_url)] | None = None
    """`redis://`, `rediss://` for TLS, or `unix://`. Redis 7 or later, or Valkey. A Cluster node is
    recognised."""
    username: str | None = None
    """Replaces the one in the URL."""
    password: Secret | None = None
    """Replaces the one in the URL."""
    tls: TlsConfig | None = None
    """Switches TLS on."""
    cluster_nodes: Addresses = ()
    """More `host:port` to start from, in case the URL's node is down."""
    sentinel: SentinelConfig | None = None
    """Finds the primary through Sentinel. `url` then gives only the database and credentials."""
    streams: Annotated[tuple[Annotated[Name, AfterValidator(_stream)], ...], OneOrMany] = Field(
        default=("faultcast:events",), min_length=1
    )
    """The streams to read. Several daemons share them evenly."""
    retention: Span = Duration.parse("7d")
    """How long entries stay on a stream once every group has acknowledged them."""
    lease: Span = Duration.parse("10s")
    """How long a dead daemon keeps its streams. At least `1s`."""

    @property
    def embedded(self) -> bool:
        return self.url is None and self.sentinel is None and not self.cluster_nodes

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.streams)) < len(self.streams):
            raise ValueError("streams names one stream twice")
        if any(f"{stream}:rejected" in self.streams for stream in self.streams):
            raise ValueError("streams names another stream's rejected entries")
        if self.lease.seconds < 1:
            raise ValueError("lease must be at least 1s")
        if self.sentinel and self.cluster_nodes:
            raise ValueError("give sentinel or cluster_nodes, not both")
        if self.embedded and (self.username or self.password or self.tls):
            raise ValueError("username, password and tls need a url")
        return self
