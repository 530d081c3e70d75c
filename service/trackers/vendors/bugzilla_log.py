"""Bugzilla's history of many bugs at once."""

from collections.abc import Iterator, Sequence
from typing import Any

from service.trackers.history.change_log import ChangeLog, Changes, logged_at
from service.trackers.history.replay import Change, Values
from service.trackers.payloads.payload import items, text
from service.trackers.vendors.bugzilla import Bugzilla

# Some versions use the database's names here.
_FIELDS = {"bug_status": "status", "bug_severity": "severity", "bug_type": "type"}
_SINGLE_VALUED = (*Bugzilla.fields, "status", "resolution", "type")


class BugzillaLog(ChangeLog[Bugzilla]):
    def changes(self, records: Sequence[Any]) -> Sequence[Changes]:
        """One hidden bug fails the whole call, so only those just listed may be asked for."""
        ids = [text(record, "id") for record in records]
        bugs = self.tracker.get(self.api, f"bug/{ids[0]}/history", {"ids": ids}).listing("bugs")
        logs = {text(bug, "id"): list(_changes(bug)) for bug in bugs}
        return [logs.get(number) for number in ids]

    def values_of(self, record: Any) -> Values:
        """No change names `is_open`, and the resolution says the same."""
        return {"resolution": "", **record, "is_open": None}


def _changes(bug: Any) -> Iterator[Change]:
    for entry in items(bug, "history"):
        for change in items(entry, "changes"):
            at, field = logged_at(entry, "when"), text(change, "field_name")
            field = _FIELDS.get(field, field)
            added, removed = text(change, "added"), text(change, "removed")
            if field in _SINGLE_VALUED:
                yield Change(at, field, removed)
            elif field == "keywords" and (added or removed):
                yield Change(at, field, added=_keywords(added), removed=_keywords(removed))


def _keywords(listed: str) -> tuple[str, ...]:
    return tuple(listed.replace(",", " ").split())
