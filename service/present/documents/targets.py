"""A target's verdict, and the answer to a what-if."""

from collections.abc import Iterable

from service.analysis.assessment import Assessment
from service.analysis.targets.verdicts import Judgement
from service.analysis.targets.what_if import WhatIf, written_date
from service.domain.clock import rfc3339
from service.domain.limits import LIMITS
from service.domain.periods import Calendar
from service.domain.releases import release_key
from service.domain.series import Series
from service.domain.verdicts import GOOD
from service.present.documents.common import Document, doubt_document
from service.present.explanations import explanation

# By what a limit counts, the keys for what has been seen and what is predicted.
_MEASURES = {
    "failures": ("seen_in_window", "predicted_failures"),
    "open_bugs": ("open", "predicted_open"),
}
# Every target has all of these, as null where they mean nothing for its kind.
_KEYS_OF_SOME_KINDS = (
    *(key for kind in LIMITS.values() for key in kind.document_keys),
    *(key for pair in _MEASURES.values() for key in pair),
)


def target(judgement: Judgement, calendar: Calendar) -> Document:
    window, limit = judgement.window, judgement.target.limit
    seen, predicted = _MEASURES[limit.counts]
    return {
        "name": judgement.target.name,
        "series": judgement.target.series,
        "verdict": judgement.verdict,
        "explanation": explanation(judgement, calendar),
        "limit": limit.described(window, calendar),
        "date": rfc3339(window.date),
        "window": judgement.target.window if "window" in limit.options else None,
        "window_start": rfc3339(window.start),
        "window_end": rfc3339(window.end),
        **dict.fromkeys(_KEYS_OF_SOME_KINDS),
        **limit.keys(window),
        seen: judgement.seen,
        predicted: judgement.predicted,
        **(judgement.withheld or judgement).details,
        "probability": judgement.probability,
        "confidence": judgement.target.confidence,
        "ready_at": None if judgement.ready_at is None else rfc3339(judgement.ready_at),
        "ready_in_doubt": judgement.ready_in_doubt,
        "doubts": [
            doubt_document(d) | {"decisive": d in judgement.decisive} for d in judgement.doubts
        ],
    }


def written_targets(assessments: Iterable[Assessment]) -> list[Document]:
    """Those that no policy made."""
    return [
        target(judgement, each.series.calendar) | {"timezone": each.series.calendar.zone.key}
        for each in sorted(assessments, key=lambda each: each.series.name)
        if not each.series.criterion
        for judgement in each.targets
    ]


def namesakes(assessment: Assessment, other: Series) -> dict[str, str]:
    """The other series' targets that are named like one of these, each with that one's name."""
    if other.project != assessment.series.project or other.name == assessment.series.name:
        return {}
    own = {release_key(each.name): each.name for each in assessment.series.targets}
    return {t.name: own[key] for t in other.targets if (key := release_key(t.name)) in own}


def failing_elsewhere(assessment: Assessment, others: Iterable[Assessment]) -> list[Document]:
    """A release that is split over several series must not pass on one of them in silence."""
    return [
        {"series": other.series.name, "name": name, "like": alike[name], "verdict": each.verdict}
        for other in others
        if (alike := namesakes(assessment, other.series))
        for each in other.targets
        if (name := each.target.name) in alike and each.verdict not in GOOD
    ]


def what_if(answer: WhatIf, calendar: Calendar) -> Document:
    return target(answer.judgement, calendar) | {
        "by_date": [{"date": written_date(at), **odds._asdict()} for at, odds in answer.by_date],
        "reachable_limit": answer.reachable_limit,
        "earlier_releases": [
            {"version": name, "failures_per_period": rate} for name, rate in answer.earlier.items()
        ],
    }
