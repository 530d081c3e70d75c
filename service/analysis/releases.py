"""A release's answer, gathered from the assessments of its criteria."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from service.analysis.assessment import Assessment, as_if_due
from service.analysis.inputs.ledger_summary import OutOfScope
from service.domain.plans import NEXT, Plan
from service.domain.releases import release_key
from service.domain.series import AnySpelling, admits
from service.domain.targets import RollingDate
from service.domain.verdicts import Verdict, severity


@dataclass(frozen=True, eq=False)
class ReleaseAssessment:
    project: str
    plan: Plan
    # By name, in the policy's order. Each has one target.
    criteria: dict[str, Assessment]
    # The policy's criteria that have no assessment yet.
    missing: tuple[str, ...] = ()

    @property
    def version(self) -> str:
        return self.plan.release.version

    @property
    def name(self) -> str:
        return f"{self.project}@{self.version}"

    @cached_property
    def weakest(self) -> str:
        """The criterion with the worst verdict, and of those the lowest chance."""
        judged = {name: each.targets[0] for name, each in self.criteria.items()}
        return min(judged, key=lambda n: severity(judged[n].verdict, judged[n].probability))

    @property
    def verdict(self) -> Verdict:
        worst = self.criteria[self.weakest].targets[0].verdict
        return min(worst, "unknown", key=severity) if self.missing else worst

    def left_out(self, criterion: str) -> dict[str, OutOfScope]:
        """By milestone, the open bugs that pass the criterion's filters, but that neither this
        release nor a later one has. Only the project's first release tells of them."""
        ledger = self.criteria[criterion].ledger
        found = ledger.out_of_scope if ledger and self.plan.place == 0 else {}
        coming = AnySpelling(self.plan.coming)
        return {name: bugs for name, bugs in found.items() if not admits(coming, name)}

    def as_if_due(self, date: datetime | RollingDate, now: int) -> "ReleaseAssessment":
        criteria = {name: as_if_due(each, date, now) for name, each in self.criteria.items()}
        return replace(self, criteria=criteria)


def gather(assessments: Iterable[Assessment]) -> list[ReleaseAssessment]:
    """By project. Within one, the unshipped releases as they fall due, then the last shipped."""
    found: dict[tuple[str, str], dict[str, Assessment]] = defaultdict(dict)
    for each in assessments:
        if criterion := each.series.criterion:
            found[each.series.project, criterion.plan.release.version][criterion.name] = each
    releases = []
    for (project, _), by_name in found.items():
        # While a change is being taken up, the one that was looked at last knows of it.
        criterion = max(by_name.values(), key=lambda each: each.as_of).series.criterion
        assert criterion
        known = {name: by_name[name] for name in criterion.plan.criteria if name in by_name}
        missing = tuple(name for name in criterion.plan.criteria if name not in by_name)
        releases.append(ReleaseAssessment(project, criterion.plan, known, missing))
    return sorted(releases, key=lambda each: (each.project, each.plan.place))


def find(
    releases: Iterable[ReleaseAssessment], project: str, version: str
) -> ReleaseAssessment | None:
    """In any spelling of the version, or as `next`."""
    own, key = [each for each in releases if each.project == project], release_key(version)
    if key == NEXT and (due_first := [each for each in own if each.plan.is_next]):
        return due_first[0]
    return next((each for each in own if release_key(each.version) == key), None)
