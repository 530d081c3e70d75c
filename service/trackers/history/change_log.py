"""What a vendor has to supply for its change log to be read."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from service.trackers.history.replay import Change, Values, replay
from service.trackers.http.api import Api
from service.trackers.http.paging import Page
from service.trackers.issue import Issue
from service.trackers.payloads.payload import Malformed, instant
from service.trackers.tracker import Connector

Vendor = TypeVar("Vendor", bound=Connector[Any])
# None for an issue whose log is not to be had whole.
Changes = Sequence[Change] | None


class ChangeLog(Generic[Vendor]):
    # How many bugs' logs one request brings. At 1, only open and lately changed bugs are read.
    batch: ClassVar[int] = 100
    # How far apart the entries of one edit can be, in milliseconds.
    one_edit: ClassVar[int] = 0
    needs_token: ClassVar[bool] = False
    # Whether its pages list each revision, so that a bug can come again.
    lists_revisions: ClassVar[bool] = False

    def __init__(self, tracker: Vendor, api: Api) -> None:
        self.tracker = tracker
        self.api = api
        self._recalled: dict[str, Any] = {}

    def recalled(self, topic: str, ask: Callable[[], Any]) -> Any:
        """Asks once in each sweep, however many polls that takes. The answer is plain JSON."""
        if topic not in self._recalled:
            if (key := f"log's {topic}") not in self.tracker.learned:
                self.tracker.learned[key] = json.dumps(ask())
            self._recalled[topic] = json.loads(self.tracker.learned[key])
        return self._recalled[topic]

    def page(self, since: int | None, position: str | None) -> Page:
        return self.tracker.page(self.api, since, position)

    def changes(self, records: Sequence[Any]) -> Sequence[Changes]:
        """For each of these listed records, in their order."""
        raise NotImplementedError

    def revisions(self, records: Sequence[Any]) -> list[list[Issue] | None]:
        return [
            None if changes is None else self._replayed(record, changes)
            for record, changes in zip(records, self.changes(records), strict=True)
        ]

    def _replayed(self, record: Any, changes: Sequence[Change]) -> list[Issue]:
        def read(values: Values) -> Issue:
            issue: Issue | None = self.tracker.from_record(self.record_with(record, values))
            assert issue is not None, "no change turns a bug into a pull request"
            return issue

        return replay(self.values_of(record), changes, read, self.one_edit)

    def values_of(self, record: Any) -> Values:
        """The part of a record whose keys the changes name."""
        return dict(record)

    def record_with(self, record: Any, values: Values) -> Any:
        return values


def logged_at(entry: Mapping[str, Any], key: str) -> int:
    if (at := instant(entry, key)) is None:
        raise Malformed(f"a change has no {key}")
    return at
