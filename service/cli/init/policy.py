"""The release policy that `init` proposes for one project, with the reason for each criterion."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from service.cli.init.earlier import earlier_values, limit_met_by
from service.cli.init.findings import Findings, listed
from service.cli.init.rates import rate_key, usual_rate
from service.domain import wording
from service.domain.clock import DAY
from service.domain.errors import quoted
from service.domain.plans import NEXT, has_shipped, looks_like_a_release, plans_for
from service.domain.releases import Release, release_key
from service.domain.series import admits, labels_in
from service.domain.usage import usage_of
from service.trackers.classify.severities import blocking_severities

Keys = dict[str, object]

_FEWEST_EARLIER = 2
_LATELY = 56 * DAY


@dataclass
class Policy:
    criteria: list[Keys] = field(default_factory=list)
    dates: dict[str, Keys] = field(default_factory=dict)
    reasons: list[str] = field(default_factory=list)
    # By earlier release, oldest first, how the criteria would have judged it.
    verdicts: dict[str, str] = field(default_factory=dict)


def policy_for(found: Findings, blockers: Sequence[str], due: date | None) -> Policy:
    """`blockers` and `due` are the user's own choices, if any."""
    seen = [name for name, _ in found.values_of("severity").most_common() if name]
    severities = found.blocking_labels or list(blockers) or blocking_severities(seen, found.kind)
    policy, tried = Policy(), list(_candidates(found, severities))
    policy.reasons.append(_why_these(severities, seen))
    earlier = earlier_values(found, [keys | {key: 0} for keys, key in tried])
    for keys, key in tried:
        values = earlier[name := str(keys["name"])]
        # Where bugs name a version only once it is out, a rate of 0 says nothing of calm.
        is_telling = key != rate_key(found) or any(values.values()) or "severity" in keys
        if len(values) >= _FEWEST_EARLIER and is_telling:
            policy.criteria.append(keys | {key: (limit := limit_met_by([*values.values()], key))})
            had = listed(map(wording.number, values.values()))
            policy.reasons.append(f"{name}: the last releases had {had} {_unit(key, found)}.")
            _judge(policy.verdicts, name, values, limit)
        elif key == "down_to":
            policy.criteria.append(keys | {key: 0})
            policy.reasons.append(f"{name}: none may be open when it ships.")
            _judge(policy.verdicts, name, values, 0)
        elif key != "max_after_release":
            _add_rate(policy, keys, found)
    _add_dates(policy, found, due)
    order = [each.version for each in found.releases]
    policy.verdicts = dict(sorted(policy.verdicts.items(), key=lambda item: order.index(item[0])))
    return policy


def _candidates(found: Findings, severities: list[str]) -> Iterator[tuple[Keys, str]]:
    """Each criterion without its limit, and that limit's key."""
    grave: Keys = {"severity": severities} if severities else {}
    if grave and (found.source or any(bug.status for bug in found.bugs)):
        yield {"name": "blockers"} | grave, "down_to"
    elif grave:
        yield {"name": "blockers"} | grave, rate_key(found)
    yield {"name": "calm"}, rate_key(found)
    yield {"name": "escapes"} | grave, "max_after_release"


def _unit(key: str, found: Findings) -> str:
    return {
        "down_to": "open when they shipped",
        "max_after_release": "reported in the four weeks after they shipped",
        "max_failures_per_effort": "failures per unit of effort when they shipped",
    }.get(key, f"failures a {wording.period_noun(found.calendar)} when they shipped")


def _judge(verdicts: dict[str, str], name: str, values: Mapping[str, float], limit: float) -> None:
    for version, value in values.items():
        known = verdicts.setdefault(version, "met")
        if value > limit:
            lead = "missed:" if known == "met" else f"{known};"
            verdicts[version] = f"{lead} {name} {wording.number(value)}, over {limit:g}"


def _add_rate(policy: Policy, keys: Keys, found: Findings) -> None:
    """With no earlier release to go by, the whole project's rate is all that is known."""
    name, severities = keys["name"], keys.get("severity")
    wanted = labels_in(",".join(severities)) if isinstance(severities, list) else None
    counts: Counter[int] = Counter()
    for bug in found.bugs:
        if wanted is None or admits(wanted, bug.severity):
            counts[found.calendar.index(bug.occurred_at)] += bug.failures
    what = "blockers" if wanted else "failures"
    if rate := usual_rate(counts, found, what):
        policy.criteria.append(keys | {"scope": "project"} | rate.limit)
        policy.reasons.append(f"{name}: {rate.why[0].lower()}{rate.why[1:]}")
    else:
        noun = wording.period_noun(found.calendar)
        policy.reasons.append(f"No limit on {what} is suggested: not one whole {noun} was read.")


def _add_dates(policy: Policy, found: Findings, due: date | None) -> None:
    """Only where the calendar has no coming release, or the user has given a date."""
    releases = [*filter(looks_like_a_release, found.releases)]
    usage = usage_of(found.records.values())
    plans = plans_for(
        releases, dict.fromkeys((r.version for r in releases), 0), usage, found.present, 1
    )
    coming = next((plan.release.version for plan in plans if plan.is_coming), None)
    if coming and not due:
        policy.reasons.append("Releases and their dates come from the calendar, and follow it.")
        return
    version = coming or _worked_on(found) or NEXT
    policy.dates[version] = {"due": due} if due else {}
    if due:
        policy.reasons.append(f"The date of {quoted(version)} is the one given with --target-date.")
        return
    policy.reasons.append(
        f"No coming release has a date, so {quoted(version)} is judged as if it shipped now. Give "
        f"it one under `dates`{'' if found.source else ', or give --release-dates'}."
    )


def _worked_on(found: Findings) -> str | None:
    """The unshipped milestone, or else version, that most of the latest bugs name."""
    shipped = {release_key(r.version) for r in found.releases if has_shipped(r, found.present)}
    latest = max((bug.occurred_at for bug in found.bugs), default=0)
    lately = [bug for bug in found.bugs if bug.occurred_at > latest - _LATELY]
    for label in ("milestone", "version"):
        names = Counter(name.strip() for bug in lately for name in getattr(bug, label).split(","))
        for name, _ in names.most_common():
            is_plain = name.isprintable() and re.search(r"\d", name) and len(name) < 100
            if (
                is_plain
                and looks_like_a_release(Release(name))
                and release_key(name) not in shipped
            ):
                return str(name)
    return None


def _why_these(severities: list[str], seen: list[str]) -> str:
    if not severities:
        cause = "no severity clearly stops a release" if seen else "no bug has a severity"
        return f"There is no criterion on blockers, since {cause}. Name some with --blocker."
    wanted = labels_in(",".join(severities))
    unseen = [s for s in severities if not any(admits(labels_in(s), name) for name in seen)]
    taken = [name for name in seen if admits(wanted, name)]
    told = f"Blockers are the bugs marked {listed(map(quoted, taken + unseen))}."
    if unseen:
        told += f" No bug that was read has {listed(map(quoted, unseen))}, but the next may."
    if others := [name for name in seen if name not in taken]:
        told += f" Left out: {listed(map(quoted, others))}. Add any that would stop a release."
    return told
