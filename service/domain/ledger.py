"""The latest revision of each failure, and how a new event changes it."""

from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from service.domain.events import Event, Status

# A failure's id, the event, and when its first entry was added.
Arrival = tuple[str, Event, int]

_MOST_CLOSINGS = 32
_NO_CONTENT = Event()[4:10]
# What a failure says, apart from when it was said.
_SAID = attrgetter("occurred_at", *Event._fields[4:13])


class Failure(NamedTuple):
    """Stored as a JSON array, in this order. One that ends early has the defaults for the rest."""

    occurred_at: int
    # The `updated_at` of the revision that gave `occurred_at`; 0 if none did.
    dated_at: int
    # That of the revision that gave the count, labels and effort; 0 if only its status has come.
    updated_at: int
    failures: int
    retracted: int
    severity: str
    component: str
    version: str
    milestone: str = ""
    # The latest revision that said open, or when it was closed; and that time, or 0 for open.
    settled_at: int = 0
    stated_closed_at: int = 0
    # The later revisions that said closed but not when: their times in order, between spaces.
    closings: str = ""
    # The testing or usage that it stands for; 0 where none is stated.
    effort: float = 0

    @property
    def status_at(self) -> int:
        return int(self.closings.rpartition(" ")[2]) if self.closings else self.settled_at

    @property
    def status(self) -> Status:
        """Unknown once a later revision has given none."""
        if not self.status_at or self.status_at < self.updated_at:
            return ""
        return "closed" if self.stated_closed_at or self.closings else "open"

    @property
    def closed_at(self) -> int | None:
        """As stated, or else the time of the first revision that said so."""
        if self.status != "closed":
            return None
        return self.stated_closed_at or int(self.closings.partition(" ")[0])

    def to_event(self, project: str, identity: str) -> Event:
        return Event(
            project,
            identity,
            self.occurred_at,
            max(self.updated_at, self.status_at),
            bool(self.retracted),
            self.failures,
            self.severity,
            self.component,
            self.version,
            self.milestone,
            self.status,
            self.closed_at,
            self.effort or None,
        )


def revise(known: Failure | None, event: Event, entered_at: int) -> Failure:
    """The result is the same in whatever order revisions with different times arrive."""
    occurred_at, status = event.occurred_at, event.status
    at = dated_at = updated_at = event.updated_at or entered_at
    if occurred_at is None:
        occurred_at, dated_at = entered_at, 0
        # An event that only closes or reopens must not wipe the labels, or undo a retraction.
        if status and event.effort is None and event[4:10] == _NO_CONTENT:
            updated_at = 0
    content: Event | Failure = event
    settled_at, stated, closings = known[9:12] if known else (0, 0, "")
    if known:
        if dated_at < known.dated_at:
            occurred_at, dated_at = known.occurred_at, known.dated_at
        elif not dated_at:
            occurred_at = min(known.occurred_at, entered_at)
        if updated_at < known.updated_at:
            updated_at, content = known.updated_at, known
    if status and at >= settled_at:
        if event.closed_at or status == "open":
            settled_at, stated = at, event.closed_at or 0
            closings = closings and " ".join(time for time in closings.split() if int(time) > at)
        else:
            closings = _with_closing(closings, at)
    values = (
        occurred_at,
        dated_at,
        updated_at,
        content.failures,
        1 if content.retracted else 0,
        content.severity,
        content.component,
        content.version,
        content.milestone,
        settled_at,
        stated,
        closings,
        content.effort or 0,
    )
    # Twice as fast as calling Failure, and this runs for every entry.
    return tuple.__new__(Failure, values)


def _with_closing(closings: str, at: int) -> str:
    # A reopening may still arrive and fall between any two, so more than the first is kept.
    times = sorted({*map(int, closings.split()), at})
    del times[_MOST_CLOSINGS - 1 : -1]
    return " ".join(map(str, times))


def says_the_same(one: Failure, other: Failure) -> bool:
    return _SAID(one) == _SAID(other)


def fold(arrivals: Iterable[Arrival], failures: dict[str, Failure]) -> dict[str, Failure]:
    """Applies the arrivals to `failures`, which are by id, and returns those."""
    for identity, event, entered_at in arrivals:
        failures[identity] = revise(failures.get(identity), event, entered_at)
    return failures
