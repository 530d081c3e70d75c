"""Redmine's journals, which take a request for each issue."""

from collections.abc import Iterator, Sequence
from typing import Any

from service.trackers.history.change_log import ChangeLog, Changes, logged_at
from service.trackers.history.replay import Change
from service.trackers.http.errors import TrackerError
from service.trackers.payloads.payload import dig, items, text
from service.trackers.vendors.redmine_connector import RedmineConnector

# A journal holds only ids. These say what they mean.
_CATALOGUES = {
    "status": ("issue_statuses.json", "issue_statuses"),
    "tracker": ("trackers.json", "trackers"),
    "priority": ("enumerations/issue_priorities.json", "issue_priorities"),
}
_DELETED = {"name": "(deleted)"}


class RedmineLog(ChangeLog[RedmineConnector]):
    batch = 1

    def changes(self, records: Sequence[Any]) -> Sequence[Changes]:
        issues = (self._shown(f"issues/{text(r, 'id')}.json?include=journals") for r in records)
        return [issue and list(self._changes(dig(issue, "issue"))) for issue in issues]

    def _changes(self, issue: Any) -> Iterator[Change]:
        # An account's preference reverses them.
        for journal in sorted(items(issue, "journals"), key=lambda j: text(j, "id").zfill(20)):
            for detail in items(journal, "details"):
                field = text(detail, "name").removesuffix("_id")
                if text(detail, "property") == "attr" and field in (*_CATALOGUES, "fixed_version"):
                    number = text(detail, "old_value")
                    before = number and self._value(field, number)
                    yield Change(logged_at(journal, "created_on"), field, before)

    def _value(self, field: str, number: str) -> Any:
        if field == "fixed_version":
            return self.tracker.milestone_names.get(number) or self.recalled(
                f"version {number}",
                lambda: text(self._shown(f"versions/{number}.json"), "version", "name") or _DELETED,
            )
        return self.recalled(field, lambda: self._catalogue(field)).get(number, _DELETED)

    def _catalogue(self, field: str) -> dict[str, Any]:
        path, key = _CATALOGUES[field]
        return {
            text(each, "id"): {
                "name": text(each, "name"),
                "is_closed": bool(dig(each, "is_closed")),
            }
            for each in self.api.get(path).listing(key)
        }

    def _shown(self, address: str) -> Any:
        """None for what has been deleted or hidden."""
        try:
            return self.api.get(address).document
        except TrackerError as error:
            if error.status not in (401, 403, 404):
                raise
            return None
