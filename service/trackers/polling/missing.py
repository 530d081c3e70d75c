"""Finds out what became of the counted issues that a whole reading did not list."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from service.domain.clock import DAY, Clock
from service.domain.events import Event
from service.trackers.http.api import Api
from service.trackers.http.errors import TrackerError
from service.trackers.issue import Issue
from service.trackers.payloads.payload import Malformed
from service.trackers.polling.admission import Admission

# An archive can be large, and seldom changes.
_ASK_AGAIN_AFTER = 7 * DAY


class MissingIssues:
    """Its progress is kept in the roster, so a rate limit repeats no request."""

    def __init__(
        self, admission: Admission, publish: Callable[[Sequence[Event]], None], clock: Clock
    ) -> None:
        self._admission = admission
        self._tracker = admission.tracker
        self._roster = admission.roster
        self._publish = publish
        self._clock = clock

    @property
    def _is_rescoped(self) -> bool:
        return bool(self._roster.scope != self._tracker.source.scope_digest)

    def expect_all(self, afresh: bool) -> None:
        """Begins a whole reading. `afresh` asks again even for what was asked for lately."""
        roster, lately = self._roster, self._clock() - _ASK_AGAIN_AFTER
        roster.unseen = {i for i in roster.counted if afresh or roster.unlisted.get(i, 0) < lately}
        if self._tracker.archives:
            roster.unseen |= roster.unasked
        roster.forget_answers()

    def ask(self, api: Api) -> Iterator[bool]:
        """Yields for each issue whether it was found and is still the source's."""
        roster, lost = self._roster, []
        for identity in sorted(roster.unseen):
            yield self._ask_for(api, identity)
            if self._is_lost(identity):
                lost.append(identity)
            if len(lost) > self._tracker.source.max_missing:
                raise TrackerError(
                    f"{sum(map(self._is_lost, roster.unseen))} counted issues, such as {lost[0]}, "
                    "are no longer listed; restore the token's access or, if they are really "
                    "gone, raise max_missing"
                )

    def settle(self, at: int) -> None:
        """Retracts, as of `at`, those that asking did not find."""
        roster, retractions = self._roster, []
        for identity in sorted(roster.unseen & roster.counted.keys()):
            if identity in roster.refused:
                # Private or archived, but it exists, and so the failure happened.
                roster.unlisted[identity] = self._clock()
            elif self._tracker.forgets and identity in roster.ways_tried:
                roster.forget(identity)
            elif self._is_rescoped:
                retractions.append(roster.withdraw(identity))
            else:
                retractions.append(roster.withdraw_vanished(identity, at))
        if retractions:
            self._publish(retractions)
        roster.unseen.clear()
        roster.unasked.clear()
        roster.expects_refusals = False
        roster.forget_answers()
        roster.scope = self._tracker.source.scope_digest
        roster.bug_rules = self._tracker.source.bug_rules_digest

    def _is_lost(self, identity: str) -> bool:
        """Whether its absence is news, and may mean that the token has lost access."""
        roster = self._roster
        if self._is_rescoped or self._tracker.forgets or identity in roster.unlisted:
            return False
        if roster.expects_refusals and identity in roster.refused:
            return False
        return identity in roster.unseen and identity in roster.counted

    def _ask_for(self, api: Api, identity: str) -> bool:
        key = self._admission.rules.key_of(identity)
        may_be_unlisted = self._tracker.archives or identity in self._roster.unlisted
        if key is None or (self._is_rescoped and not may_be_unlisted):
            return False
        try:
            issue = self._look_up(api, identity, key)
            return issue is not None and self._take(identity, key, issue)
        except Malformed as error:
            raise TrackerError(f"the reply for {identity} cannot be read: {error}") from None

    def _look_up(self, api: Api, identity: str, key: str) -> Issue | None:
        tried = self._roster.ways_tried
        for look_up in self._tracker.look_ups()[tried.get(identity, 0) :]:
            try:
                if issue := look_up(api, key):
                    return issue
            except TrackerError as error:
                if error.status == 403:
                    self._roster.refused.add(identity)
                elif error.status not in (404, 410):
                    raise
            tried[identity] = tried.get(identity, 0) + 1
        return None

    def _take(self, identity: str, key: str, issue: Issue) -> bool:
        roster, configured = self._roster, self._tracker.configured_key
        if issue.gone or configured(issue.key) != configured(key):
            if identity in roster.counted:
                at = (issue.updated_at or 0) - issue.yields_ties
                self._publish([roster.withdraw(identity, at)])
            roster.unseen.discard(identity)
            return False
        self._publish(self._admission.admit(replace(issue, key=key), self._clock()))
        if identity in roster.counted:
            roster.unlisted[identity] = self._clock()
        return True
