"""GitLab issues and incidents, on gitlab.com and self-managed."""

import base64
import hmac
import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar
from urllib.parse import quote, urlsplit

from pydantic import AfterValidator

from service.domain.clock import SECOND, rfc3339
from service.domain.releases import release_key
from service.trackers.classify.meanings import usual_status
from service.trackers.classify.vocabulary import words
from service.trackers.http.address import Address
from service.trackers.http.endpoint import Credentials
from service.trackers.http.errors import TrackerError
from service.trackers.http.paging import Page
from service.trackers.issue import Issue
from service.trackers.milestones import Milestone, due_day
from service.trackers.payloads.delivery import Delivery, same
from service.trackers.payloads.payload import (
    dig,
    instant,
    issue_number,
    items,
    names,
    optional_instant,
    text,
)
from service.trackers.renaming import Renamings, RepositorySource, renamings_of
from service.trackers.tracker import COMPONENT_LABELS, SEVERITY_LABELS, Connector, ExportRow, LookUp

if TYPE_CHECKING:
    from service.trackers.http.api import Api

_ISSUE_ADDRESS = re.compile(
    r"https?://[^/]+/(.{1,500}?)(?:/-)?/(?:issues|work_items)(?:/incident)?/([0-9]+)"
)
_MOST_PAGES = 200
_TYPES_QUERY = """query($path: ID!, $iids: [String!]) { project(fullPath: $path) {
workItems(iids: $iids) { nodes { iid workItemType { name } } } } }"""
# Added to a record whose type GraphQL did not tell.
_UNTYPED = "has_base_type_only"


def _repository(spelling: str) -> str:
    path = spelling.strip().removeprefix("https://gitlab.com/").strip("/").removesuffix(".git")
    if not re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)+", path, re.ASCII):
        raise ValueError("must be the project's path, like group/name")
    return path.lower()


class GitLabSource(RepositorySource):
    repository: Annotated[str, AfterValidator(_repository)] | None = None
    """The project's path, as `acme/web/shop`."""
    renamed: Annotated[Renamings, renamings_of(_repository)] = ()
    """Old and new names, as `{acme/shop: acme/store}`, so that ids keep the first name."""


