"""One way to reach the store, and one error when that fails."""

import hashlib
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any, Self

from redis import Redis, RedisCluster, RedisError
from redis import exceptions as errors

from service.config.schema import Config
from service.domain.errors import StoreUnavailable, UserError
from service.store.clients import Client, identify, network_client, renew_connections, socket_client
from service.store.keys import FORMAT, Keys

Argument = str | bytes | int
Entry = tuple[str, dict[str, str]]

_LOADING_SECONDS = 120


class IncompatibleStore(UserError):
    """No retry can help: the server is too old, or its data too new."""


class Store:
    """Connects on first use, and again after any failure. Safe to share between threads."""

    def __init__(self, config: Config) -> None:
        self.streams = config.redis.streams
        self._config = config.redis
        self._client: Client | None = None
        self._connecting = threading.Lock()
        self._embedded = None
        if config.redis.embedded:
            from service.store.embedded import EmbeddedServer

            self._embedded = EmbeddedServer(config.data_dir)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._client:
            self._client.close()
        if self._embedded:
            self._embedded.close()

    @contextmanager
    def client(self) -> Iterator[Any]:
        """The redis-py client. Whatever goes wrong with it becomes `StoreUnavailable`."""
        try:
            yield self._client or self._connect()
        except (RedisError, errors.RedisClusterException, OSError) as error:
            if self._embedded and isinstance(error, errors.ConnectionError):
                self._client = None
            elif isinstance(client := self._client, Redis):
                # After a failover the address leads to the new primary, but open connections stay
                # with the old one. It refuses them in many ways or falls silent, so any error
                # renews them all. A Cluster client follows a failover by itself.
                renew_connections(client)
            raise StoreUnavailable(_explain(error)) from error

    def call(self, *command: Argument) -> Any:
        with self.client() as client:
            return client.execute_command(*command)

    def script(
        self,
        name: str,
        keys: Sequence[str],
        arguments: Sequence[Argument],
        *,
        even_if_full: bool = False,
    ) -> Any:
        source, digest = _lua(name, even_if_full)
        with self.client() as client:
            try:
                return client.evalsha(digest, len(keys), *keys, *arguments)
            except errors.NoScriptError:
                return client.eval(source, len(keys), *keys, *arguments)

    def scan(self, key: str) -> Iterator[dict[str, str]]:
        """A hash in pages. A field may come twice if the hash is being changed."""
        cursor = 0
        while True:
            with self.client() as client:
                cursor, page = client.hscan(key, cursor, count=2000)
            yield page
            if not cursor:
                return

    def require_known_format(self, *streams: str) -> None:
        """Of the streams named, or else of all."""
        for stream in streams or self.streams:
            if newer := self.newer_format(stream):
                raise IncompatibleStore(f"{newer}. Nothing was changed.")

    def newer_format(self, stream: str) -> str | None:
        """What to say, if the stream is in a format that this release does not know."""
        found = self.call("GET", Keys(stream).format)
        if found in (None, *map(str, range(1, FORMAT + 1))):
            return None
        return (
            f"stream {stream} is stored in format {found}, newer than the format {FORMAT} "
            "that this faultcast reads; upgrade faultcast"
        )

    def entries(self, stream: str, after: str = "0-0") -> Iterator[list[Entry]]:
        """A stream in pages, as far as it reached when this began."""
        with self.client() as client:
            newest = client.xrevrange(stream, count=1)
            while (
                newest
                and newest[0][0] != after
                and (page := client.xrange(stream, f"({after}", newest[0][0], count=1000))
            ):
                yield page
                after = page[-1][0]

    def describe(self) -> str:
        with self.client() as client:
            product, version, clustered = identify(self._servers(client)[0])
        kind = "embedded" if self._embedded else "Cluster" if clustered else "server"
        return f"{product} {version} ({kind})"

    def risks(self) -> list[str] | None:
        """How the servers that hold the streams may lose data, or None if they will not say."""
        found: list[str] = []
        with self.client() as client:
            try:
                for server in self._servers(client):
                    found += _risks(server)
            except (errors.ResponseError, KeyError):  # INFO is refused, or leaves a setting out.
                if not found:
                    return None
        return list(dict.fromkeys(found))

    def _servers(self, client: Any) -> list[Any]:
        if not isinstance(client, RedisCluster):
            return [client]
        nodes = [client.get_node_from_key(stream) for stream in self.streams]  # type: ignore[no-untyped-call]
        return [client.get_redis_connection(node) for node in nodes]

    def _connect(self) -> Client:
        # While the store is away, callers must not queue up behind each other's timeouts.
        if not self._connecting.acquire(timeout=3):
            raise StoreUnavailable("the store is not available yet: still connecting")
        try:
            if self._client is None:
                client = self._new_client()
                version = identify(self._servers(client)[0]).version
                if int(version.split(".")[0]) < 7:
                    raise IncompatibleStore(f"Redis {version} is too old; use Redis 7 or Valkey")
                self._client = client
            return self._client
        finally:
            self._connecting.release()

    def _new_client(self) -> Client:
        if not self._embedded:
            try:
                return network_client(self._config)
            except (TypeError, ValueError):
                raise IncompatibleStore("redis.url holds an unknown or invalid option") from None
        self._embedded.ensure_running()
        client = socket_client(self._embedded.socket)
        deadline = time.monotonic() + _LOADING_SECONDS
        while client.info("persistence")["loading"] and time.monotonic() < deadline:
            time.sleep(0.05)
        return client


@cache
def _lua(name: str, even_if_full: bool) -> tuple[str, str]:
    source = files("service.store").joinpath("lua", f"{name}.lua").read_text(encoding="utf-8")
    if even_if_full:
        source = source.replace("#!lua\n", "#!lua flags=allow-oom\n", 1)
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()


def _risks(server: Any) -> Iterator[str]:
    info = server.info()
    if not info.get("aof_enabled"):
        try:
            snapshots = bool(server.config_get("save").get("save"))
        except errors.ResponseError:  # Hosted servers often hide CONFIG.
            snapshots = True
        loss = "what came after its last snapshot" if snapshots else "everything"
        yield (
            f"the store has no append-only persistence, so a crash loses {loss}; "
            "set `appendonly yes`"
        )
    policy = info["maxmemory_policy"]
    if policy.startswith("allkeys"):
        yield (
            f"the store may evict the stream and the ledger (maxmemory-policy {policy}); "
            "set `maxmemory-policy noeviction`"
        )


def _explain(error: Exception) -> str:
    if isinstance(error, errors.AuthenticationError):
        return "the store refused the credentials: check the username and password"
    if isinstance(error, errors.OutOfMemoryError):
        return "the store is out of memory and refuses writes"
    if isinstance(error, errors.ResponseError):
        return f"the store refused a command: {error}"
    return f"cannot reach the store: {error}"
