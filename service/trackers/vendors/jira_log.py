"""Jira's change logs: Cloud's bulk fetch, and Data Center's expanded search."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from service.trackers.history.change_log import ChangeLog, Changes, logged_at
from service.trackers.history.replay import Change, Values
from service.trackers.http.errors import TrackerError
from service.trackers.payloads.payload import dig, items, text
from service.trackers.vendors.jira_connector import JiraConnector

# The log's names for fields, where it gives no id.
_FIELDS = {"fix version": "fixVersions", "version": "versions", "component": "components"}
# These have an entry for each value that is added or removed.
_LISTS = tuple(_FIELDS.values())
# The log has their names as they were, in the site's language and not the account's.
_CATALOGUED = ("issuetype", "priority", "resolution", "status")
_MOST_FIELD_IDS = 10
_MOST_PAGES = 100

Logs = Mapping[str, list[Any]]


class JiraLog(ChangeLog[JiraConnector]):
    def values_of(self, record: Any) -> Values:
        return dict(record["fields"])

    def record_with(self, record: Any, values: Values) -> Any:
        return record | {"fields": values}

    def changes(self, records: Sequence[Any]) -> Sequence[Changes]:
        ids = [text(record, "id") for record in records]
        logs, fields = self._fetched(ids) if self.tracker.source.is_cloud else self._searched(ids)
        return [
            list(self._changes(record, logs[number], _FIELDS | fields)) if number in logs else None
            for number, record in zip(ids, records, strict=True)
        ]

    @property
    def _wanted(self) -> list[str]:
        return list(dict.fromkeys([*_CATALOGUED, "labels", *self.tracker.wanted_fields()]))

    def _fetched(self, ids: list[str]) -> tuple[Logs, dict[str, str]]:
        query: dict[str, Any] = {"issueIdsOrKeys": ids, "maxResults": 10_000}
        if len(self._wanted) <= _MOST_FIELD_IDS:
            query["fieldIds"] = self._wanted
        # An issue with no such change is left out, and one with many can span pages.
        logs = defaultdict[str, list[Any]](list, {number: [] for number in ids})
        for _ in range(_MOST_PAGES):
            reply = self.api.post("rest/api/3/changelog/bulkfetch", query)
            for log in reply.listing("issueChangeLogs"):
                logs[text(log, "issueId")] += items(log, "changeHistories")
            if not (token := text(reply.document, "nextPageToken")):
                return logs, {}
            query["nextPageToken"] = token
        raise TrackerError("its pages never end")

    def _searched(self, ids: list[str]) -> tuple[Logs, dict[str, str]]:
        """Also the id of each custom field by its name, which is all that this log gives."""
        query = {
            "jql": f"id in ({', '.join(ids)})",
            "validateQuery": "false",
            "fields": ",".join(self._wanted),
            "expand": "changelog,names",
            "maxResults": str(len(ids)),
        }
        logs: dict[str, list[Any]] = {}
        seen: set[str] = set()
        while True:
            reply = self.api.get("rest/api/2/search", query | {"startAt": str(len(seen))})
            before = len(seen)
            for issue in reply.listing("issues"):
                seen.add(text(issue, "id"))
                entries = items(issue, "changelog", "histories")
                if dig(issue, "changelog", "total") == len(entries):
                    logs[text(issue, "id")] = entries
            if len(seen) in (before, len(ids), dig(reply.document, "total")):
                break
        custom = (field for field in self._wanted if field.startswith("customfield_"))
        return logs, {text(reply.document, "names", field).lower(): field for field in custom}

    def _changes(self, record: Any, entries: list[Any], fields: dict[str, str]) -> Iterator[Change]:
        wanted = self._wanted
        for entry in entries:
            for item in items(entry, "items"):
                spelled = text(item, "field").lower()
                field = text(item, "fieldId") or fields.get(spelled, spelled)
                if field in wanted and (change := self._change(record, field, item)):
                    yield change._replace(at=logged_at(entry, "created"))

    def _change(self, record: Any, field: str, item: Any) -> Change | None:
        if field in _LISTS:
            known = {text(v, "id"): text(v, "name") for v in items(record, "fields", field)}
            if field != "components":
                known |= self.tracker.milestone_names
            added, removed = (_present_name(item, side, known) for side in ("to", "from"))
            return Change(0, field, None, added, removed) if added or removed else None
        before: Any = text(item, "fromString")
        if field == "labels":
            before = before.split()
        elif field in _CATALOGUED and text(item, "from"):
            catalogue = self.recalled(field, lambda: self._catalogue(field))
            before = catalogue.get(text(item, "from"), before)
        return Change(0, field, before)

    def _catalogue(self, field: str) -> dict[str, Any]:
        """Each value as a record would hold it today, by its id."""
        values = self.api.optional_listing(f"{self.tracker.root}/{field}")
        return {text(value, "id"): _brief(value) for value in values}


def _brief(value: Any) -> dict[str, Any]:
    category = text(value, "statusCategory", "key")
    return {"name": text(value, "name"), "statusCategory": {"key": category}}


def _present_name(item: Any, side: str, known: Mapping[str, str]) -> tuple[str, ...]:
    number, logged = text(item, side), text(item, f"{side}String")
    return ((number and known.get(number)) or logged,) if logged else ()
