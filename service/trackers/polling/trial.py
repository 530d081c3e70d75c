"""Tries a source once, for `check` and `init`."""

import time
from collections.abc import Callable
from datetime import UTC

from service.domain.clock import system_clock
from service.domain.errors import UserError, quoted
from service.trackers.http.api import Api
from service.trackers.http.errors import TrackerError
from service.trackers.polling.admission import Admission
from service.trackers.polling.calendar import Calendar
from service.trackers.polling.poll import NOTHING_VISIBLE
from service.trackers.polling.roster import Roster
from service.trackers.registry import connector_for
from service.trackers.settings import ConnectedSource, SourceConfig


def check_source(source: SourceConfig, warn: Callable[[str], None] = lambda _: None) -> str:
    """Tries the credentials on one page of issues."""
    hooked = isinstance(source, ConnectedSource) and source.secret is not None
    if not source.polled:
        if hooked:
            return "takes webhooks only: it is not polled, so import its earlier history"
        return "has no token and no secret: it only supplies the rules for imports"
    tracker = connector_for(source)
    admission = Admission(tracker, Roster(source.project, source.scope_digest))
    try:
        with Api(tracker.endpoint(), system_clock, time.sleep) as api:
            try:
                for check in (*tracker.access_checks(), tracker.check_further):
                    check(api)
                page = tracker.page(api, None, None)
            except TrackerError as error:
                if error.status != 429 or not api.has_answered:
                    raise
                warn(f"it is {error}, so no issue was tried; check again later")
                return f"{tracker.title} answers"
            try:
                Calendar(tracker, UTC, system_clock()).read(api)
            except TrackerError as error:
                warn(f"its milestones cannot be read: {error}")
        reading = admission.read(page, system_clock())
        if tracker.hides_refusals and not reading.records and not page.following:
            raise TrackerError(NOTHING_VISIBLE)
        if reading.faults:
            raise TrackerError(f"an issue cannot be read: {reading.faults[0]}")
    except TrackerError as error:
        raise UserError(f"{tracker.title}: {error}") from None
    for present, configured in tracker.renamings().items():
        warn(
            f"{quoted(configured)} has a new name, which polls follow; for webhooks and imports "
            f"to follow it too, add `renamed: {{{configured}: {present}}}`"
        )
    for told in admission.rules.counting.unknown_outcomes("exclude_resolutions"):
        warn(told[0].lower() + told[1:-1])
    bugs, issues = len(admission.roster.counted), len(reading.updates)
    unclassified = admission.rules.statuses.unclassified_names()
    return (
        f"{tracker.title} answers{'' if tracker.token else ' without a token'}; "
        f"{bugs} of the first {issues} issues count as bugs"
        + ("" if bugs or not issues else ", so check bug_types and bug_labels")
        + (f"; list {unclassified} under closed_statuses or open_statuses" if unclassified else "")
    )
