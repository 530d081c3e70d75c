"""What readers see. A snapshot never changes; the daemon replaces it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from service.analysis.report import Report
from service.analysis.targets.verdicts import Judgement
from service.engine.consumer import Progress
from service.engine.feeds import SourceHealth


@dataclass(frozen=True)
class Snapshot:
    taken_at: int
    # By name: the series of the streams that this daemon owns.
    series: Mapping[str, Report] = field(default_factory=dict)
    # Those whose reports lack some news, and the instant that each report does cover.
    outdated: Mapping[str, int | None] = field(default_factory=dict)
    # Every configured stream; None for one that this daemon does not own.
    streams: Mapping[str, Progress | None] = field(default_factory=dict)
    sources: tuple[SourceHealth, ...] = ()
    store_problem: str | None = "starting"
    store_risks: tuple[str, ...] | None = None
    # Targets whose series cannot be seen because the store cannot.
    unreachable_targets: tuple[Judgement, ...] = ()
    # The addresses of the other daemons on these streams.
    peers: tuple[str, ...] = ()
    share: int = 0
    config_problem: str | None = None
    needs_restart: tuple[str, ...] = ()

    @property
    def owned(self) -> dict[str, Progress]:
        return {name: progress for name, progress in self.streams.items() if progress}

    def caught_up_at(self, *names: str) -> int | None:
        """Every entry added before this instant is counted in the series named, or else in all."""
        instants = [progress.caught_up_at for progress in self.owned.values()]
        instants += (
            self.outdated[name] for name in names or self.outdated if name in self.outdated
        )
        return min((instant or 0 for instant in instants), default=0) or None

    def covers_until(self, name: str) -> int | None:
        """Every entry added before this instant is reflected in the series' verdicts."""
        report, counted_until = self.series.get(name), self.caught_up_at(name)
        if report is None or not report.lagging:
            return counted_until if report else None
        return min(counted_until or 0, report.covers_until or 0) or None

    @property
    def not_ready(self) -> str | None:
        """A standby is ready: it takes webhooks, and can take over."""
        if self.store_problem:
            return self.store_problem
        if len(self.owned) < self.share:
            return "waiting for a stream's lease"
        if self.owned and self.caught_up_at() is None:
            return "reading the stream's backlog"
        return None
