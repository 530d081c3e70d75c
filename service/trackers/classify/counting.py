"""Decides whether an issue is a failure."""

import unicodedata
from collections.abc import Callable

from service.domain.errors import quoted
from service.domain.text import matches
from service.trackers.classify.vocabulary import (
    BUG,
    DISMISSED,
    is_bug_label,
    is_dismissing_label,
    words,
)
from service.trackers.issue import Issue

Patterns = tuple[str, ...] | None
Matcher = Callable[[str], bool]


class Counting:
    """Each list of the user's replaces the usual words for that rule; None keeps them."""

    def __init__(
        self,
        bug_types: Patterns,
        bug_labels: Patterns,
        exclude_labels: Patterns,
        exclude_resolutions: Patterns,
        usual_types: frozenset[str] = BUG,
        usual_labels: bool = True,
        left_unfixed: frozenset[str] = frozenset(),
    ) -> None:
        def dismisses(label: str) -> bool:
            spelled = f" {words(label)} "
            return is_dismissing_label(label) and not any(f" {w} " in spelled for w in left_unfixed)

        dismissed = DISMISSED - left_unfixed
        self._bug_type = matcher(bug_types, lambda name: words(name) in usual_types)
        self._bug_label = matcher(bug_labels, lambda name: usual_labels and is_bug_label(name))
        self._excluded_label = matcher(
            exclude_labels, lambda name: usual_labels and dismisses(name)
        )
        self._excluded_resolution = matcher(
            exclude_resolutions, lambda name: words(name) in dismissed
        )

    def why_not(self, issue: Issue) -> str:
        """Empty for an issue that counts."""
        if issue.gone:
            return issue.gone
        marked = self._bug_type(issue.type) or any(map(self._bug_label, issue.labels))
        if not marked and not issue.presumed_bug:
            if issue.type:
                return f"not a bug: its type is {quoted(issue.type)}"
            return "not a bug: it has no bug label or type"
        reasons = (
            *filter(self._excluded_resolution, filter(None, issue.resolutions)),
            *filter(self._excluded_label, issue.labels),
        )
        return f"closed as {quoted(reasons[0])}" if issue.dismissible and reasons else ""


def matcher(patterns: Patterns, usual: Matcher) -> Matcher:
    if patterns is None:
        return usual
    return lambda name: any(matches(_caseless(name), _caseless(p)) for p in patterns)


def _caseless(text: str) -> str:
    # GitHub writes not_planned for what people call "not planned".
    return unicodedata.normalize("NFKC", text).casefold().replace("_", " ").strip()
