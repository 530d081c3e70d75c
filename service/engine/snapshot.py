"""What readers see. A snapshot never changes; the daemon replaces it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

from service.analysis.assessment import Assessment
from service.analysis.releases import ReleaseAssessment, gather
from service.analysis.targets.verdicts import Judgement
from service.config.catalog import Catalog
from service.engine.consumer import Progress
from service.engine.feeds import SourceHealth


@dataclass(frozen=True, eq=False, kw_only=True)
class LiveAssessment(Assessment):
    """With how fresh it is, which only the engine knows."""

    # The ensemble, and so the verdicts, do not yet reflect the count of every complete period.
    pending: bool = False
    # The verdicts lack some entries that are counted, but none from before `covers_until`.
    lagging: bool = False
    covers_until: int | None = None
    # Since when some model has been waiting for a refit.
    refit_due_since: int | None = None
    refitted_at: int | None = None
    # Counted within a second of a change, so it may be newer than the backlog.
    open_bugs: int | None = None

    @classmethod
    def of(cls, assessment: Assessment, **freshness: Any) -> Self:
        return cls(**{f.name: getattr(assessment, f.name) for f in fields(Assessment)}, **freshness)

    @property
    def is_behind(self) -> bool:
        """In any of its models, whether or not a verdict rests on that one."""
        return self.lagging or self.refit_due_since is not None


@dataclass(frozen=True)
class Snapshot:
    taken_at: int
    # By name: the series of the streams that this daemon owns.
    series: Mapping[str, LiveAssessment] = field(default_factory=dict)
    # Those whose assessments lack some news, and the instant that each does cover.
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
    # The config that every owned stream has taken up; None while some have not.
    catalog: Catalog | None = None

    @property
    def owned(self) -> dict[str, Progress]:
        return {name: progress for name, progress in self.streams.items() if progress}

    @cached_property
    def releases(self) -> list[ReleaseAssessment]:
        return gather(self.series.values())

    def caught_up_at(self, *names: str) -> int | None:
        """Every entry added before this instant is counted in the series named, or else in all."""
        instants = [progress.caught_up_at for progress in self.owned.values()]
        instants += (
            self.outdated[name] for name in names or self.outdated if name in self.outdated
        )
        earliest = min((instant or 0 for instant in instants), default=0)
        # One that lies ahead was taken before the clock was set back, and proves nothing.
        return earliest if 0 < earliest <= self.taken_at else None

    def is_behind(self, name: str) -> bool:
        """Whether the series' verdicts lack something that has been counted."""
        assessment = self.series.get(name)
        return bool(
            assessment and assessment.targets and (assessment.lagging or name in self.outdated)
        )

    def covers_until(self, name: str) -> int | None:
        """Every entry added before this instant is reflected in the series' verdicts."""
        assessment, counted_until = self.series.get(name), self.caught_up_at(name)
        if assessment is None or not assessment.lagging:
            return counted_until if assessment else None
        return min(counted_until or 0, assessment.covers_until or 0) or None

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
