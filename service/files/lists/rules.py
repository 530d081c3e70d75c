"""Decides which rows of a list are bugs, by what its columns mean and the values that they hold."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from service.domain.errors import quoted
from service.files.options import ReadOptions
from service.trackers.classify.counting import matcher
from service.trackers.classify.statuses import usual_status
from service.trackers.classify.vocabulary import (
    DISMISSED,
    FAILURE_KINDS,
    OTHER_WORK,
    is_bug_label,
    label_core,
    phrases,
    words,
)

_ADDRESS = re.compile(
    r"https?://(?:api\.|www\.)?(?P<host>[^/]+)/(?:repos/)?(?P<path>.+?)(?:/-)?"
    r"/(?P<kind>issues|pulls?|merge_requests)/(?P<number>[0-9]+)/?"
)
_YES = phrases("true, yes, y, 1, 1.0")
_PULL_REQUESTS = phrases("pull request, pullrequest, pr, pull, merge request")
_TRACKERS_TYPES = phrases("issue type, work type, work item type, tracker, Vorgangstyp, 種別")
# Mantis and Bugzilla mark a wish by its severity.
_WISHES = phrases("feature, enhancement")
# GitHub's "not planned" also closes bugs that are stale or not reproduced, but did happen.
_NO_FAILURE = phrases("duplicate, invalid")


class Marks(NamedTuple):
    """What a row says beyond the event fields. All are empty in a list of events."""

    type: str = ""
    labels: str = ""
    resolution: str = ""
    workflow: str = ""
    reason: str = ""
    grade: str = ""
    pull_request: str = ""
    number: str = ""
    repository: str = ""
    url: str = ""

    @classmethod
    def take_from(cls, fields: dict[str, str]) -> "Marks":
        if fields.keys().isdisjoint(cls._fields):
            return UNMARKED
        return cls(*(fields.pop(name, "").strip() for name in cls._fields))

    @property
    def label_list(self) -> list[str]:
        """Data frames write a list as `['bug', 'ui']`, or GitHub's whole label objects."""
        named = re.findall(r"""["']name["']: ?["']([^"']+)""", self.labels)
        parts = named or re.split("[,;|\n]", self.labels)
        return [label for part in parts if (label := part.strip(" []'\""))]

    def own_address(self, url: str) -> re.Match[str] | None:
        """None for a link to something else, such as the pull request that fixed it."""
        address = _ADDRESS.fullmatch(url) if url else None
        return address if address and address["number"] == self.number.lstrip("#") else None

    @property
    def is_pull_request(self) -> bool:
        addresses = (self.own_address(self.pull_request), self.own_address(self.url))
        if not self.number and self.url:
            addresses = (None, _ADDRESS.fullmatch(self.url))
        return (
            words(self.pull_request) in _YES
            or words(self.type) in _PULL_REQUESTS
            or any(address and address["kind"] != "issues" for address in addresses)
        )


UNMARKED = Marks()


class ListRules:
    """A tracker's list sets bugs apart from other work, and then only those count.

    A defect log has kinds such as UI and Crash, all of them bugs, so there a row counts unless
    it is known to be other work.
    """

    def __init__(
        self, rows: Sequence[Marks], headers: Mapping[str, str], options: ReadOptions
    ) -> None:
        marked = [row for row in rows if row is not UNMARKED]
        types = {row.type for row in marked}
        labels = {label for row in marked for label in row.label_list}
        self._options, self._headers = options, headers
        self._is_flagged = options.bug_types is not None or options.bug_labels is not None
        types_name_bugs = any(map(_names_bugs, types))
        is_trackers = words(headers.get("type", "")) in _TRACKERS_TYPES
        has_work = any(words(name) in OTHER_WORK for name in types)
        self._by_type = types_name_bugs and (is_trackers or has_work)
        self._by_label = not types_name_bugs and any(map(_names_bugs, labels))
        self._wanted_type = matcher(options.bug_types, lambda _: False)
        self._wanted_label = matcher(options.bug_labels, lambda _: False)
        self._excluded = matcher(options.exclude_resolutions, lambda name: words(name) in DISMISSED)

    def why_not(self, row: Marks) -> str:
        """Empty for a row that counts."""
        if row is UNMARKED and not self._is_flagged:
            return ""
        if row.is_pull_request:
            return "a pull request"
        return self._why_no_bug(row) or self._why_dismissed(row)

    def _why_no_bug(self, row: Marks) -> str:
        wrong_type = f"not a bug: its type is {quoted(row.type)}"
        unmarked = "not a bug: it has no bug label or type"
        labels = row.label_list
        if self._is_flagged:
            if self._wanted_type(row.type) or any(map(self._wanted_label, labels)):
                return ""
            return wrong_type if row.type else unmarked
        if _is_failure(row.type):
            return ""
        if words(row.type) in OTHER_WORK or (self._by_type and row.type):
            return wrong_type
        if any(map(_is_failure, labels)):
            return ""
        if self._by_label:
            return unmarked
        if work := [label for label in labels if label_core(label) in OTHER_WORK]:
            return f"not a bug: it is labelled {quoted(work[0])}"
        if words(row.grade) in _WISHES:
            return f"not a bug: its severity is {quoted(row.grade)}"
        return ""

    def _why_dismissed(self, row: Marks) -> str:
        outcomes = [row.resolution, row.workflow]
        if self._options.exclude_resolutions is not None:
            outcomes.append(row.reason)
        elif usual_status(row.workflow) == "open":
            return ""  # A reopened bug may keep its old resolution.
        else:
            hints = [row.reason, *(row.label_list if row.workflow else ())]
            outcomes += [hint for hint in hints if words(hint) in _NO_FAILURE]
        found = [outcome for outcome in outcomes if outcome and self._excluded(outcome)]
        return f"closed as {quoted(found[0])}" if found else ""

    def summary(self) -> str:
        """The columns that tell bugs from other rows, if any do."""
        headers = self._headers
        deciding = {
            "type": self._options.bug_types if self._is_flagged else self._by_type,
            "labels": self._options.bug_labels if self._is_flagged else self._by_label,
        }
        named = [quoted(headers[f]) for f, decides in deciding.items() if decides and f in headers]
        return f"chosen by {' and '.join(named)}" if named else ""


def _is_failure(name: str) -> bool:
    return is_bug_label(name) or label_core(name) in FAILURE_KINDS


def _names_bugs(name: str) -> bool:
    """Whether it stands for bugs as a whole, and not for one kind of them."""
    return is_bug_label(name) and label_core(name) not in FAILURE_KINDS
