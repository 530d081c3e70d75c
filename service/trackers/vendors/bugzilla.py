"""Bugzilla 5, and Mozilla's and Red Hat's forks of it."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from service.domain.clock import SECOND, rfc3339
from service.domain.events import Status
from service.domain.fields import Texts
from service.trackers.classify.meanings import usual_status
from service.trackers.classify.vocabulary import words
from service.trackers.http.address import Address
from service.trackers.http.endpoint import Credentials
from service.trackers.http.errors import TrackerError, unknown_name
from service.trackers.http.paging import Page, next_offset
from service.trackers.issue import Issue, moved_away
from service.trackers.payloads.delivery import Delivery, bears
from service.trackers.payloads.payload import (
    dig,
    instant,
    is_number,
    issue_number,
    items,
    names,
    optional_instant,
    text,
)
from service.trackers.settings import ConnectedSource
from service.trackers.tracker import AccessCheck, Connector, ExportRow, LookUp

if TYPE_CHECKING:
    from service.trackers.http.api import Api, Parameters, Reply

_PAGE_SIZE = 500
_SMALLEST_SITE_LIMIT = 20
_ALWAYS_READ = ("id", "creation_time", "last_change_time", "type", "keywords", "resolution")
# Mozilla's and Red Hat's. Stock Bugzilla has none, and ignores fields that it does not know.
_CLOSING_TIMES = ("cf_last_resolved", "cf_last_closed")
_TOKEN_PLACES = {"bugzilla.mozilla.org": "header", "bugzilla.redhat.com": "bearer"}


class BugzillaSource(ConnectedSource):
    scope_keys: ClassVar[tuple[str, ...]] = ("url", "products", "components")
    needed_to_poll: ClassVar[tuple[str, ...]] = ("url", "products")

    products: Texts = ()
    """The products to read."""
    components: Texts = ()
    """Reads only these components. Default: all."""
    token_in: Literal["query", "header", "bearer"] = "query"
    """How the key is sent: `query` for stock Bugzilla, `header` for Mozilla's, `bearer` for Red
    Hat's."""


