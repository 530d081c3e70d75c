"""The overview: a row for each release, then hand-written targets, then every series."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

from markupsafe import Markup

from service.analysis.targets.verdicts import unknown
from service.config.catalog import Catalog
from service.domain.clock import SECOND
from service.domain.plans import SHIPPED
from service.domain.wording import sentence
from service.engine.snapshot import LiveAssessment, Snapshot
from service.web.pages import daemon_health, verdicts
from service.web.pages.concerns import Concern
from service.web.pages.rendering import render
from service.web.pages.rows import ProjectRows, ReleaseRow, RowCache
from service.web.pages.timeline import Timeline
from service.web.pages.verdicts import TargetCard
from service.web.pages.welcome import first_steps

ROWS_PER_PAGE = 1000
# Where releases lead, series are an appendix.
ROWS_BELOW_RELEASES = 20

_LONGEST_KEPT = 300 * SECOND
_FIRST_GROUP = "now"
# Each group's title, and how many of its rows are shown until all are asked for.
_GROUPS = {
    _FIRST_GROUP: ("Releases", 50),
    "later": ("Later releases", 10),
    "shipped": ("Shipped, and still followed", 10),
    "adrift": ("Undated or abandoned", 10),
    "past": ("Past releases", 10),
}
# With no more live releases than this, they all stand in the first group.
_FEW = 12


class Query(NamedTuple):
    search: str = ""
    page: int = 1
    # The group of releases that is shown in full.
    whole: str = ""


@dataclass(frozen=True)
class Group:
    name: str
    title: str
    rows: list[ReleaseRow]
    shown: list[ReleaseRow]
    is_open: bool


class Overview:
    """Keeps its latest listing, so that a look at a quiet daemon costs the same at any size."""

    def __init__(self) -> None:
        self._rows = RowCache()
        self._latest: tuple[object, object, dict[str, Any]] | None = None

    def forget(self, name: str, _: LiveAssessment | None) -> None:
        """So that what nobody asks for again does not hold on to old forecasts."""
        self._rows.forget(name)
        self._latest = None

    def context(
        self, snapshot: Snapshot, catalog: Catalog, now: int, query: Query
    ) -> dict[str, Any]:
        basis = (
            catalog,
            query,
            set(snapshot.outdated),
            snapshot.not_ready,
            set(snapshot.owned),
            daemon_health.is_frozen(snapshot, now),
            # A refit becomes overdue by the clock alone.
            now // _LONGEST_KEPT,
        )
        latest = self._latest
        if not (latest and latest[0] is snapshot.series and latest[1] == basis):
            listed = _listed(
                self._rows.projects(snapshot, catalog, now), snapshot, catalog, now, query
            )
            listed["listing"] = Markup(render("listing.html", **listed))
            latest = self._latest = snapshot.series, basis, listed
        # With no failures at all, these are the likely cause.
        doubts = [each.doubt for each in snapshot.sources if each.doubt and latest[2]["steps"]]
        concerns = [Concern("Waiting for a tracker", sentence(doubt)) for doubt in doubts]
        return latest[2] | {"sources": snapshot.sources, "source_concerns": concerns}


def _listed(
    projects: list[ProjectRows], snapshot: Snapshot, catalog: Catalog, now: int, query: Query
) -> dict[str, Any]:
    by_order, wanted = attrgetter("order"), query.search.casefold()
    releases = sorted((row for each in projects for row in each.releases), key=by_order)
    rows = sorted((row for each in projects for row in each.series), key=by_order)
    cards = verdicts.worst_first(
        [*(card for each in projects for card in each.cards), *_unseen(snapshot, catalog, now)]
    )
    followed = [row for row in releases if _is_followed(row)]
    matches = [row for row in rows if wanted in row.assessment.series.name.casefold()]
    size = ROWS_BELOW_RELEASES if releases else ROWS_PER_PAGE
    pages = max(math.ceil(len(matches) / size), 1)
    page = min(max(query.page, 1), pages)
    sees_all = len(snapshot.owned) == len(snapshot.streams) and not snapshot.not_ready
    empty = sees_all and not any(each.failures for each in snapshot.series.values())
    if empty:
        headline = "No failures have been reported yet"
    elif projects or cards:
        headline = _headline(followed, cards, has_releases=bool(releases))
    else:
        headline = "This daemon has no series to show"
    return {
        "headline": headline,
        "followed": followed,
        "followed_tally": verdicts.tally(followed),
        "groups": _groups(releases, query, is_few=len(followed) <= _FEW),
        "release_count": len(releases),
        "has_policy": bool(catalog.config.releases),
        "cards": cards,
        "rows": matches[(page - 1) * size : page * size],
        "total": len(rows),
        "matches": len(matches),
        "troubled": sum(row.needs_a_look for row in rows),
        "search": query.search,
        "page": page,
        "pages": pages,
        "steps": first_steps(catalog.config) if empty else None,
    }


def _is_followed(row: ReleaseRow) -> bool:
    plan = row.release.plan
    return plan.is_next if plan.stage == "undated" else plan.stage not in ("abandoned", "record")


def _groups(releases: Sequence[ReleaseRow], query: Query, *, is_few: bool) -> list[Group]:
    """A later release that is in trouble stands with the next ones."""
    wanted, by_name = query.search.casefold(), {name: list[ReleaseRow]() for name in _GROUPS}
    for row in releases:
        plan = row.release.plan
        if wanted and wanted not in f"{row.release.name} {row.title}".casefold():
            continue
        if not _is_followed(row):
            name = "past" if plan.stage == "record" else "adrift"
        elif plan.stage in SHIPPED and not is_few:
            name = "shipped"
        elif is_few or plan.is_next or plan.stage == "overdue" or row.tone == "bad":
            name = _FIRST_GROUP
        else:
            name = "later"
        by_name[name].append(row)
    return [
        Group(
            name,
            title,
            rows,
            rows if name == query.whole else rows[:most],
            is_open=bool(wanted) or name in (_FIRST_GROUP, query.whole),
        )
        for name, (title, most) in _GROUPS.items()
        if (rows := by_name[name])
    ]


def _headline(releases: list[ReleaseRow], cards: list[TargetCard], *, has_releases: bool) -> str:
    """Of the releases, unless a hand-written target is in worse trouble than any of them."""
    if not (releases or cards):
        return "No release is ahead" if has_releases else "No release target is set"
    if not releases or verdicts.worst_tone(cards) < verdicts.worst_tone(releases):
        return verdicts.headline(cards, "target")
    worst = verdicts.worst(releases)
    if len(worst) == 1:
        return f"{worst[0].title} {verdicts.state(worst)}"
    return verdicts.headline(releases, "release")


def _unseen(snapshot: Snapshot, catalog: Catalog, now: int) -> Iterator[TargetCard]:
    """Leaving out a configured target would make the rest look like all."""
    reason = snapshot.not_ready or "this daemon does not follow the series; ask its peers"
    for name in dict.fromkeys(target.series for target in catalog.config.targets):
        if name not in snapshot.series:
            series = catalog.named(name).at(now)
            for judgement in unknown(series, {}, reason):
                yield TargetCard(judgement, Timeline(series.calendar), linked=False)
