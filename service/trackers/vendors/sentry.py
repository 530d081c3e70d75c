"""Sentry. An issue is one failure, dated when first seen, however often it recurs."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self
from urllib.parse import parse_qs

from pydantic import AfterValidator, model_validator

from service.domain.clock import DAY, SECOND, rfc3339
from service.domain.errors import quoted
from service.domain.events import Status
from service.domain.fields import OneOrMany, Texts
from service.trackers.classify.rules import Rules
from service.trackers.http.address import Address
from service.trackers.http.errors import TrackerError, unknown_name
from service.trackers.http.paging import Page
from service.trackers.issue import Issue, moved_away
from service.trackers.payloads.delivery import Delivery
from service.trackers.payloads.payload import (
    dig,
    instant,
    is_number,
    issue_number,
    optional_instant,
    text,
)
from service.trackers.settings import ConnectedSource, refuse
from service.trackers.tracker import AccessCheck, Connector, LookUp

if TYPE_CHECKING:
    from service.trackers.http.api import Api, Reply

_SENT_AT = "sentry-hook-timestamp"
# Sentry narrows the window to the last 90 days, or to its retention period.
_BEGINNING = "2008-01-01T00:00:00Z"
_LEVELS = ("debug", "info", "warning", "error", "fatal")
# Archiving, which the API calls ignoring, fixes nothing.
_STATUSES: dict[str, Status] = {
    "resolved": "closed",
    "unresolved": "open",
    "ignored": "open",
    "archived": "open",
    "muted": "open",
}


def _slug(spelling: str) -> str:
    if not re.fullmatch(r"[\w-]+", spelling.strip(), re.ASCII):
        raise ValueError("must be a slug or a number, as in Sentry's addresses")
    return spelling.strip().lower()


Slug = Annotated[str, AfterValidator(_slug)]


class SentrySource(ConnectedSource):
    scope_keys: ClassVar[tuple[str, ...]] = ("url", "organization", "projects", "environments")
    needed_to_poll: ClassVar[tuple[str, ...]] = ("organization", "token")
    poll_only_keys: ClassVar[tuple[str, ...]] = ("environments",)

    organization: Slug | None = None
    """The organization's slug."""
    projects: Annotated[tuple[Slug, ...], OneOrMany] = ()
    """The projects to read, by slug or number. Default: all."""
    environments: Texts = ()
    """Reads only these environments. Not together with `secret`."""

    @model_validator(mode="after")
    def _webhooks_can_be_filtered(self) -> Self:
        if self.environments and self.secret:
            refuse("environments", "cannot go with secret: Sentry's webhooks name no environment")
        return self


