"""What is worth a message. `decide` is pure: what was told and how things stand go in."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from service.domain.clock import DAY, HOUR, SECOND
from service.domain.plans import SHIPPED
from service.domain.verdicts import BAD, GOOD, Verdict
from service.messages.standings import Standing

# A recovery to a borderline chance must last this long. Bad news never waits for it.
BORDERLINE_WAIT = 7 * DAY
# A change waits at most this long for others that came with it.
TOGETHER = 120 * SECOND

# A project's releases are not all found at once. Those of its first hour are taken as known.
_FIRST_LOOK = HOUR
_FORGOTTEN_AFTER = DAY
# A calendar that is filled in afterwards brings ship dates that are news to nobody.
_OLDEST_SHIPPING = 30 * DAY


class Change(NamedTuple):
    """Of one fact. It has been `to` at every look from `since` on."""

    to: str
    since: int


class Told(NamedTuple):
    """What a receiver knows of one release or target. Stored by these names."""

    project: str
    first_seen: int
    # None for a newcomer of which it has heard nothing yet.
    verdict: Verdict | None
    failing: tuple[str, ...] = ()
    due_at: int | None = None
    has_shipped: bool = False
    # Its last criterion has been decided, so nothing more is said of it.
    is_record: bool = False
    # By fact ("verdict", "date"), what has not lasted long enough to be told.
    changes: Mapping[str, Change] = {}
    gone_since: int | None = None


class News(NamedTuple):
    standing: Standing
    # The verdict that was told before, if that is what changed.
    was: Verdict | None = None
    slipped_from: int | None = None
    has_shipped: bool = False


def decide(
    told: Mapping[str, Told], standings: Sequence[Standing], now: int, settle: int
) -> tuple[dict[str, Told], list[News]]:
    """What is known after this look, by key, and the news, which belongs in one message."""
    known_projects = {each.project for each in told.values() if now - each.first_seen > _FIRST_LOOK}
    present = {each.key for each in standings}
    after = {
        key: each._replace(gone_since=min(each.gone_since or now, now))
        for key, each in told.items()
        if key not in present and now - (each.gone_since or now) < _FORGOTTEN_AFTER
    }
    ripe: list[tuple[Standing, set[str]]] = []
    for each in standings:
        before = told.get(each.key)
        if each.verdict and each.as_of:
            before = before or _first_sight(each, each.project in known_projects, now)
            after[each.key] = followed = _follow(before, each, now)
            if facts := _lasting(followed, each, settle):
                ripe.append((each, facts))
        elif before:
            after[each.key] = before._replace(gone_since=None)
    if not ripe or _more_is_coming(after, standings, ripe, now, settle):
        return after, []
    news = []
    for each, facts in ripe:
        after[each.key], item = _tell(after[each.key], each, facts)
        news.append(item)
    return after, news


def _first_sight(standing: Standing, is_project_known: bool, now: int) -> Told:
    """Whatever is found at a start is taken as known. A later arrival is news if it is failing."""
    plan = standing.plan
    has_shipped = bool(plan and plan.stage in SHIPPED)
    return Told(
        standing.project,
        now,
        None if is_project_known and not has_shipped else standing.verdict,
        standing.failing,
        plan.release.due_at if plan else None,
        has_shipped,
        bool(plan and plan.stage == "record"),
    )


def _follow(told: Told, standing: Standing, now: int) -> Told:
    """Takes in silently what is no news, and notes since when the rest has differed."""
    plan, differing = standing.plan, {}
    if plan and plan.stage in SHIPPED:
        if now - (plan.release.shipped_at or now) > _OLDEST_SHIPPING:
            is_record = told.is_record or (plan.stage == "record" and not told.has_shipped)
            told = told._replace(has_shipped=True, is_record=is_record)
        if not told.has_shipped:
            differing["date"] = "shipped"
    elif plan:
        due_at = plan.release.due_at
        told = told._replace(has_shipped=False, is_record=False)
        if due_at and told.due_at and due_at > told.due_at and plan.stage != "abandoned":
            differing["date"] = str(due_at)
        else:
            told = told._replace(due_at=due_at or told.due_at)
    if _is_news(told, standing):
        # One that swings between two bad verdicts has still been bad throughout.
        has_worsened = told.verdict in GOOD and standing.verdict not in GOOD
        differing["verdict"] = "worse" if has_worsened else str(standing.verdict)
    else:
        is_record = bool(plan and plan.stage == "record" and told.has_shipped)
        told = told._replace(
            verdict=standing.verdict, failing=standing.failing, is_record=is_record
        )
    changes = {}
    for fact, to in differing.items():
        earlier = told.changes.get(fact)
        # An instant that lies ahead was noted before the clock was set back.
        changes[fact] = Change(to, min(earlier.since, now) if earlier and earlier.to == to else now)
    return told._replace(changes=changes, gone_since=None)


def _is_news(told: Told, standing: Standing) -> bool:
    if told.is_record or not _is_followed(standing):
        return False
    if told.verdict is None:
        return standing.verdict in BAD
    return standing.verdict != told.verdict


def _is_followed(standing: Standing) -> bool:
    """Nobody waits for an abandoned release, or for an undated one unless it is the next."""
    plan = standing.plan
    return not plan or (plan.stage != "abandoned" and (plan.stage != "undated" or plan.is_next))


def _lasting(told: Told, standing: Standing, settle: int) -> set[str]:
    """The facts whose change is known to have lasted."""
    return {
        fact
        for fact, change in told.changes.items()
        if standing.as_of >= change.since + _wait(fact, told, standing, settle)
    }


def _wait(fact: str, told: Told, standing: Standing, settle: int) -> int:
    is_borderline = fact == "verdict" and told.verdict == "at_risk" and standing.verdict != "missed"
    if is_borderline and {*standing.borderline} & {*told.failing}:
        return max(settle, BORDERLINE_WAIT)
    return settle


def _more_is_coming(
    told: Mapping[str, Told],
    standings: Sequence[Standing],
    ripe: Sequence[tuple[Standing, set[str]]],
    now: int,
    settle: int,
) -> bool:
    """Whether another change is about to have lasted, or a verdict of that time is still due."""
    changes = [(told[s.key], s, fact) for s, facts in ripe for fact in facts]
    began = min(t.changes[fact].since for t, _, fact in changes)
    last = TOGETHER + min(t.changes[f].since + _wait(f, t, s, settle) for t, s, f in changes)
    if now >= last:
        return False
    for each in standings:
        if each.as_of < began:
            return True
        if each.verdict and (known := told.get(each.key)):
            ends = (c.since + _wait(fact, known, each, settle) for fact, c in known.changes.items())
            if any(each.as_of < end <= last for end in ends):
                return True
    return False


def _tell(told: Told, standing: Standing, facts: set[str]) -> tuple[Told, News]:
    """Every message states the verdict, so news of the date tells of that too."""
    plan, was = standing.plan, told.verdict if told.verdict != standing.verdict else None
    after = told._replace(verdict=standing.verdict, failing=standing.failing)
    if not plan or "date" not in facts:
        waiting = {fact: each for fact, each in told.changes.items() if fact == "date"}
        return after._replace(changes=waiting), News(standing, was)
    has_shipped = told.changes["date"].to == "shipped"
    after = after._replace(due_at=plan.release.due_at, has_shipped=has_shipped, changes={})
    return after, News(standing, was, None if has_shipped else told.due_at, has_shipped)
