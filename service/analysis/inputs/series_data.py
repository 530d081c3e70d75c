"""The first of the three results: what has been counted of a series, and how it came."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from service.analysis.inputs.ledger_summary import LedgerSummary
from service.domain.doubts import FEED_KINDS, UNBOUNDED, Doubt
from service.domain.series import Series


@dataclass(frozen=True)
class Feed:
    """What is known of the way by which the failures came."""

    doubts: tuple[Doubt, ...] = ()
    # Polled sources have been read up to here.
    complete_until: int | None = None
    last_event_at: int | None = None
    sources: tuple[str, ...] = ()
    # Those that are told only of a series with targets.
    doubts_of_targets: tuple[Doubt, ...] = ()

    def doubts_for(self, series: Series) -> tuple[Doubt, ...]:
        return self.doubts + self.doubts_of_targets * bool(series.targets)

    def as_seen_by(self, series: Series, ledger: LedgerSummary | None) -> "Feed":
        """An old import is in doubt from its end on, until something later is heard."""
        heard_at = ledger.last_heard_at if ledger else 0
        doubts = tuple(
            replace(doubt, since=series.calendar.position(doubt.ends_at), added=UNBOUNDED)
            if doubt.ends_at
            else doubt
            for doubt in self.doubts
            if not doubt.ends_at or heard_at <= doubt.ends_at
        )
        return self if doubts == self.doubts else replace(self, doubts=doubts)

    @property
    def problems(self) -> list[str]:
        """While there is one, nothing can be judged."""
        return [doubt.message for doubt in self.doubts if doubt.kind in FEED_KINDS]


@dataclass(frozen=True, eq=False)
class SeriesData:
    series: Series
    # Failures by period.
    counts: Mapping[int, int]
    # The instant that is taken as the present.
    as_of: int
    feed: Feed = Feed()
    # None until the ledger has been read.
    ledger: LedgerSummary | None = None
    # False for a table that gives no dates: its periods are merely placed to end now.
    dated: bool = True
    # Of the counts, those in pauses and bulk filings, which teach the models nothing.
    set_aside: Mapping[int, int] = field(default_factory=dict)

    @property
    def data(self) -> dict[str, Any]:
        """These fields by name, from which the later results are built."""
        return {each.name: getattr(self, each.name) for each in fields(SeriesData)}

    def says_the_same_as(self, other: "SeriesData") -> bool:
        """Apart from the present, and from when the last event came."""
        feed = replace(self.feed, last_event_at=other.feed.last_event_at)
        return self.data | {"as_of": other.as_of, "feed": feed} == other.data
