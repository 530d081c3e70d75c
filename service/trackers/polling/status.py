"""What is remembered about a polled source. It is stored as JSON, so fields are only added."""

from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from service.domain.clock import SECOND
from service.trackers.polling.packing import unpack
from service.trackers.settings import SourceConfig

# Raised when a default rule is corrected or more is read, so every source reads its history again.
RULES_VERSION = 2
# Search indexes lag, so a change can appear with a time that an earlier poll had passed.
OVERLAP = 600 * SECOND


class CalendarEntry(NamedTuple):
    """A milestone as the last poll found it. Stored in this order."""

    name: str
    due_day: str
    due_at: int | None
    is_closed: bool
    shipped_at: int | None = None
    # Whether it stands in the release calendar.
    is_sent: bool = False


# By their ids in the release calendar.
Entries = dict[str, CalendarEntry]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore")


class Sweep(_Stored):
    """A pass over the tracker's pages, which may take several polls to finish."""

    # None reads the whole history.
    since: int | None = None
    position: str | None = None
    began_at: int = 0
    # The same moment by the tracker's clock.
    began_there_at: int | None = None
    newest_update: int | None = None
    records: int = 0
    unreadable: int = 0
    first_fault: str = ""
    # Every page has been read. What is left is to confirm access, and ask for what is missing.
    confirming: bool = False
    checks_passed: int = 0
    learned: dict[str, str] = Field(default_factory=dict)
    # It sits out one rate limit for the calendar, and then goes on without it.
    calendar: Literal["unread", "waited", "done"] = "unread"

    @property
    def has_begun(self) -> bool:
        return bool(self.began_there_at or self.checks_passed or self.learned)


class History(_Stored):
    """How far the tracker's change log has been read."""

    # The next sweep asks for updates from here on. None until the first has ended.
    cursor: int | None = None
    sweep: Sweep | None = None
    # The latest change to a bug whose log the first sweep left out.
    left_out_until: int = 0
    error: str | None = None
    failures: int = 0
    retry_at: int = 0


class SourceStatus(_Stored):
    # When the last complete poll began: nothing older than this is missing.
    last_success_at: int | None = None
    backfilled_at: int | None = None
    error: str | None = None
    next_poll_at: int | None = None

    settings_digest: str | None = None
    failed_polls: int = 0
    resynced_at: int | None = None
    # The next poll asks for updates from here on.
    cursor: int | None = None
    # Whether an issue is known to lie past the cursor, so that an empty reply is suspect.
    expects_issue: bool = False
    sweep: Sweep | None = None
    # The `RULES_VERSION` under which the last whole reading began. At 0 it read no statuses.
    rules_version: int = 0
    roster: str = Field(default="", repr=False)

    calendar: str = Field(default="", repr=False)
    calendar_read_at: int = 0
    calendar_error: str | None = None
    # A milestone was renamed or removed, and not all its bugs have been read again.
    rereading: bool = False
    history: History = History()
    # From when on every change to its bugs is known; 0 for all time, and None before the backfill.
    history_since: int | None = None
    access_error: str = ""
    access_warnings: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is amiss, although the bugs are being read."""
        errors = {"milestones": self.calendar_error, "change log": self.history.error}
        unread = (f"its {what} cannot be read: {why}" for what, why in errors.items() if why)
        return (*self.access_warnings, *unread)

    def calendar_entries(self) -> Entries:
        width, stored = len(CalendarEntry._fields), unpack(self.calendar) or {}
        return {key: CalendarEntry(*row[:width]) for key, row in stored.items()}

    def milestone_names(self) -> dict[str, str]:
        """By the tracker's own keys."""
        return {key.partition(":")[2]: entry.name for key, entry in self.calendar_entries().items()}

    def current_for(self, source: SourceConfig) -> "SourceStatus":
        """Itself, or a blank one if the source's address, query or rules have changed since."""
        if self.settings_digest in (None, source.settings_digest):
            return self
        # The new backfill needs these to retract what the old settings counted.
        return SourceStatus(roster=self.roster, calendar=self.calendar)
