"""One stream's counts in memory: a copy of what the store has committed."""

import logging
import threading
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass

from service.config.catalog import Catalog, max_age
from service.domain.errors import quoted
from service.domain.plans import Usage
from service.domain.releases import releases_of
from service.domain.series import Series
from service.domain.usage import UsageTally
from service.engine.ledger_copy import LedgerCopy
from service.engine.sieve import Sieve
from service.store import derived, ledger
from service.store.homes import Homes
from service.store.lease import Lease

log = logging.getLogger(__name__)


@dataclass
class SeriesCounts:
    series: Series
    # Periods with no failure are left out.
    by_period: dict[int, int]

    def update(self, counts: Mapping[int, int]) -> None:
        self.by_period.update(counts)
        for period in (period for period, count in counts.items() if not count):
            del self.by_period[period]


class Project:
    def __init__(self, all_series: list[Series], before: "Project | None" = None) -> None:
        """`before` is the same project under the series that it had until now."""
        self.counts = [SeriesCounts(series, {}) for series in all_series]
        self.sieve = Sieve(all_series)
        self.max_age = max_age(all_series)
        self.last_event_at: int | None = before.last_event_at if before else None
        # Its entries, as `fold_calendar` keeps them.
        self.calendar: dict[str, str] = before.calendar if before else {}
        self.ledger: LedgerCopy = before.ledger if before else LedgerCopy()
        self.ledger.readers = len(all_series)
        # Kept from when a release's series first needs it.
        self.usage: UsageTally | None = before.usage if before else None
        # The series of past releases whose own bugs have changed, until the reporter takes them.
        self.disturbed: set[str] = before.disturbed if before else set()


class StreamCounts:
    """The consumer changes it under `lock`, which other threads hold to read it."""

    def __init__(self, stream: str, catalog: Catalog, homes: Homes) -> None:
        self.stream = stream
        self.catalog = catalog
        self.homes = homes
        self.lock = threading.Lock()
        self.projects: dict[str, Project] = {}
        self.series: dict[str, SeriesCounts] = {}

    def add(self, name: str, project: Project) -> None:
        self.projects[name] = project
        self.series |= {counts.series.name: counts for counts in project.counts}

    def series_of(self, name: str, project: Project, now: int) -> list[Series]:
        """Without any whose name another project's series has taken."""
        releases = releases_of(project.calendar)
        usage = project.usage.usage if project.usage else Usage()
        return [
            series
            for series in self.catalog.of_project(name, releases, now, usage)
            if series.name not in self.series or self.series[series.name].series.project == name
        ]


def _wanted(
    lease: Lease, stream: StreamCounts, name: str, project: Project, now: int
) -> list[Series]:
    wanted = stream.series_of(name, project, now)
    if project.usage is None and any(series.criterion for series in wanted):
        project.usage = UsageTally(each for _, each in ledger.scan(lease.store, lease.keys, name))
        return stream.series_of(name, project, now)
    return wanted


def load_counts(
    lease: Lease, catalog: Catalog, in_memory: StreamCounts | None, now: int
) -> StreamCounts:
    """What `in_memory` holds is known to equal what is stored, and need not be read."""
    loaded = StreamCounts(lease.keys.stream, catalog, Homes(lease.store))
    last_events = ledger.last_events(lease.store, lease.keys)
    definitions = derived.definitions(lease)
    expected = {p for p in catalog.expected_projects() if loaded.homes.of(p) == loaded.stream}
    for name in sorted(expected | set(last_events)):
        if (known := in_memory.projects.get(name) if in_memory else None) is None:
            known = Project([])
            known.last_event_at = last_events.get(name) or None
            if name in last_events:
                known.calendar = ledger.calendar(lease.store, lease.keys, name)
        project = Project(_wanted(lease, loaded, name, known, now), known)
        if not project.counts:
            log.warning("project %s has no series: another project's has its name", quoted(name))
        _fill(lease, project.counts, definitions, known.counts)
        loaded.add(name, project)
    _forget(lease, definitions.keys() - loaded.series.keys())
    return loaded


def follow_calendars(
    lease: Lease, stream: StreamCounts, names: Iterable[str], now: int
) -> tuple[StreamCounts, set[str]]:
    """With the series that these projects' calendars now call for; and whose have changed.

    If any have, the counts are a copy, so that no reader finds a series gone from under it.
    """
    changed: set[str] = set()
    for name in names:
        old = stream.projects[name]
        wanted = _wanted(lease, stream, name, old, now)
        if wanted == [each.series for each in old.counts]:
            continue
        if not changed:
            stream = copy(stream)
            stream.projects, stream.series = dict(stream.projects), dict(stream.series)
        changed.add(name)
        project = Project(wanted, old)
        definitions = {each.series.name: each.series.definition for each in old.counts}
        _fill(lease, project.counts, definitions, old.counts)
        retired = definitions.keys() - {series.name for series in wanted}
        _forget(lease, retired)
        for each in retired:
            del stream.series[each]
        stream.add(name, project)
    return stream, changed


def _fill(
    lease: Lease,
    of_project: list[SeriesCounts],
    definitions: Mapping[str, str],
    in_memory: Iterable[SeriesCounts],
) -> None:
    """From memory or the store, or where the definition has changed, by counting again."""
    known, outdated = {each.series.name: each.by_period for each in in_memory}, []
    for each in of_project:
        name = each.series.name
        if definitions.get(name) != each.series.definition:
            outdated.append(each)
        else:
            each.update(known[name] if name in known else derived.counts(lease, each.series))
    if not outdated:
        return
    all_series = [each.series for each in outdated]
    failures = (each for _, each in ledger.scan(lease.store, lease.keys, all_series[0].project))
    transaction = lease.transaction()
    for each, counts in zip(outdated, Sieve(all_series).count(failures), strict=True):
        each.update(counts)
        derived.define(transaction, each.series)
        derived.write_counts(transaction, each.series, counts)
    transaction.run()


def _forget(lease: Lease, names: set[str]) -> None:
    if names:
        transaction = lease.transaction()
        derived.forget(transaction, names)
        transaction.run()
