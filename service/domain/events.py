"""The failure event: its fields, their limits, and how they are read."""

import re
from collections.abc import Mapping
from datetime import datetime, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple

from service.domain.clock import DAY, EPOCH, LATEST, MILLISECOND, SECOND, rfc3339, to_instant
from service.domain.errors import quoted

FIELDS = (
    "project",
    "id",
    "occurred_at",
    "updated_at",
    "state",
    "count",
    "severity",
    "component",
    "version",
)
# Producers sent these names before they had a meaning, so a value that cannot be read is left out
# and the event still counts.
LENIENT_FIELDS = ("status", "closed_at", "milestone", "effort", "dismissed_as")
# As lenient, and read only in an entry of the release calendar.
CALENDAR_FIELDS = ("release", "due_at", "shipped_at")
ALL_FIELDS = (*FIELDS, *LENIENT_FIELDS, *CALENDAR_FIELDS)
DEFAULT_PROJECT = "default"
MAX_PROJECT_LENGTH = 256
MAX_FIELD_LENGTH = 4096
MAX_COUNT = 1_000_000_000
MAX_EFFORT = 1e15

# Unset clocks and zeroed fields land in 1970.
EARLIEST = 365 * DAY
# As seconds this is the year 5138, and as milliseconds 1973.
_MILLISECONDS_FROM = 1e11

_EPOCH_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?")
_WHOLE_NUMBER = re.compile(r"([+-]?[0-9]{1,18})(\.0*)?")
_DECIMAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LEAP_SECOND = re.compile(r"(?<=[0-9]{2}:[0-9]{2}):60")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_UNDECODED = re.compile("[\ud800-\udfff]")
# Looking it up on the class takes longer than calling it.
_from_iso = datetime.fromisoformat

# Empty where it is unknown, which is neither.
Status = Literal["", "open", "closed"]
_STATUSES: dict[str, Status] = {"": "", "open": "open", "closed": "closed"}
# Why a bug is retracted. Empty for one that was deleted, or turned out to be no bug.
Dismissal = Literal["", "duplicate", "rejected"]
_DISMISSALS: dict[str, Dismissal] = {"": "", "duplicate": "duplicate", "rejected": "rejected"}
# As `due_at`, it makes an entry of a release that has no date.
_UNDATED = "none"
# Not valid text, so no lenient field can read it.
UNREADABLE = "\udcff"


class InvalidEvent(ValueError):
    """The message names the field and what is wrong with it."""


class Event(NamedTuple):
    """One revision of one failure, or with `release` of one entry of the release calendar.

    `None` takes its default from the stream entry.
    """

    project: str = DEFAULT_PROJECT
    id: str | None = None
    occurred_at: int | None = None
    updated_at: int | None = None
    retracted: bool = False
    failures: int = 1
    severity: str = ""
    component: str = ""
    version: str = ""
    milestone: str = ""
    status: Status = ""
    closed_at: int | None = None
    # The testing or usage that it stands for, in any unit; None where it is not stated.
    effort: float | None = None
    dismissed_as: Dismissal = ""
    # Set only in a calendar entry, which has no failures. With neither time, it has no date.
    release: str = ""
    due_at: int | None = None
    shipped_at: int | None = None
    # The lenient fields whose values were left out. What was known of them stands.
    unreadable: tuple[str, ...] = ()

    def identified(self, fallback: str) -> "Event":
        """With an id, unless it is a calendar entry: that is then known by its release."""
        return self if self.id or self.release else self._replace(id=fallback)

    def to_fields(self) -> dict[str, str]:
        """The stream fields, without those that hold their default."""
        fields = {
            "project": self.project,
            "id": self.id,
            "occurred_at": None if self.occurred_at is None else rfc3339(self.occurred_at),
            "updated_at": None if self.updated_at is None else rfc3339(self.updated_at),
            "state": "retracted" if self.retracted else None,
            "count": None if self.failures == 1 else str(self.failures),
            "severity": self.severity,
            "component": self.component,
            "version": self.version,
            "milestone": self.milestone,
            "status": self.status,
            "closed_at": None if self.closed_at is None else rfc3339(self.closed_at),
            "effort": None if self.effort is None else str(self.effort).removesuffix(".0"),
            "dismissed_as": self.dismissed_as,
        }
        if self.release:
            due, shipped = (at and rfc3339(at) for at in (self.due_at, self.shipped_at))
            fields |= {"count": "0", "release": self.release, "shipped_at": shipped or None}
            fields["due_at"] = due or (None if shipped else _UNDATED)
        # Left out, it would erase what is known of the field.
        fields |= dict.fromkeys(self.unreadable, UNREADABLE)
        return {name: value for name, value in fields.items() if value}


