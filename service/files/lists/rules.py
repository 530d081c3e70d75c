"""Gives the classifier a list's rows as issues, and the policy that the list's values show."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from service.domain.errors import quoted
from service.domain.events import Status
from service.files.options import ReadOptions
from service.trackers.classify import meanings
from service.trackers.classify.counting import Counting, Exclusion, Policy
from service.trackers.classify.vocabulary import SOMETIMES_ALL_BUGS, phrases, words
from service.trackers.issue import Issue
from service.trackers.vendors.github import GitHub

_ADDRESS = re.compile(
    r"https?://(?:api\.|www\.)?(?P<host>[^/]+)/(?:repos/)?(?P<path>.+?)(?:/-)?"
    r"/(?P<kind>issues|pulls?|merge_requests)/(?P<number>[0-9]+)/?"
)
_YES = phrases("true, yes, y, 1, 1.0")
_PULL_REQUESTS = phrases("pull request, pullrequest, pr, pull, merge request")
_TRACKERS_TYPES = phrases("issue type, work type, work item type, tracker, Vorgangstyp, 種別")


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
        is_trackers = words(headers.get("type", "")) in _TRACKERS_TYPES
        has_work = any(map(meanings.is_other_work, types))
        bug_types = set(map(words, filter(meanings.is_bug_type, types)))
        types_name_bugs = any(map(meanings.names_all_bugs, types)) or (
            has_work and len(bug_types) == 1 and (is_trackers or bug_types <= SOMETIMES_ALL_BUGS)
        )
        self._by_type = types_name_bugs and (is_trackers or has_work)
        self._by_label = not types_name_bugs and any(map(meanings.names_all_bugs, labels))
        # Lists with labels are mostly GitHub's, where stale bots close real bugs as won't fix.
        policy = Policy(
            labels_mark_bugs=not self._by_type,
            labels_dismiss=options.exclude_resolutions is None,
            left_unfixed=GitHub.left_unfixed,
        )
        unflagged = () if self._is_flagged else None
        self.counting = Counting(
            policy,
            options.bug_types or unflagged,
            options.bug_labels or unflagged,
            None,
            options.exclude_resolutions,
        )

    def exclusion(self, row: Marks, status: Status) -> Exclusion:
        if row is UNMARKED and not self._is_flagged:
            return Exclusion()
        is_sifted = self._is_flagged or self._by_label or (self._by_type and row.type)
        issue = Issue(
            row.number,
            type=row.type,
            labels=tuple(row.label_list),
            resolutions=(row.resolution, row.workflow),
            status_name=row.workflow,
            closing_reason=row.reason,
            fields={"severity": (row.grade,)},
            gone="a pull request" if row.is_pull_request else "",
            presumed_bug=not is_sifted,
        )
        return self.counting.exclusion(issue, status)

    def summary(self) -> str:
        """The columns that tell bugs from other rows, if any do."""
        headers = self._headers
        deciding = {
            "type": self._options.bug_types if self._is_flagged else self._by_type,
            "labels": self._options.bug_labels if self._is_flagged else self._by_label,
        }
        named = [quoted(headers[f]) for f, decides in deciding.items() if decides and f in headers]
        return f"chosen by {' and '.join(named)}" if named else ""
