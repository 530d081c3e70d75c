"""Turns polled issues into events, in the light of what the source has counted so far."""

from dataclasses import dataclass, field, replace
from typing import Any

from service.domain.events import Event
from service.trackers.classify.rules import Rules
from service.trackers.http.paging import Page
from service.trackers.issue import Issue
from service.trackers.payloads.payload import Malformed
from service.trackers.polling.roster import Roster
from service.trackers.tracker import Connector


@dataclass
class Reading:
    """What a page came to."""

    records: int = 0
    issues: list[Issue] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    # The update time of each issue.
    updates: list[int] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


class Admission:
    def __init__(self, tracker: Connector[Any], roster: Roster) -> None:
        self.tracker = tracker
        self.roster = roster
        self.rules = Rules(tracker)

    def read(self, page: Page, now: int) -> Reading:
        """A record that cannot be read does not spoil the others."""
        reading = Reading()
        for record in filter(self.tracker.covers, page.records):
            reading.records += 1
            try:
                if issue := self.tracker.from_record(record):
                    reading.events += self._under_one_id(issue, now)
                    reading.issues.append(issue)
                    reading.updates.append(issue.updated_at or issue.created_at or 0)
            except Malformed as error:
                reading.faults.append(str(error))
        return reading

    def admit(self, issue: Issue, now: int) -> list[Event]:
        identity = self.rules.identity(issue.key)
        if issue.type_is_unsure and self._must_judge_by_type(identity):
            issue = replace(issue, type_is_unsure=False)
        events = self.rules.events(issue, now)
        if self.rules.leaves_undecided(issue):
            self.roster.see(identity)
            return events
        return list(map(self.roster.admit, events))

    def id_of(self, issue: Issue) -> str:
        """The id under which it has been counted, which after a rename can be either."""
        listed = self.rules.identity(issue.key)
        if listed in self.roster.counted:
            return listed
        return self.rules.identity(self.tracker.configured_key(issue.key))

    def _must_judge_by_type(self, identity: str) -> bool:
        """Under new rules, and where a poll that knew no more than this one counted it."""
        if self.roster.bug_rules not in ("", self.tracker.source.bug_rules_digest):
            return True
        return identity in self.roster.counted and not self.tracker.type_drifts

    def _under_one_id(self, issue: Issue, now: int) -> list[Event]:
        """After a rename an issue keeps the id that it counts under; the configured one if both."""
        key = self.tracker.configured_key(issue.key)
        if key == issue.key:
            return self.admit(issue, now)
        configured, listed = self.rules.identity(key), self.rules.identity(issue.key)
        if listed not in self.roster.counted:
            return self.admit(replace(issue, key=key), now)
        if configured not in self.roster.counted:
            return self.admit(issue, now)
        events = self.admit(replace(issue, key=key), now)
        return [*events, self.roster.withdraw(listed, issue.updated_at or 0)]
