"""What `init` proposes: a policy for each project's bugs, or a target for a table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from service.cli.init.findings import Findings, listed
from service.cli.init.policy import Policy, policy_for
from service.cli.init.rates import STRETCH, calmest_rate
from service.domain import wording
from service.domain.clock import DAY, to_datetime
from service.domain.errors import UserError, quoted
from service.domain.plans import NEXT

_DEFAULT_LEAD = timedelta(weeks=12)
_SHORTEST_PERIOD = DAY // 24


class Proposal(NamedTuple):
    # Each is a paragraph.
    reasons: Sequence[str]
    # Empty where only the reason for proposing nothing is to be told.
    entries: Sequence[Mapping[str, object]] = ()


@dataclass
class Suggestions:
    # By section of the config.
    sections: dict[str, list[Proposal]] = field(default_factory=dict)
    # What `gate` can be asked about first, if anything.
    gated: str | None = None

    def add(self, section: str, reasons: Sequence[str], *entries: Mapping[str, object]) -> None:
        self.sections.setdefault(section, []).append(Proposal(reasons, entries))


def suggest(projects: Sequence[Findings], blockers: Sequence[str], due: date | None) -> Suggestions:
    """`blockers` and `due` are the user's own choices, if any."""
    made, first = Suggestions(), projects[0]
    if due and due < to_datetime(first.present).date():
        raise UserError(f"--target-date: {due} is past")
    if first.bugs or first.source:
        _add_policies(made, {each.project: policy_for(each, blockers, due) for each in projects})
    elif blockers:
        raise UserError("--blocker: a table has no severities")
    else:
        _add_target(made, first, due)
    for found in projects:
        if found.series_keys:
            made.add("series", [found.series_remark], {"name": found.project, **found.series_keys})
    return made


def _add_policies(made: Suggestions, policies: dict[str, Policy]) -> None:
    """Projects that would have the same one share it."""
    while policies:
        first = next(iter(policies.values()))
        alike = [
            n for n, p in policies.items() if (p.criteria, p.dates) == (first.criteria, first.dates)
        ]
        reasons = list(first.reasons)
        if first.verdicts:
            told = (f"{quoted(version)} {verdict}" for version, verdict in first.verdicts.items())
            reasons.append(f"How it would have judged the last releases: {'. '.join(told)}.")
        if len(alike) > 1 or len(policies) > 1 or made.sections:
            also = f", which {listed(map(quoted, alike[1:]))} would have too" * (len(alike) > 1)
            reasons.insert(0, f"The policy of {quoted(alike[0])}{also}.")
        entry = {"projects": alike, "criteria": first.criteria, "dates": first.dates}
        made.add(
            "releases", reasons, *[{k: v for k, v in entry.items() if v}] * bool(first.criteria)
        )
        made.gated = made.gated or (f"{alike[0]}@{NEXT}" if first.criteria else None)
        policies = {name: policy for name, policy in policies.items() if name not in alike}


def _add_target(made: Suggestions, found: Findings, due: date | None) -> None:
    """A table is one test campaign, and has no releases."""
    period = found.calendar.period
    if period.millis < _SHORTEST_PERIOD:
        why = (
            f"No target is suggested: periods of {period} are too short to reach a release date. "
            "If the file's times are in another unit, give --unit."
        )
        made.add("targets", [why])
    elif rate := calmest_rate(found.counts, found, "failures"):
        day, why = (due, "The date is the one given with --target-date.") if due else _ahead(found)
        target = {"name": "release", "series": found.project, "date": day, **rate.limit}
        made.add("targets", [why, rate.why], target)
        made.gated = found.project
    else:
        noun = wording.period_noun(found.calendar)
        made.add("targets", [f"No limit on failures is suggested: not one whole {noun} was read."])


def _ahead(found: Findings) -> tuple[date, str]:
    """The whole window that is judged is to lie ahead."""
    today = to_datetime(found.present).date()
    window = timedelta(milliseconds=(STRETCH + 1) * found.calendar.period.millis)
    weeks = math.ceil(max(_DEFAULT_LEAD, window) / timedelta(weeks=1))
    why = f"The date is a placeholder, {weeks} weeks from {today}. Put in your own."
    return today + timedelta(weeks=weeks), why
