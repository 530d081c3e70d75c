"""Azure DevOps Services and Server: the feed of work item revisions, and service hooks."""

import base64
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar
from urllib.parse import quote, unquote, urlsplit

from pydantic import AfterValidator

from service.domain.clock import SECOND, rfc3339
from service.domain.errors import quoted
from service.domain.fields import OneOrMany
from service.trackers.http.address import Address
from service.trackers.http.endpoint import Credentials
from service.trackers.http.errors import TrackerError, unknown_name
from service.trackers.http.paging import Page, page_of_projects
from service.trackers.issue import Issue, moved_away, removed
from service.trackers.milestones import Milestone, due_day
from service.trackers.payloads.delivery import Delivery, bears
from service.trackers.payloads.payload import (
    Malformed,
    dig,
    instant,
    is_number,
    issue_number,
    items,
    text,
)
from service.trackers.settings import ConnectedSource
from service.trackers.tracker import AccessCheck, Connector, LookUp
from service.trackers.vendors.azure_devops import AzureDevOps

if TYPE_CHECKING:
    from service.trackers.http.api import Api, Reply

# The oldest with everything that is used here: Azure DevOps Server 2019.
_VERSION = {"api-version": "5.0"}
_VERSION_OF_STATES = {"api-version": "5.0-preview.1"}
_PROJECT, _TYPE = "System.TeamProject", "System.WorkItemType"
_FIELDS = (
    _PROJECT,
    _TYPE,
    *(f"System.{name}" for name in ("State", "Reason", "Tags", "AreaPath", "IterationPath")),
    *(f"System.{name}" for name in ("CreatedDate", "ChangedDate", "IsDeleted", "IterationId")),
    *(f"Microsoft.VSTS.Common.{name}Date" for name in ("Closed", "StateChange", "Resolved")),
    *(f"Microsoft.VSTS.Common.{name}" for name in ("ResolvedReason", "Severity", "Priority")),
    "Microsoft.VSTS.Build.FoundIn",
)
_EVENTS = ("workitem.created", "workitem.updated", "workitem.restored", "workitem.deleted")
_STATES = "states of "
_LACKS = "lacks "


def _project(spelling: str) -> str:
    name = spelling.strip()
    if not name.strip(".") or not name.isprintable() or any(mark in name for mark in "/\\"):
        raise ValueError(f"{quoted(spelling)} is not a project's name")
    return name


class AzureDevOpsSource(ConnectedSource):
    scope_keys: ClassVar[tuple[str, ...]] = ("url", "projects")
    needed_to_poll: ClassVar[tuple[str, ...]] = ("url", "projects")
    # A source that only holds import rules has always been allowed a poll_interval.
    timing_keys: ClassVar[tuple[str, ...]] = ("resync_interval",)

    projects: Annotated[tuple[Annotated[str, AfterValidator(_project)], ...], OneOrMany] = ()
    """The projects to read, by name or id."""


