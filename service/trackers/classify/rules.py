"""Turns an issue into an event, by a source's rules."""

import unicodedata
from dataclasses import replace
from typing import Any, NamedTuple

from service.domain.clock import DAY
from service.domain.errors import quoted
from service.domain.events import EARLIEST, MAX_FIELD_LENGTH, Event
from service.domain.text import UNSET
from service.trackers.classify.counting import Counting, Policy
from service.trackers.classify.statuses import Statuses
from service.trackers.issue import Issue
from service.trackers.payloads.payload import Malformed
from service.trackers.settings import LABEL_PREFIX
from service.trackers.tracker import Tracker

_LONGEST_KEY = 1000


class Ruling(NamedTuple):
    event: Event
    # Empty for an issue that counts.
    why_not: str


class Rules:
    """A source's settings laid over its tracker's defaults."""

    def __init__(self, tracker: Tracker[Any]) -> None:
        source = tracker.source
        self._project = source.project
        self._prefix = f"{source.kind}@{source.site}:" if source.site else f"{source.kind}:"
        self.counting = Counting(
            Policy(
                tracker.bug_types,
                tracker.has_bug_labels,
                tracker.has_bug_labels,
                tracker.left_unfixed,
            ),
            source.bug_types,
            source.bug_labels,
            source.exclude_labels,
            source.exclude_resolutions,
        )
        self.statuses = Statuses(source.closed_statuses, source.open_statuses)
        self.origins: tuple[tuple[str, ...], ...] = tuple(
            default if chosen is None else chosen
            for chosen, default in (
                (source.severity_from, tracker.severity_from),
                (source.component_from, tracker.component_from),
                (source.version_from, tracker.version_from),
                (source.milestone_from, tracker.milestone_from),
            )
        )

    def identity(self, key: str) -> str:
        return self._prefix + key

    def key_of(self, identity: str) -> str | None:
        """None for an id of another kind of tracker, or another site."""
        return identity.removeprefix(self._prefix) if identity.startswith(self._prefix) else None

    def judge(self, issue: Issue, now: int) -> Ruling:
        """An issue that does not count is a retraction, since an earlier revision may have."""
        if len(issue.key) > _LONGEST_KEY or not issue.key.isprintable():
            raise Malformed(f"{quoted(issue.key)} is not an issue's key")
        status = self.statuses.meaning(issue.status_name, issue.status)
        why_not, dismissed_as = self.counting.exclusion(issue, status)
        if issue.status_name and not (status or why_not):
            self.statuses.unclassified[issue.status_name] += 1
        created_at = issue.created_at if _plausible(issue.created_at, now) else None
        updated_at = created_at if issue.updated_at is None else issue.updated_at
        if created_at is None and not why_not:
            raise Malformed(f"{issue.key} has no creation time between 1971 and tomorrow")
        if updated_at is None or not _plausible(updated_at, now):
            raise Malformed(f"{issue.key} has no update time between 1971 and tomorrow")
        event = Event(
            self._project, self.identity(issue.key), created_at, updated_at, status=status
        )
        if status == "closed" and issue.closed_at and _plausible(issue.closed_at, now):
            event = event._replace(closed_at=max(issue.closed_at, created_at or 0))
        if created_at and self.leaves_undecided(issue):
            # Older than every revision, so it holds only for an issue that has never counted.
            never = event._replace(updated_at=max(EARLIEST, created_at - 1), retracted=True)
            return Ruling(never._replace(status="", closed_at=None), why_not)
        if why_not:
            updated_at = max(EARLIEST, updated_at - issue.yields_ties)
            event = event._replace(retracted=True, updated_at=updated_at, dismissed_as=dismissed_as)
            # A dismissed bug keeps its labels, which say on whose list it was until then.
            if not dismissed_as:
                return Ruling(event, why_not)
        elif issue.status_only and status:
            return Ruling(event._replace(occurred_at=None), "")
        severity, component, version, milestone = (_first_found(issue, o) for o in self.origins)
        event = event._replace(severity=severity, component=component, version=version)
        return Ruling(event._replace(milestone=milestone, dismissed_as=dismissed_as), why_not)

    def counts_type(self, name: str) -> bool:
        return not self.counting.why_no_bug(Issue("", type=name))

    def leaves_undecided(self, issue: Issue) -> bool:
        """Whether only an unsure type keeps it from counting, so that it may have counted."""
        if not issue.type_is_unsure or not self.counting.why_no_bug(issue):
            return False
        status = self.statuses.meaning(issue.status_name, issue.status)
        return not self.counting.exclusion(replace(issue, presumed_bug=True), status).reason

    def events(self, issue: Issue, now: int) -> list[Event]:
        """The ruling and, if that leaves a counted issue as it is, the issue's status."""
        event = self.judge(issue, now).event
        if not (self.leaves_undecided(issue) and event.occurred_at):
            return [event]
        status = self.judge(replace(issue, presumed_bug=True, status_only=True), now).event
        return [event, status] if status.status else [event]


def _plausible(instant: int | None, now: int) -> bool:
    return instant is not None and EARLIEST <= instant <= now + DAY


def _first_found(issue: Issue, origins: tuple[str, ...]) -> str:
    for origin in origins:
        found = {value for value in _values(issue, origin) if value.lower() not in UNSET}
        if found:
            # Sorted, because a webhook, a poll and an export each have an order of their own.
            joined = unicodedata.normalize("NFC", ",".join(sorted(found))[: 2 * MAX_FIELD_LENGTH])
            joined = joined[:MAX_FIELD_LENGTH].strip()
            return joined.encode(errors="replace").decode()
    return ""


def _values(issue: Issue, origin: str) -> tuple[str, ...]:
    if not origin.startswith(LABEL_PREFIX):
        return issue.fields.get(origin, ())
    prefix = origin.removeprefix(LABEL_PREFIX).strip().lower()
    return tuple(
        label[len(prefix) :].strip(" :/") if prefix else label
        for label in issue.labels
        if label[: len(prefix)].lower() == prefix
    )
