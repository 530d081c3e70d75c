"""The overview: every target's verdict, then every series with its trend."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from service.analysis.assessment import Assessment
from service.analysis.targets.verdicts import unknown
from service.config.catalog import Catalog
from service.domain.wording import sentence, this_period
from service.engine.snapshot import Snapshot
from service.web.pages import daemon_health, verdicts
from service.web.pages.concerns import Concern, concerns_about
from service.web.pages.timeline import Timeline
from service.web.pages.verdicts import TargetCard
from service.web.pages.welcome import first_steps

ROWS_PER_PAGE = 1000

_SPARK_PERIODS = 30
_SPARK_HEIGHT = 24
_TREND_ORDER = ("decay", "no_trend", None, "growth")


@dataclass(frozen=True)
class Row:
    assessment: Assessment
    concerns: list[Concern]

    @property
    def trend(self) -> str | None:
        return self.assessment.recent_trend.verdict if self.assessment.recent_trend else None

    @property
    def has_warning(self) -> bool:
        return any(concern.serious for concern in self.concerns)

    @property
    def severity(self) -> tuple[bool, int]:
        """Lower is worse."""
        return not self.has_warning, _TREND_ORDER.index(self.trend)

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
        """An SVG path with a stroke for each of the latest closed periods."""
        models = self.assessment.models
        counts = models.history.counts[-_SPARK_PERIODS:].tolist() if models else []
        scale = _SPARK_HEIGHT / max([1, *counts])
        return "".join(
            f"M{4 * place + 2} {_SPARK_HEIGHT}v-{math.ceil(count * scale)}"
            for place, count in enumerate(counts, _SPARK_PERIODS - len(counts))
            if count
        )


def overview_context(
    snapshot: Snapshot, catalog: Catalog, now: int, search: str, page: int
) -> dict[str, Any]:
    config = catalog.config
    rows = [
        Row(
            assessment,
            concerns_about(assessment) + daemon_health.refit_concerns(assessment, config, now),
        )
        for assessment in snapshot.series.values()
    ]
    rows.sort(key=lambda row: (row.severity, row.assessment.series.name))
    cards = verdicts.worst_first(_cards(rows, snapshot, catalog, now))
    wanted = search.casefold()
    matches = [row for row in rows if wanted in row.assessment.series.name.casefold()]
    pages = max(math.ceil(len(matches) / ROWS_PER_PAGE), 1)
    page = min(max(page, 1), pages)
    sees_all = len(snapshot.owned) == len(snapshot.streams) and not snapshot.not_ready
    empty = sees_all and not any(row.assessment.failures for row in rows)
    return {
        "headline": "No failures have been reported yet" if empty else _headline(cards, rows),
        "cards": cards,
        "rows": matches[(page - 1) * ROWS_PER_PAGE : page * ROWS_PER_PAGE],
        "total": len(rows),
        "matches": len(matches),
        "troubled": sum(row.trend == "decay" or row.has_warning for row in rows),
        "search": search,
        "page": page,
        "pages": pages,
        "steps": first_steps(config) if empty else None,
        "sources": snapshot.sources,
        # With no failures at all, these are the likely cause.
        "source_concerns": [
            Concern("Waiting for a tracker", sentence(source.doubt))
            for source in snapshot.sources
            if empty and source.doubt
        ],
    }


def _headline(cards: list[TargetCard], rows: list[Row]) -> str:
    return verdicts.headline(cards) if cards or rows else "This daemon has no series to show"


def _cards(rows: list[Row], snapshot: Snapshot, catalog: Catalog, now: int) -> Iterator[TargetCard]:
    """One for every configured target: leaving one out would make the rest look like all."""
    frozen = daemon_health.is_frozen(snapshot, now)
    for row in rows:
        yield from verdicts.cards_of(row.assessment, row.concerns, frozen=frozen)
    reason = snapshot.not_ready or "this daemon does not follow the series; ask its peers"
    for name in dict.fromkeys(target.series for target in catalog.config.targets):
        if name not in snapshot.series:
            series = catalog.named(name).at(now)
            for judgement in unknown(series, {}, reason):
                yield TargetCard(judgement, Timeline(series.calendar), linked=False)
