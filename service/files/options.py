"""What the user can say about a file where the file itself does not."""

from dataclasses import dataclass, field
from typing import Literal
from zoneinfo import ZoneInfo

from service.trackers.settings import SourceConfig

DateOrder = Literal["dmy", "mdy", "ymd"]
TableKind = Literal["counts", "intervals", "times"]


@dataclass(frozen=True)
class ReadOptions:
    zone: ZoneInfo
    now: int
    project: str | None = None
    # Whether `zone` was given for this file, rather than assumed from the config.
    zone_is_known: bool = False
    date_order: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    table: TableKind | None = None
    # The header of the column that holds each field.
    columns: dict[str, str] = field(default_factory=dict)
    # The header of the column of effort; empty for none, and None to look for one.
    effort_column: str | None = None
    tracker: str | None = None
    # Sources whose rules and identity apply to an export from their kind of tracker.
    sources: tuple[SourceConfig, ...] = ()
    # The sources of other projects, which the user may have meant.
    other_sources: tuple[SourceConfig, ...] = ()
    bug_types: tuple[str, ...] | None = None
    bug_labels: tuple[str, ...] | None = None
    exclude_resolutions: tuple[str, ...] | None = None
    # Status words to take for closed and for open, whatever they usually mean.
    closed_statuses: tuple[str, ...] | None = None
    open_statuses: tuple[str, ...] | None = None
    repository: str | None = None
    site: str | None = None
    # The paths of earlier exports of the same list, and of a release calendar.
    previous: tuple[str, ...] = ()
    release_dates: str | None = None
    # Whether its events will meet others in a store, where no live revision is to be overruled.
    for_store: bool = True

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ",", None: None}[self.decimal]
