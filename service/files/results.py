"""What a file turns out to hold."""

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass, field

from service.domain.backups import FeedState
from service.domain.clock import LATEST
from service.domain.doubts import Doubt
from service.domain.durations import Duration
from service.domain.events import Event
from service.domain.text import counted

_REASONS_SHOWN = 4


@dataclass(frozen=True)
class Skipped:
    """A row that adds no failure: a faulty one (`bad`), or one that rightly does not count."""

    line: int
    reason: str
    bad: bool


@dataclass(kw_only=True)
class Contents(ABC):
    description: str = ""
    rows: int = 0
    skipped: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Signs that it is not the whole list.
    gaps: list[Doubt] = field(default_factory=list)
    # The column that gave the time, and what tells the rows that count.
    time_from: str = ""
    chosen_by: str = ""
    # What was concluded from the values, where no known word said it.
    inferred: list[str] = field(default_factory=list)
    # The header of the column that gave the effort, and a sentence on that choice.
    effort_from: str = ""
    on_effort: str = ""
    # Entries of the release calendar, each under one of the file's projects.
    releases: list[Event] = field(default_factory=list)
    # Only in a backup, by project.
    feeds: dict[str, FeedState] = field(default_factory=dict)

    def calendar_of(self, project: str) -> list[Event]:
        """Those of that project. Under any other name the file is taken whole, and so are they."""
        return [entry for entry in self.releases if entry.project == project] or (
            [] if project in self.projects else self.releases
        )

    @property
    def projects(self) -> set[str]:
        return set()

    @property
    @abstractmethod
    def failures(self) -> int: ...

    @property
    def how_read(self) -> str:
        """One line: which column gave the time, what counted, and what was left out."""
        reasons = Counter("unreadable" if row.bad else row.reason for row in self.skipped)
        told = [f"{rows:,} {why}" for why, rows in reasons.most_common(_REASONS_SHOWN)]
        if others := sum(rows for _, rows in reasons.most_common()[_REASONS_SHOWN:]):
            told.append(f"{others:,} for other reasons")
        left_out = f"{counted(len(self.skipped), 'row')} ({'; '.join(told)})" if told else "no row"
        inferred = f" Inferred: {'; '.join(self.inferred)}." if self.inferred else ""
        return (
            f"Read as {self.description}. Time from {self.time_from or 'no column'}; "
            f"counted {counted(self.failures, 'failure')} in {counted(self.rows, 'row')}"
            f"{self.chosen_by and ', '}{self.chosen_by}; left out {left_out}.{inferred}"
            f"{self.on_effort and ' '}{self.on_effort}"
        )

    @property
    def account(self) -> dict[str, object]:
        """For a command's JSON."""
        return {
            "how_read": self.how_read,
            "rows_read": self.rows,
            "rows_skipped": len(self.skipped),
        }

    @property
    def doubts(self) -> list[Doubt]:
        if not (bad := [row for row in self.skipped if row.bad]):
            return self.gaps
        told = (
            f"{counted(len(bad), 'row')} of the file could not be read, the first on line "
            f"{bad[0].line} ({bad[0].reason}): mend the file"
        )
        return [*self.gaps, Doubt("skipped_rows", told, anywhere=len(bad))]


@dataclass(kw_only=True)
class FailureList(Contents):
    """An exported issue that does not count is both in `skipped` and a retraction in `events`."""

    events: list[Event] = field(default_factory=list)
    # The positions of events that look resolved, though their status does not say closed.
    seemingly_closed: set[int] = field(default_factory=set)
    # The positions of issues with no type or label to say what they are.
    unmarked: set[int] = field(default_factory=set)
    # By position, when the issue was last changed, for events that have no `updated_at`.
    changed_at: dict[int, int] = field(default_factory=dict)
    # Whether it is a tracker's list or a defect log, which may span that tracker's projects.
    is_of_issues: bool = False
    # Its rows by type, bugs or not. "" stands for none.
    types: Counter[str] = field(default_factory=Counter)

    @property
    def projects(self) -> set[str]:
        return {event.project for event in self.events}

    @property
    def failures(self) -> int:
        """Of the rows with one id, the last revised decides."""
        dated = (event for event in self.events if event.occurred_at or event.retracted)
        latest = {e[:2]: e for e in sorted(dated, key=lambda e: e.updated_at or LATEST)}
        return sum(event.failures for event in latest.values() if not event.retracted)


@dataclass(frozen=True)
class WrittenRows:
    """A table's rows in order, before uneven periods are counted again in equal ones."""

    counts: list[int]
    # In the table's own unit of time, where it has one.
    lengths: list[float] | None
    effort: list[float | None] | None
    # Its other numeric columns by header, that of effort among them. None for an empty cell.
    covariates: dict[str, list[float | None]]


@dataclass(kw_only=True)
class CountTable(Contents):
    """Failures and effort in periods of equal length. An effort of None is not stated."""

    counts: list[int]
    written: WrittenRows | None = None
    starts: list[int] | None = None
    effort: list[float | None] | None = None

    @property
    def failures(self) -> int:
        return sum(self.counts)


@dataclass(kw_only=True)
class IntervalTable(Contents):
    intervals: list[float]
    open_interval: float = 0.0
    # Where the file itself names the unit of its times.
    unit: Duration | None = None

    @property
    def failures(self) -> int:
        return len(self.intervals)
