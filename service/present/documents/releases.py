"""A release and its criteria, for the API, `gate` and `status`."""

from collections.abc import Iterable
from datetime import datetime

from service.analysis.releases import ReleaseAssessment
from service.analysis.targets.what_if import written_date
from service.domain.clock import rfc3339
from service.domain.errors import quoted
from service.domain.plans import NEXT
from service.domain.releases import release_key
from service.domain.targets import RollingDate
from service.domain.text import counted
from service.present.documents.bugs import changes, issues, why
from service.present.documents.common import Document, Link, no_link
from service.present.documents.targets import target

_MOST_NAMED = 8


def release_document(
    found: ReleaseAssessment, link: Link = no_link, judged_for: datetime | RollingDate | None = None
) -> Document:
    """`judged_for` is the date that was asked for in place of its own."""
    release, weakest = found.plan.release, found.criteria[found.weakest]
    criteria = {name: _criterion(found, name, link) for name in found.criteria}
    explanation = criteria[found.weakest]["explanation"]
    lists = (name for name, each in found.criteria.items() if each.series.limits_open_bugs)
    listed = criteria[next(lists, next(iter(criteria)))]
    is_waiting = found.verdict != criteria[found.weakest]["verdict"]
    if is_waiting:
        explanation = f"The criterion {quoted(found.missing[0])} has not been judged yet."
    return {
        "project": found.project,
        "version": found.version,
        "stage": found.plan.stage,
        "next": found.plan.is_next,
        "due_at": _time(release.due_at),
        "shipped_at": _time(release.shipped_at),
        "earlier_due_dates": [*map(rfc3339, release.earlier_due_dates)],
        "slipped_at": _time(release.slipped_at),
        "timezone": weakest.series.calendar.zone.key,
        "judged_for": judged_for and written_date(judged_for),
        "verdict": found.verdict,
        "weakest": found.missing[0] if is_waiting else found.weakest,
        "probability": None if is_waiting else criteria[found.weakest]["probability"],
        "explanation": explanation,
        # Those of its first list of open bugs, or else of its first criterion.
        "changes_of": listed["criterion"] if len(criteria) > 1 else None,
        **{key: listed[key] for key in ("changes", "last_week", "history_since", "issue_urls")},
        "criteria": list(criteria.values()),
    }


def why_not_found(releases: Iterable[ReleaseAssessment], project: str, version: str) -> str:
    versions = [each.version for each in releases if each.project == project]
    if not versions:
        return (
            f"project {quoted(project)} has no release: it needs a policy under `releases`, and "
            "a milestone in its tracker, a line in `--release-dates` or an entry under `dates`"
        )
    lacks = "unshipped release" if release_key(version) == NEXT else f"release {quoted(version)}"
    more = f" and {counted(n, 'other')}" if (n := len(versions) - _MOST_NAMED) > 0 else ""
    named = ", ".join(map(quoted, versions[:_MOST_NAMED]))
    return f"project {quoted(project)} has no {lacks} that is followed; it has {named}{more}"


def _criterion(release: ReleaseAssessment, name: str, link: Link) -> Document:
    assessment = release.criteria[name]
    series, ledger, (judgement,) = assessment.series, assessment.ledger, assessment.targets
    has_list = judgement.target.limit.counts == "open_bugs"
    return {
        "criterion": name,
        **target(judgement, series.calendar),
        "period": series.calendar.period.text,
        "filters": series.selection["filters"],
        "why": why(assessment),
        **changes(assessment, link),
        "open_issues": issues(ledger.open_issues if ledger and has_list else (), link),
        "left_out": [
            {"milestone": milestone or None, "open": bugs.open}
            | {"issues": issues(bugs.newest, link)}
            for milestone, bugs in release.left_out(name).items()
        ],
    }


def _time(instant: int | None) -> str | None:
    return None if instant is None else rfc3339(instant)
