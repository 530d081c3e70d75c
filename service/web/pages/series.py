"""One series in depth."""

from collections.abc import Sequence
from typing import Any

from service.analysis.assessment import Assessment
from service.analysis.retrospective.track_record import Retrospective
from service.domain.wording import period_noun, this_period
from service.present import documents, findings
from service.present.documents import Link, no_link
from service.web.pages import verdicts
from service.web.pages.charts import chart_data, movement_data
from service.web.pages.concerns import Concern, casts_doubt, concerns_about
from service.web.pages.models import TITLES, model_tables
from service.web.pages.timeline import Timeline
from service.web.pages.what_if import what_if_data
from service.web.pages.why import field_tables


def series_context(
    assessment: Assessment,
    retrospective: Retrospective | None,
    link: Link = no_link,
    *,
    of_the_daemon: Sequence[Concern] = (),
    frozen: bool = False,
    saved: bool = False,
) -> dict[str, Any]:
    """`retrospective` is None while it is being worked out. A `saved` page has no daemon to ask."""
    models, concerns = assessment.models, [*concerns_about(assessment), *of_the_daemon]
    cards = verdicts.worst_first(verdicts.cards_of(assessment, concerns, frozen=frozen))
    what_if = what_if_data(assessment, [card.judgement for card in cards], saved=saved)
    standing = {
        "frozen": frozen,
        "waiting": [c.title for c in of_the_daemon],
        "troubled": casts_doubt(concerns),
    }
    movement = {
        "movement": [
            movement_data(assessment, card, retrospective) for card in cards if retrospective
        ]
    }
    return {
        "assessment": assessment,
        "title": assessment.series.name,
        "models": models,
        "primary": assessment.primary,
        "timeline": Timeline.of(assessment),
        "period": period_noun(assessment.series.calendar),
        "current": this_period(assessment.series.calendar),
        "concerns": concerns,
        "cards": cards,
        "retrospective": retrospective,
        "trend": findings.trend(assessment),
        "total": findings.current_total(assessment),
        "growth": findings.credible_growth(
            assessment, retrospective.growth if retrospective else None
        ),
        "field_tables": field_tables(assessment),
        "link": link,
        "changes": documents.changes(assessment, link),
        "what_if": what_if and what_if | standing,
        "charts": chart_data(assessment, models) | movement if models else None,
        "model_tables": model_tables(models, assessment.results) if models else None,
        "model_titles": TITLES,
    }
