"""The bugs behind a series: what changed, where they lie, and which are open."""

from collections.abc import Iterable

from service.analysis.assessment import Assessment
from service.analysis.inputs.changes import LATELY, WAYS_IN, WAYS_OUT, Changes
from service.analysis.inputs.stays import OpenIssue
from service.domain.clock import rfc3339
from service.present.documents.common import Document, Link, no_link, time_in


def changes(
    assessment: Assessment, link: Link = no_link, asked: tuple[int, Changes] | None = None
) -> Document:
    """Those of the last week, unless another time was `asked` for, and they were read for that."""
    ledger = assessment.ledger
    if ledger is None or ledger.changes is None or not assessment.dated:
        return {"changes": None, "last_week": None, "history_since": None, "issue_urls": {}}
    since, found = asked or (assessment.as_of - LATELY, ledger.changes)
    ways: Document = {
        way.name.lower(): {"count": moves.count(since), "ids": moves.ids(since)}
        if (moves := found.get(way))
        else {"count": 0, "ids": []}
        for way in (*WAYS_IN, *WAYS_OUT)
    }
    urls = {identity: link(identity) for each in ways.values() for identity in each["ids"]}
    return {
        "changes": {"since": rfc3339(since), **ways},
        "last_week": ledger.last_week and ledger.last_week._asdict(),
        "history_since": time_in(ledger.history_since, assessment),
        "issue_urls": {identity: url for identity, url in urls.items() if url},
    }


def why(assessment: Assessment) -> str | None:
    """It begins with a label, whose case is kept."""
    told = assessment.breakdown and assessment.breakdown.sentence
    return f"{told}." if told else None


def issues(listed: Iterable[OpenIssue], link: Link) -> list[Document]:
    return [
        issue._asdict() | {"occurred_at": rfc3339(issue.occurred_at), "url": link(issue.id)}
        for issue in listed
    ]


def breakdown(assessment: Assessment, link: Link) -> Document:
    if (found := assessment.breakdown) is None:
        return dict.fromkeys(("breakdown", "breakdown_since", "unlabelled", "open_issues"))

    return {
        "breakdown": {name: [row._asdict() for row in rows] for name, rows in found.rows.items()},
        "breakdown_since": time_in(
            assessment.series.calendar.start(found.first_period), assessment
        ),
        "unlabelled": found.unlabelled,
        "open_issues": {
            "newest": issues(found.newest, link),
            "oldest": issues(found.oldest, link),
        },
    }
