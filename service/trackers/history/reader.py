"""Reads the change logs of a source's bugs, a little after each poll, and sends their past.

It lists the issues as a poll does, and asks for the logs of those that the roster says are owed.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from service.domain.clock import DAY, HOUR, Clock
from service.domain.events import Event
from service.trackers.history.change_log import ChangeLog
from service.trackers.http.errors import TrackerError
from service.trackers.issue import Issue
from service.trackers.payloads.payload import Malformed
from service.trackers.polling.admission import Admission
from service.trackers.polling.status import OVERLAP, History, Sweep

# Where each bug costs a request, the closed ones that have rested this long are left out.
RECENT = 90 * DAY
_REFUSALS = (401, 403, 404, 405, 410)
_ASK_AGAIN_AFTER = HOUR

# A bug's id, and its record.
Listed = tuple[str, Any]


class HistoryReader:
    def __init__(
        self,
        log: ChangeLog[Any],
        admission: Admission,
        history: History,
        publish: Callable[[Sequence[Event]], None],
        clock: Clock,
    ) -> None:
        self.history = history
        self._log = log
        self._admission = admission
        self._roster = admission.roster
        self._publish = publish
        self._clock = clock

    def read(self, cursor: int, until: int, stopping: threading.Event) -> None:
        """Gives way to the polls: at `until`, at the budget's end, and as the quota runs low.

        The polls have read everything that changed before `cursor`.
        """
        api, tracker = self._log.api, self._log.tracker
        budget = api.requests + tracker.source.history_budget
        if self._clock() < self.history.retry_at or self._must_spare_the_quota():
            return
        try:
            if self._log.needs_token and not tracker.token:
                raise TrackerError(f"{tracker.title} serves it only with a token", 401)
            for _ in self._steps(cursor):
                is_spent = api.requests >= budget or self._clock() >= until
                if is_spent or stopping.is_set() or self._must_spare_the_quota():
                    break
            self._note(error=None, failures=0)
        except TrackerError as error:
            self._note_failure(error)
        self._note_sweep(learned=dict(tracker.learned))

    @property
    def known_since(self) -> int | None:
        """From when on it has sent every change. None if it has yet to begin."""
        history = self.history
        if history.cursor is not None:
            return history.left_out_until
        if history.sweep is None:
            return None
        return max([history.left_out_until, *(end for _, end in self._roster.replaying.values())])

    def _must_spare_the_quota(self) -> bool:
        return self._log.api.quota_is_low or self._log.api.blocked_until > self._clock()

    def _steps(self, cursor: int) -> Iterator[None]:
        """Yields wherever it can stop without having to repeat all that it has asked."""
        if self.history.sweep is None:
            if self.history.cursor is not None and not self._roster.unreplayed:
                return
            self._begin(cursor)
        assert self.history.sweep is not None
        self._log.tracker.learned |= self.history.sweep.learned
        while self._roster.replaying:
            sweep = self.history.sweep
            page = self._log.page(sweep.since, sweep.position)
            owed = list(self._owed(page.records))
            size = max(self._log.batch >> self.history.failures, 1)
            for first in range(0, len(owed), size):
                if first:
                    yield
                self._send(owed[first : first + size])
            if page.following is not None:
                self._note_sweep(position=page.following)
            elif self.history.cursor is None and sweep.since is not None:
                self._note_sweep(since=None, position=None)
            else:
                break
            if self._roster.replaying:
                yield
        self._roster.replaying.clear()
        self._note(cursor=self.history.sweep.began_at, sweep=None)

    def _begin(self, cursor: int) -> None:
        since: int | None
        self._roster.begin_replaying(everything=self.history.cursor is None)
        if self.history.cursor is None:
            # Where it takes many polls, the past that matters most comes first.
            since = self._clock() - RECENT if self._log.batch == 1 else None
        else:
            ends = (end - OVERLAP for _, end in self._roster.replaying.values())
            since = min([self.history.cursor, *ends])
        self._note(sweep=Sweep(since=since, began_at=cursor))

    def _owed(self, records: Sequence[Any]) -> Iterator[Listed]:
        for record in records:
            try:
                issue = self._log.tracker.from_record(record)
            except Malformed:
                # The polls report it.
                continue
            if (
                not issue
                or (identity := self._admission.id_of(issue)) not in self._roster.replaying
            ):
                continue
            if self._log.lists_revisions:
                yield identity, record
            elif issue.updated_at == issue.created_at:
                del self._roster.replaying[identity]
            elif self._log.batch == 1 and self._is_at_rest(issue):
                self._leave_out(identity)
            else:
                yield identity, record

    def _is_at_rest(self, issue: Issue) -> bool:
        status = self._admission.rules.statuses.meaning(issue.status_name, issue.status)
        return status == "closed" and (issue.updated_at or 0) < self._clock() - RECENT

    def _leave_out(self, identity: str) -> None:
        _, end = self._roster.replaying.pop(identity, (0, 0))
        if self.history.cursor is None:
            self._note(left_out_until=max(self.history.left_out_until, end))

    def _send(self, owed: Sequence[Listed]) -> None:
        events = []
        try:
            pasts = self._log.revisions([record for _, record in owed])
            for (identity, _), past in zip(owed, pasts, strict=True):
                if past is None:
                    self._leave_out(identity)
                elif identity in self._roster.replaying:
                    events += self._events(identity, past)
        except Malformed:
            # One log that cannot be read must not hold up the others for ever.
            if len(owed) == 1:
                self._leave_out(owed[0][0])
            else:
                self._send(owed[: len(owed) // 2])
                self._send(owed[len(owed) // 2 :])
            return
        if events:
            self._publish(events)
        if not self._log.lists_revisions:
            for identity, _ in owed:
                self._roster.replaying.pop(identity, None)

    def _events(self, identity: str, past: Sequence[Issue]) -> list[Event]:
        """Only between what the polls saw, since a replay is blind to edits that are not logged."""
        start, end = self._roster.replaying[identity]
        rules, now = self._admission.rules, self._clock()
        events = (
            rules.judge(replace(issue, type_is_unsure=False), now).event._replace(id=identity)
            for issue in past
            if (issue.updated_at or 0) < end
        )
        changes = (next(same) for _, same in groupby(events, lambda e: e._replace(updated_at=0)))
        return [event for event in changes if (event.updated_at or 0) > start]

    def _note_failure(self, error: TrackerError) -> None:
        wait = error.wait or _ASK_AGAIN_AFTER * (error.status in _REFUSALS)
        self._note(retry_at=self._clock() + wait)
        if error.status == 429:
            return
        # Fewer bugs at a time may get past a query that takes too long.
        self._note(error=str(error), failures=min(self.history.failures + 1, 10))
        if error.status in (400, 410, 421, 422):
            # A stored position can expire.
            self._note_sweep(position=None)

    def _note(self, **changes: Any) -> None:
        self.history = self.history.model_copy(update=changes)

    def _note_sweep(self, **changes: Any) -> None:
        if self.history.sweep:
            self._note(sweep=self.history.sweep.model_copy(update=changes))
