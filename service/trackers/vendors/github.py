"""GitHub Issues, on github.com and Enterprise Server."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator

from service.domain.clock import SECOND, rfc3339
from service.domain.releases import release_key
from service.trackers.classify.meanings import usual_status
from service.trackers.classify.vocabulary import phrases
from service.trackers.http.address import Address
from service.trackers.http.paging import Page
from service.trackers.issue import Issue, removed
from service.trackers.milestones import Milestone, due_day
from service.trackers.payloads.delivery import Delivery
from service.trackers.payloads.payload import (
    Malformed,
    dig,
    instant,
    issue_number,
    name,
    names,
    optional_instant,
    text,
)
from service.trackers.renaming import Renamings, RepositorySource, renamings_of
from service.trackers.tracker import COMPONENT_LABELS, SEVERITY_LABELS, Connector, LookUp

if TYPE_CHECKING:
    from service.trackers.http.api import Api

_ISSUE_ADDRESS = re.compile(r"/([^/]+/[^/]+)/(?:issues|pull)/[0-9]+$")
# The actions that can stop an issue from counting.
_DEMOTING = ("unlabeled", "untyped", "typed", "closed")


def _repository(spelling: str) -> str:
    path = spelling.strip().removeprefix("https://github.com/").strip("/").removesuffix(".git")
    if not re.fullmatch(r"[\w-][\w.-]*/(?!\.+$)[\w.-]+", path, re.ASCII):
        raise ValueError("must look like owner/name")
    return path.lower()


class GitHubSource(RepositorySource):
    repository: Annotated[str, AfterValidator(_repository)] | None = None
    """The repository, as `acme/shop`."""
    renamed: Annotated[Renamings, renamings_of(_repository)] = ()
    """Old and new names, as `{acme/shop: acme/store}`, so that ids keep the first name."""


class GitHub(Connector[GitHubSource]):
    kind = "github"
    title = "GitHub"
    settings = GitHubSource
    limits_with_403 = True
    domains = ("github.com", "ghe.com")
    example_address = "https://github.com/acme/shop"
    token_variable = "GITHUB_TOKEN"

    has_bug_labels = True
    # Stale bots and "can't reproduce" close in these words, and those failures happened.
    left_unfixed = phrases(
        "not planned, won't fix, wontfix, will not fix, won't do, declined, cancelled, canceled"
    )
    fields = ("milestone", "type")
    severity_from = SEVERITY_LABELS
    component_from = COMPONENT_LABELS
    version_from = ("milestone",)
    milestone_from = ("milestone",)

    export_caps = (30, 100, 1000)
    export_advice = (
        "run: gh issue list --state all --limit 100000 --json "
        "number,url,createdAt,updatedAt,labels,issueType,milestone,state,stateReason,closedAt"
    )

    @classmethod
    def records_in(cls, document: Any) -> list[Any] | None:
        if isinstance(found := dig(document, "items"), list) and "total_count" in document:
            return found
        marks = ("createdAt", "html_url", "repository_url", "labels", "stateReason", "title")
        if isinstance(document, dict) and "number" in document:
            return [document] if any(mark in document for mark in marks) else None
        return [document] if _ISSUE_ADDRESS.search(text(document, "html_url")) else None

    def shows_kind(self, record: Any) -> bool:
        return any(key in record for key in ("labels", "type", "issueType"))

    def from_record(self, record: Any) -> Issue | None:
        return None if _is_pull_request(record) else self._issue(record, "")

    def _issue(self, record: Any, repository: str) -> Issue:
        """The API spells its keys in snake case, and `gh` in camel case."""
        address = _ISSUE_ADDRESS.search(text(record, "html_url") or text(record, "url"))
        repository = address[1] if address else repository or self.source.repository or ""
        issue_type = name(record, "type") or name(record, "issueType")
        reason = text(record, "state_reason") or text(record, "stateReason")
        state = text(record, "state").lower()
        return Issue(
            key=f"{self.source.name_in_ids(repository)}#{issue_number(text(record, 'number'))}",
            created_at=instant(record, "created_at") or instant(record, "createdAt"),
            updated_at=instant(record, "updated_at") or instant(record, "updatedAt"),
            type=issue_type,
            labels=names(record, "labels") or names(record, "labels", "nodes"),
            status=usual_status(state),
            status_name=state,
            closed_at=optional_instant(record, "closed_at", "closedAt"),
            looks_resolved=reason.lower() not in ("", "reopened") or bool(text(record, "closedAt")),
            closing_reason=reason.lower().replace("_", " "),
            fields={"milestone": names(record, "milestone"), "type": (issue_type,)},
        )

    @classmethod
    def settings_at(cls, address: Address) -> dict[str, Any] | None:
        path = re.sub("^(/api/v3)?/repos(?=/.+/.)", "", address.path).split("/")[1:3]
        if len(path) < 2 or path[0] in ("orgs", "users"):
            return None
        url = {} if address.is_on("github.com") else {"url": address.root}
        return url | {"repository": "/".join(path).removesuffix(".git")}

    @property
    def api_url(self) -> str:
        url = urlsplit(self.source.url or "https://github.com")
        host = url.hostname or ""
        if host == "github.com" or (host.endswith(".ghe.com") and not host.startswith("api.")):
            return f"https://api.{host}"
        return url.geturl() if url.path or host.startswith("api.") else f"{url.geturl()}/api/v3"

    @property
    def web_url(self) -> str:
        url = (self.source.url or "https://github.com").removesuffix("/api/v3")
        return url.replace("://api.", "://", 1) if url == self.api_url else url

    def issue_path(self, key: str) -> str | None:
        place = self.source.place_of(key)
        return place and "/issues/".join(place)

    def page(self, api: "Api", since: int | None, position: str | None) -> Page:
        if position:
            reply = api.get(position)
        else:
            query = {"state": "all", "sort": "created", "direction": "asc", "per_page": "100"}
            if since is not None:
                query["since"] = rfc3339((since // SECOND - 1) * SECOND)
            reply = api.get(f"repos/{self.source.repository}/issues", query)
        for record in reply.listing()[:1]:
            if address := _ISSUE_ADDRESS.search(text(record, "html_url")):
                self.note_name(*map(self.source.name_in_ids, (self.source.repository, address[1])))
        return Page(reply.listing(), reply.next_link.get("url"))

    def milestones(self, api: "Api") -> Iterable[Milestone]:
        published: dict[str, int] | None = None
        following: str | None = f"repos/{self.source.repository}/milestones?state=all&per_page=100"
        while following and (reply := api.get(following)).listing():
            published = self._published(api) if published is None else published
            for record in reply.listing():
                yield Milestone(
                    text(record, "id"),
                    text(record, "title"),
                    due_day(text(record, "due_on")),
                    is_closed=text(record, "state") == "closed",
                    published_at=published.get(release_key(text(record, "title"))),
                    closed_at=optional_instant(record, "closed_at"),
                )
            following = reply.next_link.get("url")

    def _published(self, api: "Api") -> dict[str, int]:
        """When each of the latest releases came out. Only names link them to milestones."""
        return {
            release_key(text(record, key)): at
            for record in api.optional_listing(
                f"repos/{self.source.repository}/releases?per_page=100"
            )
            if not dig(record, "prerelease") and (at := optional_instant(record, "published_at"))
            for key in ("name", "tag_name")
        }

    def look_ups(self) -> Sequence[LookUp]:
        return [self._by_number]

    def _by_number(self, api: "Api", key: str) -> Issue | None:
        """A transferred issue redirects to its new repository."""
        number = key.rpartition("#")[2]
        return self.from_record(api.get(f"repos/{self.source.repository}/issues/{number}").document)

    @classmethod
    def sent(cls, document: Any) -> bool:
        return bool(text(document, "action") and text(document, "issue", "number"))

    def is_authentic(self, delivery: Delivery, secret: bytes) -> bool:
        return delivery.is_signed("x-hub-signature-256", secret, "sha256=")

    def from_delivery(self, delivery: Delivery) -> list[Issue]:
        if delivery.header("x-github-event") not in ("issues", ""):
            return []
        payload = delivery.json()
        record, action = dig(payload, "issue"), text(payload, "action")
        if not isinstance(record, dict):
            if delivery.header("x-github-event"):
                raise Malformed("the payload holds no issue")
            return []
        issue = self._issue(record, text(payload, "repository", "full_name"))
        wanted = self.source.name_in_ids(self.source.repository)
        if _is_pull_request(record) or (wanted and not issue.key.startswith(f"{wanted}#")):
            return []
        if action in ("deleted", "transferred"):
            return [removed(issue.key, action, issue.updated_at, delivery.received_at)]
        return [_after(action, payload, issue)]


def _is_pull_request(record: Any) -> bool:
    # Old replies give every issue the key, with nulls in it.
    link = dig(record, "pull_request")
    if isinstance(link, dict) and any(link.values()):
        return True
    return bool(re.search("/pull/[0-9]+$", text(record, "url")) or dig(record, "head", "sha"))


def _after(action: str, payload: Any, issue: Issue) -> Issue:
    """Applies the change itself, which the payload's copy of the issue may not show yet."""
    label = name(payload, "label")
    if action == "unlabeled":
        issue = replace(issue, labels=tuple(other for other in issue.labels if other != label))
    elif action == "labeled" and label:
        issue = replace(issue, labels=(*issue.labels, label))
    elif action == "untyped" and issue.type == name(payload, "type"):
        issue = replace(issue, type="")
    elif action == "reopened":
        issue = replace(issue, status="open", status_name="open")
    elif action == "closed":
        issue = replace(issue, status="closed", status_name="closed")
    # Opening and labelling often share a second, and their deliveries come in any order.
    return replace(issue, yields_ties=action not in _DEMOTING)
