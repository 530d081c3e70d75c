"""Decides whether a status means open or closed. One that nothing classifies is neither."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from service.domain.errors import quoted
from service.domain.events import Status
from service.trackers.classify.counting import Patterns, matcher

_NAMES_SHOWN = 8
_FEWEST_ROWS = 3


class Statuses:
    """The user's lists overrule the tracker and the usual words, for the names that they hold."""

    def __init__(self, closed_statuses: Patterns, open_statuses: Patterns) -> None:
        self._is_closed = matcher(closed_statuses, lambda _: False)
        self._is_open = matcher(open_statuses, lambda _: False)
        self._learnt: dict[str, Status] = {}
        # The bugs that have each status with no meaning.
        self.unclassified: Counter[str] = Counter()

    def meaning(self, name: str, otherwise: Status) -> Status:
        if not name:
            return otherwise
        if self._is_open(name):
            return "open"
        return "closed" if self._is_closed(name) else otherwise or self._learnt.get(name, "")

    def learn(self, rows: Iterable[tuple[str, Status, bool]]) -> list[str]:
        """Gives unknown names a meaning by a whole list's values, and says which.

        A row is a status's name, its usual meaning, and whether the row has a closing time or a
        resolution. That counts only in a list where it goes with being closed.
        """
        known: dict[Status, list[bool]] = {"open": [], "closed": []}
        unknown: dict[str, list[bool]] = defaultdict(list)
        for name, usual, is_resolved in rows:
            if status := self.meaning(name, usual):
                known[status].append(is_resolved)
            elif name:
                unknown[name].append(is_resolved)
        never = [name for name, each in unknown.items() if not any(each)]
        always = [name for name, each in unknown.items() if all(each) and len(each) >= _FEWEST_ROWS]
        if not (never or known["open"]) or sum(known["open"]) > 0.1 * len(known["open"]):
            always = []
        closed = known["closed"] + [each for name in always for each in unknown[name]]
        if sum(closed) < max(0.8 * len(closed), _FEWEST_ROWS):
            return []
        self._learnt.update(dict.fromkeys(never, "open"))
        self._learnt.update(dict.fromkeys(always, "closed"))
        return [
            f"{_listed(names)} {'are' if names[1:] else 'is'} {what} a closing time or resolution"
            for names, what in ((never, "open, never having"), (always, "closed, always having"))
            if names
        ]

    def unclassified_names(self) -> str:
        return _listed([name for name, _ in self.unclassified.most_common()])


def _listed(names: list[str]) -> str:
    return ", ".join([*map(quoted, names[:_NAMES_SHOWN]), *"…" * (len(names) > _NAMES_SHOWN)])
