"""What is remembered about a polled source. It is stored as JSON, so fields are only added."""

from pydantic import BaseModel, ConfigDict, Field

from service.trackers.settings import SourceConfig

# Raised when a default rule is corrected or more is read, so every source reads its history again.
RULES_VERSION = 2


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

    @property
    def has_begun(self) -> bool:
        return bool(self.began_there_at or self.checks_passed or self.learned)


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

    def current_for(self, source: SourceConfig) -> "SourceStatus":
        """Itself, or a blank one if the source's address, query or rules have changed since."""
        if self.settings_digest in (None, source.settings_digest):
            return self
        # The new backfill needs the roster to retract what the old settings counted.
        return SourceStatus(roster=self.roster)
