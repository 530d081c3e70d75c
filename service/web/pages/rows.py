"""The overview's rows, kept for each project until one of its series changes."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from markupsafe import Markup

from service.analysis.assessment import Assessment
from service.analysis.releases import gather
from service.config.catalog import Catalog
from service.domain.wording import this_period
from service.engine.snapshot import LiveAssessment, Snapshot
from service.present import findings
from service.web.pages import daemon_health, verdicts
from service.web.pages.concerns import Concern, concerns_about
from service.web.pages.releases import ReleaseView
from service.web.pages.rendering import fragment
from service.web.pages.verdicts import TargetCard

_SPARK_PERIODS = 30
_SPARK_HEIGHT = 24
_TREND_ORDER = ("decay", "no_trend", None, "growth")


@dataclass(frozen=True, eq=False)
class SeriesRow:
    assessment: Assessment
    concerns: list[Concern]

    @cached_property
    def html(self) -> Markup:
        return fragment("rows.html", "series", self)

    @cached_property
    def trend(self) -> str | None:
        return findings.trend(self.assessment).verdict

    @cached_property
    def needs_a_look(self) -> bool:
        return self.trend == "decay" or self._has_warning

    @cached_property
    def order(self) -> tuple[bool, int, str]:
        """The worst first."""
        return not self._has_warning, _TREND_ORDER.index(self.trend), self.assessment.series.name

    @property
    def awaits_a_target(self) -> bool:
        return any(
            judgement.window.end > self.assessment.as_of for judgement in self.assessment.targets
        )

    @property
    def current(self) -> str:
        return this_period(self.assessment.series.calendar)

    @property
    def sparkline(self) -> str:
        """An SVG path with a stroke for each of the latest complete periods."""
        models = self.assessment.models
        counts = models.history.counts[-_SPARK_PERIODS:].tolist() if models else []
        scale = _SPARK_HEIGHT / max([1, *counts])
        return "".join(
            f"M{4 * place + 2} {_SPARK_HEIGHT}v-{math.ceil(count * scale)}"
            for place, count in enumerate(counts, _SPARK_PERIODS - len(counts))
            if count
        )

    @property
    def _has_warning(self) -> bool:
        return any(concern.serious for concern in self.concerns)


class ReleaseRow(ReleaseView):
    @cached_property
    def html(self) -> Markup:
        return fragment("rows.html", "release", self)


@dataclass(frozen=True)
class ProjectRows:
    """A criterion's series is told of by its release alone."""

    made_from: list[LiveAssessment]
    releases: list[ReleaseRow]
    series: list[SeriesRow]
    cards: list[TargetCard]


class RowCache:
    """Readers share it without a lock: each takes only rows of its own snapshot's assessments."""

    def __init__(self) -> None:
        self._kept: dict[str, ProjectRows] = {}
        self._project_of: dict[str, str] = {}

    def forget(self, name: str) -> None:
        self._kept.pop(self._project_of.pop(name, ""), None)

    def projects(self, snapshot: Snapshot, catalog: Catalog, now: int) -> list[ProjectRows]:
        by_project = defaultdict(list)
        for assessment in snapshot.series.values():
            by_project[assessment.series.project].append(assessment)
        # What is said of these changes with the clock or the snapshot, so it is not kept.
        outdated = filter(None, map(snapshot.series.get, snapshot.outdated))
        unsettled = {each.series.project for each in outdated}
        is_frozen, found = daemon_health.is_frozen(snapshot, now), []
        for project, own in by_project.items():
            rows, is_settled = self._kept.get(project), not (is_frozen or project in unsettled)
            if not (rows and is_settled and rows.made_from == own):
                rows = _rows(own, snapshot, catalog, now)
                if is_settled and not any(each.is_behind for each in own):
                    self._project_of |= {each.series.name: project for each in own}
                    self._kept[project] = rows
            found.append(rows)
        return found


def _rows(own: list[LiveAssessment], snapshot: Snapshot, catalog: Catalog, now: int) -> ProjectRows:
    releases = [ReleaseRow.of(release, snapshot, catalog, now) for release in gather(own)]
    rows, frozen = ProjectRows(own, releases, [], []), daemon_health.is_frozen(snapshot, now)
    for each in own:
        if not each.series.criterion:
            refits = daemon_health.refit_concerns(each, catalog.config, now)
            rows.series.append(row := SeriesRow(each, concerns_about(each) + refits))
            rows.cards.extend(verdicts.cards_of(each, row.concerns, frozen=frozen))
    return rows
