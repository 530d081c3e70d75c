"""One series in depth."""

from typing import Any

from service.analysis.report import Report
from service.analysis.retrospective.track_record import Review
from service.domain.wording import period_noun, this_period
from service.present.documents import Link, no_link
from service.web.pages import verdicts
from service.web.pages.charts import chart_data, movement_data
from service.web.pages.concerns import casts_doubt, concerns_about
from service.web.pages.models import TITLES, model_tables
from service.web.pages.timeline import Timeline
from service.web.pages.what_if import what_if_data
from service.web.pages.why import field_tables


def series_context(
    report: Report,
    review: Review | None,
    link: Link = no_link,
    *,
    overdue_before: int = 0,
    frozen: bool = False,
    saved: bool = False,
) -> dict[str, Any]:
    """`review` is None while it is being worked out. A `saved` page has no daemon to ask."""
    outlook, concerns = report.outlook, concerns_about(report, overdue_before)
    cards = verdicts.worst_first(verdicts.cards_of(report, concerns, frozen=frozen))
    what_if = what_if_data(report, [card.judgement for card in cards], saved=saved)
    standing = {"frozen": frozen, "troubled": casts_doubt(concerns)}
    movement = {"movement": [movement_data(report, card, review) for card in cards if review]}
    return {
        "report": report,
        "outlook": outlook,
        "leading": report.leading,
        "timeline": Timeline.of(report),
        "period": period_noun(report.series.calendar),
        "current": this_period(report.series.calendar),
        "concerns": concerns,
        "cards": cards,
        "review": review,
        "growth": report.growth(review.growth if review else None),
        "field_tables": field_tables(report),
        "link": link,
        "what_if": what_if and what_if | standing,
        "charts": chart_data(report, outlook) | movement if outlook else None,
        "models": model_tables(outlook, report.models) if outlook else None,
        "model_titles": TITLES,
    }