class Bugzilla(Connector[BugzillaSource]):
    kind = "bugzilla"
    title = "Bugzilla"
    settings = BugzillaSource
    hides_refusals = True
    telling_path = r"\.cgi$"
    example_address = "https://bugzilla.example.com/buglist.cgi?product=Shop"
    token_variable = "BUGZILLA_API_KEY"

    fields = ("severity", "priority", "product", "component", "version", "target_milestone")
    severity_from = ("severity",)
    component_from = ("component",)
    version_from = ("version",)
    milestone_from = ("target_milestone",)

    columns: ClassVar[Mapping[str, str]] = {
        "id": "Bug ID",
        "created_at": "opendate, Opened, creation_ts, Creation date",
        "updated_at": "changeddate, Changed, Updated, delta_ts",
        "type": "bug_type, Type",
        "labels": "Keywords",
        "resolution": "Resolution",
        "status_name": "bug_status, Status",
        "closed_at": "cf_last_resolved, cf_last_closed, Closed, Last Resolved, Last Closed",
        "severity": "bug_severity, Severity",
        "priority": "Priority",
        "product": "Product",
        "component": "Component",
        "version": "Version",
        "target_milestone": "Target Milestone",
    }
    bug_columns = ("type", "severity")
    export_caps = (20, 500, 1000, 10_000)
    export_advice = (
        "under the bug list choose Change Columns, add Opened (opendate) and Severity, "
        "then follow the CSV link again"
    )

    @classmethod
    def wrote_table(cls, headers: Collection[str], found: Collection[str]) -> bool:
        marks = ("opendate", "opened", "changeddate", "changed", "short desc", "bug status")
        return "id" in found and (
            any(mark in headers for mark in marks) or {"product", "resolution"} <= set(found)
        )

    @classmethod
    def records_in(cls, document: Any) -> list[Any] | None:
        if isinstance(found := dig(document, "bugs"), list):
            return found
        return [document] if text(document, "creation_time") and text(document, "product") else None

    def from_record(self, record: Any) -> Issue:
        # Stock Bugzilla has no types, and marks a request by its severity.
        is_request = words(text(record, "severity")) == "enhancement"
        resolution = text(record, "resolution").strip("-")
        return Issue(
            key=issue_number(text(record, "id")),
            created_at=instant(record, "creation_time"),
            updated_at=instant(record, "last_change_time"),
            type=text(record, "type").strip("-") or ("enhancement" if is_request else "defect"),
            labels=names(record, "keywords"),
            status=_status(record, resolution),
            status_name=text(record, "status"),
            closed_at=optional_instant(record, *_CLOSING_TIMES),
            resolutions=(resolution,),
            fields={field: names(record, field) for field in self.fields},
        )

    def from_row(self, row: ExportRow) -> Issue:
        times = {
            "creation_time": rfc3339(row.created_at),
            "last_change_time": row.updated_at and rfc3339(row.updated_at),
        }
        cells = {field: row.text(field) for field in row.cells}
        cells["status"] = row.text("status_name")
        return self.from_record(cells | times | {"keywords": list(row.split("labels", ","))})

    @classmethod
    def settings_at(cls, address: Address) -> dict[str, Any] | None:
        if "product" not in address.query:
            return None
        settings = {
            "url": address.root + re.sub(r"/(\w+\.cgi|rest)(/.*)?$", "", address.path),
            "products": address.query["product"],
            "components": address.query.get("component"),
            "token_in": _TOKEN_PLACES.get(address.host),
        }
        return {key: value for key, value in settings.items() if value}

    @property
    def api_url(self) -> str:
        url = self.source.url or ""
        return url if url.endswith("/rest.cgi") else url.removesuffix("/rest") + "/rest"

    @property
    def web_url(self) -> str:
        return (self.source.url or "").removesuffix("/rest.cgi").removesuffix("/rest")

    def issue_path(self, key: str) -> str | None:
        return f"show_bug.cgi?id={key}" if is_number(key) else None

    def get(self, api: "Api", path: str, query: "Parameters") -> "Reply":
        """Stock Bugzilla serves rest.cgi, and /rest only with a rewrite rule."""
        if "root" in self.learned:
            return api.get(self.learned["root"] + path, query)
        try:
            root, reply = "", api.get(path, query)
        except TrackerError as error:
            if error.status != 404:
                raise
            root, reply = "../rest.cgi/", api.get(f"../rest.cgi/{path}", query)
        self.learned["root"] = root
        return reply

    def access_checks(self) -> Sequence[AccessCheck]:
        source = self.source
        checks: list[AccessCheck] = []
        if self.token and source.token_in != "query":
            checks.append(self._check_login)
        if len(source.products) > 1 or len(source.components) > 1:
            checks.append(self._check_names)
        return checks

    def _check_login(self, api: "Api") -> None:
        """A site that does not read the header serves its public bugs, but no user by number."""
        try:
            self.get(api, "user", {"ids": 1, "include_fields": "id"})
        except TrackerError as error:
            if error.status == 401:
                raise TrackerError(
                    "the API key was not taken; check token and token_in", 401
                ) from None
            if error.status not in (400, 403, 404):
                raise

    def _check_names(self, api: "Api") -> None:
        """A search passes over a name that it does not know."""
        query: Parameters = {"names": self.source.products, "include_fields": "name,components"}
        products = self.get(api, "product", query).listing("products")
        components = [
            component for product in products for component in items(product, "components")
        ]
        for what, wanted, found in (
            ("product", self.source.products, products),
            ("component", self.source.components, components),
        ):
            known = {name.casefold() for name in names(found)}
            if unknown := [name for name in wanted if name.casefold() not in known]:
                raise unknown_name(what, unknown[0])

    def credentials(self) -> Credentials:
        if not self.token or self.source.token_in == "bearer":
            return super().credentials()
        if self.source.token_in == "header":
            return Credentials({"X-BUGZILLA-API-KEY": self.token})
        return Credentials(parameters={"Bugzilla_api_key": self.token})

    @property
    def _included_fields(self) -> str:
        return ",".join([*_ALWAYS_READ, "is_open", "status", *_CLOSING_TIMES, *self.fields])

    def page(self, api: "Api", since: int | None, position: str | None) -> Page:
        offset, _, last_id = (position or "0").partition(" ")
        changed = {} if since is None else {"last_change_time": rfc3339(since // SECOND * SECOND)}
        query: dict[str, Any] = {
            "product": self.source.products,
            "component": self.source.components,
            "include_fields": self._included_fields,
            "order": "bug_id",
            "limit": _PAGE_SIZE,
            "offset": offset,
        }
        records = self.get(api, "bug", query | changed).listing("bugs")
        # Sites cut pages short without saying so: only a page with nothing new is the last.
        if not records:
            return Page(records, None)
        reached = text(records[-1], "id")
        if reached != last_id:
            return Page(records, f"{next_offset(int(offset), len(records))} {reached}")
        if len(records) >= _SMALLEST_SITE_LIMIT:
            raise TrackerError("the server ignores offset, so its bugs cannot all be read", 400)
        return Page(records, None)

    def look_ups(self) -> Sequence[LookUp]:
        return [self._by_id]

    def _by_id(self, api: "Api", key: str) -> Issue | None:
        try:
            records = self.get(
                api, f"bug/{key}", {"include_fields": self._included_fields}
            ).listing("bugs")
        except TrackerError as error:
            # A private bug is answered with 401, even to a valid key.
            raise TrackerError(str(error), 403) if error.status == 401 else error from None
        if not records:
            return None
        issue = self.from_record(records[0])
        return issue if self._is_ours(records[0]) else moved_away(key, issue.updated_at)

    def _is_ours(self, record: Any) -> bool:
        scope = {"product": self.source.products, "component": self.source.components}
        return all(
            not wanted or text(record, field).casefold() in map(str.casefold, wanted)
            for field, wanted in scope.items()
        )

    @classmethod
    def sent(cls, document: Any) -> bool:
        return bool(text(document, "bug", "id") and text(document, "event", "action"))

    def is_authentic(self, delivery: Delivery, secret: bytes) -> bool:
        """Mozilla's fork signs nothing, but can send a fixed header."""
        return bears(delivery.header("authorization"), secret)

    def from_delivery(self, delivery: Delivery) -> list[Issue]:
        payload = delivery.json()
        record = dig(payload, "bug")
        # A private bug comes as a bare id, and is left to the next poll.
        if not text(record, "creation_time"):
            return []
        if self._is_ours(record):
            return [self.from_record(record)]
        changes = items(payload, "event", "changes")
        if self._is_ours(record | {text(c, "field"): text(c, "removed") for c in changes}):
            issue = self.from_record(record)
            return [moved_away(issue.key, issue.updated_at)]
        return []


def _status(record: Any, resolution: str) -> Status:
    """Webhooks and exports lack `is_open`, but Bugzilla gives only closed bugs a resolution."""
    if isinstance(is_open := dig(record, "is_open"), bool):
        return "open" if is_open else "closed"
    if dig(record, "resolution") is not None:
        return "closed" if resolution else "open"
    return usual_status(text(record, "status"))
