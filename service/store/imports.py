"""The doubts that an imported file leaves on its projects, until a better one replaces it."""

import json
from collections.abc import Sequence

from service.domain.doubts import Doubt
from service.store.connection import Store
from service.store.homes import Homes
from service.store.keys import Keys


def doubts(store: Store, keys: Keys) -> dict[str, tuple[Doubt, ...]]:
    """By project."""
    return {project: found for project, (_, found) in doubted(store, keys).items()}


def doubted(store: Store, keys: Keys) -> dict[str, tuple[int, tuple[Doubt, ...]]]:
    """By project, the number of events in the doubted file, and its doubts."""
    return {name: _read(record) for name, record in store.call("HGETALL", keys.imports).items()}


def record(store: Store, project: str, events: int, found: Sequence[Doubt]) -> None:
    """A smaller file than the doubted one cannot be its replacement, so it only adds doubts."""
    key = Keys(Homes(store).of(project)).imports
    size, stored = _read(store.call("HGET", key, project) or '{"events": 0, "doubts": []}')
    by_kind = {doubt.kind: doubt for doubt in stored if events < size}
    for doubt in found:
        # Of two old files the later one counts, or its failures would pass for fresh ones.
        earlier = (other for other in stored if other.kind == doubt.kind)
        by_kind[doubt.kind] = max((doubt, *earlier), key=lambda each: each.ends_at or 0)
    if by_kind:
        rows = [[d.kind, d.message, d.anywhere, d.ends_at] for d in by_kind.values()]
        store.call("HSET", key, project, json.dumps({"events": max(events, size), "doubts": rows}))
    else:
        store.call("HDEL", key, project)


def _read(record: str) -> tuple[int, tuple[Doubt, ...]]:
    document = json.loads(record)
    return document["events"], tuple(
        Doubt(kind, message, anywhere, ends_at=rest[0] if rest else None)
        for kind, message, anywhere, *rest in document["doubts"]
    )
