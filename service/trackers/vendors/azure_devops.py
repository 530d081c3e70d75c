"""Azure DevOps work items, from a query's CSV export or a saved API reply."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, ClassVar

from service.domain.events import Status
from service.trackers.classify.meanings import usual_status
from service.trackers.issue import Issue
from service.trackers.payloads.payload import (
    dig,
    instant,
    issue_number,
    items,
    names,
    optional_instant,
    text,
)
from service.trackers.settings import SourceConfig
from service.trackers.tracker import ExportRow, Tracker

# A removed item may have no ClosedDate, and a resolved one has none yet.
_CLOSING_TIMES = tuple(
    f"Microsoft.VSTS.Common.{name}Date" for name in ("Closed", "StateChange", "Resolved")
)
_API_FIELDS = {
    "severity": "Microsoft.VSTS.Common.Severity",
    "priority": "Microsoft.VSTS.Common.Priority",
    "area": "System.AreaPath",
    "iteration": "System.IterationPath",
    "found_in": "Microsoft.VSTS.Build.FoundIn",
}


class AzureDevOps(Tracker[SourceConfig]):
    kind = "azure_devops"
    title = "Azure DevOps"

    fields = tuple(_API_FIELDS)
    severity_from = ("severity",)
    component_from = ("area",)
    version_from = ("found_in",)
    milestone_from = ("iteration",)

    columns: ClassVar[Mapping[str, str]] = {
        "id": "ID, Work Item ID",
        "type": "Work Item Type, Arbeitselementtyp, Type d'élément de travail",
        "created_at": "Created Date, Erstellungsdatum, Date de création",
        "updated_at": "Changed Date, Änderungsdatum, Date de modification",
        "status": "State, Zustand, État",
        "resolution": "Resolved Reason, Reason, Grund, Raison",
        "reason": "Reason, Grund, Raison",
        "closed_at": "Closed Date, Schließungsdatum, Date de fermeture",
        "resolved_at": "Resolved Date",
        "status_changed_at": "State Change Date",
        "labels": "Tags",
        "severity": "Severity, Schweregrad, Gravité",
        "priority": "Priority, Priorität, Priorité",
        "area": "Area Path, Bereichspfad",
        "iteration": "Iteration Path, Iterationspfad",
        "found_in": "Found In, Found In Build",
    }
    label_separator = ";"
    export_caps = (20_000,)
    export_advice = "in the query's Column options add Created Date, then choose Export to CSV"

    @classmethod
    def wrote_table(cls, headers: Collection[str], found: Collection[str]) -> bool:
        return "type" in found

    def from_row(self, row: ExportRow) -> Issue | None:
        """A bug that was resolved as fixed can still be closed as a duplicate."""
        issue = super().from_row(row)
        return issue and replace(issue, resolutions=(*issue.resolutions, row.text("reason")))

    def row_status(self, row: ExportRow) -> Status:
        return usual_status(row.text("status"), fixed="open")

    @classmethod
    def records_in(cls, document: Any) -> list[Any] | None:
        records = items(document, "value") or [document]
        return records if text(records[0], "fields", "System.WorkItemType") else None

    def from_record(self, record: Any) -> Issue:
        fields = dig(record, "fields")
        state = text(fields, "System.State")
        reason = text(fields, "Microsoft.VSTS.Common.ResolvedReason")
        return Issue(
            key=issue_number(text(record, "id")),
            created_at=instant(fields, "System.CreatedDate"),
            updated_at=instant(fields, "System.ChangedDate"),
            type=text(fields, "System.WorkItemType"),
            labels=tuple(tag.strip() for tag in text(fields, "System.Tags").split(";")),
            status=usual_status(state, fixed="open"),
            status_name=state,
            closed_at=optional_instant(fields, *_CLOSING_TIMES),
            resolutions=(reason, text(fields, "System.Reason"), state),
            fields={field: names(fields, key) for field, key in _API_FIELDS.items()},
        )
