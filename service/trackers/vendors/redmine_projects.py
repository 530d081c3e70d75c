"""Which of a Redmine source's projects and subprojects its account can see."""

from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from service.domain.errors import quoted
from service.trackers.http.errors import TrackerError, unknown_name
from service.trackers.payloads.payload import dig, names, text
from service.trackers.tracker import Access

if TYPE_CHECKING:
    from service.trackers.http.api import Api

_IN_SIGHT, _GONE, _AT_REST, _HIDDEN, _UNCLEAR = "in sight", "gone", "at rest", "hidden", "unclear"
_WAY_OUT = "let its account view them again, or list it under hidden_subprojects"


class Projects:
    """Each thing is asked for once, so one of these serves one look at the tracker."""

    def __init__(self, api: "Api", configured: Collection[str]) -> None:
        self._api = api
        self._configured = configured

    @cached_property
    def ours(self) -> dict[str, str]:
        """The identifier of each by its number, of the configured ones and all below them."""
        listed: dict[str, Any] = {}
        while True:
            # Closed projects too.
            query = {"status": "1|5", "limit": "100", "offset": str(len(listed))}
            reply = self._api.get("projects.json", query)
            before = len(listed)
            listed |= {text(record, "id"): record for record in reply.listing("projects")}
            if len(listed) in (before, dig(reply.document, "total_count")):
                break
        found: dict[str, str] = {}
        while more := {
            number: text(record, "identifier")
            for number, record in listed.items()
            if number not in found
            and (self._is_configured(number, record) or text(record, "parent", "id") in found)
        }:
            found |= more
        for name in set(self._configured) - {*found, *found.values()}:
            raise unknown_name("project", name)
        return found

    def _is_configured(self, number: str, record: Any) -> bool:
        return number in self._configured or text(record, "identifier") in self._configured

    @cached_property
    def versions(self) -> dict[str, list[Any]]:
        """Their own, for each project whose issues are shown. A list holds others' shared ones."""
        found = {}
        for number, identifier in self.ours.items():
            try:
                listed = self._api.get(f"projects/{number}/versions.json").listing("versions")
            except TrackerError as error:
                is_subproject = not {number, identifier} & set(self._configured)
                if error.status not in (401, 403) or not is_subproject:
                    raise
            else:
                found[number] = [each for each in listed if text(each, "project", "id") == number]
        return found

    def why_refused(self, project: str) -> str:
        with suppress(TrackerError):
            if self._tracks_no_issues(project):
                below = [name for n, name in self.ours.items() if project not in (n, name)]
                return (
                    f"issue tracking is switched off in the project {quoted(project)}; switch it "
                    "on under Settings, Modules"
                    + (f", or list its subprojects instead: {', '.join(below)}" if below else "")
                )
        return (
            f"the issues of the project {quoted(project)} are not shown; it needs a token whose "
            "account may view them, and must not be archived"
        )

    def _tracks_no_issues(self, project: str) -> bool:
        query = {"include": "enabled_modules"}
        record = dig(self._api.get(f"projects/{project}.json", query).document, "project")
        modules = names(record, "enabled_modules")
        return dig(record, "enabled_modules") is not None and "issue_tracking" not in modules

    def watch(self, seen: dict[str, str], afresh: bool, expected: Collection[str]) -> Access:
        """`seen` holds how each project stood when last looked at, and is brought up to date."""
        now = {f"{number} {self.ours[number]}": _IN_SIGHT for number in self.versions}
        for project, before in seen.items():
            if project not in now:
                ask = afresh or before == _IN_SIGHT
                now[project] = self._why_not_shown(project.split()[0]) if ask else before
        now = {project: state for project, state in now.items() if state != _GONE}
        has_changed = bool(seen) and _in_sight(now) != _in_sight(seen)
        seen.clear()
        seen.update(now)

        def those(state: str) -> list[str]:
            found = (project.split()[-1] for project in now if now[project] == state)
            return [quoted(name) for name in found if name not in expected]

        error = "; ".join(
            f"the issues of the subproject {name} are no longer shown, so its new bugs are missed: "
            + _WAY_OUT
            for name in those(_HIDDEN)
        )
        warnings = tuple(
            f"the issues of the subproject {name} are no longer shown. Unless it is archived, "
            f"its new bugs are missed: {_WAY_OUT}"
            for name in those(_UNCLEAR)
        )
        return Access(has_changed, error, warnings)

    def _why_not_shown(self, number: str) -> str:
        try:
            if self._tracks_no_issues(number):
                return _AT_REST
            return _HIDDEN if number in self.ours else _GONE
        except TrackerError as error:
            if error.status == 404:
                return _GONE
            if error.status not in (401, 403):
                raise
        # An account is refused alike for both. A visitor is asked to log in, unless it is archived.
        if self._status_for_a_visitor(f"projects/{number}.json") == 403:
            return _AT_REST
        return _HIDDEN if self._status_for_a_visitor("projects.json?limit=1") == 200 else _UNCLEAR

    def _status_for_a_visitor(self, address: str) -> int | None:
        try:
            self._api.get_anonymously(address)
        except TrackerError as error:
            if error.status in (None, 429):
                raise
            return error.status
        return 200


def _in_sight(states: dict[str, str]) -> set[str]:
    return {project for project, state in states.items() if state == _IN_SIGHT}