def parse_event(fields: Mapping[str, str], zone: tzinfo, now: int) -> Event:
    """Read stream fields. An empty one counts as absent; undecodable bytes are surrogates."""
    everything = "".join(fields.values())
    is_plain = len(everything) <= MAX_FIELD_LENGTH and everything.isascii()
    if not is_plain:
        for name in FIELDS[1:]:
            _check_text(name, fields.get(name, ""), MAX_FIELD_LENGTH)

    latest, closed_at, effort = now + DAY, None, None
    unreadable: tuple[str, ...] = ()
    if (status := _STATUSES.get(fields.get("status", "").strip().lower())) is None:
        status, unreadable = "", ("status",)
    if status != "open" and (text := fields.get("closed_at", "")):
        try:
            closed_at = _time("closed_at", text, zone, latest)
            status = "closed" if closed_at else status
        except InvalidEvent:
            unreadable += ("closed_at",)
    milestone = fields.get("milestone", "").strip()
    if not is_plain and (len(milestone) > MAX_FIELD_LENGTH or _UNDECODED.search(milestone)):
        milestone, unreadable = "", (*unreadable, "milestone")
    if (text := fields.get("effort", "").strip()) and (effort := parse_effort(text)) is None:
        unreadable += ("effort",)
    retracted = _is_retracted(fields["state"]) if "state" in fields else False
    dismissed_as: Dismissal | None = ""
    if retracted:
        dismissed_as = _DISMISSALS.get(fields.get("dismissed_as", "").strip().lower())
        if dismissed_as is None:
            dismissed_as, unreadable = "", (*unreadable, "dismissed_as")
    elif status == "closed" and "dismissed_as" in fields:
        # It was a failure, and still counts, but was closed without a fix.
        dismissed_as = "rejected" if fields["dismissed_as"].strip().lower() == "rejected" else ""

    occurred_at, updated_at = fields.get("occurred_at"), fields.get("updated_at")
    values = (
        parse_project(fields.get("project", "")),
        fields.get("id", "").strip() or None,
        _time("occurred_at", occurred_at, zone, latest) if occurred_at else None,
        _time("updated_at", updated_at, zone, latest) if updated_at else None,
        retracted,
        _count(fields["count"]) if "count" in fields else 1,
        fields.get("severity", "").strip(),
        fields.get("component", "").strip(),
        fields.get("version", "").strip(),
        milestone,
        status,
        closed_at,
        effort,
        dismissed_as,
        "",
        None,
        None,
        unreadable,
    )
    # Twice as fast as calling Event, and this runs for every entry.
    event = tuple.__new__(Event, values)
    return _as_calendar_entry(event, fields, zone, latest) if "release" in fields else event


