"""Whether the failures counted can be trusted to be all of them."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from service.analysis.inputs.series_data import Feed
from service.config.schema import Config
from service.domain.clock import DAY, SECOND, rfc3339
from service.domain.doubts import Doubt
from service.domain.series import Series
from service.engine.consumer import Progress
from service.store.probe import Probe
from service.store.sources import SourceRecord
from service.trackers.polling.status import SourceStatus
from service.trackers.settings import SourceConfig

_LONGEST_LAG = 30 * SECOND
_MISSED_POLLS = 3
_POLL_ALLOWANCE = 120 * SECOND


@dataclass(frozen=True)
class SourceHealth:
    name: str
    kind: str
    project: str
    polled: bool
    backfilling: bool
    last_success_at: int | None
    error: str | None
    doubt: str | None
    warnings: tuple[str, ...] = ()
    # From when on every change to its bugs is known; 0 for all time.
    history_since: int | None = None
    # Bears only on what takes its dates from the calendar.
    calendar_doubt: str | None = None


def source_health(source: SourceConfig, record: SourceRecord, now: int) -> SourceHealth:
    patience = source.stale_after.millis if source.stale_after else None
    status = record.status if source.polled else SourceStatus()
    if source.polled:
        last, error, backfilling = status.last_success_at, status.error, not status.backfilled_at
        patience = patience or _MISSED_POLLS * source.poll_interval.millis + _POLL_ALLOWANCE
    else:
        last, error, backfilling = record.delivered_at, None, False
    doubt = None
    if error:
        doubt = f"source {source.name} is failing: {error.rstrip('.')}"
    elif backfilling:
        doubt = f"source {source.name} has not finished its backfill"
    elif status.rereading:
        doubt = f"source {source.name} is reading its bugs again, since a milestone has changed"
    elif patience and now - (last or 0) > patience:
        since = f"since {rfc3339(last)}" if last else "yet"
        doubt = f"source {source.name} is stale: nothing has been heard from it {since}"
    calendar_doubt = None
    if status.calendar_error and 0 < status.calendar_read_at < now - DAY:
        calendar_doubt = (
            f"the release dates of source {source.name} are those of "
            f"{rfc3339(status.calendar_read_at // SECOND * SECOND)}: {status.calendar_error}"
        )
    return SourceHealth(
        source.name,
        source.kind,
        source.project,
        source.polled,
        backfilling,
        last,
        error,
        doubt,
        status.warnings,
        status.history_since,
        calendar_doubt,
    )


class Feeds:
    """The state of one stream's feeds at one moment. `others` follow the other streams."""

    def __init__(
        self,
        config: Config,
        stream: str,
        progress: Progress,
        others: Mapping[str, Probe],
        store_problem: str | None,
        now: int,
    ) -> None:
        self.by_project: dict[str, list[SourceHealth]] = defaultdict(list)
        for source in config.sources:
            record = progress.sources.get(source.name, SourceRecord())
            self.by_project[source.project].append(source_health(source, record, now))
        # Another stream's lost and rejected entries may have been bound for this one.
        lossy = [stream] * bool(progress.lost or progress.resets)
        lossy += (name for name, probe in others.items() if probe.has_losses)
        self.rejected = sum(
            (p.rejected.failures for p in others.values()), Counter(progress.rejected_failures)
        )
        self.imported = progress.import_doubts
        # Those that bear on every series.
        self.doubts = [Doubt("lost_entries", loss(name)) for name in lossy]
        if store_problem:
            self.doubts.insert(0, Doubt("store", store_problem))
        if progress.caught_up_at is None or now - progress.caught_up_at > _LONGEST_LAG:
            self.doubts.append(
                Doubt("backlog", "the daemon has not caught up with the stream's backlog")
            )
        self._now = now

    def backfilling(self, project: str) -> str | None:
        sources = self.by_project.get(project, ())
        return next((source.doubt for source in sources if source.backfilling), None)

    def of(self, series: Series, last_event_at: int | None) -> Feed:
        doubts, sources = list(self.doubts), self.by_project.get(series.project, [])
        if series.stale_after and self._now - (last_event_at or 0) > series.stale_after.millis:
            told = f"the feed is stale: no event has arrived for {series.stale_after}"
            doubts.append(Doubt("stale_feed", told))
        doubts += (Doubt("source", source.doubt) for source in sources if source.doubt)
        if series.criterion:
            doubts += (Doubt("source", s.calendar_doubt) for s in sources if s.calendar_doubt)
        polled_to = min((s.last_success_at or 0 for s in sources if s.polled), default=None)
        # A poll reads the whole tracker, and so brings whatever an imported file lacked.
        if not polled_to:
            doubts += self.imported.get(series.project, ())
        of_targets: tuple[Doubt, ...] = ()
        if rejected := self.rejected[series.project] + self.rejected[None]:
            told = (
                f"rejected entries, not counted: {rejected}. See `faultcast rejected list`, "
                "and replay or clear them"
            )
            of_targets = (Doubt("rejected_entries", told, anywhere=rejected),)
        names = tuple(source.name for source in sources)
        return Feed(tuple(doubts), polled_to, last_event_at, names, of_targets)

    def changed_projects(self, before: "Feeds") -> set[str]:
        """Those whose sources or imports are no longer as they were."""
        pairs = ((self.by_project, before.by_project), (self.imported, before.imported))
        return {p for new, old in pairs for p in {*new, *old} if new.get(p) != old.get(p)}


def loss(stream: str) -> str:
    return f"entries of {stream} were lost; send them again, then run `faultcast accept-loss`"
