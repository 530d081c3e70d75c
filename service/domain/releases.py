"""A project's release calendar: its entries, and the releases that they add up to."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from service.domain import revisions
from service.domain.events import Event
from service.domain.ledger import Arrival

_BY_ID, _BY_NAME = "id:", "name:"
_LEADING_WORDS = re.compile(r"^(?:(?:releases?|version|milestone|ver|rel|v)[\s:/_.-]*)+(?=[0-9])")
_TRAILING_WORD = re.compile(r"(?<=[0-9])[\s._-]*(?:release|final|ga)$")
_NUMBER = re.compile(r"(?:(?<![a-z])v)?([0-9]+(?:\.[0-9]+)*)")
_SEPARATORS = re.compile(r"[\s_-]+")


class Release(NamedTuple):
    version: str
    due_at: int | None = None
    shipped_at: int | None = None
    # The dates that it has slipped from, in the order in which it had them.
    earlier_due_dates: tuple[int, ...] = ()
    slipped_at: int | None = None
    # When its name, a date or its shipping last changed, or else when it was first heard of.
    changed_at: int = 0
    # What it was called before, and its bugs' past still calls it. No other release has them.
    former_names: tuple[str, ...] = ()


class _Revision(NamedTuple):
    """Of one calendar entry. Stored in this order; a time that it lacks is 0."""

    at: int
    unsaid: int
    due_at: int
    shipped_at: int
    cancelled: int
    release: str


@lru_cache(maxsize=4096)
def release_key(name: str) -> str:
    """Equal for `4.0`, `v4.0.0` and `Release 4.0`, but not for `4.0-rc1` or `mobile 4.0`."""
    text = unicodedata.normalize("NFKC", name).casefold().strip()
    text = _TRAILING_WORD.sub("", _LEADING_WORDS.sub("", text))
    return _SEPARATORS.sub(" ", _NUMBER.sub(_without_zeros, text)).strip() or text


def _without_zeros(number: re.Match[str]) -> str:
    parts = [part.lstrip("0") or "0" for part in number[1].split(".")]
    while len(parts) > 1 and parts[-1] == "0":
        parts.pop()
    return f" {'.'.join(parts)} "


def revise_calendar(entries: dict[str, str], event: Event, entered_at: int) -> bool:
    """Adds to `entries`, and tells whether that was news.

    Each is a packed history, under its id or else its release, so a renamed one stays itself.
    """
    key = _BY_ID + event.id if event.id else _BY_NAME + release_key(event.release)
    history = revisions.unpack(_Revision, entries.get(key, "[]"))
    before = revisions.changes(history)
    revisions.insert(history, _revision(event, entered_at))
    entries[key] = revisions.pack(history)
    return revisions.changes(history) != before


def fold_calendar(arrivals: Iterable[Arrival], entries: dict[str, str]) -> dict[str, str]:
    """Applies the calendar entries among the arrivals to `entries`, and returns those."""
    for _, event, entered_at in arrivals:
        if event.release:
            revise_calendar(entries, event, entered_at)
    return entries


def _revision(event: Event, entered_at: int) -> _Revision:
    unsaid = {"due_at", "shipped_at"}.intersection(event.unreadable)
    # To say that it has shipped, or is cancelled, is not to say that it had no date.
    if not event.due_at and (event.shipped_at or event.retracted):
        unsaid.add("due_at")
    return _Revision(
        event.updated_at or entered_at,
        revisions.mask_of(_Revision, *unsaid),
        event.due_at or 0,
        event.shipped_at or 0,
        int(event.retracted),
        event.release,
    )


def releases_of(entries: Mapping[str, str]) -> tuple[Release, ...]:
    """One for each version, by the date on which it shipped or is due. Undated ones come last."""
    by_version: dict[str, dict[str, list[_Revision]]] = defaultdict(dict)
    for key in sorted(entries):
        history = revisions.unpack(_Revision, entries[key])
        if key.startswith(_BY_NAME):
            # Another spelling must not rename the release, and with it its series.
            history = [each._replace(release=history[0].release) for each in history]
        by_version[release_key(history[-1].release)][key] = revisions.changes(history)
    live = {key: found for key, each in by_version.items() if (found := _merged(each))}
    releases = (
        release._replace(former_names=_former_names(by_version[key].values(), live))
        for key, release in live.items()
    )
    return tuple(sorted(releases, key=lambda r: (r.shipped_at or r.due_at or 1e18, r.version)))


def _former_names(histories: Iterable[list[_Revision]], taken: Container[str]) -> tuple[str, ...]:
    names = {each.release for history in histories for each in history}
    return tuple(sorted(name for name in names if release_key(name) not in taken))


def releases_in(events: Iterable[Event], now: int) -> tuple[Release, ...]:
    """Of one project's events, as if they all arrived now."""
    return releases_of(fold_calendar((("", event, now) for event in events), {}))


def _merged(entries: Mapping[str, list[_Revision]]) -> Release | None:
    """A milestone, a tag and an entry by name may all speak of one version."""
    # Cancelled by name, it is gone whatever spoke of it before. By id, only that entry is.
    cancelled_at = max(
        each[-1].at * each[-1].cancelled * key.startswith(_BY_NAME) for key, each in entries.items()
    )
    live = [h for h in entries.values() if not h[-1].cancelled and h[-1].at > cancelled_at]
    if not live:
        return None
    dates = sorted(date for history in live for date in _due_dates(history))
    # One that has taken its date back yields to any that still gives one.
    standing = [_due_dates(history)[-1] for history in live if history[-1].due_at]
    due_at = max(standing)[1] if standing else None
    slips = [
        (at, old)
        for (_, old), (at, new) in pairwise(dates)
        if old and old != due_at and (new > old or not new)
    ]
    return Release(
        min(live, key=lambda history: history[0].at)[-1].release,
        due_at,
        # A milestone is often closed long after its tag.
        min(filter(None, (history[-1].shipped_at for history in live)), default=None),
        tuple(dict.fromkeys(old for _, old in slips)),
        slips[-1][0] if slips else None,
        max(history[-1].at for history in live),
    )


def _due_dates(history: list[_Revision]) -> list[tuple[int, int]]:
    """When the entry was given each date, or 0 for having it taken away."""
    before = (0, *(each.due_at for each in history))
    return [(r.at, r.due_at) for r, old in zip(history, before, strict=False) if r.due_at != old]


def calendar_events(project: str, entries: Mapping[str, str]) -> list[Event]:
    """The events from which `fold_calendar` makes the same releases."""
    return [
        Event(
            project,
            key.removeprefix(_BY_ID) if key.startswith(_BY_ID) else None,
            updated_at=each.at,
            retracted=bool(each.cancelled),
            failures=0,
            release=each.release,
            due_at=each.due_at or None,
            shipped_at=each.shipped_at or None,
        )
        for key in sorted(entries)
        for each in revisions.changes(revisions.unpack(_Revision, entries[key]))
    ]
