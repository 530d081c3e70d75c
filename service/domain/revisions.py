"""The history of one thing, a bug or a calendar entry: its revisions in order of time, bounded.

A revision is a tuple: its time, a mask, then its values. Bit n of the mask means that it did not
say the nth value, which it then takes from the revision before. So each holds the whole state as of
its time, and the result is the same in any order of arrival, as far as the bounds allow.
"""

from bisect import bisect_left
from itertools import pairwise
from operator import itemgetter
from typing import Any, TypeVar

from pydantic_core import from_json, to_json

R = TypeVar("R", bound=tuple[Any, ...])

# Beyond this many, the oldest changes are dropped.
MOST_CHANGES = 32
# Revisions that changed nothing. A late one may fall just before one, and make a change of it.
MOST_REPEATS = 8

_time = itemgetter(0)


def mask_of(kind: Any, *names: str) -> int:
    """For a revision of this named tuple that leaves out these values."""
    return sum(1 << (kind._fields.index(name) - 2) for name in names)


def insert(history: list[R], revision: R) -> None:
    """At an equal time, what the later arrival says wins."""
    at = bisect_left(history, revision[0], key=_time)
    if at < len(history) and history[at][0] == revision[0]:
        history[at] = _completed(revision, history[at], revision[1] & history[at][1])
    else:
        history.insert(at, revision)
    for later in range(max(at, 1), len(history)):
        if unsaid := history[later][1]:
            history[later] = _completed(history[later], history[later - 1], unsaid)
    if len(history) > MOST_REPEATS:
        _trim(history)


def changes(history: list[R]) -> list[R]:
    """The first revision, and each that differs from the one before."""
    return [each for at, each in enumerate(history) if not at or each[2:] != history[at - 1][2:]]


def pack(history: list[R]) -> str:
    """JSON rows. Each ends early where the rest of it is as in the row before."""
    rows = [history[0][:]]
    for before, revision in pairwise(history):
        end = len(revision)
        while end > 1 and revision[end - 1] == before[end - 1]:
            end -= 1
        rows.append(revision[:end])
    return to_json(rows).decode()


def unpack(kind: type[R], packed: str) -> list[R]:
    history = []
    whole: list[Any] = []
    for row in from_json(packed):
        whole = row + whole[len(row) :]
        history.append(tuple.__new__(kind, whole))
    return history


def _completed(revision: R, source: R, mask: int) -> R:
    unsaid, values = revision[1], list(revision)
    values[1] = mask
    for at in range(unsaid.bit_length()):
        if unsaid >> at & 1:
            values[at + 2] = source[at + 2]
    return tuple.__new__(type(revision), values)


def _trim(history: list[R]) -> None:
    # The latest that says its last value is the one from which later ones take most of theirs.
    last_bit = 1 << (len(history[0]) - 3)
    anchor = next((each for each in reversed(history) if not each[1] & last_bit), None)
    changed = [*map(_time, changes(history))]
    start = changed[-MOST_CHANGES:][0]
    if anchor and anchor[0] < start:
        start = changed[1 - MOST_CHANGES]
    repeats = sorted({*map(_time, history[:-1])}.difference(changed))
    dropped = set(repeats[:-MOST_REPEATS])
    history[:] = [r for r in history if r is anchor or (r[0] >= start and r[0] not in dropped)]
