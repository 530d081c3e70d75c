"""Works out what a sorted batch changes, in the store and in memory."""

from collections import Counter
from collections.abc import Iterable, Iterator
from operator import attrgetter

from service.domain.ledger import Arrival, Failure, revise, says_the_same
from service.domain.releases import revise_calendar
from service.domain.series import FILTERS
from service.domain.spells import labels_of
from service.engine.counts import Project, SeriesCounts, StreamCounts
from service.engine.sorting import SortedBatch
from service.store import derived, ledger, outbox
from service.store.transaction import Transaction

OUTCOMES = ("applied", "duplicate", "superseded", "forwarded", "rejected")

_COUNTED = attrgetter("occurred_at", "failures", "retracted", *FILTERS)


class Commit:
    """Moves the batch's arrivals into `transaction`. `known` is what the ledger holds of them."""

    def __init__(
        self,
        batch: SortedBatch,
        known: dict[str, dict[str, Failure]],
        counts: StreamCounts,
        transaction: Transaction,
    ) -> None:
        self.outcomes = Counter(forwarded=len(batch.forwarded), rejected=len(batch.rejected))
        self._batch, self._counts = batch, counts
        self._last_events: dict[str, int] = {}
        self._new_counts: list[tuple[SeriesCounts, dict[int, int]]] = []
        self._revised: list[tuple[Project, list[str]]] = []
        # For projects with releases: the records as they were, and those that change.
        self._with_releases: dict[str, tuple[dict[str, Failure], dict[str, Failure]]] = {}
        # By project, its whole calendar, where that changes.
        self._calendars: dict[str, dict[str, str]] = {}
        for name, project in batch.new_projects.items():
            self._last_events[name] = 0
            for each in project.counts:
                derived.define(transaction, each.series)
        for name, arrivals in batch.calendar_entries.items():
            self._revise_calendar(name, arrivals, transaction)
        # Each project's events are freed as soon as they are used, which is faster than later.
        while batch.arrivals:
            name, arrivals = batch.arrivals.popitem()
            project = counts.projects.get(name) or batch.new_projects[name]
            self._last_events[name] = max(project.last_event_at or 0, arrivals[-1][2])
            revised = self._revise(arrivals, known[name])
            ledger.write(transaction, name, revised)
            self._revised.append((project, [*revised]))
            if project.usage:
                self._with_releases[name] = known[name], revised
            came, went = map(project.sieve.count, _recounted(known[name], revised))
            for each, more, fewer in zip(project.counts, came, went, strict=True):
                if changed := _changed_counts(each, more, fewer):
                    derived.write_counts(transaction, each.series, changed)
                    self._new_counts.append((each, changed))
        ledger.write_last_events(transaction, self._last_events)
        for home, fields in batch.forwarded:
            outbox.post(transaction, home, fields)
        for fields in batch.rejected:
            outbox.post(transaction, transaction.keys.rejected, fields)

    def update_memory(self) -> set[str]:
        """To be called only once the transaction has run. Returns whose series may now differ."""
        unsettled = {*self._calendars, *self._batch.new_projects}
        unsettled.update(name for name in self._with_releases if self._update_releases(name))
        for project, identities in self._revised:
            project.ledger.note(identities)
        with self._counts.lock:
            for name, project in self._batch.new_projects.items():
                self._counts.add(name, project)
            for name, instant in self._last_events.items():
                self._counts.projects[name].last_event_at = instant or None
            for name, entries in self._calendars.items():
                self._counts.projects[name].calendar = entries
            for each, changed in self._new_counts:
                each.update(changed)
        return unsettled

    def _update_releases(self, name: str) -> bool:
        """Tells whether the project's usage has changed."""
        project, (known, revised) = self._counts.projects[name], self._with_releases[name]
        went = [known[identity] for identity in known.keys() & revised.keys()]
        if records := [each.series for each in project.counts if each.series.is_record]:
            states = [*_past_states(went), *_past_states(revised.values())]
            disturbed = [each.name for each in records if any(map(each.selects, states))]
            with self._counts.lock:
                project.disturbed.update(disturbed)
        assert project.usage
        before = project.usage.usage
        project.usage.replace(went, revised.values())
        return project.usage.usage != before

    def _revise_calendar(self, name: str, arrivals: list[Arrival], into: Transaction) -> None:
        project = self._counts.projects.get(name) or self._batch.new_projects[name]
        # A calendar says nothing of whether the feed of bugs is alive.
        self._last_events[name] = project.last_event_at or 0
        entries = dict(project.calendar)
        for arrival in arrivals:
            self.outcomes["applied" if revise_calendar(entries, *arrival[1:]) else "duplicate"] += 1
        if changed := dict(entries.items() - project.calendar.items()):
            ledger.write_calendar(into, name, changed)
            self._calendars[name] = entries

    def _revise(self, arrivals: list[Arrival], known: dict[str, Failure]) -> dict[str, Failure]:
        """The records that change."""
        revised: dict[str, Failure] = {}
        self.outcomes["applied"] += len(arrivals)
        for identity, event, entered_at in arrivals:
            before = revised.get(identity) or known.get(identity)
            if before is None:
                revised[identity] = revise(None, event, entered_at)
                continue
            after = revise(before, event, entered_at)
            if after != before:
                revised[identity] = after
            if says_the_same(before, after):
                older = (event.updated_at or entered_at) < before.updated_at
                self.outcomes["superseded" if older else "duplicate"] += 1
                self.outcomes["applied"] -= 1
        return revised


def _past_states(failures: Iterable[Failure]) -> Iterator[Failure]:
    """Each under every set of labels that it has had."""
    for failure in failures:
        for labels in {*map(labels_of, failure.history() if failure.packed_history else [failure])}:
            yield Failure(*failure[:5], *labels)


def _recounted(
    known: dict[str, Failure], revised: dict[str, Failure]
) -> tuple[list[Failure], list[Failure]]:
    """The records to count, and those that they replace. A closing alone changes no count."""
    replaced = known.keys() & revised.keys()
    alike = {each for each in replaced if _COUNTED(known[each]) == _COUNTED(revised[each])}
    came = [revised[each] for each in revised.keys() - alike] if alike else [*revised.values()]
    return came, [known[each] for each in replaced - alike]


def _changed_counts(
    counts: SeriesCounts, changes: dict[int, int], fewer: dict[int, int]
) -> dict[int, int]:
    """The new count of every period in which a failure came, went or moved."""
    for period, count in fewer.items():
        changes[period] = changes.get(period, 0) - count
    current = counts.by_period
    return {period: current.get(period, 0) + change for period, change in changes.items() if change}
