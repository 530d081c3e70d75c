"""The flags that choose a series and a target from a file, and the file as that series."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from service.cli.options.common import Unit, duration_flag, from_flags, note, option, time_flag
from service.cli.options.reading import FileFlags, read_contents
from service.config.catalog import Catalog
from service.config.loading import load_config
from service.config.schema import Config, SeriesConfig
from service.domain.clock import DAY, system_clock, to_instant, wall_clock
from service.domain.errors import UserError, quoted
from service.domain.events import DEFAULT_PROJECT
from service.domain.limits import LIMITS
from service.domain.releases import Release, release_key, releases_in
from service.domain.series import FILTERS
from service.domain.targets import Requirement, RollingDate, Target, read_target_date
from service.files import CountTable, FailureList, IntervalTable

if TYPE_CHECKING:
    from service.files.observation import Observation, Observer

Text = str | None
Texts = list[str] | None

_series_flag = partial(option, panel="Choosing the series")
_doubt_flag = partial(option, panel="Doubts")
_target_flag = partial(option, panel="A release target")

# The flags that are keys of a configured series too, and their names where those differ.
_FLAGS = {
    "planned_effort": "--planned-effort",
    "pauses": "--pause",
    "bulk_filings": "--bulk-filing",
    "accepted_doubts": "--accept-doubt",
}
# A target's keys have flags of the same name, except for these.
_FLAG_FIELDS = {"max_failures_per_period": "max_failures"}
_TARGET_KEYS = tuple(key for key in Requirement.model_fields if key != "name")
_SERIES_KEYS = ("period", "start", *FILTERS, "release", *_FLAGS)


@dataclass(frozen=True)
class SeriesFlags:
    project: Annotated[Text, _series_flag("--project", "NAME", "One of the file's projects.")] = (
        None
    )
    named: Annotated[Text, _series_flag("--series", "NAME", "A series in the config.")] = None
    period: Annotated[Text, _series_flag("--period", "DURATION", "Such as 1d, 1w or 1mo.")] = None
    start: Annotated[Text, _series_flag("--start", "DATE", "When the series begins.")] = None
    as_of: Annotated[
        Text,
        _series_flag(
            "--as-of",
            "TIME",
            "The present: a time, or now. Default: the last failure; for gate, now.",
        ),
    ] = None
    severity: Annotated[Text, _series_flag("--severity", "A,B", "Only these severities.")] = None
    component: Annotated[Text, _series_flag("--component", "A,B", "Only these components.")] = None
    version: Annotated[Text, _series_flag("--version", "A,B", "Only these versions.")] = None
    milestone: Annotated[Text, _series_flag("--milestone", "A,B", "Only these milestones.")] = None
    release: Annotated[
        bool | None,
        _series_flag(
            "--release/--no-release",
            None,
            "Forecast it as one release. Default: if it is one version.",
        ),
    ] = None
    ships: Annotated[
        Text,
        _series_flag("--ships", "DATE", "When the release ships, or shipped."),
    ] = None
    planned_effort: Annotated[
        float | None,
        _series_flag("--planned-effort", "N", "In each period ahead. Default: the recent level."),
    ] = None
    unit: Unit = "1s"
    pauses: Annotated[
        Texts, _doubt_flag("--pause", "FROM..TO", "Days when nobody was looking. Repeatable.")
    ] = None
    bulk_filings: Annotated[
        Texts, _doubt_flag("--bulk-filing", "DATE", "A day of old bugs filed in bulk. Repeatable.")
    ] = None
    accepted_doubts: Annotated[
        Texts, _doubt_flag("--accept-doubt", "KIND", "A kind that is only listed. Repeatable.")
    ] = None
    doubts: Annotated[
        Literal["hold", "warn"] | None,
        _doubt_flag(
            "--doubts", None, "Whether a doubt makes a good verdict unknown. Default: hold."
        ),
    ] = None

    @property
    def options(self) -> dict[str, Any]:
        """The keys of a configured series that the flags give."""
        given = {key: getattr(self, key) for key in _SERIES_KEYS}
        return {key: value for key, value in given.items() if value not in (None, [])}

    def entry(self, name: str) -> SeriesConfig:
        return from_flags(SeriesConfig, {"name": name, **self.options}, _FLAGS)


@dataclass(frozen=True)
class TargetFlags:
    target: Annotated[
        Text, _target_flag("--target", "NAME", "One target or criterion of the config.")
    ] = None
    target_date: Annotated[
        Text,
        _target_flag("--target-date", "DATE", "Its date, now or +2w. Default: the ship date."),
    ] = None
    max_failures: Annotated[
        float | None, _target_flag("--max-failures", "N", "Its limit on failures per period.")
    ] = None
    reliability: Annotated[
        float | None, _target_flag("--reliability", "R", "Or the R(T) that it requires.")
    ] = None
    max_open: Annotated[
        int | None, _target_flag("--max-open", "N", "Or its limit on open bugs.")
    ] = None
    down_to: Annotated[
        int | None, _target_flag("--down-to", "N", "Or how few must be left open by then.")
    ] = None
    max_failures_per_effort: Annotated[
        float | None,
        _target_flag("--max-failures-per-effort", "N", "Or its limit per unit of effort."),
    ] = None
    max_after_release: Annotated[
        int | None,
        _target_flag("--max-after-release", "N", "Or its limit on failures after shipping then."),
    ] = None
    within: Annotated[
        Text, _target_flag("--within", "DURATION", "How long after shipping. Default: 4w.")
    ] = None
    mission: Annotated[str, _target_flag("--mission", "DURATION", "The T of R(T).")] = "1d"
    window: Annotated[int | None, _target_flag("--window", "N", "Periods judged. Default: 4.")] = (
        None
    )
    confidence: Annotated[
        float | None, _target_flag("--confidence", "P", "Chance required. Default: 0.8.")
    ] = None

    @property
    def flag_names(self) -> dict[str, str]:
        """By the key that each sets, for an error to name."""
        flags = {key: f"--{_FLAG_FIELDS.get(key, key).replace('_', '-')}" for key in _TARGET_KEYS}
        *others, last = (flags[key] for key in LIMITS)
        special = {"at_least": "--reliability", "name": "--target", "date": "--target-date"}
        return _FLAGS | flags | special | {"": f"{', '.join(others)} or {last}"}

    @property
    def date(self) -> datetime | RollingDate | None:
        try:
            return None if self.target_date is None else read_target_date(self.target_date)
        except ValueError as error:
            raise UserError(f"--target-date: {error}") from None

    def requirement(self) -> dict[str, Any]:
        """The keys that the flags give, but for the date. Empty if they give none."""
        keys = {key: getattr(self, _FLAG_FIELDS.get(key, key)) for key in _TARGET_KEYS}
        if self.reliability is not None:
            keys["reliability"] = {"mission": self.mission, "at_least": self.reliability}
        given = {key: value for key, value in keys.items() if value is not None}
        return given and given | {"name": self.target or "release"}

    def chosen(self, config: Config, series: str) -> tuple[Target, ...]:
        """The one that the flags describe or name; or else the series' own in the config."""
        own = tuple(target for target in config.targets if target.series == series)
        if (keys := self.requirement()) or (self.date and not own and self.target is None):
            keys = {"name": "release", "series": series, "date": self.date} | keys
            return (from_flags(Target, keys, self.flag_names),)
        if self.target is not None:
            own = tuple(each for each in (*own, *config.targets) if each.name == self.target)[:1]
            if not own:
                raise UserError(f"--target: the config has no target {quoted(self.target)}")
        changes = {"series": series} | ({"date": self.date} if self.date else {})
        return tuple(target.model_copy(update=changes) for target in own)


