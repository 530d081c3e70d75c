"""Collects the issues of a tracker's export, whichever format they were saved in."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from service.files.cells.closings import left_out_note, undated_note
from service.files.lists.export_source import export_source
from service.files.lists.gaps import cut_off
from service.files.options import ReadOptions
from service.files.results import FailureList, Skipped
from service.trackers.classify.counting import NO_MARK
from service.trackers.classify.meanings import usual_status
from service.trackers.classify.rules import Rules
from service.trackers.issue import Issue
from service.trackers.payloads.payload import Malformed
from service.trackers.tracker import Tracker


class ExportReading:
    def __init__(self, kind: type[Tracker[Any]], result: FailureList, options: ReadOptions) -> None:
        self.tracker = kind(export_source(kind, options, result.notes))
        self.rules = Rules(self.tracker)
        self._result = result
        self._now, self._for_store = options.now, options.for_store
        self.issues: list[Issue] = []

    def add(
        self, line: int, translate: Callable[[], Iterable[Issue | None]], place: str = ""
    ) -> None:
        """`translate` gives the issues on one line, and may raise `Malformed`."""
        try:
            for issue in translate():
                if issue is None:
                    self.skip(line, "a pull request")
                else:
                    self._add(line, issue)
        except Malformed as error:
            self._result.skipped.append(Skipped(line, f"{place}{error}", bad=True))

    def skip(self, line: int, reason: str) -> None:
        self._result.skipped.append(Skipped(line, reason, bad=False))

    def _add(self, line: int, issue: Issue) -> None:
        if issue.updated_at is not None and self._for_store:
            # An export may lack columns, so a live copy of the same revision is to win.
            issue = replace(issue, updated_at=issue.updated_at - 1)
        event, why_not = self.rules.judge(issue, self._now)
        self.issues.append(issue)
        if usual_status(issue.status_name) == "closed" or (
            issue.looks_resolved and not event.status
        ):
            self._result.seemingly_closed.add(len(self._result.events))
        if why_not == NO_MARK:
            self._result.unmarked.add(len(self._result.events))
        self._result.events.append(event)
        if why_not:
            self.skip(line, why_not)

    def _settle_statuses(self) -> None:
        """The whole export may show what a status means that no single issue could."""
        statuses, events = self.rules.statuses, self._result.events
        rows = ((each.status_name, each.status, each.looks_resolved) for each in self.issues)
        self._result.inferred += statuses.learn(rows)
        for position, (issue, event) in enumerate(zip(self.issues, events, strict=True)):
            if not event.status and statuses.meaning(issue.status_name, ""):
                del statuses.unclassified[issue.status_name]
                settled = self.rules.judge(issue, self._now).event
                events[position] = event._replace(
                    status=settled.status, closed_at=settled.closed_at
                )

    def _bound_closings(self) -> int:
        """A revision dated by its creation would have the bug closed as soon as it was opened."""
        events = self._result.events
        latest = max((max(e.occurred_at or 0, e.closed_at or 0) for e in events), default=0)
        undated = [
            position
            for position, event in enumerate(events)
            if event.status == "closed" and not event.closed_at
            if event.dismissed_as or not event.retracted
            if (event.updated_at or 0) <= (event.occurred_at or 0)
        ]
        for position in undated:
            event = events[position]
            # Undated, it would overrule every poll. With no store it can stay so.
            events[position] = (
                event._replace(closed_at=latest)
                if self._for_store
                else event._replace(updated_at=None)
            )
        return len({events[at].id for at in undated if not events[at].retracted})

    def finish(self, unreadable_closings: int = 0) -> FailureList:
        """Adds a note for each way in which the export may give a wrong picture."""
        tracker, issues, result = self.tracker, self.issues, self._result
        self._settle_statuses()
        result.types.update(issue.type for issue in issues)
        result.notes += left_out_note(self.rules.statuses, unreadable_closings)
        result.notes += self.rules.counting.unknown_outcomes("--exclude-resolution")
        result.notes += undated_note(self._bound_closings(), "the latest time in the file")
        if any(issue.presumed_bug for issue in issues):
            result.notes.append("With no types or labels in it, every issue is taken for a bug.")
        else:
            result.chosen_by = (
                "chosen by type or label" if tracker.has_bug_labels else "chosen by type"
            )
        if issues and all(event.retracted for event in result.events):
            result.notes.append(
                "No issue counts as a bug; say which do with --bug-type or --bug-label."
            )
        if any(issue.key.startswith("#") for issue in issues):
            result.notes.append(
                "It names no repository, so its issues would count twice beside a webhook or "
                "poll, and collide with another repository's; give --repository OWNER/NAME."
            )
        if tracker.has_bug_labels and len(issues) > 1 and all(i.status == "open" for i in issues):
            result.notes.append("Every issue in it is open. If closed ones exist, export them too.")
        if result.rows in tracker.export_caps:
            result.gaps.append(
                cut_off(
                    f"the file has exactly {result.rows} rows, "
                    f"where {tracker.title} cuts a list short"
                )
            )
        return result
