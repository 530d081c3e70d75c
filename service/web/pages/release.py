"""One release: its verdict, what stands in its way, and how earlier ones went."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from service.analysis.releases import ReleaseAssessment
from service.analysis.retrospective.hindsight import Hindsight
from service.config.catalog import Catalog
from service.domain.clock import LATEST
from service.domain.plans import SHIPPED
from service.domain.targets import RollingDate
from service.domain.verdicts import DECIDED
from service.engine.snapshot import Snapshot
from service.present import release_words
from service.present.documents import Document, release_document
from service.web.pages.charts import Chart, criterion_chart
from service.web.pages.concerns import Concern
from service.web.pages.releases import ReleaseView
from service.web.pages.verdicts import TargetCard


class Escapes(NamedTuple):
    version: str
    failures: float
    note: str = ""


@dataclass(frozen=True, eq=False)
class CriterionView:
    document: Document
    card: TargetCard
    chart: Chart | None

    @property
    def escapes(self) -> list[Escapes]:
        """For a limit on failures after shipping: this release's, and then earlier ones'."""
        judgement = self.card.judgement
        if not judgement.target.limit.is_total:
            return []
        earlier = [Escapes(**each) for each in self.document["after_earlier_releases"] or ()]
        own, version, seen = [], judgement.target.name, judgement.seen or 0
        if judgement.verdict in DECIDED:
            own.append(Escapes(version, seen))
        elif judgement.predicted is not None:
            total = round(judgement.predicted * judgement.window.periods, 1)
            own.append(Escapes(version, total, "predicted"))
        if seen and judgement.verdict not in DECIDED:
            own.append(Escapes(version, seen, "so far"))
        return own + earlier[::-1]


def release_context(
    release: ReleaseAssessment,
    of_its_project: Sequence[ReleaseAssessment],
    hindsight: Hindsight | None,
    snapshot: Snapshot,
    catalog: Catalog,
    now: int,
    date: datetime | RollingDate | None,
) -> dict[str, Any]:
    """`hindsight` is None while it is being worked out. With a `date`, it is as if due then."""
    date = None if release.plan.stage in SHIPPED else date
    if date:
        release = release.as_if_due(date, snapshot.caught_up_at() or now)
    view = ReleaseView.of(release, snapshot, catalog, now)
    document = release_document(view.release, catalog.links(release.project), judged_for=date)
    criteria = [
        CriterionView(
            dict(each),
            view.cards[each["criterion"]],
            criterion_chart(view.release.criteria[each["criterion"]]),
        )
        for each in release_words.worst_first(document)
    ]
    siblings = [ReleaseView.of(each, snapshot, catalog, now) for each in of_its_project]
    shipped = [each for each in siblings if each.release.plan.stage in SHIPPED]
    return {
        "view": view,
        "release": document,
        "criteria": criteria,
        "concerns": _concerns(view),
        "siblings": sorted(siblings, key=_date, reverse=True),
        "earlier": [each for each in shipped if each.release.name != release.name],
        "hindsight": hindsight,
        "charts": {"criteria": [each.chart for each in criteria]},
    }


def _date(view: ReleaseView) -> int:
    release = view.release.plan.release
    return release.shipped_at or release.due_at or LATEST


def _concerns(view: ReleaseView) -> list[Concern]:
    """Those with the models. Doubts are told with the criteria."""
    found = {c.title: c for card in view.cards.values() for c in card.concerns if not c.doubt}
    if view.is_updating and not any(title.startswith("Refit") for title in found):
        text = "The verdict does not yet reflect every event, and may change."
        found["Updating"] = Concern("Updating", text, serious=False)
    return list(found.values())