class GitLab(Connector[GitLabSource]):
    kind = "gitlab"
    title = "GitLab"
    settings = GitLabSource
    domains = ("gitlab.com",)
    telling_path = "/-/"
    sends_milestone_keys = True
    example_address = "https://gitlab.com/acme/shop"
    token_variable = "GITLAB_TOKEN"

    has_bug_labels = True
    fields = ("milestone", "severity", "type")
    severity_from = ("severity", *SEVERITY_LABELS)
    component_from = COMPONENT_LABELS
    version_from = ("milestone",)
    milestone_from = ("milestone",)

    columns: ClassVar[Mapping[str, str]] = {
        # Where both IID and ID appear, ID is the installation-wide number.
        "id": "IID, Issue ID, ID",
        "url": "URL",
        "created_at": "Created At (UTC), Created At",
        "updated_at": "Updated At (UTC), Updated At",
        "closed_at": "Closed At (UTC), Closed At",
        "type": "Type",
        "labels": "Labels",
        "status": "State",
        "milestone": "Milestone",
        "severity": "Severity",
    }
    bug_columns = ("labels",)
    export_caps = (20, 100)
    export_advice = "on the list of issues choose All, then Export as CSV, and keep every column"

    @classmethod
    def wrote_table(cls, headers: Collection[str], found: Collection[str]) -> bool:
        marks = ("created at utc", "author username", "confidential", "iid")
        return "id" in found and "title" in headers and any(mark in headers for mark in marks)

    @classmethod
    def records_in(cls, document: Any) -> list[Any] | None:
        marks = ("web_url", "project_id")
        if isinstance(document, dict) and "iid" in document:
            return [document] if any(mark in document for mark in marks) else None
        return None

    def from_record(self, record: Any) -> Issue | None:
        if text(record, "source_branch"):
            return None
        return self._issue(record, self._path_of(record))

    def _path_of(self, record: Any) -> str:
        path = text(record, "references", "full").rpartition("#")[0]
        return path or self._path_in(text(record, "web_url"))

    def _issue(self, record: Any, path: str) -> Issue:
        issue_type = text(record, "issue_type") or text(record, "type")
        closed = text(record, "state") == "closed"
        original = text(record, "duplicated_to_id") or text(
            record, "_links", "closed_as_duplicate_of"
        )
        return Issue(
            key=f"{self.source.name_in_ids(path)}#{issue_number(text(record, 'iid'))}",
            created_at=instant(record, "created_at"),
            updated_at=instant(record, "updated_at"),
            type=_special(issue_type),
            type_is_unsure=bool(dig(record, _UNTYPED)),
            labels=names(record, "labels"),
            status=usual_status(text(record, "state")),
            status_name=text(record, "state"),
            closed_at=optional_instant(record, "closed_at"),
            resolutions=("duplicate",) if original else (),
            fields={
                "milestone": names(record, "milestone"),
                "severity": (text(record, "severity").lower(),),
                "type": (issue_type.lower(),),
            },
            # Its copy in the other project counts there.
            gone="moved" if closed and text(record, "moved_to_id") else "",
        )

    def from_row(self, row: ExportRow) -> Issue | None:
        address = _ISSUE_ADDRESS.fullmatch(row.text("url"))
        record = {
            "iid": address[2] if address else row.text("id"),
            "created_at": rfc3339(row.created_at),
            "updated_at": row.updated_at and rfc3339(row.updated_at),
            "type": row.text("type"),
            "labels": list(row.split("labels", ",")),
            "state": words(row.text("status")),
            "milestone": row.text("milestone"),
            "severity": row.text("severity"),
        }
        return self._issue(record, self._path_in(row.text("url")))

    def _path_in(self, url: str) -> str:
        """An installation may live below a path of its own, which is no part of the project's."""
        address = _ISSUE_ADDRESS.fullmatch(url)
        configured = self.source.repository or ""
        if not address or f"/{address[1].lower()}".endswith(f"/{configured}"):
            return configured
        root = urlsplit(self.api_url).path.removesuffix("api/v4")
        return f"/{address[1]}".removeprefix(root)

    @classmethod
    def settings_at(cls, address: Address) -> dict[str, Any] | None:
        # Older versions have no dash before a project's pages.
        path = re.sub(r"(/-(/.*)?|/issues(/[0-9]+)?|\.git)$", "", address.path).lstrip("/")
        if "/" not in path or path.startswith("groups/"):
            return None
        return ({} if address.is_on("gitlab.com") else {"url": address.root}) | {"repository": path}

    @property
    def api_url(self) -> str:
        return f"{self.web_url}/api/v4"

    @property
    def web_url(self) -> str:
        return (self.source.url or "https://gitlab.com").removesuffix("/api/v4")

    def issue_path(self, key: str) -> str | None:
        place = self.source.place_of(key)
        return place and "/-/issues/".join(place)

    def credentials(self) -> Credentials:
        return Credentials({"PRIVATE-TOKEN": self.token} if self.token else {})

    @property
    def _project_path(self) -> str:
        return f"projects/{quote(self.source.repository or '', safe='')}"

    def page(self, api: "Api", since: int | None, position: str | None) -> Page:
        query = {"state": "all", "scope": "all", "order_by": "created_at", "sort": "asc"}
        query["per_page"] = "100"
        if since is not None:
            query["updated_after"] = rfc3339(since // SECOND * SECOND)
        if position and not position.isdecimal():
            reply = api.get(position)
        else:
            reply = api.get(f"{self._project_path}/issues", {**query, "page": position or "1"})
        # The number comes first: behind a proxy, the link may name the wrong host.
        following = reply.headers.get("x-next-page") or reply.next_link.get("url")
        for path in map(self._path_of, reply.listing()[:1]):
            self.note_name(*map(self.source.name_in_ids, (self.source.repository, path)))
        return Page(self._with_types(api, reply.listing()), following)

    def _with_types(self, api: "Api", records: list[Any]) -> list[Any]:
        """REST calls an item of any custom type an issue. GraphQL has the name, as webhooks do."""
        plain = [record for record in records if text(record, "issue_type") == "issue"]
        if not plain:
            return records
        variables = {"path": self._path_of(plain[0]), "iids": [text(r, "iid") for r in plain]}
        try:
            reply = api.get(
                "../graphql", {"query": _TYPES_QUERY, "variables": json.dumps(variables)}
            )
            nodes = items(reply.document, "data", "project", "workItems", "nodes")
        except TrackerError as error:
            # A gateway or a token may allow REST only.
            if error.status not in (400, 401, 403, 404, 405):
                raise
            nodes = []
        types = {text(node, "iid"): text(node, "workItemType", "name") for node in nodes}
        for record in plain:
            found = types.get(text(record, "iid"))
            record.update({"issue_type": found} if found else {_UNTYPED: True})
        return records

    def milestones(self, api: "Api") -> Iterable[Milestone]:
        """A group's milestones are those of every project in it."""
        published: dict[str, int] | None = None
        for record in self.every(api, "milestones", {"include_ancestors": "true"}):
            published = self._published(api) if published is None else published
            yield Milestone(
                text(record, "id"),
                text(record, "title"),
                due_day(text(record, "due_date")),
                is_closed=text(record, "state") == "closed",
                published_at=published.get(release_key(text(record, "title"))),
                edited_at=optional_instant(record, "updated_at"),
            )

    def _published(self, api: "Api") -> dict[str, int]:
        """When each of the latest releases came out.

        A candidate or a patch may be linked to a milestone too, so only names count.
        """
        return {
            release_key(text(record, key)): at
            for record in api.optional_listing(f"{self._project_path}/releases?per_page=100")
            if (at := optional_instant(record, "released_at")) and at <= api.server_now()
            for key in ("name", "tag_name")
        }

    def every(self, api: "Api", path: str, query: dict[str, str]) -> Iterator[Any]:
        """The records of one of the project's lists. Even an empty page need not be the last."""
        for page in range(1, _MOST_PAGES + 1):
            paging = {"per_page": "100", "page": str(page)}
            reply = api.get(f"{self._project_path}/{path}", query | paging)
            yield from reply.listing()
            if not (reply.headers.get("x-next-page") or reply.next_link):
                return
        raise TrackerError("its pages never end")

    def look_ups(self) -> Sequence[LookUp]:
        return [self._by_number]

    def _by_number(self, api: "Api", key: str) -> Issue | None:
        record = api.get(f"{self._project_path}/issues/{key.rpartition('#')[2]}").document
        return self.from_record(self._with_types(api, [record])[0])

    @classmethod
    def sent(cls, document: Any) -> bool:
        return bool(text(document, "object_kind"))

    def is_authentic(self, delivery: Delivery, secret: bytes) -> bool:
        return same(delivery.header("x-gitlab-token"), secret) or _is_signed(delivery, secret)

    def from_delivery(self, delivery: Delivery) -> list[Issue]:
        payload = delivery.json()
        record = dig(payload, "object_attributes")
        path = text(payload, "project", "path_with_namespace").lower()
        # Epics belong to a group, so have no project.
        if text(payload, "object_kind") not in ("issue", "work_item") or not path:
            return []
        if self.source.name_in_ids(self.source.repository) not in (
            "",
            self.source.name_in_ids(path),
        ):
            return []
        if isinstance(record, dict) and "labels" not in record:
            if "labels" not in payload and text(record, "type").lower() != "incident":
                # Old versions send no labels, and a guess could retract a bug.
                return []
            record = {**record, "labels": payload.get("labels")}
        milestone = text(record, "milestone_id")
        if milestone in self.milestone_names:
            record = {**record, "milestone": self.milestone_names[milestone]}
        issue = self._issue(record, path)
        if milestone and not issue.fields["milestone"] and self.source.polled:
            # Its milestone is newer than the last poll. In full, the bug would leave its release
            # until the next one.
            issue = replace(issue, status_only=text(record, "action") != "open")
        return [issue]


def _special(issue_type: str) -> str:
    """Being an issue says nothing; its labels are what it lacks to be a bug."""
    return "" if issue_type.lower() == "issue" else issue_type.lower()


def _is_signed(delivery: Delivery, secret: bytes) -> bool:
    """The signing token's scheme. A replay is harmless, so the time stamp's age is not checked."""
    try:
        key = base64.b64decode(secret.removeprefix(b"whsec_"), validate=True)
    except ValueError:
        return False
    stamp = f"{delivery.header('webhook-id')}.{delivery.header('webhook-timestamp')}."
    digest = hmac.digest(key, stamp.encode() + delivery.body, "sha256")
    expected = b"v1," + base64.b64encode(digest)
    offered = delivery.header("webhook-signature").split()
    return bool(key) and any(same(signature, expected) for signature in offered)