class AzureDevOpsConnector(Connector[AzureDevOpsSource], AzureDevOps):
    settings = AzureDevOpsSource
    # Work items in an area that the token may not read are left out.
    hides_refusals = True
    domains = ("dev.azure.com", "visualstudio.com")
    telling_path = r"/_(workitems|boards|backlogs|sprints|queries|dashboards|git)\b|^/tfs/"
    example_address = "https://dev.azure.com/acme/Shop"
    token_variable = "AZURE_DEVOPS_TOKEN"

    @classmethod
    def settings_at(cls, address: Address) -> dict[str, Any] | None:
        path, _, page = address.path.partition("/_")
        root, names = address.root, path.split("/")[1:]
        if address.is_on("ssh.dev.azure.com", "vs-ssh.visualstudio.com") and names[:1] == ["v3"]:
            root, names, depth = "https://dev.azure.com", names[1:], 1
        else:
            depth = _collection_depth(address, names, page)
        # A repository that is named after its project is addressed without that.
        projects = names[depth:] or re.findall("^(?:git|ssh)/([^/]+)", page)
        if not projects:
            return None
        return {"url": "/".join([root, *names[:depth]]), "projects": [unquote(projects[0])]}

    def issue_path(self, key: str) -> str | None:
        return f"_workitems/edit/{key}" if is_number(key) else None

    def credentials(self) -> Credentials:
        pair = base64.b64encode(f":{self.token}".encode()).decode()
        login = {"Authorization": f"Basic {pair}"} if self.token else {}
        # Asks for a refusal in place of a redirect to the login page.
        return Credentials(login | {"X-TFS-FedAuthRedirect": "Suppress"})

    def from_record(self, record: Any) -> Issue:
        issue = super().from_record(record)
        fields = dig(record, "fields")
        if dig(fields, "System.IsDeleted") is True:
            return removed(issue.key, "deleted", issue.updated_at)
        categories = json.loads(self.learned.get(_states_topic(fields)) or "{}")
        if not (category := categories.get(issue.status_name)):
            return issue
        return replace(
            issue,
            status="closed" if category in ("Completed", "Removed") else "open",
            resolutions=(*issue.resolutions, *["Removed"] * (category == "Removed")),
        )

    def access_checks(self) -> Sequence[AccessCheck]:
        # The first page shows a mistake in the first name, and `check` reads no further.
        return [partial(self._check_project, name) for name in self.source.projects[1:]]

    def _check_project(self, project: str, api: "Api") -> None:
        self._revisions(api, project, {"$maxPageSize": "1"}).listing("values")

    def _revisions(self, api: "Api", project: str, query: dict[str, str]) -> "Reply":
        fields = [name for name in _FIELDS if _LACKS + name not in self.learned]
        usual = {"includeLatestOnly": "true", "includeDeleted": "true", "$maxPageSize": "200"}
        try:
            return api.get(
                f"{quote(project, safe='')}/_apis/wit/reporting/workitemrevisions",
                _VERSION | usual | {"fields": ",".join(fields)} | query,
            )
        except TrackerError as error:
            # Only the System fields are in every process. TF51535 names one that is lacking.
            lacking = [name for name in fields if name in str(error) and "System." not in name]
            if error.status == 400 and lacking:
                self.learned |= {_LACKS + name: "" for name in lacking}
                return self._revisions(api, project, query)
            raise unknown_name("project", project) if error.status == 404 else error from None

    def page(
        self, api: "Api", since: int | None, position: str | None, latest_only: bool = True
    ) -> Page:
        read = partial(self._page, api, since, latest_only)
        return page_of_projects(self.source.projects, position, read)

    def _page(
        self, api: "Api", since: int | None, latest_only: bool, project: str, token: str
    ) -> Page:
        # What a pause kept the last try from asking comes first, or the same pause would recur.
        self._learn_states(api, [])
        query = {"continuationToken": token} if token else {}
        query["includeLatestOnly"] = str(latest_only).lower()
        if since is not None and not token:
            query["startDateTime"] = rfc3339((since // SECOND - 1) * SECOND)
        reply = self._revisions(api, project, query)
        records = reply.listing("values")
        for record in records[:1]:
            # The configured name may be a former one, or the project's id.
            self.learned[f"name of {project}"] = text(record, "fields", _PROJECT)
        self._learn_states(api, records)
        if dig(reply.document, "isLastBatch") is True:
            return Page(records, None)
        if not (following := text(reply.document, "continuationToken")):
            raise TrackerError("the reply is not the last, but has no continuationToken")
        return Page(records, following)

    def _learn_states(self, api: "Api", records: list[Any]) -> None:
        """Each process names its own states. Their categories say which are closed."""
        for fields in (dig(record, "fields") for record in records):
            if text(fields, _PROJECT) and text(fields, _TYPE):
                self.learned.setdefault(_states_topic(fields), "")
        for topic in [
            t for t, known in self.learned.items() if t.startswith(_STATES) and not known
        ]:
            try:
                states = api.get(topic.removeprefix(_STATES), _VERSION_OF_STATES).listing("value")
            except TrackerError as error:
                # The type has been deleted, so its states are judged by their names.
                if error.status != 404:
                    raise
                states = []
            self.learned[topic] = json.dumps({text(s, "name"): text(s, "category") for s in states})

    def milestones(self, api: "Api") -> Iterable[Milestone]:
        """An iteration is never closed, and that it has ended proves no shipping."""
        for project in self.source.projects:
            path = f"{quote(project, safe='')}/_apis/wit/classificationnodes/iterations"
            root = api.get(path, _VERSION | {"$depth": "14"}).document
            if not text(root, "name"):
                raise TrackerError("the reply holds no iterations")
            yield from _iterations_below(root, text(root, "name"))

    def look_ups(self) -> Sequence[LookUp]:
        return [self._by_id]

    def _by_id(self, api: "Api", key: str) -> Issue:
        record = api.get(f"_apis/wit/workitems/{key}", _VERSION).document
        issue = self.from_record(record)
        is_ours = self._is_ours(text(record, "fields", _PROJECT), *_project_id_in(record))
        return issue if is_ours else moved_away(key, issue.updated_at)

    def _is_ours(self, *spellings: str) -> bool:
        """By a project's name, or its id."""
        ours = self.source.projects
        known = [*ours, *filter(None, (self.learned.get(f"name of {name}") for name in ours))]
        return not ours or not {*map(str.casefold, known)}.isdisjoint(map(str.casefold, spellings))

    @classmethod
    def sent(cls, document: Any) -> bool:
        return text(document, "eventType") in _EVENTS and bool(dig(document, "resource"))

    def is_authentic(self, delivery: Delivery, secret: bytes) -> bool:
        """Service hooks are not signed, but can send a password or a fixed header."""
        return delivery.has_password(secret) or bears(delivery.header("authorization"), secret)

    def from_delivery(self, delivery: Delivery) -> list[Issue]:
        payload = delivery.json()
        event, resource = text(payload, "eventType"), dig(payload, "resource")
        if event not in _EVENTS:
            return []
        # In an update, `id` numbers the update and `fields` holds what it changed.
        is_update = event == "workitem.updated"
        key = issue_number(text(resource, "workItemId" if is_update else "id"))
        fields = dig(resource, "revision", "fields") if is_update else dig(resource, "fields")
        if not text(fields, _TYPE):
            raise Malformed("the work item has no fields; set Resource details to send to All")
        changed_at = instant(fields, "System.ChangedDate")
        former = text(resource, "fields", _PROJECT, "oldValue")
        # The container is the hook's project, which after a move could be either.
        container = "" if former else text(payload, "resourceContainers", "project", "id")
        item = dig(resource, "revision") if is_update else resource
        if not self._is_ours(text(fields, _PROJECT), container, *_project_id_in(item)):
            return [moved_away(key, changed_at)] if self._is_ours(former) else []
        if event == "workitem.deleted":
            # Deleting and restoring are revisions, so a late delivery cannot undo a restoring.
            return [removed(key, "deleted", changed_at or delivery.received_at)]
        return [self.from_record({"id": key, "fields": fields})]


def _collection_depth(address: Address, names: list[str], page: str) -> int:
    """How many names lead to the organization or collection. A project follows, then a team."""
    lowered = [name.lower() for name in names]
    if urlsplit(address.root).path:
        return 0
    if address.is_on("visualstudio.com"):
        return int(lowered[:1] == ["defaultcollection"])
    if address.is_on("dev.azure.com"):
        return 1
    if lowered[:1] == ["tfs"]:
        return 2
    for depth, name in enumerate(lowered[:2], 1):
        if name.endswith("collection"):
            return depth
    # Newer servers name the team after the page, and older ones before it.
    follows_team = re.fullmatch("(backlogs|boards|sprints|dashboards)(/board)?", page)
    return max(len(names) - 1 - bool(follows_team), 1)


def _iterations_below(node: Any, path: str) -> Iterable[Milestone]:
    """Each is named by its whole path, as its work items name it."""
    for child in items(node, "children"):
        name = f"{path}\\{text(child, 'name')}"
        yield Milestone(text(child, "id"), name, due_day(text(child, "attributes", "finishDate")))
        yield from _iterations_below(child, name)


def _project_id_in(record: Any) -> list[str]:
    return re.findall(r"/([0-9a-f]{8}-[0-9a-f-]{27})/_apis/", text(record, "url").lower())


def _states_topic(fields: Any) -> str:
    project, item_type = (
        quote(text(fields, name), safe="", errors="replace") for name in (_PROJECT, _TYPE)
    )
    return f"{_STATES}{project}/_apis/wit/workitemtypes/{item_type}/states"
