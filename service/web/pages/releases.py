"""A release as the overview, its page and its badge show it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from service.analysis.releases import ReleaseAssessment
from service.config.catalog import Catalog
from service.domain.clock import DAY, LATEST, to_datetime
from service.domain.plans import SHIPPED
from service.domain.text import counted
from service.domain.verdicts import WORST_FIRST, Verdict
from service.engine.daemon import Daemon
from service.engine.snapshot import Snapshot
from service.present.documents import Document, release_document
from service.present.paths import release_path
from service.web.pages import daemon_health, verdicts
from service.web.pages.concerns import concerns_about
from service.web.pages.verdicts import TargetCard
from service.web.releases import release_at

# After this a page shows the verdicts that there are, and says that they may change.
FRESHNESS_SECONDS = 1
_LATELY = 7 * DAY


async def current_release(daemon: Daemon, path: str) -> tuple[Snapshot, ReleaseAssessment | None]:
    """The one at `project/version`, after a short wait for any criterion that lags."""
    known = release_at(daemon.snapshot, path)
    names = [each.series.name for each in known.criteria.values()] if known else []
    snapshot = await daemon.current_snapshot(names, FRESHNESS_SECONDS)
    return snapshot, release_at(snapshot, path)


@dataclass(frozen=True, eq=False)
class ReleaseView:
    release: ReleaseAssessment
    catalog: Catalog
    # By criterion.
    cards: dict[str, TargetCard]
    # Its verdict lacks something that has been counted.
    is_updating: bool

    @classmethod
    def of(cls, release: ReleaseAssessment, snapshot: Snapshot, catalog: Catalog, now: int) -> Self:
        if daemon_health.is_frozen(snapshot, now):
            criteria = {name: verdicts.withdrawn(each) for name, each in release.criteria.items()}
            release = replace(release, criteria=criteria)
        cards = {}
        for name, each in release.criteria.items():
            refits = daemon_health.refit_concerns(
                snapshot.series[each.series.name], catalog.config, now
            )
            (cards[name],) = verdicts.cards_of(each, concerns_about(each) + refits)
        is_behind = any(snapshot.is_behind(each.series.name) for each in release.criteria.values())
        return cls(release, catalog, cards, is_behind or bool(release.missing))

    @cached_property
    def document(self) -> Document:
        return release_document(self.release, self.catalog.links(self.release.project))

    @cached_property
    def verdict(self) -> Verdict:
        return self.release.verdict

    @cached_property
    def tone(self) -> str:
        tone = verdicts.TONES[self.verdict]
        is_doubted = any(card.tone == "warn" for card in self.cards.values())
        return "warn" if tone == "good" and is_doubted else tone

    @cached_property
    def order(self) -> tuple[bool, int, int, str]:
        """What can still be changed comes first, by verdict and then by date."""
        plan = self.release.plan
        if plan.stage == "record":
            return True, 0, -(plan.release.shipped_at or 0), self.release.name
        rank = WORST_FIRST.index("unknown" if self.tone == "warn" else self.verdict)
        return plan.stage in SHIPPED, rank, plan.release.due_at or LATEST, self.release.name

    @property
    def title(self) -> str:
        return f"{self.release.project} {self.release.version}"

    @property
    def path(self) -> str:
        return release_path(self.release.project, self.release.version)

    @property
    def countdown(self) -> str:
        """Such as "12 days to go". Empty unless it is still to ship, and has a date."""
        plan, zone = self.release.plan, self.cards[self.release.weakest].timeline.calendar.zone
        if not (plan.is_coming and plan.release.due_at):
            return ""
        today, due = (to_datetime(at, zone).date() for at in (self._as_of, plan.release.due_at))
        if not (days := (due - today).days):
            return "due today"
        return f"{counted(abs(days), 'day')} {'to go' if days > 0 else 'overdue'}"

    @property
    def slip(self) -> str:
        """Its latest slip, if that came in the last seven days."""
        release = self.release.plan.release
        if not release.slipped_at or release.slipped_at < self._as_of - _LATELY:
            return ""
        if release.due_at is None:
            return "Lost its date"
        days = round((release.due_at - release.earlier_due_dates[-1]) / DAY)
        return f"Slipped {counted(days, 'day')}" if days > 0 else ""

    @property
    def changed_list(self) -> str:
        """The criterion of whose bugs the release's `changes` tell."""
        criteria = self.document["criteria"]
        return str(
            next(c["criterion"] for c in criteria if c["changes"] is self.document["changes"])
        )

    def open_now(self, criterion: str) -> int | None:
        bugs = self.release.criteria[criterion].backlog
        return bugs.open if bugs else None

    @property
    def _as_of(self) -> int:
        return max(each.as_of for each in self.release.criteria.values())
