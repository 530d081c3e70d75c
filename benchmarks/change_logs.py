"""Public trackers' change logs as events, for replays of what was known at each time."""

import csv
import gzip
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from service.analysis.inputs.bug_table import BugTable
from service.config.catalog import Catalog
from service.config.schema import Config, SeriesConfig
from service.domain.clock import DAY, to_instant
from service.domain.events import Event
from service.domain.ledger import Failure, fold
from service.domain.releases import Release
from service.domain.series import Series

WEEK = 7 * DAY
SEVERE = ("blocker", "critical", "high", "urgent", "immediate")
_CLOSED = ("closed", "resolved", "verified", "rejected")
_REJECTED = "rejected invalid wontfix worksforme notabug cantfix not_eclipse plugin patcheswelcome"


class Project(NamedTuple):
    name: str
    # In order of time.
    revisions: list[Event]
    releases: tuple[Release, ...]

    @property
    def has_open_bugs(self) -> bool:
        """The other logs hold resolved bugs only, and no milestones."""
        return any(event.milestone for event in self.revisions)

    @property
    def span(self) -> tuple[int, int]:
        filed = [event.occurred_at or 0 for event in self.revisions]
        return min(filed), max(filed)

    def ledger(self) -> dict[str, Failure]:
        return folded(self.revisions, {})

    def final_ledger(self) -> dict[str, Failure]:
        """As a tracker with no change log gives it."""
        return folded({event.id: event for event in self.revisions}.values(), {})

    def series(self, *, severe: bool, milestone: str | None = None) -> Series:
        filters = {"severity": SEVERE if severe else None, "milestone": milestone}
        entry = SeriesConfig(name=self.name, **{k: v for k, v in filters.items() if v})
        return Catalog(Config()).series_for(entry).with_calendar(self.releases)

    def replay(self, instants: Iterable[int]) -> Iterator[tuple[int, BugTable]]:
        """The ledger as it stood at each, in order. It is one table, which changes."""
        table, failures, done = BugTable(), dict[str, Failure](), 0
        for now in instants:
            first = done
            while done < len(self.revisions) and (self.revisions[done].updated_at or 0) <= now:
                done += 1
            news = self.revisions[first:done]
            folded(news, failures)
            table.update((key, failures[key]) for key in {event.id or "" for event in news})
            yield now, table


def folded(events: Iterable[Event], failures: dict[str, Failure]) -> dict[str, Failure]:
    return fold(((event.id or "", event, event.updated_at or 0) for event in events), failures)


def projects(folder: Path) -> Iterator[Project]:
    """`folder` holds changes/NAME.csv.gz, and for some release-dates/NAME.csv."""
    if not (paths := sorted(folder.glob("changes/*.csv.gz"))):
        raise SystemExit(f"{folder} holds no changes/NAME.csv.gz")
    for path in paths:
        name = path.name.partition(".")[0]
        with gzip.open(path, "rt", encoding="utf-8") as file:
            tickets = groupby(csv.DictReader(file), itemgetter("id"))
            events = [event for key, rows in tickets for event in _revisions(name, key, rows)]
        events.sort(key=lambda event: event.updated_at or 0)
        yield Project(name, events, _releases(folder / "release-dates" / f"{name}.csv"))


def _revisions(project: str, identity: str, rows: Iterable[dict[str, str]]) -> Iterator[Event]:
    state: dict[str, str] = {}
    filed_at = closed_at = None
    for text, changes in groupby(rows, itemgetter("at")):
        at = _instant(text)
        state |= {row["field"]: row["value"].lower() for row in changes}
        severity = state.get("severity", state.get("priority", ""))
        is_bug = state.get("type", "bug") in ("bug", "defect") and severity != "enhancement"
        filed_at = filed_at or at
        closed_at = (closed_at or at) if state["status"] in _CLOSED else None
        ending = (state.get("resolution") or state["status"]) if closed_at and is_bug else ""
        dismissal = "rejected" if ending in _REJECTED.split() else ""
        yield Event(
            project,
            identity,
            filed_at,
            at,
            retracted=not is_bug or ending == "duplicate" or bool(dismissal),
            severity=severity,
            milestone=state.get("milestone", ""),
            status="closed" if closed_at else "open",
            closed_at=closed_at,
            dismissed_as="duplicate" if ending == "duplicate" else dismissal,
        )


def _releases(path: Path) -> tuple[Release, ...]:
    rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else ()
    return tuple(
        Release(row["version"], shipped_at=_instant(f"{row['released_on']}T00:00Z"))
        for row in rows
        if row["released_on"]
    )


def _instant(text: str) -> int:
    return to_instant(datetime.fromisoformat(text))
