"""Decides whether a status means open or closed. One that nothing classifies is neither."""

from collections import Counter

from service.domain.errors import quoted
from service.domain.events import Status
from service.trackers.classify.counting import Patterns, matcher
from service.trackers.classify.vocabulary import CLOSED, FIXED, OPEN, UNRESOLVED, words

_NAMES_SHOWN = 8


def usual_status(name: str, fixed: Status = "closed") -> Status:
    """`fixed` is what Resolved means: some trackers keep a bug open until its fix is verified."""
    spelled = words(name)
    if spelled in FIXED:
        return fixed
    return "closed" if spelled in CLOSED else "open" if spelled in OPEN else ""


def is_resolution(text: str) -> bool:
    return words(text) not in UNRESOLVED


class Statuses:
    """The user's lists overrule the tracker and the usual words, for the names that they hold."""

    def __init__(self, closed_statuses: Patterns, open_statuses: Patterns) -> None:
        self._is_closed = matcher(closed_statuses, lambda _: False)
        self._is_open = matcher(open_statuses, lambda _: False)
        self.unclassified: Counter[str] = Counter()

    def classify(self, name: str, otherwise: Status) -> Status:
        if not name:
            return otherwise
        if self._is_open(name):
            return "open"
        if self._is_closed(name):
            return "closed"
        if not otherwise:
            self.unclassified[name] += 1
        return otherwise

    def unclassified_names(self) -> str:
        shown = [quoted(name) for name, _ in self.unclassified.most_common(_NAMES_SHOWN)]
        return ", ".join(shown + ["…"] * (len(self.unclassified) > _NAMES_SHOWN))
