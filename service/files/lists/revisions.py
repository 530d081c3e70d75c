"""Makes one history of a bug's several rows, whether in one file or in successive exports."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from service.domain.clock import to_datetime
from service.domain.errors import UserError
from service.domain.events import EARLIEST, Event
from service.domain.ledger import Failure, fold
from service.domain.text import counted
from service.files.lists.gaps import latest_instant
from service.files.lists.ids import MADE_UP
from service.files.results import FailureList

Key = tuple[str, str | None]


class _Row(NamedTuple):
    event: Event
    # When it was last changed, or 0 if the file does not say; and the file's latest instant.
    changed_at: int
    file_end: int


def add_revisions(
    current: FailureList, previous: Mapping[str, FailureList], *, for_store: bool
) -> None:
    """`previous` are the earlier exports by name, in any order."""
    has_repeats = len({event[:2] for event in current.events}) < len(current.events)
    if not (previous or (has_repeats and current.changed_at)):
        return
    for name, earlier in previous.items():
        _require_comparable(name, earlier, current)
    histories: dict[Key, list[_Row]] = defaultdict(list)
    for earlier in sorted(previous.values(), key=_end_of):
        for key, rows in _rows_by_bug(earlier).items():
            histories[key] += rows
    present = _rows_by_bug(current)
    events: list[Event] = []
    changed = 0
    for key, rows in present.items():
        before = histories.pop(key, [])
        changed += bool(before) and _said(before[-1].event) != _said(rows[-1].event)
        events += _history([*before, *rows], for_store)
    for rows in histories.values():
        events += _dated(rows, for_store)
    current.events = events
    if previous:
        current.notes.append(
            f"Compared with {' and '.join(previous)}: {counted(changed, 'issue')} changed."
        )
    if lost := sum(not rows[-1].event.retracted for rows in histories.values()):
        current.notes.append(
            f"The file lacks {counted(lost, 'bug')} of an earlier export. Each stands as it was "
            "last seen, since a filter may have left it out."
        )


def _require_comparable(name: str, earlier: FailureList, current: FailureList) -> None:
    if any((event.id or "").startswith(MADE_UP) for event in (*earlier.events, *current.events)):
        raise UserError(
            "--previous needs an id in every row, to tell which bug changed; "
            "name that column with --column id=HEADER"
        )
    known, present = ({event[:2] for event in each.events} for each in (earlier, current))
    if known.isdisjoint(present):
        raise UserError(f"--previous: {name} has no bug in common with the file")
    if present <= known and (end := _end_of(earlier)) > _end_of(current):
        raise UserError(
            f"--previous: {name} is the newer export, reaching to {to_datetime(end).date()}; "
            "give it as the file, and the other as --previous"
        )


def _end_of(file: FailureList) -> int:
    return max([latest_instant(file.events, EARLIEST), *file.changed_at.values()])


def _rows_by_bug(file: FailureList) -> dict[Key, list[_Row]]:
    """Oldest first. Of rows that do not say when they were written, only the last is a revision."""
    bugs: dict[Key, list[_Row]] = defaultdict(list)
    end = _end_of(file)
    for position, event in enumerate(file.events):
        bugs[event[:2]].append(
            _Row(event, event.updated_at or file.changed_at.get(position, 0), end)
        )
    for rows in bugs.values():
        rows.sort(key=lambda row: row.changed_at or end + 1)
    return bugs


def _said(event: Event) -> Event:
    return event._replace(updated_at=None)


def _history(rows: list[_Row], for_store: bool) -> Iterator[Event]:
    last = rows[-1].event
    if all(_said(row.event) == _said(last) for row in rows):
        yield last
        return
    yield from _dated(rows, for_store)
    # A row with no revision time overrules what the store holds from any earlier import.
    if for_store and last.updated_at is None:
        yield last


def _dated(rows: list[_Row], for_store: bool) -> list[Event]:
    """With rising times. A change that its file does not date was made by the file's end."""
    times: list[int] = []
    for before, (event, at, file_end) in zip([None, *rows], rows, strict=False):
        # An export with no update times is dated by creation. In the store it has to stay so,
        # or it would overrule the next such export.
        is_creation = (
            before and at <= (event.occurred_at or 0) and _said(before.event) != _said(event)
        )
        if not at or (is_creation and not (for_store and event.updated_at)):
            has_closed = before and event.closed_at != before.event.closed_at
            at = max((has_closed and event.closed_at) or file_end, times[-1] + 1 if times else 0)
        times.append(at)
    for index in reversed(range(len(times) - 1)):
        times[index] = max(min(times[index], times[index + 1] - 1), EARLIEST)
    return [row.event._replace(updated_at=at) for row, at in zip(rows, times, strict=True)]


def latest_revisions(
    events: Sequence[Event], now: int, as_of: int | None = None
) -> dict[str, Failure]:
    """By id. A row with no time of its own says how its bug stood when the file ended.

    Looking back from before that, a bug that it calls closed is not taken to be open again.
    """
    written_at = min(latest_instant(events, now), as_of or now, now)
    dated = set(map(attrgetter("id"), filter(attrgetter("updated_at"), events)))
    arrivals = (
        (e.id or str(row), e, written_at if e.occurred_at and e.id not in dated else now)
        for row, e in enumerate(events)
    )
    return fold(arrivals, {})
