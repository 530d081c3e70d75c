"""GitHub's timelines, many at once through GraphQL."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from service.domain.clock import HOUR, SECOND
from service.domain.errors import quoted
from service.trackers.history.change_log import ChangeLog, Changes, logged_at
from service.trackers.history.replay import Change, successions
from service.trackers.http.errors import TrackerError
from service.trackers.payloads.payload import dig, items, name, names, text
from service.trackers.vendors.github import GitHub

# What is asked of each kind of event.
_EVENTS = {
    "Labeled": "label { name }",
    "Unlabeled": "label { name }",
    "Milestoned": "milestoneTitle",
    "Demilestoned": "milestoneTitle",
    "Closed": "stateReason",
    "Reopened": "",
}
_TYPE_EVENTS = {
    "IssueTypeAdded": "",
    "IssueTypeChanged": "prevIssueType { name }",
    "IssueTypeRemoved": "issueType { name }",
}
_NO_TYPES = "has no issue types"
_MOST_PAGES = 20


class GitHubLog(ChangeLog[GitHub]):
    # A query is ended after ten seconds.
    batch = 50
    one_edit = 2 * SECOND
    needs_token = True

    def changes(self, records: Sequence[Any]) -> Sequence[Changes]:
        ids = [text(record, "node_id") for record in records]
        timelines = self._timelines(ids, None)
        logs = (self._whole(*each) for each in zip(ids, timelines, strict=True))
        return [None if events is None else list(self._changes(events)) for events in logs]

    def _whole(self, node: str, timeline: Any) -> list[Any] | None:
        events: list[Any] = []
        for _ in range(_MOST_PAGES):
            if timeline is None:
                break
            events += filter(None, items(timeline, "nodes"))
            if not dig(timeline, "pageInfo", "hasNextPage"):
                return events
            (timeline,) = self._timelines([node], text(timeline, "pageInfo", "endCursor"))
        return None

    def _timelines(self, ids: list[str], after: str | None) -> list[Any]:
        """None for an issue that has gone since it was listed."""
        events = _EVENTS if _NO_TYPES in self.tracker.learned else _EVENTS | _TYPE_EVENTS
        query = {"query": _query(events), "variables": {"ids": ids, "after": after}}
        document = self.api.post("../graphql", query).document
        errors = [e for e in items(document, "errors") if text(e, "type") != "NOT_FOUND"]
        nodes = items(document, "data", "nodes")
        if not errors and len(nodes) == len(ids):
            return [dig(node, "timelineItems") for node in nodes]
        # GraphQL answers 200 whatever went wrong.
        kinds = " ".join(text(error, "type") for error in errors)
        complaints = "; ".join(text(error, "message") for error in errors)
        if "RATE_LIMIT" in kinds:
            # Its quota is not that of the polls, which go on.
            raise TrackerError("the quota for GraphQL is spent", wait=HOUR)
        if events is not _EVENTS and re.search("issue_?type", complaints, re.IGNORECASE):
            # An older Enterprise Server.
            self.tracker.learned[_NO_TYPES] = ""
            return self._timelines(ids, after)
        problem = quoted(complaints, 200) if complaints else "the reply holds no timelines"
        raise TrackerError(problem, 403 if "FORBIDDEN" in kinds else None)

    def _changes(self, events: list[Any]) -> Iterator[Change]:
        dated = [(logged_at(e, "createdAt"), text(e, "__typename")[:-5], e) for e in events]
        leavings = [(at, text(e, "milestoneTitle")) for at, k, e in dated if k == "Demilestoned"]
        for at, kind, event in dated:
            label, title = names(event, "label"), text(event, "milestoneTitle")
            if label:
                yield Change.of_list(at, "labels", label, kind == "Labeled")
            elif kind == "Demilestoned":
                yield Change(at, "milestone", title)
            elif kind == "Milestoned":
                # A switch is a leaving and a joining in either order, and the leaving tells all.
                if not any(abs(at - t) <= self.one_edit and left != title for t, left in leavings):
                    yield Change(at, "milestone")
            elif kind in _TYPE_EVENTS:
                yield Change(at, "type", name(event, "prevIssueType") or name(event, "issueType"))
        states = [(at, kind, e) for at, kind, e in dated if kind in ("Closed", "Reopened")]
        yield from successions(
            "state", "open", ((at, "closed" if k == "Closed" else "open") for at, k, _ in states)
        )
        yield from successions(
            "state_reason", "", ((at, text(event, "stateReason")) for at, _, event in states)
        )


def _query(events: dict[str, str]) -> str:
    kinds = ", ".join(re.sub("(?<=.)(?=[A-Z])", "_", kind).upper() + "_EVENT" for kind in events)
    parts = " ".join(f"... on {kind}Event {{ createdAt {more} }}" for kind, more in events.items())
    return (
        "query($ids: [ID!]!, $after: String) { nodes(ids: $ids) { ... on Issue { "
        f"timelineItems(first: 100, after: $after, itemTypes: [{kinds}]) {{ "
        f"pageInfo {{ hasNextPage endCursor }} nodes {{ __typename {parts} }} }} }} }} }}"
    )
