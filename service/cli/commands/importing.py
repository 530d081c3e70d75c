"""`import`."""

from collections import Counter
from dataclasses import replace
from functools import cache
from typing import Annotated

from service.cli.options.common import (
    ConfigPath,
    File,
    Unit,
    duration_flag,
    note,
    option,
    progress_bar,
    time_flag,
)
from service.cli.options.flag_groups import with_flag_groups
from service.cli.options.reading import FileFlags, read_contents
from service.config.catalog import Catalog, max_age
from service.config.loading import load_config
from service.config.schema import Config
from service.domain.backups import FeedState
from service.domain.clock import DAY, system_clock
from service.domain.doubts import Doubt
from service.domain.durations import Duration
from service.domain.errors import UserError
from service.domain.events import DEFAULT_PROJECT, Event
from service.domain.text import counted
from service.files import CountTable, FailureList, IntervalTable
from service.files.lists import gaps
from service.files.lists.ids import former_copies
from service.files.tables import placing


@with_flag_groups
def import_file(
    file: File,
    file_flags: FileFlags,
    project: Annotated[
        str | None, option("--project", "NAME", "The project of every failure in the file.")
    ] = None,
    start: Annotated[
        str | None, option("--start", "TIME", "When a table with no dates begins.")
    ] = None,
    unit: Unit = "1s",
    config: ConfigPath = None,
) -> None:
    """Put a file's failures on the stream. Safe to repeat."""
    settings, now = load_config(config, unused=("http", "sources", "notify")), system_clock()
    options = file_flags.options(settings, project, now, for_store=True)
    contents = read_contents(file, options)

    catalog = Catalog(settings)
    if isinstance(contents, FailureList):
        events = contents.events
        ends_at = gaps.latest_instant(events, now)
    else:
        begins = time_flag("--start", start, settings.timezone)
        name = options.project or DEFAULT_PROJECT
        length = duration_flag("--unit", unit)
        events, ends_at = _table_events(contents, name, catalog, begins, length, now)
    oldest = cache(lambda project: now - max_age(catalog.of_project(project)))
    sendable = [e for e in events if e.retracted or (e.occurred_at or now) >= oldest(e.project)]
    if too_old := len(events) - len(sendable):
        note(f"{too_old} skipped: {catalog.too_old}")
    sendable += contents.releases
    if not sendable and (too_old or any(row.bad for row in contents.skipped)):
        raise UserError("no row of the file could be imported")

    is_of_issues = isinstance(contents, FailureList) and contents.is_of_issues
    calendar = catalog.named(options.project or DEFAULT_PROJECT).calendar
    doubts = list(contents.doubts)
    # The daemon takes the time since the file's end to be free of failures.
    if not contents.feeds and gaps.is_old(contents, ends_at, now, calendar):
        advice = "import a fresh one, or if nothing has failed since, send a heartbeat"
        doubts.append(replace(gaps.old_export(ends_at, now, calendar, advice), ends_at=ends_at))
        note(f"With nothing later, good verdicts are in doubt, since {doubts[-1].message}.")
    _send(settings, sendable, doubts, contents.feeds, is_of_issues=is_of_issues)
    retractions = sum(event.retracted for event in sendable)
    print(
        f"Read {counted(contents.rows, 'row', grouped=False)} ({contents.description}), "
        f"skipped {len(contents.skipped) + too_old}; "
        f"sent {counted(len(sendable), 'event', grouped=False)}"
        + (f", {retractions} of them retractions." if retractions else ".")
    )


def _table_events(
    table: CountTable | IntervalTable,
    project: str,
    catalog: Catalog,
    start: int | None,
    unit: Duration,
    now: int,
) -> tuple[list[Event], int]:
    """And the instant at which the table ends."""
    if isinstance(table, CountTable):
        calendar = catalog.named(project).calendar
        rows = placing.table_calendar(table, calendar)
        if rows.period.millis > calendar.period.millis:
            raise UserError(
                f"the table's rows are {rows.period} apart, but the series' period is "
                f"{calendar.period}; give the series `period: {rows.period}`"
            )
        events = placing.count_events(table, project, calendar, start, now)
        ends_at = rows.start(rows.index(gaps.latest_instant(events, now)) + 1)
    else:
        unit = table.unit or unit
        observed = placing.observed_millis(table, unit, now)
        begins = start or now - observed
        events, ends_at = placing.interval_events(table, project, unit, begins), begins + observed
    if any((event.occurred_at or now) > now + DAY for event in events):
        raise UserError("the table runs into the future; give an earlier --start")
    if start is None and not (isinstance(table, CountTable) and table.starts):
        note("The table has no dates, so it is placed to end now; --start places it otherwise.")
    return events, ends_at


def _send(
    config: Config,
    events: list[Event],
    doubts: list[Doubt],
    restored: dict[str, FeedState],
    *,
    is_of_issues: bool,
) -> None:
    from service.engine.backup import stored_failures
    from service.store import feeds, imports
    from service.store.connection import Store
    from service.store.producer import BATCH, Producer

    with Store(config) as store:
        store.require_known_format()
        sizes = Counter(event.project for event in events if not event.release)
        # A doubt is noted before its failures arrive, and withdrawn only after they have.
        doubts = [
            replace(doubt, message=f"in the last import, {doubt.message}") for doubt in doubts
        ]
        for project, size in sizes.items() if doubts else ():
            imports.record(store, project, size, doubts)
        if restored:
            feeds.restore(store, restored)
        known = stored_failures(config, store, system_clock(), sizes) if is_of_issues else ()
        for project, stored in known:
            # Last, so that an import cut short counts a bug twice rather than not at all.
            events = events + former_copies([e for e in events if e.project == project], stored)
        producer = Producer(store, {name: each.last_event_at for name, each in restored.items()})
        with progress_bar() as bar:
            task = bar.add_task("Importing", total=len(events))
            for at in range(0, len(events), BATCH):
                batch = events[at : at + BATCH]
                producer.publish(batch)
                bar.advance(task, len(batch))
        for project, size in () if doubts or restored else sizes.items():
            imports.record(store, project, size, doubts)
