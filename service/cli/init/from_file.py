"""`init` for a file, which is read as `forecast` reads it."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from service.analysis.inputs.history import NoHistory
from service.cli.init.findings import Findings
from service.cli.init.from_tracker import short_name
from service.cli.init.rates import RECENT_STRETCHES, STRETCH
from service.cli.options.common import from_flags
from service.cli.options.reading import FileFlags
from service.config.catalog import Catalog
from service.config.schema import Config, SeriesConfig
from service.domain import wording
from service.domain.clock import DAY
from service.domain.errors import UserError, quoted
from service.domain.events import DEFAULT_PROJECT, Event
from service.domain.releases import releases_in
from service.files import CountTable, FailureList, IntervalTable, read_file
from service.files.lists.gaps import latest_instant
from service.files.observation import Observer, Placement, choose_project


def read_export(
    file: str, flags: FileFlags, project: str | None, placement: Placement
) -> tuple[list[Findings], bool]:
    """Of each project, the largest first. Also whether `import` must be told the project's name."""
    options = flags.options(Config(), project, placement.now)
    contents = read_file(file, replace(options, project=None))
    events = contents.events if isinstance(contents, FailureList) else []
    sizes = Counter(e.project for e in events if e.failures and not e.retracted)
    names = [project] if project else [name for name, _ in sizes.most_common()]
    if not project and set(names) <= {DEFAULT_PROJECT}:
        names = [short_name(Path(file).stem)]
    first, *others = (_findings(contents, name, placement) for name in names)
    if others:
        first.warnings.append(
            f"These are the tallies of the largest of its {len(names):,} projects, "
            f"{quoted(first.project)}."
        )
    return [first, *others], all(event.project != names[0] for event in events)


def _findings(
    contents: FailureList | CountTable | IntervalTable, project: str, placement: Placement
) -> Findings:
    config, now, events = Config(), placement.now, list[Event]()
    warnings = [*contents.notes, *(wording.sentence(doubt.message) for doubt in contents.doubts)]
    releases = releases_in(contents.calendar_of(project), now)
    if isinstance(contents, FailureList) and contents.events:
        _, events = choose_project(contents, project)
        contents = replace(contents, events=events)
    series = Catalog(config).series_for(from_flags(SeriesConfig, {"name": project}, {}))
    observer = Observer(contents, placement)
    try:
        seen = observer.observe(series)
    except NoHistory as reason:
        raise UserError(" ".join([f"{reason}.", contents.how_read, *contents.notes])) from None
    calendar, present = seen.series.calendar, placement.present
    doubts = (*seen.feed.doubts, *seen.feed.doubts_of_targets)
    stops_abruptly = any(doubt.kind == "old_export" for doubt in doubts)
    last_written = latest_instant(events, now) if events else seen.as_of
    quiet = calendar.index(present) - calendar.index(seen.as_of)
    if is_old := stops_abruptly or quiet > STRETCH * RECENT_STRETCHES:
        # A date means its first instant, so only the next day takes in all of a list.
        after = wording.date(last_written + DAY * bool(events), calendar)
        warnings.append(
            f"The file ends on {wording.date(last_written, calendar)}. Unless nothing has failed "
            f"since, export it again, or give --as-of {after} to look back."
        )
    # Quiet weeks are part of a rate only where the file, or the user, vouches for them.
    end = seen.as_of if is_old or placement.as_of else min(last_written, present)
    first = seen.series.first_period or min(seen.counts)
    findings = Findings(
        project=project,
        kind=(events[0].id or "").partition(":")[0].partition("@")[0] if events else "",
        how_read=contents.how_read,
        calendar=calendar,
        present=present,
        counts=seen.counts,
        observed=range(first, calendar.index(end)),
        bugs=[
            failure
            for failure in observer.bugs.values()
            if series.period_of(failure) is not None and failure.occurred_at <= seen.as_of
        ],
        records=observer.bugs,
        releases=releases,
        effort=seen.ledger.effort,
        is_old=is_old,
        warnings=warnings,
    )
    if isinstance(contents, FailureList) and any(contents.types):
        findings.issue_tallies = {"Types": contents.types}
    # The daemon has no period under a second.
    if calendar.period != config.period and calendar.period.millis >= 1000:
        findings.series_keys = {"period": calendar.period.text}
        findings.series_remark = "The period that suits the file's table."
    return findings
