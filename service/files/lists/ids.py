"""Gives each row of a list an id that is the same whenever the row is read."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import product

from service.domain.clock import SECOND
from service.domain.events import Event
from service.domain.ledger import Failure
from service.files.lists.rules import Marks

# How the id of a row that has none begins.
MADE_UP = "row:"


def with_issue_ids(events: list[Event | None], rows: Sequence[Marks], keeps_ids: bool) -> int:
    """A tracker's numbers are unique only within a repository.

    With `keeps_ids` the file has the event field `id`, which is changed only to part two bugs.
    Returns how many rows only their times could part.
    """
    sharing: dict[tuple[str, str | None], list[tuple[int, Event]]] = defaultdict(list)
    for index, (event, row) in enumerate(zip(events, rows, strict=True)):
        if event and row.number:
            if not keeps_ids:
                events[index] = event = event._replace(id=_in_repository(row) or event.id)
            sharing[event.project, event.id].append((index, event))
    parted = 0
    for group in (group for group in sharing.values() if len(group) > 1):
        scoped = [_in_repository(rows[index]) for index, _ in group]
        # With no repository to go by, rows that were opened at different times are not one bug.
        opened = {event.occurred_at for _, event in group if not event.updated_at}
        for (index, event), in_repository in zip(group, scoped, strict=True):
            if len(set(scoped)) > 1:
                events[index] = event._replace(id=in_repository or event.id)
            elif len(opened - {None}) > 1 and event.occurred_at:
                events[index] = event._replace(id=f"{event.id}@{event.occurred_at}")
                parted += 1
    return parted


def as_steps(events: list[Event | None]) -> None:
    """Each row is dated by its step in a bug's history, and the bug was opened at the first."""
    steps: dict[tuple[str, str], list[tuple[int, int, Event]]] = defaultdict(list)
    for index, event in enumerate(events):
        if event and event.id and event.occurred_at:
            steps[event.project, event.id].append((event.occurred_at, index, event))
    # Steps on one day are in the file's order, which may be the newest first.
    trend = sum((rows[0][0] < rows[-1][0]) - (rows[0][0] > rows[-1][0]) for rows in steps.values())
    for rows in steps.values():
        rows.sort(key=lambda row: (row[0], -row[1] if trend < 0 else row[1]))
        latest = 0
        for at, index, event in rows:
            latest = max(at, latest + 1)
            events[index] = event._replace(occurred_at=rows[0][0], updated_at=latest)


def _in_repository(row: Marks) -> str:
    number = row.number.lstrip("#")
    if address := row.own_address(row.url):
        # As a webhook or a poll names it, so that it counts once beside them.
        site = "github:" if address["host"] == "github.com" else f"{address['host']}/"
        return f"{site}{address['path'].lower()}#{number}"
    return f"{row.repository.lower()}#{number}" if row.repository else ""


def identified(events: Sequence[Event], project: str | None) -> list[Event]:
    """A row with no id gets one from its content, so that importing it again adds nothing."""
    seen: Counter[str] = Counter()
    result = []
    for event in events:
        if event.id is None:
            digest = _digest(event)
            seen[among := f"{project or event.project} {digest}"] += 1
            event = event._replace(id=f"{MADE_UP}{digest}-{seen[among]}")
        result.append(event._replace(project=project) if project else event)
    return result


def former_copies(events: Sequence[Event], stored: Mapping[str, Failure]) -> list[Event]:
    """Retractions of what earlier releases stored for these issues under other ids.

    They named a row by its content, less the columns that they did not read, or by its bare
    number. They took each step of a history for a bug, and some logs for Bugzilla's exports.
    """
    current, seen, retractions = {event.id for event in events}, Counter[str](), []
    for event in (event for event in events if event.id and not event.release):
        # A step is dated to the second, plus its rank among those of that time.
        step_at = (event.updated_at or 0) // SECOND * SECOND
        number = (event.id or "").rpartition("#")[2].partition("@")[0]
        times = {number: event.occurred_at, f"{event.id}@{step_at}": step_at}
        labels = ({label, ""} for label in (event.severity, event.component, event.version))
        for severity, component, version in product(*labels):
            digest = _digest(
                event._replace(severity=severity, component=component, version=version)
            )
            seen[digest] += 1
            times[f"{MADE_UP}{digest}-{seen[digest]}"] = event.occurred_at
        # An export's revisions are dated 1 ms early, which tells them from a poll's.
        if (copy := stored.get(f"bugzilla:{number}")) and copy.updated_at % SECOND == SECOND - 1:
            times[f"bugzilla:{number}"] = event.occurred_at
        for former, occurred_at in times.items():
            copy = stored.get(former)
            if (
                copy
                and not copy.retracted
                and former not in current
                and copy.occurred_at == occurred_at
            ):
                current.add(former)
                retractions.append(Event(event.project, former, None, copy.updated_at + 1, True))
                break
    return retractions


def _digest(event: Event) -> str:
    content = event.occurred_at, event.failures, event.severity, event.component, event.version
    return hashlib.sha256(ascii(content).encode()).hexdigest()[:20]
