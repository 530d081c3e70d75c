"""Redmine's REST API, and the webhooks that it has from version 7.0 on."""

import re
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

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
from service.trackers.payloads.delivery import Delivery
from service.trackers.payloads.payload import (
    dig,
    instant,
    is_number,
    issue_number,
    optional_instant,
    text,
)
from service.trackers.settings import ConnectedSource
from service.trackers.tracker import Access, AccessCheck, Connector, LookUp
from service.trackers.vendors.redmine import Redmine
from service.trackers.vendors.redmine_projects import Projects

if TYPE_CHECKING:
    from service.trackers.http.api import Api, Reply

_EVENTS = ("issue.created", "issue.updated", "issue.deleted")
_REFUSALS = {
    401: "the API key is wrong, or its account is locked; copy token from My account",
    403: "the REST API is switched off; enable it under Administration, Settings, API",
}


def _identifier(spelling: str) -> str:
    if not re.fullmatch(r"[\w-]+", spelling.strip(), re.ASCII):
        raise ValueError(
            f"{quoted(spelling)} is not a project's identifier, such as shop in /projects/shop"
        )
    return spelling.strip().lower()


class RedmineSource(ConnectedSource):
    scope_keys: ClassVar[tuple[str, ...]] = ("url", "projects")
    needed_to_poll: ClassVar[tuple[str, ...]] = ("url", "projects")
    # A source that only holds import rules has always been allowed a poll_interval.
    timing_keys: ClassVar[tuple[str, ...]] = ("resync_interval",)

    projects: Annotated[tuple[Annotated[str, AfterValidator(_identifier)], ...], OneOrMany] = ()
    """The identifiers of the projects to read, as in `/projects/shop`. Subprojects are included."""
    hidden_subprojects: Annotated[
        tuple[Annotated[str, AfterValidator(_identifier)], ...], OneOrMany
    ] = ()
    """Subprojects that the account no longer sees, and whose new bugs do not matter."""


