"""Every key of the config file, with its default."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, PlainValidator, model_validator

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
from service.domain.targets import Target
from service.trackers.registry import source_from
from service.trackers.settings import SourceConfig, distinct_sites

ANY_ADDRESS = ("0.0.0.0", "::", "")


def url_of(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class HttpConfig(Section):
    host: str = "127.0.0.1"
    port: Port = 10048
    advertise_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    token: Secret | None = None
    events_token: Secret | None = None
    webhook_host: str | None = None
    webhook_port: Port | None = None

    @model_validator(mode="after")
    def _webhook_listener_has_a_port(self) -> Self:
        if self.webhook_host and self.webhook_port is None:
            raise ValueError("webhook_host needs webhook_port")
        return self


class DesConfig(Section):
    alpha: float = Field(default=0.6, gt=0, le=1)
    beta: float = Field(default=0.1, ge=0, le=1)


class RlsConfig(Section):
    forgetting: float = Field(default=0.56, gt=0, le=1)


class SchneidewindConfig(Section):
    method: int = Field(default=2, ge=1, le=3)
    criterion: Literal["likelihood", "gradient", "wls", "mse", "mse_time"] = "likelihood"


class ModelsConfig(Section):
    des: DesConfig = DesConfig()
    rls: RlsConfig = RlsConfig()
    schneidewind: SchneidewindConfig = SchneidewindConfig()


class LimitsConfig(Section):
    series: int = Field(default=10_000, ge=1)
    periods: int = Field(default=200_000, ge=1)


class SeriesConfig(Section):
    name: Name
    project: Name
    severity: Texts = ()
    component: Texts = ()
    version: Texts = ()
    milestone: Texts = ()
    period: Period | None = None
    start: Moment | None = None
    stale_after: Span | None = None
    release: bool | None = None
    pauses: Annotated[tuple[Declared, ...], OneOrMany] = ()
    bulk_filings: Annotated[tuple[Declared, ...], OneOrMany] = ()
    year_end_lull: bool = True
    use_effort: bool = True
    planned_effort: float | None = Field(default=None, ge=1e-12, le=1e15)
    accepted_doubts: Annotated[tuple[DataKind, ...], OneOrMany] = ()

    @model_validator(mode="before")
    @classmethod
    def _project_defaults_to_name(cls, values: Any) -> Any:
        if isinstance(values, dict) and "name" in values:
            return {"project": values["name"], **values}
        return values


class Config(Section):
    redis: RedisConfig = RedisConfig()
    data_dir: Path = Path("faultcast-data")
    http: HttpConfig = HttpConfig()
    period: Period = Duration.parse("1w")
    timezone: Zone = ZoneInfo("UTC")
    missions: Annotated[tuple[Span, ...], OneOrMany] = tuple(
        Duration.parse(text) for text in ("1h", "1d", "1w")
    )
    refit_interval: Span = Duration.parse("1m")
    refit_timeout: Span = Duration.parse("1m")
    min_periods: int = Field(default=8, ge=1)
    stale_after: Span | None = None
    doubts: Literal["hold", "warn"] = "hold"
    limits: LimitsConfig = LimitsConfig()
    models: ModelsConfig = ModelsConfig()
    model_metrics: Texts = ("*",)
    series: tuple[SeriesConfig, ...] = ()
    targets: tuple[Target, ...] = ()
    sources: Annotated[
        tuple[Annotated[SourceConfig, PlainValidator(source_from)], ...],
        AfterValidator(distinct_sites),
    ] = ()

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
