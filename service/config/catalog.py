"""The config as domain values: the series that it gives each project."""

import math
from collections import defaultdict
from collections.abc import Callable

from service.config.policies import Policies
from service.config.schema import Config, SeriesConfig
from service.domain.clock import to_instant
from service.domain.periods import calendar_for
from service.domain.plans import Usage
from service.domain.releases import Release, release_key
from service.domain.series import FILTERS, AnalysisSettings, Series, labels_in
from service.domain.spans import merged
from service.domain.targets import Target
from service.domain.text import matches
from service.trackers.links import issue_url


class Catalog:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.too_old = (
            f"occurred_at lies more than the limit of {config.limits.periods} periods back; "
            "use a longer period, give the series a start, or raise limits.periods"
        )
        self._settings = AnalysisSettings(
            config.models.model_dump(),
            config.missions,
            config.min_periods,
            config.limits.periods,
            config.doubts == "hold",
            "min_periods" in config.model_fields_set,
        )
        self._targets: dict[str, list[Target]] = defaultdict(list)
        for target in config.targets:
            self._targets[target.series].append(target)
        self._entries = {entry.name: entry for entry in config.series}
        self._listed = {entry.name: self.series_for(entry) for entry in config.series}
        self._by_project: dict[str, list[Series]] = defaultdict(list)
        for series in self._listed.values():
            self._by_project[series.project].append(series)

    def series_for(self, entry: SeriesConfig) -> Series:
        config = self.config
        calendar = calendar_for(entry.period or config.period, config.timezone)
        wanted = {field: labels_in(",".join(getattr(entry, field))) for field in FILTERS}
        return Series(
            entry.name,
            entry.project,
            calendar,
            self._settings,
            tuple((field, values) for field, values in wanted.items() if values),
            calendar.index(to_instant(entry.start, config.timezone)) if entry.start else None,
            entry.stale_after or config.stale_after,
            tuple(self._targets.get(entry.name, ())),
            merged(entry.pauses, config.timezone),
            merged(entry.pauses + entry.bulk_filings, config.timezone),
            entry.year_end_lull,
            frozenset(entry.accepted_doubts),
            entry.release,
            entry.use_effort,
            entry.planned_effort,
            any(matches(entry.name, pattern) for pattern in config.model_metrics),
        )

    def named(self, name: str) -> Series:
        """A name that is not listed is a project's own series."""
        return self._listed.get(name) or self.series_for(SeriesConfig(name=name, project=name))

    def of_project(
        self,
        project: str,
        releases: tuple[Release, ...] = (),
        now: int = 0,
        usage: Usage = Usage(),  # noqa: B008 - a tuple
        also: str = "",
    ) -> list[Series]:
        """Its own series, those listed, and one for each criterion of its releases.

        The version `also` is among those even if it is too old or too far off to be followed.
        """
        own = [] if project in self._listed else [self.named(project)]
        written = own + self._by_project.get(project, [])
        if not (releases or self.config.releases):
            return written
        policies = self._policies(project)
        calendar = policies.calendar(releases)
        expanded = policies.series(calendar, usage, now, self.config.limits.releases, also)
        return [
            *(series.with_calendar(calendar) for series in written),
            *(series for series in expanded if series.name not in self._listed),
        ]

    def has_release(self, project: str, releases: tuple[Release, ...], version: str) -> bool:
        """Whether the calendar has it, or the config adds it."""
        calendar = self.calendar(project, releases)
        return release_key(version) in (release_key(each.version) for each in calendar)

    def calendar(self, project: str, releases: tuple[Release, ...]) -> tuple[Release, ...]:
        """With the dates that the config states."""
        return self._policies(project).calendar(releases)

    def _policies(self, project: str) -> Policies:
        own = self._entries.get(project)
        if own is None or own.project != project:
            own = SeriesConfig(name=project, project=project)
        return Policies(self.config.releases, own, self.series_for, self.config.timezone)

    def links(self, project: str) -> Callable[[str], str | None]:
        """From the id of one of the project's issues to its page, where a source knows that."""
        sources = [source for source in self.config.sources if source.project == project]
        return lambda identity: next(filter(None, (issue_url(s, identity) for s in sources)), None)

    def expected_projects(self) -> set[str]:
        """Those that the config mentions. They are shown even before their first event."""
        return (
            set(self._by_project)
            | {self.named(name).project for name in self._targets}
            | {source.project for source in self.config.sources}
            | {name for each in self.config.releases for name in each.projects if "*" not in name}
        )


def max_age(all_series: list[Series]) -> float:
    """How far back, in milliseconds, a failure can lie and still fit one of a project's series."""
    if not all_series or any(series.first_period is not None for series in all_series):
        return math.inf
    return max(s.calendar.period.millis * s.settings.max_periods for s in all_series)