def _as_calendar_entry(event: Event, fields: Mapping[str, str], zone: tzinfo, latest: int) -> Event:
    """The event unchanged, if it is one that names a release only in passing."""
    release = fields["release"].strip()
    # With no id there is no failure to take back, so it can only mean the release.
    cancels = event.retracted and not event.id
    if not release or event.effort or (event.failures and not cancels):
        return event
    times: dict[str, int | None] = {}
    unreadable = []
    for name, limit in (("due_at", LATEST), ("shipped_at", latest)):
        if text := fields.get(name, "").strip():
            try:
                times[name] = None if text.lower() == _UNDATED else _time(name, text, zone, limit)
            except InvalidEvent:
                unreadable.append(name)
    is_entry = cancels or "due_at" in times or times.get("shipped_at")
    if is_entry and (
        len(release) > MAX_PROJECT_LENGTH or _UNDECODED.search(release) or _CONTROL.search(release)
    ):
        is_entry, unreadable = False, ["release"]
    if not is_entry:
        return event._replace(unreadable=(*event.unreadable, *unreadable))
    return Event(
        event.project,
        event.id,
        updated_at=event.updated_at,
        retracted=event.retracted,
        failures=0,
        release=release,
        due_at=times.get("due_at"),
        shipped_at=times.get("shipped_at"),
        unreadable=tuple(unreadable),
    )


@lru_cache(maxsize=4096)
def parse_project(text: str) -> str:
    _check_text("project", text, MAX_PROJECT_LENGTH)
    project = text.strip()
    if _CONTROL.search(project):
        raise InvalidEvent(f"project {quoted(project)} holds a control character")
    return project or DEFAULT_PROJECT


def parse_time(text: str, zone: tzinfo) -> int:
    """RFC 3339, or epoch seconds or milliseconds."""
    if text[4:5] != "-" and len(text) < 40 and _EPOCH_NUMBER.fullmatch(text):
        number = float(text)
        return round(number if number >= _MILLISECONDS_FROM else number * SECOND)
    try:
        return to_instant(datetime.fromisoformat(text), zone)
    except ValueError:
        pass
    try:
        return to_instant(datetime.fromisoformat(_LEAP_SECOND.sub(":59", text.upper())), zone)
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not a time; use RFC 3339, such as 2026-03-01T09:30:00Z, "
            "or epoch seconds or milliseconds"
        ) from None


def parse_effort(text: str) -> float | None:
    """None unless it is a number from 0 to `MAX_EFFORT`."""
    if len(text) > MAX_FIELD_LENGTH or not _DECIMAL.fullmatch(text):
        return None
    return abs(effort) if 0 <= (effort := float(text)) <= MAX_EFFORT else None


def _check_text(name: str, value: str, longest: int) -> None:
    if len(value) > longest:
        raise InvalidEvent(f"{name} is {len(value)} characters long; the limit is {longest}")
    if not value.isascii() and _UNDECODED.search(value):
        raise InvalidEvent(f"{name} is not valid UTF-8")


def _time(name: str, text: str, zone: tzinfo, latest: int) -> int | None:
    instant = None
    # The usual form, a time in UTC, skips the general reading.
    if text[-1] == "Z":
        try:  # noqa: SIM105 - `suppress` costs more than the reading
            instant = (_from_iso(text) - EPOCH) // MILLISECOND
        except ValueError:
            pass
    if instant is None:
        if not (text := text.strip()):
            return None
        try:
            instant = parse_time(text, zone)
        except ValueError as error:
            raise InvalidEvent(f"{name} {error}") from None
    if instant < EARLIEST:
        raise InvalidEvent(
            f"{name} {quoted(text)} is before 1971, like an unset clock (epoch zero)"
        )
    if instant > latest:
        raise InvalidEvent(f"{name} {quoted(text)} is more than a day ahead, in the future")
    return instant


def _is_retracted(value: str) -> bool:
    state = value.strip().lower()
    if state not in ("counted", "retracted", ""):
        raise InvalidEvent(f"state {quoted(value)} is neither counted nor retracted")
    return state == "retracted"


def _count(value: str) -> int:
    number = _WHOLE_NUMBER.fullmatch(value.strip() or "1")
    if not number:
        raise InvalidEvent(f"count {quoted(value)} is not a whole number from 0 to {MAX_COUNT}")
    count = int(number[1])
    if count < 0:
        raise InvalidEvent(f"count {count} is negative; to take a failure back, retract its id")
    if count > MAX_COUNT:
        raise InvalidEvent(f"count {count} is above the limit of {MAX_COUNT}")
    return count
