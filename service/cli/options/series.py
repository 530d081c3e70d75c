"""The flags that choose a series and a target from a file, and the file as that series."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from service.cli.options.common import Unit, duration_flag, from_flags, note, option, time_flag
from service.cli.options.reading import FileFlags, read_contents
from service.config.catalog import Catalog
from service.config.loading import load_config
from service.config.schema import Config, SeriesConfig
from service.domain.clock import system_clock, to_instant
from service.domain.errors import UserError, quoted
from service.domain.events import DEFAULT_PROJECT
from service.domain.limits import LIMITS
from service.domain.series import FILTERS
from service.domain.targets import Target
from service.files import CountTable, FailureList, IntervalTable

if TYPE_CHECKING:
    from service.files.observation import Observation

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
_FLAG_FIELDS = {"date": "target_date", "max_failures_per_period": "max_failures"}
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


@dataclass(frozen=True)
class TargetFlags:
    target: Annotated[Text, _target_flag("--target", "NAME", "A target in the config.")] = None
    target_date: Annotated[
        Text, _target_flag("--target-date", "DATE", "Its date; or now, or +2w.")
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
    max_failures_per_effort: Annotated[
        float | None,
        _target_flag("--max-failures-per-effort", "N", "Or its limit per unit of effort."),
    ] = None
    mission: Annotated[str, _target_flag("--mission", "DURATION", "The T of R(T).")] = "1d"
    window: Annotated[int | None, _target_flag("--window", "N", "Periods judged. Default: 4.")] = (
        None
    )
    confidence: Annotated[
        float | None, _target_flag("--confidence", "P", "Chance required. Default: 0.8.")
    ] = None

    def chosen(self, config: Config, series: str) -> tuple[Target, ...]:
        """The one that the flags describe or name; or else the series' own in the config."""
        required = {"mission": self.mission, "at_least": self.reliability}
        described: dict[str, Any] = {
            key: getattr(self, _FLAG_FIELDS.get(key, key))
            for key in Target.model_fields.keys() - {"name", "series"}
        }
        described["reliability"] = None if self.reliability is None else required
        if any(value is not None for value in described.values()):
            flags = {key: f"--{_FLAG_FIELDS.get(key, key).replace('_', '-')}" for key in described}
            *others, last = (flags[key] for key in LIMITS)
            flags |= {
                "at_least": "--reliability",
                "name": "--target",
                "": f"{', '.join(others)} or {last}",
            }
            described |= {"name": self.target or "release", "series": series}
            return (from_flags(Target, described, flags),)
        own = tuple(target for target in config.targets if target.series == series)
        if self.target is None:
            return own
        for target in (*own, *config.targets):
            if target.name == self.target:
                return (target.model_copy(update={"series": series}),)
        raise UserError(f"--target: the config has no target {quoted(self.target)}")


def observe_file(
    file: str,
    reading: FileFlags,
    flags: SeriesFlags,
    targets: TargetFlags,
    path: Path | None,
    *,
    announce: bool = True,
    as_of_now: bool = False,
) -> tuple["Observation", FailureList | CountTable | IntervalTable]:
    """The file as one series, and as it was read. `as_of_now` is the default present."""
    from service.files.observation import Placement, choose_project, observe

    config = load_config(path, unused=("redis", "http", "sources"))
    config = config.model_copy(update={"doubts": flags.doubts or config.doubts})
    now, listed = system_clock(), {entry.name: entry for entry in config.series}
    if flags.named and flags.named not in {*listed, *(t.series for t in config.targets)}:
        raise UserError(f"--series: the config lists no series {quoted(flags.named)}")
    project = Catalog(config).named(flags.named).project if flags.named else flags.project
    options = reading.options(config, project, now)
    contents = read_contents(file, replace(options, project=None), announce=announce)
    project, chosen = options.project, contents
    if isinstance(contents, FailureList) and contents.events:
        whole = project is None and len({event.project for event in contents.events}) > 1
        project, events = choose_project(contents, project)
        chosen = replace(contents, events=events)
        if whole:
            note("Its projects are forecast together; to choose one, give --project.")

    name = flags.named or project or DEFAULT_PROJECT
    overrides = {
        key: getattr(flags, key) for key in _SERIES_KEYS if getattr(flags, key) not in (None, [])
    }
    given = from_flags(SeriesConfig, {"name": name, **overrides}, _FLAGS)
    entry = listed.get(name, given).model_copy(update={k: getattr(given, k) for k in overrides})
    series = replace(Catalog(config).series_for(entry), targets=targets.chosen(config, name))
    as_of = flags.as_of or ("now" if as_of_now else None)
    placement = Placement(
        now,
        now if as_of == "now" else time_flag("--as-of", as_of, config.timezone),
        to_instant(entry.start, config.timezone) if entry.start else None,
        duration_flag("--unit", flags.unit),
        period_is_given=entry.period is not None,
        as_of_is_assumed=as_of_now and not flags.as_of,
    )
    return observe(chosen, series, placement), contents
