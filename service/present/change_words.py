"""What happened to a list of open bugs, in one sentence for the terminal, Markdown and the page."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from service.domain.text import printable
from service.domain.wording import failures

Document = Mapping[str, Any]

WAYS = {
    "opened": "new",
    "added": "promoted or moved in",
    "reopened": "reopened",
    "fixed": "fixed",
    "downgraded": "downgraded",
    "deferred": "deferred",
    "rejected": "rejected",
    "duplicate": "closed as duplicate",
    "removed": "deleted or retyped",
}
# The everyday ways. A few of their ids would say nothing, so they are given all or not at all.
_ROUTINE = ("opened", "fixed", "duplicate")
_MOST_IDS = 10
_WEEK = timedelta(weeks=1)


class Part(NamedTuple):
    text: str
    # An id or a name is someone else's text, not ours.
    is_id: bool = False
    url: str | None = None


def changes_text(document: Document, zone: str | None = None) -> str:
    return printable("".join(part.text for part in change_parts(document, zone)))


def change_parts(document: Document, zone: str | None = None) -> list[Part]:
    """From the document of a series, a release or a criterion, which needs its release's `zone`.

    It is empty where nothing changed, or no status is known.
    """
    changes = document.get("changes")
    if not changes or not (ways := [way for way in WAYS if changes[way]["count"]]):
        return []
    timezone = ZoneInfo(zone or document["timezone"])
    since = datetime.fromisoformat(changes["since"]).astimezone(timezone)
    parts = [Part(f"Since {since:%A %Y-%m-%d}")]
    if criterion := document.get("changes_of"):
        parts += [Part(", in "), Part(criterion, is_id=True)]
    for way in ways:
        count, ids = changes[way]["count"], changes[way]["ids"]
        parts.append(Part(f"{':' if way == ways[0] else ','} {count:,} {WAYS[way]}"))
        if ids and not (way in _ROUTINE and count > _MOST_IDS):
            parts += _listed(ids[-_MOST_IDS:], count, document["issue_urls"])
    known = document["history_since"] and datetime.fromisoformat(document["history_since"])
    if known and known.astimezone(timezone).date() > since.date():
        before = f" before {known.astimezone(timezone):%Y-%m-%d}" * (known < since + _WEEK)
        parts.append(Part(f"; downgrades and moves{before} are not known"))
    return [*parts, Part(f".{_after_triage(document.get('last_week'))}")]


def _after_triage(week: Document | None) -> str:
    """Said only where it makes a difference."""
    if not week or abs(week["after_triage"] - week["failures"]) < max(week["failures"] / 6, 1):
        return ""
    return (
        f" After triage, the last week's {failures(week['failures'])} should come to about "
        f"{week['after_triage']:,.0f}."
    )


def _listed(ids: list[str], count: int, urls: Mapping[str, str]) -> Iterator[Part]:
    for place, identity in enumerate(ids):
        yield Part(", " if place else " (")
        yield Part(identity, True, urls.get(identity))
    yield Part(" and more)" if count > len(ids) else ")")