def settings_for(path: Path | None, flags: SeriesFlags) -> Config:
    config = load_config(path, unused=("redis", "http", "sources", "notify"))
    return config.model_copy(update={"doubts": flags.doubts or config.doubts})


class OpenedFile:
    """A file, and the flags' series of it. `as_of_now` makes now the default present."""

    def __init__(
        self,
        file: str,
        reading: FileFlags,
        flags: SeriesFlags,
        config: Config,
        *,
        announce: bool = True,
        as_of_now: bool = False,
    ) -> None:
        from service.files.observation import Placement

        self._flags, self._config, now = flags, config, system_clock()
        listed = {entry.name: entry for entry in config.series}
        if flags.named and flags.named not in {*listed, *(t.series for t in config.targets)}:
            hint = f"; its next release is {flags.named}@next" * bool(config.releases)
            raise UserError(f"--series: the config lists no series {quoted(flags.named)}{hint}")
        project = Catalog(config).named(flags.named).project if flags.named else flags.project
        options = reading.options(config, project, now)
        self.contents = read_contents(file, replace(options, project=None), announce=announce)
        self._wanted = options.project
        self._listed = listed
        self._ships = time_flag("--ships", flags.ships, config.timezone)
        entry = self._entry(flags.named or self._wanted or self._only_project or DEFAULT_PROJECT)
        as_of = flags.as_of or ("now" if as_of_now else None)
        self.placement = Placement(
            now,
            now if as_of == "now" else time_flag("--as-of", as_of, config.timezone),
            to_instant(entry.start, config.timezone) if entry.start else None,
            duration_flag("--unit", flags.unit),
            period_is_given=entry.period is not None,
            as_of_is_assumed=as_of_now and not flags.as_of,
        )

    @property
    def project(self) -> str:
        return self._wanted or self._only_project or DEFAULT_PROJECT

    def calendar(self, project: str) -> tuple[Release, ...]:
        return releases_in(self.contents.calendar_of(project), self.placement.now)

    def with_ship_date(self, calendar: tuple[Release, ...], version: str) -> tuple[Release, ...]:
        """With `--ships` as that version's date: its due date, or if past, the day it shipped."""
        if (ships := self._ships) is None:
            return calendar
        known = {release_key(each.version): each for each in calendar}
        own = known.pop(release_key(version), Release(version))
        is_past = ships + DAY <= self.placement.present
        dates = {"shipped_at": ships} if is_past else {"due_at": ships, "shipped_at": None}
        return (*known.values(), own._replace(**dates))

    def observer(self, project: str | None) -> "Observer":
        from service.files.observation import Observer, choose_project

        chosen = self.contents
        if isinstance(chosen, FailureList) and chosen.events:
            chosen = replace(chosen, events=choose_project(chosen, project)[1])
        return Observer(chosen, self.placement)

    def observe(self, targets: TargetFlags) -> "Observation":
        observer = self.observer(self._wanted)
        if observer.events and not (self._wanted or self._only_project):
            note("Its projects are forecast together; to choose one, give --project.")
        name, catalog = self._flags.named or self.project, Catalog(self._config)
        series = catalog.series_for(self._entry(name))
        calendar = catalog.calendar(series.project, self.calendar(self.project))
        calendar = self.with_ship_date(calendar, series.release_name or name)
        own = replace(series, releases=calendar).own_release
        ships = self._ships or (own and (own.shipped_at or own.due_at))
        if ships and targets.requirement() and targets.target_date is None:
            day = wall_clock(ships, series.calendar.zone)
            targets = replace(targets, target_date=day.isoformat(timespec="seconds"))
        series = replace(series, targets=targets.chosen(self._config, name))
        return observer.observe(series.with_calendar(calendar))

    @property
    def _only_project(self) -> str | None:
        events = self.contents.events if isinstance(self.contents, FailureList) else ()
        found = {event.project for event in events}
        return found.pop() if len(found) == 1 else None

    def _entry(self, name: str) -> SeriesConfig:
        given = self._flags.entry(name)
        changes = {key: getattr(given, key) for key in self._flags.options}
        return self._listed.get(name, given).model_copy(update=changes)


def observe_file(
    file: str,
    reading: FileFlags,
    flags: SeriesFlags,
    targets: TargetFlags,
    path: Path | None,
    *,
    announce: bool = True,
) -> tuple["Observation", FailureList | CountTable | IntervalTable]:
    """The file as one series, and as it was read."""
    opened = OpenedFile(file, reading, flags, settings_for(path, flags), announce=announce)
    return opened.observe(targets), opened.contents
