"""Redmine issues, from the CSV export or a saved API reply."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

from service.domain.events import Status
from service.trackers.classify import redmine_words
from service.trackers.classify.meanings import usual_status
from service.trackers.http.paging import ends_listing
from service.trackers.issue import Issue
from service.trackers.payloads.payload import (
    dig,
    instant,
    issue_number,
    name,
    names,
    optional_instant,
    text,
)
from service.trackers.settings import SourceConfig
from service.trackers.tracker import ExportRow, Tracker


class Redmine(Tracker[SourceConfig]):
    kind = "redmine"
    title = "Redmine"

    fields = ("priority", "category", "target_version", "project")
    severity_from = ("priority",)
    component_from = ("category",)
    version_from = ("target_version",)
    milestone_from = ("target_version",)

    columns: ClassVar[Mapping[str, str]] = redmine_words.COLUMNS
    export_caps = (500,)
    export_advice = "under the issue list choose CSV, then All Columns"

    @classmethod
    def wrote_table(cls, headers: Collection[str], found: Collection[str]) -> bool:
        # Anyone's list may have "#" and "Type". Redmine has them only in Danish.
        if "type" in headers and not {"oprettet", "tracker"} & set(headers):
            return False
        return "id" in found and "type" in found

    @classmethod
    def records_in(cls, document: Any) -> list[Any] | None:
        if isinstance(found := dig(document, "issues"), list):
            return found
        return [document] if name(document, "tracker") and text(document, "created_on") else None

    @classmethod
    def is_last_page(cls, document: Any) -> bool:
        return ends_listing(document, "offset", "issues", "total_count")

    def row_status(self, row: ExportRow) -> Status:
        return usual_status(row.text("status"), fixed="open")

    def from_record(self, record: Any) -> Issue:
        status = usual_status(name(record, "status"), fixed="open")
        # From Redmine 5.0 on.
        if isinstance(is_closed := dig(record, "status", "is_closed"), bool):
            status = "closed" if is_closed else "open"
        return Issue(
            key=issue_number(text(record, "id")),
            created_at=instant(record, "created_on"),
            updated_at=instant(record, "updated_on"),
            type=name(record, "tracker"),
            status=status,
            status_name=name(record, "status"),
            closed_at=optional_instant(record, "closed_on"),
            resolutions=names(record, "status"),
            fields={field: names(record, field) for field in self.fields}
            | {"target_version": names(record, "fixed_version")},
        )
