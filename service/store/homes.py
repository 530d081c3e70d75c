"""Which stream holds a project."""

import zlib

from service.store.connection import Store
from service.store.keys import Keys


class Homes:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._registry = Keys(min(store.streams)).homes
        self._known: dict[str, str] = {}

    def of(self, project: str, claimant: str | None = None) -> str:
        """A project with no home gets the claimant, or else a stream chosen by its name."""
        streams = self._store.streams
        if len(streams) == 1:
            return streams[0]
        if project not in self._known:
            spread = sorted(streams)[zlib.crc32(project.encode()) % len(streams)]
            self._known[project] = self._holder(project) or self._claim(project, claimant or spread)
        return self._known[project]

    def forget(self, project: str) -> None:
        self._store.call("HDEL", self._registry, project)

    def _holder(self, project: str) -> str | None:
        # The streams themselves are asked first, since the registry moves when they change.
        for stream in sorted(self._store.streams):
            if self._store.call("HEXISTS", Keys(stream).projects, project):
                return stream
        return None

    def _claim(self, project: str, stream: str) -> str:
        self._store.call("HSETNX", self._registry, project, stream)
        home: str = self._store.call("HGET", self._registry, project)
        if home in self._store.streams:
            return home
        self._store.call("HSET", self._registry, project, stream)
        return stream
