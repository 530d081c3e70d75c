"""GitLab's label, milestone and state events, which take three requests for each issue."""

from collections.abc import Iterator, Sequence
from typing import Any

from service.domain.clock import SECOND
from service.trackers.history.change_log import ChangeLog, Changes, logged_at
from service.trackers.history.replay import Change, successions
from service.trackers.http.errors import TrackerError
from service.trackers.payloads.payload import name, names, text
from service.trackers.vendors.gitlab import GitLab


class GitLabLog(ChangeLog[GitLab]):
    batch = 1
    one_edit = 2 * SECOND
    needs_token = True

    def changes(self, records: Sequence[Any]) -> Sequence[Changes]:
        try:
            return [list(self._changes(text(record, "iid"))) for record in records]
        except TrackerError as error:
            if error.status != 404:
                raise
            return [None] * len(records)

    def _changes(self, number: str) -> Iterator[Change]:
        for at, is_added, event in self._events(number, "label"):
            # A label that has been deleted is null.
            if label := names(event, "label"):
                yield Change.of_list(at, "labels", label, is_added)
        # A switch logs only the milestone that is added.
        joinings = [
            (at, name(event, "milestone") if is_added else None)
            for at, is_added, event in self._events(number, "milestone")
        ]
        yield from successions("milestone", None, joinings)
        states = [
            (at, "closed" if text(event, "state") == "closed" else "opened")
            for at, _, event in self._events(number, "state")
        ]
        yield from successions("state", "opened", states)

    def _events(self, number: str, kind: str) -> Iterator[tuple[int, bool, Any]]:
        for event in self.tracker.every(self.api, f"issues/{number}/resource_{kind}_events", {}):
            yield logged_at(event, "created_at"), text(event, "action") == "add", event
