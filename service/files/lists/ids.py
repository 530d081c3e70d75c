"""Gives each row of a list an id that is the same whenever the row is read."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import product

from service.domain.events import Event
from service.domain.ledger import Failure
from service.files.lists.rules import Marks

# How the id of a row that has none begins.
MADE_UP = "row:"


def with_issue_ids(events: list[Event | None], rows: Sequence[Marks], keeps_ids: bool) -> None:
    """A tracker's numbers are unique only within a repository.

    With `keeps_ids` the file has the event field `id`, which is changed only to part two bugs.
    """
    sharing: dict[tuple[str, str | None], list[tuple[int, Event]]] = defaultdict(list)
    for index, (event, row) in enumerate(zip(events, rows, strict=True)):
        if event and row.number:
            if not keeps_ids:
                events[index] = event = event._replace(id=_in_repository(row) or event.id)
            sharing[event.project, event.id].append((index, event))
    for group in (group for group in sharing.values() if len(group) > 1):
        scoped = [_in_repository(rows[index]) for index, _ in group]
        # With no repository to go by, rows that were opened at different times are not one bug.
        opened = {event.occurred_at for _, event in group if not event.updated_at}
        for (index, event), in_repository in zip(group, scoped, strict=True):
            if len(set(scoped)) > 1:
                events[index] = event._replace(id=in_repository or event.id)
            elif len(opened - {None}) > 1 and event.occurred_at:
                events[index] = event._replace(id=f"{event.id}@{event.occurred_at}")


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
    """Retractions of what 0.1.0 stored for these issues, which it named by content or bare number.

    It read no Priority or Category column, so the content may lack either.
    """
    current, seen, retractions = {event.id for event in events}, Counter[str](), []
    for event in (event for event in events if event.id and not event.release):
        variants = product({event.severity, ""}, {event.component, ""})
        digests = [_digest(event._replace(severity=s, component=c)) for s, c in variants]
        seen.update(digests)
        number = (event.id or "").rpartition("#")[2].partition("@")[0]
        for former in (number, *(f"{MADE_UP}{digest}-{seen[digest]}" for digest in digests)):
            copy = stored.get(former)
            if (
                copy
                and not copy.retracted
                and former not in current
                and copy.occurred_at == event.occurred_at
            ):
                current.add(former)
                retractions.append(Event(event.project, former, None, copy.updated_at + 1, True))
                break
    return retractions


def _digest(event: Event) -> str:
    content = event.occurred_at, event.failures, event.severity, event.component, event.version
    return hashlib.sha256(ascii(content).encode()).hexdigest()[:20]
