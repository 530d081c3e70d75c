"""Every key of the config file, with its default."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from service.config.notify import NotifyConfig
from service.config.store import RedisConfig
from service.domain.doubts import DataKind
from service.domain.durations import Duration
from service.domain.fields import (
    Moment,
    Name,
    OneOrMany,
    Period,
    Port,
    Secret,
    Section,
    Span,
    Texts,
    Zone,
)
from service.domain.spans import Declared
from service.domain.targets import Requirement, Target
from service.trackers.registry import source_from
from service.trackers.settings import SourceConfig, distinct_sites

ANY_ADDRESS = ("0.0.0.0", "::", "")


def url_of(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class HttpConfig(Section):
    host: str = "127.0.0.1"
    """The address on which the page, the API and the metrics are served."""
    port: Port = 10048
    """Their port."""
    advertise_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    """The address at which `gate` and other daemons reach this one. Set it behind a proxy or in a
    container."""
    token: Secret | None = None
    """Guards the page, the API and the metrics, but not `/healthz` and `/readyz`. Send it as a
    bearer token, or as the password of basic auth with any user name."""
    public_badges: bool = False
    """Serves releases' badges without `token`. Such a badge shows the verdict and nothing else."""
    events_token: Secret | None = None
    """Switches on `POST /api/v1/events`, with this bearer token."""
    webhook_host: str | None = None
    """The address of the listener on `webhook_port`. Default: `host`."""
    webhook_port: Port | None = None
    """Adds a listener with only webhooks and posted events: the one to expose to a hosted
    tracker."""

    @model_validator(mode="after")
    def _webhook_listener_has_a_port(self) -> Self:
        if self.webhook_host and self.webhook_port is None:
            raise ValueError("webhook_host needs webhook_port")
        return self


class DesConfig(Section):
    alpha: float = Field(default=0.6, gt=0, le=1)
    """The weight of the latest period in the level."""
    beta: float = Field(default=0.1, ge=0, le=1)
    """The weight of the latest change in the slope."""


class RlsConfig(Section):
    forgetting: float = Field(default=0.56, gt=0, le=1)
    """The share of its weight that a period keeps with each later one."""


class SchneidewindConfig(Section):
    method: int = Field(default=2, ge=1, le=3)
    """1 uses every period, 2 ignores those before the starting period, and 3 uses their total."""
    criterion: Literal["likelihood", "gradient", "wls", "mse", "mse_time"] = "likelihood"
    """How the starting period is chosen."""


class ModelsConfig(Section):
    des: DesConfig = DesConfig()
    """Double exponential smoothing."""
    rls: RlsConfig = RlsConfig()
    """Recursive least squares."""
    schneidewind: SchneidewindConfig = SchneidewindConfig()
    """Schneidewind's model."""


class LimitsConfig(Section):
    series: int = Field(default=10_000, ge=1)
    """Series per stream. Events of further projects are rejected."""
    releases: int = Field(default=10, ge=1)
    """Unshipped releases followed in one project, those due first."""
    periods: int = Field(default=200_000, ge=1)
    """Periods per series. An event from further back is rejected, and a longer series has no
    forecast."""


class SeriesOptions(Section):
    """What a series and a release's criterion share."""

    severity: Texts = ()
    """Counts only failures with one of these severities. Default: all."""
    component: Texts = ()
    """Counts only failures in one of these components. Default: all."""
    version: Texts = ()
    """Counts only failures found in one of these versions. `4.0.*` also takes `4.0`. Default:
    all."""
    milestone: Texts = ()
    """Counts only failures with one of these milestones. Default: all."""
    period: Period | None = None
    """Replaces the general `period`."""
    start: Moment | None = None
    """The period that holds this date is the first, and counts whole. Default: the first
    failure."""
    stale_after: Span | None = None
    """Replaces the general `stale_after`."""
    pauses: Annotated[tuple[Declared, ...], OneOrMany] = ()
    """Times when nobody was looking. They teach the models nothing and earn no allowance."""
    bulk_filings: Annotated[tuple[Declared, ...], OneOrMany] = ()
    """Times when old bugs were filed in one go. They teach the models nothing."""
    year_end_lull: bool = True
    """Whether it may report less at the year's end."""
    use_effort: bool = True
    """`false` ignores effort, as for a producer whose `effort` means something else."""
    planned_effort: float | None = Field(default=None, ge=1e-12, le=1e15)
    """The test effort in each period ahead. Default: the mean of the last four periods that state
    any."""
    accepted_doubts: Annotated[tuple[DataKind, ...], OneOrMany] = ()
    """Kinds of doubt that are listed, but hold no verdict of this series."""


