"""What `init` has learnt of a project, whether from its tracker or from a file."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from service.domain.clock import to_datetime
from service.domain.errors import quoted
from service.domain.ledger import Failure
from service.domain.periods import Calendar
from service.domain.plans import has_shipped
from service.domain.releases import Release

_MOST_LISTED = 10


@dataclass(kw_only=True)
class Findings:
    project: str
    # The kind of tracker; empty for a plain list or a table.
    kind: str
    how_read: str
    calendar: Calendar
    present: int
    # The failures by period, and the complete periods for which none is missing.
    counts: Mapping[int, int]
    observed: range
    # Empty for a table.
    bugs: list[Failure]
    # Where every label is read as a severity, those that stop a release.
    blocking_labels: list[str] = field(default_factory=list)
    # Tallies of all issues, bugs or not, by their heading.
    issue_tallies: dict[str, Counter[str]] = field(default_factory=dict)
    # By id, those that no longer count too, since they were open once.
    records: dict[str, Failure] = field(default_factory=dict)
    releases: tuple[Release, ...] = ()
    # By period. Empty where none is stated.
    effort: Mapping[int, float] = field(default_factory=dict)
    source: dict[str, object] | None = None
    # Keys that every series of this project needs, and why.
    series_keys: dict[str, object] = field(default_factory=dict)
    series_remark: str = ""
    # A file that ends long before the present, whose silence since would pass for success.
    is_old: bool = False
    warnings: list[str] = field(default_factory=list)

    def values_of(self, label: str) -> Counter[str]:
        """Bugs by each value, as filters split them. Those with none are under ""."""
        return Counter(value for bug in self.bugs for value in _split(getattr(bug, label)) or [""])

    def listings(self) -> dict[str, str]:
        tallies = dict(self.issue_tallies)
        if self.bugs:
            tallies |= {
                "Severities": self.values_of("severity"),
                "Versions": self.values_of("version"),
                "Milestones": self.values_of("milestone"),
                "Statuses": Counter(bug.status for bug in self.bugs),
            }
        told = {heading: tally(counts) for heading, counts in tallies.items()}
        today = to_datetime(self.present).date()
        coming = (r for r in self.releases if not has_shipped(r, self.present))
        days = ((to_datetime(r.due_at).date(), r.version) for r in coming if r.due_at)
        if dated := sorted((due < today, due, name) for due, name in days):
            told["Due dates"] = listed(
                f"{quoted(name)} {due}{' (past)' * is_past}" for is_past, due, name in dated
            )
        return told


def tally(counts: Counter[str]) -> str:
    named = listed(f"{quoted(value)} {count:,}" for value, count in counts.most_common() if value)
    if not named:
        return "none"
    return f"{named}; {counts['']:,} with none" if counts[""] else named


def listed(items: Iterable[str]) -> str:
    every = list(items)
    more = len(every) - _MOST_LISTED
    return ", ".join(every[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def _split(text: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))
