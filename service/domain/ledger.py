"""What is known of each failure, now and in the past, and how an event adds to that."""

from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from service.domain import revisions
from service.domain.events import Dismissal, Event, Status

# A failure's id, the event, and when its first entry was added.
Arrival = tuple[str, Event, int]

_NO_CONTENT = Event()[4:10]
# What a failure says, apart from when it was said.
_SAID = attrgetter("occurred_at", *Event._fields[4:14])


class Revision(NamedTuple):
    """A bug as it stood from `at` on. Stored in this order, with what changes most often first."""

    at: int
    # The values that its event left to the revision before: see `revisions`.
    unsaid: int
    status: Status
    # As stated, or 0.
    closed_at: int
    severity: str
    milestone: str
    retracted: int
    dismissed_as: Dismissal
    version: str
    component: str
    effort: float
    failures: int

    @property
    def is_whole(self) -> bool:
        """False for one that only closes or reopens."""
        return not self.unsaid & _UNSAID["failures"]

    @property
    def says_status(self) -> bool:
        return not self.unsaid & _UNSAID["status"]


_UNSAID = {name: revisions.mask_of(Revision, name) for name in Revision._fields[2:]}
_ALL_BUT_STATUS = revisions.mask_of(Revision, *Revision._fields[4:])
_NO_STATUS = _UNSAID["status"] | _UNSAID["closed_at"]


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
    # The later revisions that said closed but not when: the first's and last's time, spaced.
    closings: str = ""
    # The testing or usage that it stands for; 0 where none is stated.
    effort: float = 0
    dismissed_as: Dismissal = ""
    # Its packed revisions; empty where the fields above tell all that is known of them.
    packed_history: str = ""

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

    def history(self) -> list[Revision]:
        """Oldest first. Some may repeat the one before."""
        if self.packed_history:
            return revisions.unpack(Revision, self.packed_history)
        said: dict[int, tuple[Status, int]] = {self.updated_at: ("", 0)}
        said[self.settled_at] = "closed" if self.stated_closed_at else "open", self.stated_closed_at
        for at in map(int, self.closings.split()):
            said[at] = "closed", self.stated_closed_at * (at == self.settled_at)
        history: list[Revision] = []
        for at in sorted(said.keys() - {0}):
            is_whole = at == self.updated_at
            revision = _revision(self if is_whole else Event(), at, *said[at], is_whole)
            if history:
                revisions.insert(history, revision)
            else:
                history.append(revision)
        return history

    def to_event(self, project: str, identity: str) -> Event:
        return Event(
            project,
            identity,
            self.occurred_at,
            max(self.updated_at, self.status_at) or None,
            bool(self.retracted),
            self.failures,
            self.severity,
            self.component,
            self.version,
            self.milestone,
            self.status,
            self.closed_at,
            self.effort or None,
            self.dismissed_as,
        )


def revise(known: Failure | None, event: Event, entered_at: int) -> Failure:
    """The result is the same in whatever order revisions with different times arrive."""
    occurred_at, status = event.occurred_at, event.status
    closed_at = (status and event.closed_at) or 0
    at = dated_at = event.updated_at or entered_at
    is_whole = True
    if occurred_at is None:
        occurred_at, dated_at = entered_at, 0
        # An event that only closes or reopens must not wipe the labels, or undo a retraction.
        # Nor must one whose only value cannot be read.
        if (status or event.unreadable) and event.effort is None:
            is_whole = event[4:10] != _NO_CONTENT
    if known is None and not event.unreadable:
        is_settled = closed_at or status == "open"
        values = (
            occurred_at,
            dated_at,
            at if is_whole else 0,
            event.failures,
            1 if event.retracted else 0,
            event.severity,
            event.component,
            event.version,
            event.milestone,
            at if is_settled else 0,
            closed_at,
            str(at) if status and not is_settled else "",
            event.effort or 0,
            event.dismissed_as,
            "",
        )
        # Twice as fast as calling Failure, and this runs for every entry.
        return tuple.__new__(Failure, values)

    known = known or Failure(occurred_at, dated_at, 0, 1, 0, "", "", "")
    if dated_at < known.dated_at:
        occurred_at, dated_at = known.occurred_at, known.dated_at
    elif not dated_at:
        occurred_at = min(known.occurred_at, entered_at)
    # That a bug's status may have changed is worth keeping, even if it cannot be read.
    is_of_status = status or (event.id and {"status", "closed_at"}.intersection(event.unreadable))
    if not (is_whole or is_of_status):
        return known._replace(occurred_at=occurred_at)
    history = known.history()
    unreadable = event.unreadable
    # At an equal time, a revision with no status has always left the other's alone.
    if not status and any(each.at == at and each.status for each in history):
        unreadable = (*unreadable, "status")
    revisions.insert(history, _revision(event, at, status, closed_at, is_whole, unreadable))
    return _summed_up(history, occurred_at, dated_at)


def _revision(
    content: Event | Failure,
    at: int,
    status: Status,
    closed_at: int,
    is_whole: bool,
    unreadable: tuple[str, ...] = (),
) -> Revision:
    unsaid = 0 if is_whole else _ALL_BUT_STATUS
    if status != "open" and not closed_at:
        unsaid |= _UNSAID["closed_at"]
    for name in unreadable:
        if name not in ("status", "closed_at"):
            unsaid |= _UNSAID.get(name, 0)
        elif not status:
            unsaid |= _NO_STATUS
    values = (
        at,
        unsaid,
        status,
        closed_at,
        content.severity,
        content.milestone,
        1 if content.retracted else 0,
        content.dismissed_as,
        content.version,
        content.component,
        content.effort or 0,
        content.failures,
    )
    return tuple.__new__(Revision, values)


def _summed_up(history: list[Revision], occurred_at: int, dated_at: int) -> Failure:
    updated_at = settled_at = 0
    closings: list[int] = []
    for each in history:
        if each.is_whole:
            updated_at = each.at
        if each.status == "open" or (each.closed_at and not each.unsaid & _UNSAID["closed_at"]):
            settled_at, closings = each.at, []
        elif each.status:
            closings[1:] = [each.at]
    last = history[-1]
    values = (
        occurred_at,
        dated_at,
        updated_at,
        last.failures,
        last.retracted,
        last.severity,
        last.component,
        last.version,
        last.milestone,
        settled_at,
        last.closed_at,
        " ".join(map(str, closings)),
        last.effort,
        last.dismissed_as,
    )
    if len(history) == 1 and (plain := Failure(*values)).history() == history:
        return plain
    return tuple.__new__(Failure, (*values, revisions.pack(history)))


def says_the_same(one: Failure, other: Failure) -> bool:
    # The count and the labels first, which is quicker than working out the status.
    return one is other or (one[3:9] == other[3:9] and _SAID(one) == _SAID(other))


def fold(arrivals: Iterable[Arrival], failures: dict[str, Failure]) -> dict[str, Failure]:
    """Applies the arrivals to `failures`, which are by id, and returns those.

    Calendar entries are passed over: they are for `releases.fold_calendar`.
    """
    for identity, event, entered_at in arrivals:
        if not event.release:
            failures[identity] = revise(failures.get(identity), event, entered_at)
    return failures
