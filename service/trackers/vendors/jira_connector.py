"""Jira's REST API and webhooks."""

import base64
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlsplit

from service.domain.clock import SECOND
from service.trackers.http.address import Address
from service.trackers.http.endpoint import Credentials
from service.trackers.http.errors import TrackerError, unknown_name
from service.trackers.http.paging import Page, next_offset
from service.trackers.issue import Issue, removed
from service.trackers.milestones import Milestone, due_day
from service.trackers.payloads.delivery import Delivery
from service.trackers.payloads.payload import (
    Malformed,
    dig,
    instant,
    is_number,
    items,
    text,
)
from service.trackers.renaming import first_name, last_name
from service.trackers.tracker import AccessCheck, Connector, LookUp
from service.trackers.vendors.jira import CLOSING_TIMES, Jira, JiraSource, issue_key
from service.trackers.vendors.jira_queries import among, searched_projects

if TYPE_CHECKING:
    from service.trackers.http.api import Api

_MINUTE = 60 * SECOND
_PAGE_SIZE = 100
# Data Center fails beyond 10,000 results, so the query is narrowed well before that.
DEEPEST_OFFSET = 5000
_ALWAYS_READ = ("created", "updated", "issuetype", "labels", "resolution", "status")
_PAGES = r"/(?:(?:browse|projects)/([^/-]+)|secure/|issues$)"


