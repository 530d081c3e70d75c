"""Decides whether a status means open or closed. One that nothing classifies is neither."""

from collections import Counter

from service.domain.errors import quoted
from service.domain.events import Status
from service.trackers.classify.counting import Patterns, matcher

_NAMES_SHOWN = 8


class Statuses:
    """The user's lists overrule the tracker and the usual words, for the names that they hold."""

    def __init__(self, closed_statuses: Patterns, open_statuses: Patterns) -> None:
        self._is_closed = matcher(closed_statuses, lambda _: False)
        self._is_open = matcher(open_statuses, lambda _: False)
        self.unclassified: Counter[str] = Counter()

    def meaning(self, name: str, otherwise: Status) -> Status:
        if not name:
            return otherwise
        return "open" if self._is_open(name) else "closed" if self._is_closed(name) else otherwise

    def classify(self, name: str, otherwise: Status) -> Status:
        """Its meaning, with a tally of the names that have none."""
        if not (status := self.meaning(name, otherwise)) and name:
            self.unclassified[name] += 1
        return status

    def unclassified_names(self) -> str:
        shown = [quoted(name) for name, _ in self.unclassified.most_common(_NAMES_SHOWN)]
        return ", ".join(shown + ["…"] * (len(self.unclassified) > _NAMES_SHOWN))
