"""Works out an issue's past by undoing its logged changes, from today's values backwards.

Going backwards lets today's value outrank the log, which lacks renames and some other edits.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

from service.trackers.issue import Issue
from service.trackers.payloads.payload import names

Values = Mapping[str, Any]


class Change(NamedTuple):
    """Of one field of the tracker's own record: its value before, or how its list differs."""

    at: int
    field: str
    before: Any = None
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()

    @classmethod
    def of_list(cls, at: int, field: str, values: tuple[str, ...], are_added: bool) -> "Change":
        return cls(at, field, added=values) if are_added else cls(at, field, removed=values)

    def undone(self, values: Values) -> Values:
        if not (self.added or self.removed):
            return {**values, self.field: self.before}
        kept = (name for name in names(values, self.field) if name not in self.added)
        return {**values, self.field: [*kept, *self.removed]}


def successions(field: str, first: Any, values: Iterable[tuple[int, Any]]) -> Iterator[Change]:
    """For a log that says only what a field became, and when."""
    before = first
    for at, value in sorted(values, key=lambda pair: pair[0]):
        yield Change(at, field, before)
        before = value


def replay(
    today: Values, changes: Iterable[Change], read: Callable[[Values], Issue], one_edit: int = 0
) -> list[Issue]:
    """The issue as it was filed, and after each edit. Changes within `one_edit` are one edit."""
    issue = read(today)
    filed_at = issue.created_at or 0
    closed_at = (issue.status == "closed" and issue.closed_at) or 0
    # The closing is a moment of its past even where the log lacks it.
    ordered = sorted([*changes, Change(closed_at, "")], key=attrgetter("at"))
    past, values, edited_at = [], today, None
    for change in reversed(ordered):
        if change.at <= filed_at + one_edit:
            break
        if edited_at is None or edited_at - change.at > one_edit:
            edited_at = change.at
            past.append(replace(read(values), updated_at=edited_at, closed_at=None))
        values = change.undone(values)
    past.append(replace(read(values), updated_at=filed_at, closed_at=None))
    if all(each.status == "closed" for each in past):
        # An imported bug has no log, but was not closed from the day it was filed.
        past = [_open(each) if (each.updated_at or 0) < closed_at else each for each in past]
    return past[::-1]


def _open(issue: Issue) -> Issue:
    return replace(issue, status="open", status_name="", resolutions=(), closing_reason="", gone="")
