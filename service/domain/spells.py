"""When a bug was open, and under which labels: what its history says, whatever the series."""

from enum import IntEnum
from operator import attrgetter
from typing import NamedTuple

from service.domain.clock import DAY, LATEST
from service.domain.ledger import Failure, Revision

# The end of a spell that goes on.
ONGOING = LATEST

# Severity, component, version and milestone.
Labels = tuple[str, str, str, str]
labels_of = attrgetter("severity", "component", "version", "milestone")


class Way(IntEnum):
    """How a bug comes to be in a list of open bugs, or ceases to."""

    # It has not left.
    NONE = 0
    OPENED = 1
    # Promoted, moved in, or found to be a bug.
    ADDED = 2
    REOPENED = 3
    FIXED = 4
    DOWNGRADED = 5
    DEFERRED = 6
    REJECTED = 7
    DUPLICATE = 8
    # Deleted, found to be no bug, or sent again with no status.
    REMOVED = 9
    # Between two spells. Only a series can tell whether that is a way in, a way out or neither.
    RELABELLED = 10


_DISMISSED = {"rejected": Way.REJECTED, "duplicate": Way.DUPLICATE}


class Spell(NamedTuple):
    """A time for which a bug was open under the same labels."""

    start: int
    end: int
    came: Way
    went: Way
    labels: Labels


class Past(NamedTuple):
    spells: list[Spell]
    # The failures that the bug stood for when it last counted.
    size: int
    # Before this its labels are taken to have been the first that are known; 0 if all are.
    known_since: int
    # It is closed, but was last sent with a status that could not be read.
    may_be_reopened: bool = False


def past_of(bug: Failure) -> Past:
    """A bug that has never had a status has no spells."""
    if not bug.status_at:
        return Past([], 0, 0)
    if (
        not (bug.packed_history or bug.retracted or bug.dismissed_as)
        and bug.status
        and bug.failures
    ):
        closed_at = bug.closed_at
        end, went = (
            (max(closed_at, bug.occurred_at), Way.FIXED) if closed_at else (ONGOING, Way.NONE)
        )
        spell = Spell(bug.occurred_at, end, Way.OPENED, went, labels_of(bug))
        return Past([spell], bug.failures, _known_since(bug, bug.updated_at or bug.status_at))
    history = bug.history()
    # What came before any status may be an older release's record, which had no milestone.
    first = next((at for at, each in enumerate(history) if each.status), 0)
    # Revisions that only close or reopen have no labels to keep until one has given some.
    first_labelled = next(
        (at for at, each in enumerate(history) if each.is_whole), len(history) - 1
    )
    history, labelled = history[first:], history[max(first, first_labelled) :]
    size = next((each.failures for each in reversed(labelled) if _counts(each)), bug.failures)
    phases = _phases(labelled)
    spells = [s for each in _open_times(bug.occurred_at, history) for s in _divided(each, phases)]
    is_doubted = history[-1].status == "closed" and not history[-1].says_status
    return Past(spells, size, _known_since(bug, labelled[0].at), is_doubted)


def _known_since(bug: Failure, first_revision: int) -> int:
    """One heard of within a day of its filing is known from the start."""
    return first_revision if first_revision > bug.occurred_at + DAY else 0


def _counts(revision: Revision) -> bool:
    return bool(revision.failures and not revision.retracted)


def _way_out(revision: Revision, otherwise: Way) -> Way:
    return _DISMISSED.get(revision.dismissed_as, Way.REMOVED if revision.retracted else otherwise)


# Start, end, way in and way out.
_OpenTime = tuple[int, int, Way, Way]
# From when; and its labels, or else the way in which it had ceased to count.
_Phase = tuple[int, Labels | Way]


def _open_times(filed_at: int, history: list[Revision]) -> list[_OpenTime]:
    times: list[_OpenTime] = []
    start, came = filed_at, Way.OPENED
    closed_at, went, unknown_since = 0, Way.NONE, None
    for each in history:
        unknown_since = None if each.status else unknown_since or each
        if each.status == "closed":
            # A time of closing from before it was reopened is left over from the closing before.
            is_stated = each.closed_at and (each.closed_at >= start or came == Way.OPENED)
            closed_at = max(each.closed_at if is_stated else closed_at or each.at, start)
            went = _way_out(each, Way.FIXED)
        elif each.status and closed_at:
            reopened_at = max(each.at, start)
            times.append((start, min(closed_at, reopened_at), came, went))
            start, came, closed_at = reopened_at, Way.REOPENED, 0
    if closed_at:
        return [*times, (start, closed_at, came, went)]
    if unknown_since:
        end = max(unknown_since.at, start)
        return [*times, (start, end, came, _way_out(unknown_since, Way.REMOVED))]
    return [*times, (start, ONGOING, came, Way.NONE)]


def _phases(history: list[Revision]) -> list[_Phase]:
    """The first reaches back to the filing. A bug that was dismissed counted until then."""
    first = history[0]
    phases: list[_Phase] = [(0, labels_of(first))] if first.dismissed_as else []
    for each in history:
        state = labels_of(each) if _counts(each) else _way_out(each, Way.REMOVED)
        if not phases or phases[-1][1] != state:
            phases.append((each.at if phases else 0, state))
    return phases


def _divided(open_time: _OpenTime, phases: list[_Phase]) -> list[Spell]:
    start, end, came, went = open_time
    spells: list[Spell] = []
    state = phases[0][1]
    for at, then in phases[1:]:
        # A change in the moment of closing is none, but one that also drops the status is.
        if at > end or (at == end and (went != Way.REMOVED or isinstance(then, Way))):
            break
        if at > start:
            if isinstance(state, tuple):
                way = Way.RELABELLED if isinstance(then, tuple) else then
                spells.append(Spell(start, at, came, way, state))
                came = Way.RELABELLED
            else:
                came = Way.ADDED if state == Way.REMOVED else Way.REOPENED
            start = at
        state = then
    if isinstance(state, tuple):
        spells.append(Spell(start, end, came, went, state))
    return spells
