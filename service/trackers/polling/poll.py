"""Polls a source: the whole history at first and once a day, otherwise only what changed."""

import threading
from collections.abc import Callable, Sequence
from datetime import UTC, tzinfo
from typing import Any

from service.domain.clock import HOUR, SECOND, Clock
from service.domain.events import Event
from service.trackers.history.logs import CHANGE_LOGS
from service.trackers.history.reader import HistoryReader
from service.trackers.http.api import Api, Sleep
from service.trackers.http.errors import TrackerError
from service.trackers.http.paging import Page
from service.trackers.polling.admission import Admission
from service.trackers.polling.calendar import Calendar
from service.trackers.polling.missing import MissingIssues
from service.trackers.polling.packing import pack
from service.trackers.polling.roster import Roster
from service.trackers.polling.status import OVERLAP, RULES_VERSION, SourceStatus, Sweep
from service.trackers.registry import connector_for
from service.trackers.settings import ConnectedSource, SourceConfig
from service.trackers.tracker import Connector

_FIRST_BACKOFF = 30 * SECOND
_LONGEST_BACKOFF = 900 * SECOND
_PAGES_PER_SAVE = 10
_LONGEST_REPLAY = 60 * SECOND

NOTHING_VISIBLE = (
    "the tracker shows no issues at all; check that the token is valid and may see them, "
    "and the names in the source"
)


def poll(
    source: SourceConfig,
    status: SourceStatus,
    *,
    publish: Callable[[Sequence[Event]], None],
    save: Callable[[SourceStatus], None],
    clock: Clock,
    stopping: threading.Event,
    sleep: Sleep | None = None,
    zone: tzinfo = UTC,
) -> None:
    """One whole poll. A tracker's failure goes into the status; the next poll resumes there."""
    one = _Poll(connector_for(source), status.current_for(source), publish, save, clock, zone)
    one.run(stopping, sleep)


