"""A bounded look at a tracker: its issues, the recent ones first, and its release calendar."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC

from service.domain.clock import system_clock
from service.domain.events import Event
from service.domain.text import counted
from service.trackers.http.api import Api
from service.trackers.http.errors import TrackerError
from service.trackers.issue import Issue
from service.trackers.polling.admission import Admission
from service.trackers.polling.calendar import Calendar
from service.trackers.polling.roster import Roster
from service.trackers.registry import connector_for
from service.trackers.settings import SourceConfig

# A shorter page counts as this many records, so that empty ones cannot go on for ever.
_SHORTEST_PAGE = 10


@dataclass
class Survey:
    # By key.
    issues: dict[str, Issue] = field(default_factory=dict)
    # Every issue filed since then was read: 0 for the whole history, None if not even the newest.
    complete_since: int | None = None
    # Why the whole history was not read.
    stopped_by: str = ""
    calendar_entries: list[Event] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def survey(source: SourceConfig, reaches: Sequence[int], limit: int) -> Survey:
    """Reads what changed since each of `reaches`, the latest first, and then everything.

    Trackers list the oldest issues first, so one listing that is cut short would lack the newest.
    """
    tracker, found = connector_for(source), Survey()
    admission = Admission(tracker, Roster(source.project, source.scope_digest))
    faults: set[str] = set()
    with Api(tracker.endpoint(), system_clock, time.sleep) as api:
        try:
            found.calendar_entries = Calendar(tracker, UTC, system_clock()).read(api).events
        except TrackerError as error:
            found.problems.append(f"its milestones cannot be read: {error}")
        try:
            for since in (*reaches, None):
                if not _read_since(since, admission, api, limit, found.issues, faults):
                    found.stopped_by = f"the limit of {limit:,}"
                    break
                found.complete_since = since or 0
        except TrackerError as error:
            if error.status != 429 or found.complete_since is None:
                raise
            found.stopped_by = "the tracker's rate limit"
    if faults:
        found.problems.append(
            f"{counted(len(faults), 'issue')} cannot be read, which will fail every poll: "
            + min(faults)
        )
    return found


def _read_since(
    since: int | None,
    admission: Admission,
    api: Api,
    limit: int,
    issues: dict[str, Issue],
    faults: set[str],
) -> bool:
    """False if the limit cut it short."""
    position, records = None, 0
    while records < limit:
        page = admission.tracker.page(api, since, position)
        reading = admission.read(page, system_clock())
        issues.update((issue.key, issue) for issue in reading.issues)
        faults.update(reading.faults)
        if (position := page.following) is None:
            return True
        records += max(len(page.records), _SHORTEST_PAGE)
    return False
