"""A release's document in words: the same in a terminal, on the page and in messages."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from service.domain import wording
from service.domain.errors import quoted
from service.domain.limits import LIMITS
from service.domain.plans import SHIPPED
from service.domain.text import counted
from service.domain.verdicts import BAD, DECIDED, severity

Document = Mapping[str, Any]

_MOST_IDS = 8


def title(release: Document) -> str:
    return f"{release['project']}@{release['version']}"


def verdict(document: Document) -> str:
    """Of a release, or of one target."""
    return str(document["verdict"]).replace("_", " ")


def day(time: str, release: Document) -> str:
    return f"{datetime.fromisoformat(time).astimezone(ZoneInfo(release['timezone'])):%Y-%m-%d}"


def date(release: Document) -> str:
    """Short enough for a table."""
    if release["stage"] in SHIPPED:
        return f"shipped {day(release['shipped_at'], release)}"
    if release["stage"] == "abandoned":
        return "abandoned"
    if not release["due_at"]:
        return "no date"
    return (
        f"{'was due' if release['stage'] == 'overdue' else 'due'} {day(release['due_at'], release)}"
    )


def schedule(release: Document) -> str:
    """Its date, its slips, and the day on which it is judged where that is another."""
    told = date(release)
    if earlier := release["earlier_due_dates"]:
        told += f", slipped from {' and '.join(day(each, release) for each in earlier[-3:])}"
    if asked := release.get("judged_for"):
        return f"{told}; judged as if it shipped {'now' if asked == 'now' else f'on {asked}'}"
    is_adrift = release["stage"] in ("overdue", "undated", "abandoned")
    return told + "; judged as if it shipped now" * is_adrift


def worst_first(release: Document) -> list[Document]:
    return sorted(release["criteria"], key=lambda c: severity(c["verdict"], c["probability"]))


def standing(target: Document, release: Document | None = None) -> str:
    """In a few words: a chance while there is one, and else the facts."""
    if target["verdict"] == "unknown":
        is_held = any(doubt["decisive"] for doubt in target["doubts"])
        return "held by a doubt" if is_held else "cannot be judged"
    facts = "" if target["open"] is None else f"{target['open']:,} open"
    if target["verdict"] in DECIDED:
        if facts and release and release["stage"] in SHIPPED:
            return f"{facts} at shipping"
        seen = counted(target["seen_in_window"] or 0, "failure")
        return facts or f"{seen}, {target['allowed_in_window']:,} allowed"
    # A list that has got there has done so for a fact, which says nothing of the day itself.
    goals = (target.get(key) for key, kind in LIMITS.items() if kind.holds_once_reached)
    if any(goal is not None and target["open"] <= goal for goal in goals):
        return facts
    return ", ".join(filter(None, (facts, f"{wording.chance(target['probability'])} chance")))


def weakest(release: Document) -> str:
    name = release["weakest"]
    found = [each for each in release["criteria"] if each["criterion"] == name]
    return f"{name}: {standing(found[0], release) if found else 'not judged yet'}"


def remarks(release: Document) -> Iterator[tuple[str, str]]:
    """What stands after the criteria, each with its heading."""
    criteria = worst_first(release)
    for each in criteria:
        # A limit that flags give is the only criterion, and has no name of the user's.
        name = "bugs" if each["criterion"] == "release" else each["criterion"]
        if each["open_issues"] and release["stage"] != "record":
            yield f"Open {name}", _ids(each["open_issues"], each["open"] or 0)
        if each["left_out"]:
            yield f"Left out of {each['criterion']}", "; ".join(map(_left_out, each["left_out"]))
    if why := next((c["why"] for c in criteria if c["why"] and c["verdict"] in BAD), None):
        yield "Why", why
    told = {d["message"] for each in criteria for d in each["doubts"] if d["decisive"]}
    about = defaultdict(list)
    for each in criteria:
        for message in (d["message"] for d in each["doubts"] if d["message"] not in told):
            about[message].append(each["criterion"])
    for message, names in about.items():
        is_of_all = len(names) == len(criteria)
        yield "Doubt", message if is_of_all else f"{message} This bears on {' and '.join(names)}."


def _ids(issues: Sequence[Document], total: int) -> str:
    shown = [issue["id"] for issue in issues[:_MOST_IDS]]
    more = max(total, len(issues)) - len(shown)
    return ", ".join(shown) + f" and {more:,} more" * (more > 0)


def _left_out(group: Document) -> str:
    name = group["milestone"]
    where = f"with the milestone {quoted(name)}" if name else "from long ago, with no milestone"
    return f"{group['open']:,} open {where} ({_ids(group['issues'], group['open'])})"
