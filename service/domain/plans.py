"""Where each release of a calendar stands, and which of them are followed."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from service.domain.clock import DAY
from service.domain.releases import Release, release_key

# `record` is a shipped release whose every criterion has been decided.
Stage = Literal["upcoming", "overdue", "undated", "abandoned", "shipped", "record"]
SHIPPED: tuple[Stage, ...] = ("shipped", "record")

# A release that is this long overdue, and has been idle for as long, is abandoned.
LONG_OVERDUE = 90 * DAY
MOST_RECORDS = 5
# In place of a version, the unshipped release that is due first.
NEXT = "next"

_NUMBERED = re.compile(r"(\D*?) ?(\d+(?:\.\d+)*) ?(.*)", re.ASCII)
_UNSCHEDULED = re.compile(r"(product )?backlog|un(scheduled|planned|assigned)|(needs )?triage|tbd")
_PUT_OFF = re.compile(r"\b(backlog|future|later|icebox|someday|wish ?list|long term|parking lot)\b")


class Usage(NamedTuple):
    """How a project's bugs use its releases, as far as that decides which series it has."""

    # At least half of its bugs name the version in which they were found.
    names_versions: bool = True
    # By `release_key`, the start of the day on which a bug with that milestone last changed.
    active_on: Mapping[str, int] = {}


class Plan(NamedTuple):
    release: Release
    stage: Stage
    is_next: bool = False
    # Among the project's releases, in the order in which they are listed.
    place: int = 0
    # The names of those that it must meet.
    criteria: tuple[str, ...] = ()
    # For the first in place: the project's releases that are to ship, and count their own bugs.
    coming: tuple[str, ...] = ()

    @property
    def is_coming(self) -> bool:
        return self.stage in ("upcoming", "overdue", "undated")


def looks_like_a_release(release: Release) -> bool:
    """A milestone such as Backlog or Future is a place to put bugs, even if it has a date."""
    key = release_key(release.version)
    if _PUT_OFF.search(key) or means_unscheduled(key):
        return False
    return bool(release.due_at or release.shipped_at or re.search(r"\d", key))


def means_unscheduled(key: str) -> bool:
    """Nobody has decided when such a bug is due. One in Future has been put off on purpose."""
    return bool(_UNSCHEDULED.fullmatch(key))


def plans_for(
    releases: Sequence[Release], decided_at: Mapping[str, int], usage: Usage, now: int, most: int
) -> list[Plan]:
    """The next one first. `decided_at` is, by shipped version, when its last criterion ends."""
    shipped = [each for each in releases if has_shipped(each, now)]
    plans = [
        Plan(each, "record" if decided_at[each.version] <= now else "shipped") for each in shipped
    ]
    latest_first = sorted(plans, key=lambda plan: -(plan.release.shipped_at or 0))
    waiting = sorted(
        (
            Plan(each, _stage(each, shipped, usage, now))
            for each in releases
            if not has_shipped(each, now)
        ),
        key=_precedence,
    )[:most]
    return [
        *(plan._replace(is_next=place == 0) for place, plan in enumerate(waiting)),
        *[plan for plan in latest_first if plan.stage == "shipped"][:most],
        *[plan for plan in latest_first if plan.stage == "record"][:MOST_RECORDS],
    ]


def has_shipped(release: Release, now: int) -> bool:
    return release.shipped_at is not None and release.shipped_at <= now


def _stage(release: Release, shipped: Sequence[Release], usage: Usage, now: int) -> Stage:
    if any(_overtakes(other.version, release.version) for other in shipped):
        return "abandoned"
    if release.due_at is None:
        return "undated"
    active = max(release.due_at, usage.active_on.get(release_key(release.version), 0))
    if now - active > LONG_OVERDUE:
        return "abandoned"
    return "overdue" if now >= release.due_at + DAY else "upcoming"


def _precedence(plan: Plan) -> tuple[int, int, tuple[object, ...]]:
    """Dated ones by their dates, undated ones by their numbers, and the last abandoned first."""
    due_at, parts = plan.release.due_at or 0, _parts(plan.release.version)
    if plan.stage == "abandoned":
        return 2, -due_at, parts
    return int(plan.stage == "undated"), due_at, parts


def _overtakes(shipped: str, waiting: str) -> bool:
    """3.9 overtakes 3.8 and 3.8-rc1. 4.0 does not overtake 3.9.1, whose line goes on."""
    (name, number, suffix), (own_name, own, own_suffix) = _parts(shipped), _parts(waiting)
    if name != own_name or not own or suffix not in ("", own_suffix):
        return False
    line = own[:-1]
    return number[: len(line)] == line and (number > own or (number == own and not suffix))


def _parts(version: str) -> tuple[str, tuple[int, ...], str]:
    key = release_key(version)
    if found := _NUMBERED.fullmatch(key):
        return found[1], tuple(int(part[:18]) for part in found[2].split(".")), found[3]
    return key, (), ""