class JiraConnector(Jira, Connector[JiraSource]):
    hides_refusals = True
    archives = True
    key_separator = "-"
    domains = ("atlassian.net", "jira.com")
    # Redmine, YouTrack and Bitbucket have /projects too.
    telling_path = r"/browse/[A-Z]|/projects/[A-Z][A-Z0-9_]*/(?!repos\b)|\.jspa$"
    example_address = "https://acme.atlassian.net/browse/SHOP"
    token_variable = "JIRA_TOKEN"

    def _is_ours(self, key: str) -> bool:
        ours = [first_name(project, self.source.renamed) for project in self.source.projects]
        return not ours or self.configured_key(key).rpartition("-")[0] in ours

    @classmethod
    def settings_at(cls, address: Address) -> dict[str, Any] | None:
        url, (key,) = address.split_at(_PAGES) or (address.root, ("",))
        in_search = searched_projects(address)
        keys = [key] if key else address.query.get("projectKey", [])
        if not (keys or in_search or _board(address)):
            return None
        # A search may give a project's name or number, for which the tracker has to be asked.
        if not keys and all(re.fullmatch("[A-Z][A-Z0-9_]*", name) for name in in_search):
            keys = in_search
        # On Cloud, pages lie below /jira and the API does not.
        return {"url": address.root if address.is_on(*cls.domains) else url, "projects": keys}

    def projects_shown_at(self, api: "Api", address: Address) -> list[str]:
        if in_search := searched_projects(address):
            return list(dict.fromkeys(self._key_of_project(api, name) for name in in_search))
        projects = api.get(f"rest/agile/1.0/board/{_board(address)}/project").listing("values")
        if not projects:
            raise TrackerError("the board shows no project; give the address of a project")
        return [text(project, "key") for project in projects]

    def _key_of_project(self, api: "Api", project: str) -> str:
        spelled = project if is_number(project) else json.dumps(project, ensure_ascii=False)
        for record in self._first_found(api, [f"project in ({spelled})"]):
            return text(record, "key").rpartition("-")[0]
        raise unknown_name("project", project)

    @property
    def web_url(self) -> str:
        """The gateway for scoped tokens serves no pages, and does not name the site."""
        is_gateway = urlsplit(self.api_url).hostname == "api.atlassian.com"
        return "" if is_gateway else self.api_url

    def issue_path(self, key: str) -> str | None:
        found = re.fullmatch(r"(\w+)-([0-9]+)", key)
        if not found or not self._is_ours(key):
            return None
        return f"browse/{quote(last_name(found[1], self.source.renamed))}-{found[2]}"

    def credentials(self) -> Credentials:
        if not self.source.email:
            return super().credentials()
        pair = base64.b64encode(f"{self.source.email.strip()}:{self.token}".encode()).decode()
        return Credentials({"Authorization": f"Basic {pair}"})

    def access_checks(self) -> Sequence[AccessCheck]:
        checks: list[AccessCheck] = [self._check_token] if self.token else []
        if len(self.source.projects) > 1:
            # Among the issues of several, neither a renamed nor a mistyped project would show.
            for project in self.source.projects:
                checks += [partial(self._sample, project), partial(self._check_exists, project)]
        return checks

    @property
    def root(self) -> str:
        return f"rest/api/{3 if self.source.is_cloud else 2}"

    def _first_found(self, api: "Api", conditions: list[str]) -> list[Any]:
        path = f"{self.root}/search{'/jql' if self.source.is_cloud else ''}"
        return api.get(path, self._search(conditions) | {"maxResults": "2"}).listing("issues")[:1]

    def _sample(self, project: str, api: "Api") -> None:
        records = self._first_found(api, [among([project])])
        self._note_key(project, records)
        self.learned[f"issues of {project}"] = "some" if records else ""

    def _check_exists(self, project: str, api: "Api") -> None:
        if self.learned.get(f"issues of {project}"):
            return
        try:
            api.get(f"{self.root}/project/{project}")
        except TrackerError as error:
            raise unknown_name("project", project) if error.status == 404 else error from None

    def _note_key(self, project: str, records: list[Any]) -> None:
        for record in records[:1]:
            listed, renamed = text(record, "key").rpartition("-")[0].upper(), self.source.renamed
            self.note_name(first_name(project, renamed), first_name(listed, renamed))

    def _check_token(self, api: "Api") -> None:
        """A search made with a dead token succeeds anonymously. Asking who we are does not."""
        try:
            api.get(f"{self.root}/myself")
        except TrackerError as error:
            # A gateway may pass searches only; a wrong address fails the search as well.
            if error.status != 404:
                raise

    def page(self, api: "Api", since: int | None, position: str | None) -> Page:
        page = self._listed(api, since, position)
        if len(self.source.projects) == 1:
            self._note_key(self.source.projects[0], page.records)
        return page

    def milestones(self, api: "Api") -> Iterable[Milestone]:
        for project in self.source.projects:
            for record in api.get(f"{self.root}/project/{project}/versions").listing():
                yield Milestone(
                    text(record, "id"),
                    text(record, "name"),
                    due_day(text(record, "releaseDate")),
                    is_closed=bool(dig(record, "released")),
                    is_cancelled=bool(dig(record, "archived")),
                )

    def look_ups(self) -> Sequence[LookUp]:
        """An issue outside `jql` has left the source; one outside every search is archived."""
        if not self.source.jql:
            return [self._by_key]
        return [partial(self._searched, [f"({self.source.jql})"]), self._filtered_out, self._by_key]

    def _searched(self, conditions: list[str], api: "Api", key: str) -> Issue | None:
        if not self._is_ours(key):
            return None
        try:
            records = self._first_found(
                api, [among(self.source.projects), f'key = "{key}"', *conditions]
            )
        except TrackerError as error:
            # A key that the index lacks makes the query invalid.
            if error.status == 400:
                return None
            raise
        return self.from_record(records[0]) if records else None

    def _filtered_out(self, api: "Api", key: str) -> Issue | None:
        issue = self._searched([], api, key)
        return issue and replace(issue, gone="outside the query")

    def _by_key(self, api: "Api", key: str) -> Issue | None:
        if not self._is_ours(key):
            return None
        fields = {"fields": self._search([])["fields"]}
        return self.from_record(api.get(f"{self.root}/issue/{key}", fields).document)

    def _listed(self, api: "Api", since: int | None, position: str | None) -> Page:
        conditions = [among(self.source.projects)]
        if self.source.jql:
            conditions.append(f"({self.source.jql})")
        if since is not None:
            # A bare number is epoch milliseconds; a quoted date would be in the account's zone.
            conditions.append(f"updated >= {since // _MINUTE * _MINUTE}")
        if self.source.is_cloud:
            token = {"nextPageToken": position} if position else {}
            reply = api.get("rest/api/3/search/jql", self._search(conditions) | token)
            return Page(reply.listing("issues"), text(reply.document, "nextPageToken") or None)
        return self._offset_page(api, conditions, position)

    def _search(self, conditions: list[str]) -> dict[str, str]:
        closing_times = CLOSING_TIMES if self.source.is_cloud else CLOSING_TIMES[:1]
        return {
            "jql": " AND ".join(conditions) + " ORDER BY created ASC, key ASC",
            "fields": ",".join([*_ALWAYS_READ, *closing_times, *self.wanted_fields()]),
            "maxResults": str(_PAGE_SIZE),
        }

    def _offset_page(self, api: "Api", conditions: list[str], position: str | None) -> Page:
        created_from, offset = map(int, (position or "0 0").split())
        if created_from:
            conditions = [*conditions, f"created >= {created_from}"]
        reply = api.get("rest/api/2/search", self._search(conditions) | {"startAt": str(offset)})
        records, total = reply.listing("issues"), dig(reply.document, "total")
        if not isinstance(total, int):
            raise TrackerError("the reply gives no total; is this Jira Cloud? Set deployment")
        if offset + len(records) >= total:
            return Page(records, None)
        if not records:
            raise TrackerError(f"the search ended after {offset} of {total} issues", 400)
        if offset >= DEEPEST_OFFSET and (reached := _created_minute(records[-1])) > created_from:
            return Page(records, f"{reached} 0")
        return Page(records, f"{created_from} {next_offset(offset, len(records))}")

    @classmethod
    def sent(cls, document: Any) -> bool:
        return bool(text(document, "webhookEvent"))

    def is_authentic(self, delivery: Delivery, secret: bytes) -> bool:
        """Data Center can send a name and a password instead of a signature."""
        is_signed = delivery.is_signed("x-hub-signature", secret, "sha256=")
        return is_signed or delivery.has_password(secret)

    def from_delivery(self, delivery: Delivery) -> list[Issue]:
        payload = delivery.json()
        event, record = text(payload, "webhookEvent"), dig(payload, "issue")
        if event not in ("jira:issue_created", "jira:issue_updated", "jira:issue_deleted"):
            return []
        times = (instant(record, "fields", "updated"), instant(payload, "timestamp"))
        if event == "jira:issue_deleted":
            key = self._key(text(record, "key"))
            issues = [removed(key, "deleted", *times, delivery.received_at)]
        else:
            issues = [self.from_record(record)]
            former = [key for key in map(self._key, _former_keys(payload)) if key != issues[0].key]
            issues += [removed(key, "moved", *times) for key in former]
        return [issue for issue in issues if self._is_ours(issue.key)]


def _board(address: Address) -> str:
    boards = [*address.query.get("rapidView", ()), *re.findall("/boards/([0-9]+)", address.path)]
    return next(filter(is_number, boards), "")


def _former_keys(payload: Any) -> list[str]:
    """Moving an issue to another project gives it a new key."""
    changes = items(payload, "changelog", "items")
    return [issue_key(text(c, "fromString")) for c in changes if text(c, "field") == "Key"]


def _created_minute(record: Any) -> int:
    try:
        return (instant(record, "fields", "created") or 0) // _MINUTE * _MINUTE
    except Malformed:
        return 0