class _Poll:
    def __init__(
        self,
        tracker: Connector[Any],
        status: SourceStatus,
        publish: Callable[[Sequence[Event]], None],
        save: Callable[[SourceStatus], None],
        clock: Clock,
        zone: tzinfo,
    ) -> None:
        self.tracker = tracker
        self.zone = zone
        self.source: ConnectedSource = tracker.source
        self.status = status.model_copy(update={"settings_digest": self.source.settings_digest})
        self.roster = Roster.unpack(status.roster, self.source.project, self.source.scope_digest)
        self.publish = publish
        self.save = save
        self.clock = clock
        self.admission = Admission(tracker, self.roster)
        self.missing = MissingIssues(self.admission, publish, clock)
        since = None if self._resync_is_due() else status.cursor
        stored = status.sweep
        if stored and since is None and stored.since is not None and not stored.has_begun:
            # It has only been failing, and must not put off the whole reading that is due.
            stored = None
        if status.rules_version >= RULES_VERSION:
            self.sweep = stored or self._new_sweep(since)
        else:
            # The version is saved only with this sweep or its success, so a kill loses neither.
            self._update(rules_version=RULES_VERSION)
            self.sweep = self._new_sweep(None)
        if self.sweep.position is None and not self.sweep.confirming:
            self._note(began_at=clock())
        tracker.learned = dict(self.sweep.learned)
        self.is_resumed = self.sweep.checks_passed > 0

    def run(self, stopping: threading.Event, sleep: Sleep | None) -> None:
        try:
            with Api(self.tracker.endpoint(), self.clock, sleep) as api:
                while self._read_pages(api, stopping):
                    self._check_access(api)
                    if (
                        self._conclude()
                        and self._read_plans(api)
                        and self._settle_missing(api, stopping)
                    ):
                        self._record_success(api.blocked_until)
                        self._read_history(api, stopping)
                        return
        except TrackerError as error:
            self._record_failure(error)
        else:
            self._save(sweep=self.sweep)

    def _update(self, **changes: Any) -> None:
        self.status = self.status.model_copy(update=changes)

    def _note(self, **changes: Any) -> None:
        self.sweep = self.sweep.model_copy(update=changes)

    def _check_access(self, api: Api) -> None:
        for check in self.tracker.access_checks()[self.sweep.checks_passed :]:
            try:
                check(api)
            except TrackerError as error:
                if error.status in (401, 403):
                    # The pages so far may have been served to an anonymous reader.
                    self.sweep = self._new_sweep(self.sweep.since)
                raise
            self._note(checks_passed=self.sweep.checks_passed + 1)

    def _resync_is_due(self) -> bool:
        last, interval = self.status.resynced_at, self.source.resync_interval.millis
        if last == self.status.backfilled_at:
            # A deletion during the backfill may have shifted an issue off its page.
            interval = min(interval, HOUR)
        return last is None or self.clock() - last >= interval

    def _new_sweep(self, since: int | None) -> Sweep:
        if since is None:
            self.missing.expect_all(afresh=self.status.backfilled_at is None)
        return Sweep(since=since, began_at=self.clock())

    def _read_pages(self, api: Api, stopping: threading.Event) -> bool:
        """True once the last page is published, False if asked to stop before it."""
        if self.sweep.confirming:
            return not stopping.is_set()
        self._check_access(api)
        visited = {self.sweep.position}
        while not stopping.is_set():
            page = self._next_page(api)
            self._take(page, api.server_now())
            if page.following is None:
                self._note(confirming=True)
                if self.is_resumed or len(visited) > 1:
                    # A token that expired on the way would have cut the list short.
                    self._note(checks_passed=0)
                return True
            if page.following in visited:
                self.sweep = self._new_sweep(self.sweep.since)
                raise TrackerError("the tracker's pages run in a circle")
            visited.add(page.following)
            if len(visited) % _PAGES_PER_SAVE == 0:
                self._save(sweep=self.sweep)
        return False

    def _next_page(self, api: Api) -> Page:
        try:
            return self.tracker.page(api, self.sweep.since, self.sweep.position)
        except TrackerError as error:
            # A stored position can expire or lead astray, and would then fail for ever.
            if error.status in (400, 404, 410, 421, 422):
                self.sweep = self._new_sweep(self.sweep.since)
            raise

    def _take(self, page: Page, server_now: int) -> None:
        reading = self.admission.read(page, self.clock())
        if reading.events:
            self.publish(reading.events)
        sweep = self.sweep
        updates = [sweep.newest_update, *reading.updates]
        self.sweep = sweep.model_copy(
            update={
                "position": page.following,
                "began_there_at": sweep.began_there_at or server_now,
                "newest_update": max(filter(None, updates), default=None),
                "records": sweep.records + reading.records,
                "unreadable": sweep.unreadable + len(reading.faults),
                "first_fault": sweep.first_fault or next(iter(reading.faults), ""),
            }
        )

    def _conclude(self) -> bool:
        """Judges a finished sweep. False if it calls for another, which is then set up."""
        sweep = self.sweep
        if sweep.unreadable:
            self.sweep = self._new_sweep(sweep.since)
            raise TrackerError(f"{sweep.unreadable} issues cannot be read: {sweep.first_fault}")
        if sweep.since is not None:
            if self.status.expects_issue and not sweep.records:
                # Either the newest issue was deleted, or the tracker has stopped showing any.
                self.sweep = self._new_sweep(None)
                return False
            return True
        if not sweep.records and self._should_have_issues():
            self.sweep = self._new_sweep(None)
            raise TrackerError(NOTHING_VISIBLE)
        return True

    def _should_have_issues(self) -> bool:
        if self.tracker.forgets and self.status.backfilled_at is not None:
            return False
        return self.tracker.hides_refusals or bool(self.roster.counted)

    def _read_plans(self, api: Api) -> bool:
        """Reads the calendar. False if that calls for a whole reading, which is then set up."""
        status, roster, now = self.status, self.roster, self.clock()
        # The bugs need what is left of a quota.
        must_wait = api.quota_is_low and now - status.calendar_read_at < HOUR
        if must_wait or self.sweep.calendar == "done":
            return True
        known = status.calendar_entries()
        try:
            calendar = Calendar(self.tracker, self.zone, now, known, status.calendar_read_at)
            reading = calendar.read(api)
            access = self.tracker.watch_access(api, roster.parts, afresh=self.sweep.since is None)
        except TrackerError as error:
            if error.status == 429 and self.sweep.calendar == "unread":
                self._note(calendar="waited")
                raise
            self._note(calendar="done")
            self._update(calendar_error=str(error))
            return True
        roster.expects_refusals |= access.has_changed
        if must_reread := reading.relabels_bugs or access.has_changed:
            # Saved first, so that no verdict is given on a renamed release without its bugs.
            self.sweep = self._new_sweep(None)
            self._save(sweep=self.sweep, rereading=status.rereading or reading.relabels_bugs)
        if reading.events:
            self.publish(reading.events)
        self._note(calendar="done")
        self._update(
            calendar=pack(reading.entries),
            calendar_read_at=now,
            calendar_error=None,
            access_error=access.error,
            access_warnings=access.warnings,
        )
        return not must_reread

    def _read_history(self, api: Api, stopping: threading.Event) -> None:
        """After the success is on record, so that no verdict waits for it."""
        status, log = self.status, CHANGE_LOGS.get(self.tracker.kind)
        if log is None or not self.source.history_budget:
            return
        self.tracker.milestone_names = status.milestone_names()
        reader = HistoryReader(
            log(self.tracker, api), self.admission, status.history, self.publish, self.clock
        )
        until = self.clock() + min(self.source.poll_interval.millis, _LONGEST_REPLAY)
        requests = api.requests
        reader.read(status.cursor or 0, until, stopping)
        if api.requests > requests or reader.history != status.history:
            known = (at for at in (status.history_since, reader.known_since) if at is not None)
            self._save(
                history=reader.history,
                history_since=min(known),
                sweep=None,
            )

    def _settle_missing(self, api: Api, stopping: threading.Event) -> bool:
        """False if asked to stop, or if it calls for another sweep, which is then set up."""
        try:
            for is_found in self.missing.ask(api):
                if is_found and self.sweep.since is not None:
                    # It is in sight again, and so is whatever was filed beside it meanwhile.
                    self.sweep = self._new_sweep(None)
                    return False
                if stopping.is_set():
                    return False
        except TrackerError as error:
            if error.status != 429:
                # The reading stands. Later polls take what has changed, and then ask again.
                self._update(**self._progress())
                self.roster.forget_answers()
                self.sweep = self._new_sweep(self.status.cursor)
            raise
        self.missing.settle(min(self.sweep.began_there_at or self.clock(), self.clock() + OVERLAP))
        return True

    def _progress(self) -> dict[str, Any]:
        sweep = self.sweep
        cursor = (sweep.began_there_at or sweep.began_at) - OVERLAP
        return {
            "resynced_at": self.clock() if sweep.since is None else self.status.resynced_at,
            # Reaching back to the newest issue proves at every poll that issues are still visible.
            "cursor": min(cursor, sweep.newest_update or cursor),
            "expects_issue": sweep.newest_update is not None and not self.tracker.forgets,
        }

    def _record_success(self, blocked_until: int) -> None:
        progress, since = self._progress(), self.status.history_since
        # Equal times mark a backfill that has not been read a second time.
        backfilled_at = self.status.backfilled_at or progress["resynced_at"]
        self._save(
            **progress,
            last_success_at=self.sweep.began_at,
            backfilled_at=backfilled_at,
            history_since=self.clock() if since is None else since,
            rereading=False,
            error=self.status.access_error or None,
            failed_polls=0,
            next_poll_at=max(self._next_regular_poll(self.clock()), blocked_until),
            sweep=None,
        )

    def _next_regular_poll(self, now: int) -> int:
        """At once after a sweep so long that much has happened since it began."""
        interval = self.source.poll_interval.millis
        return now if now - self.sweep.began_at > max(interval, OVERLAP) else now + interval

    def _record_failure(self, error: TrackerError) -> None:
        interval, failed = self.source.poll_interval.millis, self.status.failed_polls
        longest = max(interval, min(8 * interval, _LONGEST_BACKOFF))
        backoff = min(min(interval, _FIRST_BACKOFF) << min(failed, 20), longest)
        if error.status == 429:
            wait = error.wait or backoff
        else:
            wait = max(error.wait or 0, backoff)
            self._note(checks_passed=0)
            if self.sweep.began_there_at is None:
                self.tracker.learned.clear()
        self._save(
            error=str(error),
            failed_polls=failed + 1,
            next_poll_at=self.clock() + wait,
            sweep=self.sweep,
        )

    def _save(self, **changes: Any) -> None:
        if sweep := changes["sweep"]:
            changes["sweep"] = sweep.model_copy(update={"learned": dict(self.tracker.learned)})
        self._update(**changes, roster=self.roster.pack())
        self.save(self.status)