class Sentry(Connector[SentrySource]):
    kind = "sentry"
    title = "Sentry"
    settings = SentrySource
    hides_refusals = True
    forgets = True
    reach_days = 90
    # Each event overwrites its issue's level.
    type_drifts = True
    domains = ("sentry.io",)
    telling_path = "/organizations/"
    example_address = "https://acme.sentry.io/projects/shop/"
    token_variable = "SENTRY_TOKEN"

    # An error's type is its level; that of any other issue is its category.
    bug_types = frozenset({"fatal", "error"})
    fields = ("level", "priority", "project", "platform")
    severity_from = ("level",)
    component_from = ("project",)

    export_caps = (25, 100)
    export_advice = "save the whole reply of /api/0/organizations/ORGANIZATION/issues/?query="

    @classmethod
    def records_in(cls, document: Any) -> list[Any] | None:
        return [document] if text(document, "shortId") or text(document, "firstSeen") else None

    def from_record(self, record: Any) -> Issue:
        category, level = text(record, "issueCategory"), text(record, "level")
        return Issue(
            key=issue_number(text(record, "id")),
            # A search window narrows firstSeen.
            created_at=instant(record, "lifetime", "firstSeen") or instant(record, "firstSeen"),
            updated_at=instant(record, "lifetime", "lastSeen") or instant(record, "lastSeen"),
            type=level if category in ("", "error") else category,
            type_is_unsure=category in ("", "error"),
            status=_STATUSES.get(text(record, "status"), ""),
            status_name=text(record, "status"),
            fields={
                "level": (level,),
                "priority": (text(record, "priority"),),
                "project": (text(record, "project", "slug"),),
                "platform": (text(record, "platform"),),
            },
        )

    def covers(self, record: Any) -> bool:
        projects = self.source.projects
        return not projects or not _spellings(dig(record, "project")).isdisjoint(projects)

    @classmethod
    def settings_at(cls, address: Address) -> dict[str, Any] | None:
        subdomain = re.fullmatch(r"([^.]+)\.sentry\.io", address.host)
        named = address.split_at("/organizations/([^/]+)")
        url, (organization,) = named or (address.root, (subdomain[1] if subdomain else "",))
        if not organization:
            return None
        # -1 stands for all projects.
        numbers = list(filter(is_number, address.query.get("project", ())))
        projects = re.findall("/projects/([^/]+)", address.path)[:1] or numbers
        scope = {"projects": projects, "environments": address.query.get("environment")}
        return (
            ({} if address.is_on(*cls.domains) else {"url": url})
            | {"organization": organization}
            | {key: values for key, values in scope.items() if values}
        )

    @property
    def api_url(self) -> str:
        return (self.source.url or "https://sentry.io").removesuffix("/api/0") + "/api/0"

    @property
    def web_url(self) -> str:
        """A region's host serves only the API."""
        root = self.api_url.removesuffix("/api/0")
        return re.sub(r"^https://(us|de)\.sentry\.io$", "https://sentry.io", root)

    def issue_path(self, key: str) -> str | None:
        organization = self.source.organization
        is_known = organization and is_number(key)
        return f"organizations/{organization}/issues/{key}/" if is_known else None

    def access_checks(self) -> Sequence[AccessCheck]:
        """Sentry itself refuses a wrong number, unless slugs make us ask for all projects."""
        projects = () if self._is_numbered else self.source.projects
        return [partial(self._sample, project) for project in projects]

    @property
    def _is_numbered(self) -> bool:
        return bool(self.source.projects) and all(map(str.isdecimal, self.source.projects))

    def _sample(self, project: str, api: "Api") -> None:
        """The search refuses a project that it does not know, and needs no further scope."""
        chosen = {"project": project} if project.isdecimal() else {"query": f"project:{project}"}
        try:
            query = {"project": "-1", "query": "", "limit": "1"} | chosen
            records = api.get(f"organizations/{self.source.organization}/issues/", query).listing()
        except TrackerError as error:
            is_unknown = error.status == (403 if project.isdecimal() else 400)
            raise unknown_name("project", project) if is_unknown else error from None
        if any(project in _spellings(dig(record, "project")) for record in records):
            self.learned[f"issues of {project}"] = "some"

    def check_further(self, api: "Api") -> None:
        quiet = [name for name in self.source.projects if f"issues of {name}" not in self.learned]
        if not quiet or self._is_numbered:
            return
        known: set[str] = set()
        cursor: str | None = ""
        try:
            while cursor is not None:
                path = f"organizations/{self.source.organization}/projects/"
                reply = api.get(path, {"cursor": cursor} if cursor else {})
                listed = {name for project in reply.listing() for name in _spellings(project)}
                cursor = None if listed <= known else _next_cursor(reply)
                known |= listed
        except TrackerError as error:
            if error.status not in (403, 404):
                raise
            raise TrackerError(
                f"the project {quoted(quiet[0])} shows no issue; check its name, or give the token "
                "Organization: Read so that the name can be confirmed"
            ) from None
        if unknown := [name for name in quiet if name not in known]:
            raise unknown_name("project", unknown[0])

    def page(self, api: "Api", since: int | None, position: str | None) -> Page:
        """Every issue, and then, level by level, those that a milder event has since relabelled."""
        level, _, cursor = (position or "").rpartition(" ")
        page = self._search(api, since, f"level:{level}" if level else "", cursor)
        counted = list(filter(Rules(self).counts_type, _LEVELS))
        records = page.records
        if level:
            # `filtered` holds the numbers of the events that matched.
            matched = (r for r in records if text(r, "filtered", "count") not in ("", "0"))
            records = [r | {"level": level} for r in matched if text(r, "level") not in counted]
        if page.following:
            return Page(records, f"{level} {page.following}".strip())
        graver = counted[counted.index(level) + 1 :] if level in counted else counted
        if not graver or len(counted) == len(_LEVELS) or not (position or records):
            return Page(records, None)
        return Page(records, f"{graver[0]} ")

    def _search(self, api: "Api", since: int | None, query: str, cursor: str = "") -> Page:
        reply = api.get(
            f"organizations/{self.source.organization}/issues/",
            {
                # Not every version takes slugs here, so those are picked from all projects (-1).
                "project": self.source.projects if self._is_numbered else "-1",
                "environment": self.source.environments,
                # Sent even if empty: the default leaves out resolved issues.
                "query": query,
                "sort": "new",
                "limit": 100,
                "start": _BEGINNING if since is None else rfc3339(since // SECOND * SECOND),
                "end": rfc3339((api.server_now() // DAY + 2) * DAY),
                **({"cursor": cursor} if cursor else {}),
            },
        )
        return Page(reply.listing(), _next_cursor(reply))

    def look_ups(self) -> Sequence[LookUp]:
        return [self._by_id]

    def _by_id(self, api: "Api", key: str) -> Issue | None:
        record = api.get(f"organizations/{self.source.organization}/issues/{key}/").document
        issue = self.from_record(record)
        if issue.key != key:
            # It was merged into this one, which changes no count.
            return None
        return issue if self.covers(record) else moved_away(key, issue.updated_at)

    @classmethod
    def sent(cls, document: Any) -> bool:
        return bool(text(document, "action") and text(document, "data", "issue", "id"))

    def is_authentic(self, delivery: Delivery, secret: bytes) -> bool:
        headers = ("sentry-hook-signature", "sentry-app-signature")
        return any(delivery.is_signed(header, secret) for header in headers)

    def from_delivery(self, delivery: Delivery) -> list[Issue]:
        if delivery.header("sentry-hook-resource") not in ("issue", ""):
            return []
        payload = delivery.json()
        record = dig(payload, "data", "issue")
        if not record or not self.covers(record):
            return []
        issue = self.from_record(record)
        if text(payload, "action") != "resolved":
            return [issue]
        # The revision keeps lastSeen as its time. Any later, and no poll could reopen the issue.
        return [replace(issue, closed_at=optional_instant(dict(delivery.headers), _SENT_AT))]


def _spellings(project: Any) -> set[str]:
    return {text(project, "slug"), text(project, "id")}


def _next_cursor(reply: "Reply") -> str | None:
    link = reply.next_link
    # The last page links to a next one too.
    if not link or link.get("results") == "false":
        return None
    in_address = parse_qs(link["url"].partition("?")[2]).get("cursor", [""])[0]
    if not (cursor := link.get("cursor") or in_address):
        raise TrackerError("the link to the next page has no cursor")
    return cursor
