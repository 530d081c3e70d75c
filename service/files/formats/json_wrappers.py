"""Finds a plain list of issues inside the object that an export or an API wraps it in."""

from collections.abc import Iterable, Iterator
from typing import Any

from service.files.cells.dates import is_date
from service.files.lists.gaps import cut_off
from service.files.results import FailureList
from service.trackers.payloads.payload import dig, text
from service.trackers.tracker import Connector, Tracker

# The likeliest first.
_KEYS = (
    *("issues", "bugs", "defects", "tickets", "failures", "incidents", "items", "records"),
    *("results", "rows", "values", "value", "nodes", "data"),
)
_DEEPEST = 4

Path = tuple[str, ...]


def wrapped_path(document: dict[str, Any], tracker: type[Tracker[Any]] | None) -> Path:
    """Empty for an issue or an event, and for a reply that is truly `tracker`'s."""
    lists = dict(_lists_in(document, ()))
    named = [path for key in _KEYS for path in lists if path[-1].lower() == key]
    if "occurred_at" in document or (not named and (len(lists) != 1 or _has_date(document))):
        return ()
    path = (named or list(lists))[0]
    if tracker is None:
        return () if _has_date(document) and "id" in document else path
    first = lists[path]
    is_delivery = issubclass(tracker, Connector) and tracker.sent(document)
    # Bugzilla's records can be asked for with so few fields that only this one tells.
    is_own = tracker.records_in(first) is not None or "creation_time" in first
    return () if is_delivery or is_own or tracker.records_in(document) == [document] else path


def _lists_in(document: dict[str, Any], path: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Those of dated objects, each with its first."""
    for key, value in document.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            if _has_date(value[0]):
                yield (*path, key), value[0]
        elif isinstance(value, dict) and len(path) < _DEEPEST:
            yield from _lists_in(value, (*path, key))


def _has_date(record: dict[str, Any]) -> bool:
    return any(isinstance(value, str) and is_date(value) for value in record.values())


def unwrapped(
    pages: Iterable[tuple[int, Any]], path: Path, result: FailureList
) -> Iterator[tuple[int, Any]]:
    """The records of every page. `result` is told if the last says that more follow."""
    page, read = None, 0
    for line, page in pages:
        records = dig(page, *path)
        result.rows -= 1
        for record in records if isinstance(records, list) else [records]:
            read += 1
            yield line, record
    holder = dig(page, *path[:-1])
    total = text(holder, "total") or text(holder, "total_count") or text(holder, "totalCount")
    has_next = dig(holder, "next") or dig(holder, "pageInfo", "hasNextPage")
    if has_next or (total.isascii() and total.isdecimal() and float(total) > read):
        result.gaps.append(cut_off("the saved reply says that more pages follow"))
