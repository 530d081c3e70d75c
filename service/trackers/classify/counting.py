"""Decides whether an issue is a failure, for every tracker and every list."""

import unicodedata
from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from service.domain.errors import quoted
from service.domain.events import Dismissal, Status
from service.domain.text import matches
from service.trackers.classify import meanings
from service.trackers.classify.vocabulary import LONGEST_NAME, WISHES, words
from service.trackers.issue import Issue

Patterns = tuple[str, ...] | None
Matcher = Callable[[str], bool]

NO_MARK = "not a bug: it has no bug label or type"
_OUTCOMES_SHOWN = 6


class Policy(NamedTuple):
    """Where one source of issues differs from another."""

    # Types that are bugs here, beside the usual ones.
    own_types: frozenset[str] = frozenset()
    labels_mark_bugs: bool = False
    labels_dismiss: bool = False
    # Usual words of dismissal that, in a label or a closing reason, do not deny the failure.
    left_unfixed: frozenset[str] = frozenset()


class Exclusion(NamedTuple):
    """Why an issue does not count. One that does has no reason, but may be closed unfixed."""

    reason: str = ""
    dismissed_as: Dismissal = ""


class Counting:
    """Each list of the user's replaces the usual words for that rule; None keeps them."""

    def __init__(
        self,
        policy: Policy,
        bug_types: Patterns,
        bug_labels: Patterns,
        exclude_labels: Patterns,
        exclude_resolutions: Patterns,
    ) -> None:
        def denies(text: str) -> bool:
            return not meanings.mentions(text, policy.left_unfixed)

        self._bug_type = matcher(
            bug_types, lambda name: words(name) in policy.own_types or meanings.is_bug_type(name)
        )
        self._bug_label = matcher(
            bug_labels, lambda name: policy.labels_mark_bugs and meanings.is_bug_label(name)
        )
        self._excluded_label = matcher(
            exclude_labels,
            lambda name: policy.labels_dismiss and meanings.label_dismisses(name) and denies(name),
        )
        self._excluded_resolution = matcher(exclude_resolutions, meanings.dismisses)
        self._excluded_reason = matcher(
            exclude_resolutions, lambda name: meanings.dismisses(name) and denies(name)
        )
        self._has_usual_outcomes = exclude_resolutions is None
        self._dismissals: set[str] = set()
        self._unknown_outcomes: Counter[str] = Counter()

    def exclusion(self, issue: Issue, status: Status) -> Exclusion:
        """An open bug is never dismissed, whatever resolution or label it has kept."""
        if reason := issue.gone or self.why_no_bug(issue):
            return Exclusion(reason)
        if status == "open":
            return Exclusion()
        found = [name for name in issue.resolutions if name and self._excluded_resolution(name)]
        found += filter(self._excluded_reason, filter(None, [issue.closing_reason]))
        self._dismissals.update(found)
        if status == "closed" or issue.looks_resolved:
            found += filter(self._excluded_label, issue.labels)
        if not found:
            # A status that is neither open nor closed is asked about first.
            if status or not issue.status_name:
                outcomes = filter(meanings.is_unknown_outcome, issue.resolutions)
                self._unknown_outcomes.update(islice(outcomes, 1))
            is_unfixed = status == "closed" and meanings.dismisses(issue.closing_reason)
            return Exclusion("", "rejected" if is_unfixed else "")
        is_duplicate = any(map(meanings.names_duplicate, (*found, *issue.resolutions)))
        return Exclusion(
            f"closed as {quoted(found[0])}", "duplicate" if is_duplicate else "rejected"
        )

    def unknown_outcomes(self, setting: str) -> list[str]:
        """A note on the bugs that were counted in spite of how they were closed, if any were."""
        if not (self._has_usual_outcomes and self._unknown_outcomes):
            return []
        told = [f"{n:,} as {quoted(name)}" for name, n in self._unknown_outcomes.most_common()]
        shown = ", ".join(told[:_OUTCOMES_SHOWN] + ["…"] * (len(told) > _OUTCOMES_SHOWN))
        usual = ", ".join(map(quoted, sorted(self._dismissals)[: _OUTCOMES_SHOWN * 2]))
        return [
            f"Bugs that were closed in words that faultcast does not know still count: {shown}. "
            f"If any of those means that it was no bug, name it in {setting}"
            f"{usual and ', along with '}{usual}."
        ]

    def why_no_bug(self, issue: Issue) -> str:
        if self._bug_type(issue.type) or any(map(self._bug_label, issue.labels)):
            return ""
        if issue.presumed_bug and issue.type_is_unsure:
            return ""
        if issue.type and (not issue.presumed_bug or meanings.is_other_work(issue.type)):
            return f"not a bug: its type is {quoted(issue.type)}"
        if issue.presumed_bug and any(map(meanings.is_bug_label, issue.labels)):
            return ""
        for label in filter(meanings.labels_other_work, issue.labels):
            return f"not a bug: it is labelled {quoted(label)}"
        for severity in issue.fields.get("severity", ()):
            if words(severity) in WISHES:
                return f"not a bug: its severity is {quoted(severity)}"
        return "" if issue.presumed_bug else NO_MARK


def matcher(patterns: Patterns, usual: Matcher) -> Matcher:
    if patterns is None:
        return usual
    return lambda name: any(matches(_caseless(name), _caseless(p)) for p in patterns)


def _caseless(text: str) -> str:
    # GitHub writes not_planned for what people call "not planned".
    return unicodedata.normalize("NFKC", text[:LONGEST_NAME]).casefold().replace("_", " ").strip()