class RedmineConnector(Connector[RedmineSource], Redmine):
    settings = RedmineSource
    # A role may be limited to its own issues.
    hides_refusals = True
    telling_path = "/projects/[a-z0-9_-]+(/|$)"
    example_address = "https://redmine.example.com/projects/shop"
    token_variable = "REDMINE_API_KEY"

    _seen: Projects | None = None

    @classmethod
    def settings_at(cls, address: Address) -> dict[str, Any] | None:
        found = address.split_at("/projects/([^/.]+)")
        return {"url": found[0], "projects": list(found[1])} if found else None

    def issue_path(self, key: str) -> str | None:
        return f"issues/{key}" if is_number(key) else None

    def credentials(self) -> Credentials:
        return Credentials({"X-Redmine-API-Key": self.token} if self.token else {})

    def access_checks(self) -> Sequence[AccessCheck]:
        checks: list[AccessCheck] = [self._check_key] if self.token else []
        # The first page shows a mistake in the first name, and `check` reads no further.
        return checks + [partial(self._check_project, name) for name in self.source.projects[1:]]

    def _check_key(self, api: "Api") -> None:
        """With a wrong key, or the API off, Redmine silently lists the public issues."""
        try:
            api.get("users/current.json")
        except TrackerError as error:
            if error.status in _REFUSALS:
                raise TrackerError(_REFUSALS[error.status], error.status) from None
            raise

    def _check_project(self, project: str, api: "Api") -> None:
        self._issues(api, project, {"limit": "1"})

    def _issues(self, api: "Api", project: str, query: dict[str, str]) -> "Reply":
        everything = {"status_id": "*", "subproject_id": "*", "sort": "id", "limit": "100"}
        try:
            return api.get(f"projects/{project}/issues.json", everything | query)
        except TrackerError as error:
            if error.status == 404:
                raise unknown_name("project", project) from None
            if error.status in (401, 403):
                raise TrackerError(Projects(api, [project]).why_refused(project)) from None
            raise

    def page(self, api: "Api", since: int | None, position: str | None) -> Page:
        return page_of_projects(self.source.projects, position, partial(self._page, api, since))

    def _page(self, api: "Api", since: int | None, project: str, first_id: str) -> Page:
        """By id and not by offset, so that a deletion shifts no page."""
        query = {"issue_id": f">={first_id}"} if first_id else {}
        if since is not None:
            query["updated_on"] = f">={rfc3339(since // SECOND * SECOND)}"
        reply = self._issues(api, project, query)
        records, total = reply.listing("issues"), dig(reply.document, "total_count")
        ids = [number for record in records if isinstance(number := dig(record, "id"), int)]
        if first_id and ids and min(ids) < int(first_id):
            raise TrackerError(
                "the server ignores the filter issue_id; Redmine 3.3 or later has it"
            )
        is_last = not ids or (isinstance(total, int) and total <= len(records))
        return Page(self._with_closedness(api, records), None if is_last else str(max(ids) + 1))

    def _with_closedness(self, api: "Api", records: list[Any]) -> list[Any]:
        """Before Redmine 5.0 an issue does not say whether its status is a closed one."""
        statuses = [dig(record, "status") for record in records]
        for status in (s for s in statuses if isinstance(s, dict) and "is_closed" not in s):
            if "closed statuses" not in self.learned:
                known = api.get("issue_statuses.json").listing("issue_statuses")
                closed = (text(each, "id") for each in known if dig(each, "is_closed"))
                self.learned["closed statuses"] = " ".join(closed)
            status["is_closed"] = text(status, "id") in self.learned["closed statuses"].split()
        return records

    def _projects(self, api: "Api") -> Projects:
        self._seen = self._seen or Projects(api, self.source.projects)
        return self._seen

    def milestones(self, api: "Api") -> Iterable[Milestone]:
        """A locked version takes no more issues, but is still to be released."""
        for record in chain.from_iterable(self._projects(api).versions.values()):
            yield Milestone(
                text(record, "id"),
                text(record, "name"),
                due_day(text(record, "due_date")),
                is_closed=text(record, "status") == "closed",
                edited_at=optional_instant(record, "updated_on"),
            )

    def watch_access(self, api: "Api", seen: dict[str, str], afresh: bool) -> Access:
        return self._projects(api).watch(seen, afresh, self.source.hidden_subprojects)

    def look_ups(self) -> Sequence[LookUp]:
        """An issue names its project but not that one's parents, so each project is asked first."""
        return [*(partial(self._within, name) for name in self.source.projects), self._elsewhere]

    def _within(self, project: str, api: "Api", key: str) -> Issue | None:
        records = self._issues(api, project, {"issue_id": key}).listing("issues")
        found = self._with_closedness(api, [r for r in records if text(r, "id") == key])
        return self.from_record(found[0]) if found else None

    def _elsewhere(self, api: "Api", key: str) -> Issue:
        try:
            issue = self.from_record(dig(api.get(f"issues/{key}.json").document, "issue"))
        except TrackerError as error:
            # A reader with no key is asked to log in for a private issue.
            raise TrackerError(str(error), 403) if error.status == 401 else error from None
        return moved_away(key, issue.updated_at)

    @classmethod
    def sent(cls, document: Any) -> bool:
        return text(document, "type") in _EVENTS and bool(dig(document, "data", "issue"))

    def is_authentic(self, delivery: Delivery, secret: bytes) -> bool:
        return delivery.is_signed("x-redmine-signature-256", secret, "sha256=")

    def from_delivery(self, delivery: Delivery) -> list[Issue]:
        """A payload lacks its project's identifier, so only the webhook can choose projects."""
        payload = delivery.json()
        event, record = text(payload, "type"), dig(payload, "data", "issue")
        if event == "issue.deleted":
            key = issue_number(text(record, "id"))
            return [removed(key, "deleted", instant(record, "updated_on"), delivery.received_at)]
        return [self.from_record(record)] if event in _EVENTS else []
