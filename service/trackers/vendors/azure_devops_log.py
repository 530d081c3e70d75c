"""Azure DevOps' feed of revisions. Each is a whole work item, so nothing has to be undone."""

from collections.abc import Sequence
from typing import Any

from service.trackers.history.change_log import ChangeLog
from service.trackers.http.paging import Page
from service.trackers.issue import Issue
from service.trackers.payloads.payload import text
from service.trackers.vendors.azure_devops_connector import AzureDevOpsConnector


class AzureDevOpsLog(ChangeLog[AzureDevOpsConnector]):
    batch = 1000
    lists_revisions = True

    def page(self, since: int | None, position: str | None) -> Page:
        return self.tracker.page(self.api, since, position, latest_only=False)

    def revisions(self, records: Sequence[Any]) -> list[list[Issue] | None]:
        return [[self.tracker.from_record(self._renamed(record))] for record in records]

    def _renamed(self, record: Any) -> Any:
        """Renaming an iteration makes no revision."""
        path = self.tracker.milestone_names.get(text(record, "fields", "System.IterationId"))
        if path is None:
            return record
        return record | {"fields": record["fields"] | {"System.IterationPath": path}}
