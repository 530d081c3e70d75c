"""Paging through lists that may change meanwhile."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from service.trackers.payloads.payload import items, text

_REREAD = 5


class Page(NamedTuple):
    records: list[Any]
    # Where the next page starts, in the tracker's own terms. It is stored, so holds no secret.
    following: str | None


def next_offset(offset: int, received: int) -> int:
    """Pages overlap a little, so that a deletion on an earlier one makes the next skip nothing."""
    return offset + received - min(_REREAD, received // 4)


def page_of_projects(
    projects: Sequence[str], position: str | None, read: Callable[[str, str], Page]
) -> Page:
    """One project after another. `read` takes a project, and a position in it or an empty one."""
    number, _, within = (position or "0").partition(" ")
    records, following = read(projects[int(number)], within)
    if following:
        return Page(records, f"{number} {following}")
    return Page(records, str(int(number) + 1) if int(number) + 1 < len(projects) else None)


def ends_listing(document: Any, offset_key: str, list_key: str, total_key: str) -> bool:
    """False if the reply's own total says that more follows."""
    try:
        reached = int(text(document, offset_key)) + len(items(document, list_key))
        return reached >= int(text(document, total_key))
    except ValueError:
        return True