class SeriesConfig(SeriesOptions):
    name: Name
    """Its name in targets, on the page and in the `series` label."""
    project: Name
    """The project whose failures it counts. Default: the name."""
    release: bool | None = None
    """Whether it is forecast as a release. Default: if its filter names one version."""

    @model_validator(mode="before")
    @classmethod
    def _project_defaults_to_name(cls, values: Any) -> Any:
        if isinstance(values, dict) and "name" in values:
            return {"project": values["name"], **values}
        return values


class CriterionConfig(SeriesOptions, Requirement):
    scope: Literal["release", "project"] = "release"
    """`project` counts all the project's bugs, not only the release's."""


class DatesConfig(Section):
    due: Moment | None = None
    """When it is due."""
    shipped: Moment | None = None
    """When it shipped."""


class PolicyConfig(Section):
    projects: Texts = ("*",)
    """The projects that it is for, by name or with `*`."""
    versions: Texts = ("*",)
    """Which entries of the calendar are releases. `*` alone leaves out Backlog and the like."""
    criteria: tuple[CriterionConfig, ...] = Field(min_length=1)
    """What each release must achieve. One has a target's keys and a series' filters, but no date.
    It inherits the keys of the project's own series."""
    dates: dict[Name, DatesConfig] = Field(default_factory=dict)
    """By version. These overrule the calendar, and add releases that it lacks."""

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        _refuse_repeats("criteria", (criterion.name for criterion in self.criteria))
        return self


class Config(Section):
    redis: RedisConfig = RedisConfig()
    """The store. With none of `url`, `sentinel` and `cluster_nodes`, an embedded one is used."""
    data_dir: Path = Path("faultcast-data")
    """The embedded store's folder, relative to the config file."""
    http: HttpConfig = HttpConfig()
    """Where the daemon listens, and who may ask it."""
    period: Period = Duration.parse("1w")
    """The length of time by which failures are counted."""
    timezone: Zone = ZoneInfo("UTC")
    """The zone of periods, and of times with no offset."""
    missions: Annotated[tuple[Span, ...], OneOrMany] = tuple(
        Duration.parse(text) for text in ("1h", "1d", "1w")
    )
    """The lengths T for which R(T), the chance of no failure in T, is given."""
    refit_interval: Span = Duration.parse("1m")
    """How often a series with new events is refitted, and a failed refit retried. A change to past
    periods, or a question from `gate`, is answered at once."""
    refit_timeout: Span = Duration.parse("1m")
    """After this a refit is stopped, and its models have no estimate."""
    min_periods: int = Field(default=8, ge=1)
    """Complete periods needed for a verdict. Unless it is set, a release with earlier ones needs
    only one."""
    stale_after: Span | None = None
    """Verdicts are unknown once a project has had no event for this long."""
    doubts: Literal["hold", "warn"] = "hold"
    """`hold` makes a good verdict unknown if a doubt could overturn it. With `warn` it stands, and
    its doubts are listed."""
    limits: LimitsConfig = LimitsConfig()
    """Bounds on what producers can make the daemon hold."""
    models: ModelsConfig = ModelsConfig()
    """Settings of single models. The ensemble's members use them too."""
    model_metrics: Texts = ("*",)
    """The series that export every model's metrics, by name or with `*`. The others export the
    ensemble's and the release model's alone."""
    releases: tuple[PolicyConfig, ...] = ()
    """The criteria that releases must meet. The first policy that matches a release applies."""
    series: tuple[SeriesConfig, ...] = ()
    """Every project is a series of its own name. List one to filter a project, or to change the
    project's own series. In filters, letter case is ignored and `*` stands for any text."""
    targets: tuple[Target, ...] = ()
    """What a series must achieve by a date. Each has exactly one limit."""
    sources: Annotated[
        tuple[Annotated[SourceConfig, PlainValidator(source_from)], ...],
        AfterValidator(distinct_sites),
    ] = ()
    """The bug trackers to read."""
    public_url: str | None = Field(default=None, pattern=r"^https?://[^\s?#\[\]()<>]+$")
    """The page's address as people reach it, for links in messages and alerts. Default:
    `http.advertise_url`, or else where the daemon listens."""
    notify: tuple[NotifyConfig, ...] = ()
    """Who is told when a verdict changes, a date slips or a release ships."""

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        _refuse_repeats("series", (series.name for series in self.series))
        _refuse_repeats("sources", (source.name for source in self.sources))
        _refuse_repeats("targets", (f"{target.name} of {target.series}" for target in self.targets))
        _refuse_repeats("missions", (mission.text for mission in self.missions))
        return self


def _refuse_repeats(section: str, names: Iterable[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise ValueError(f"{section} lists {name!r} more than once")
