"""A series: which failures it counts, in which periods, and what is asked of it."""

import json
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from service.domain.clock import LATEST, rfc3339, wall_clock
from service.domain.durations import Duration
from service.domain.ledger import Failure
from service.domain.limits import Window, end_of
from service.domain.periods import Calendar
from service.domain.plans import Plan, has_shipped, means_unscheduled
from service.domain.releases import Release, release_key
from service.domain.spans import Interval
from service.domain.targets import RollingDate, Target
from service.domain.text import UNSET, matches

FILTERS = ("severity", "component", "version", "milestone")


@dataclass(frozen=True)
class AnalysisSettings:
    # By a model's name, the keyword arguments that build it.
    models: dict[str, dict[str, Any]]
    missions: tuple[Duration, ...]
    min_periods: int
    max_periods: int
    # Whether a doubt that could overturn a good verdict makes it unknown.
    doubts_hold: bool
    min_periods_is_set: bool


class AnySpelling(frozenset[str]):
    """A filter's values that name one release, however a label spells it."""


class Criterion(NamedTuple):
    """What a series that a policy made stands for."""

    name: str
    plan: Plan
    # It counts all the project's failures, since most of them name no version.
    is_widened: bool = False


class ReleaseList(NamedTuple):
    """The bugs that stand in a release's way."""

    names: AnySpelling
    # It takes the unscheduled bugs that were filed from and until these instants, if any.
    since: int | None = None
    until: int | None = None
    # Further milestones, by `release_key`, that mean none.
    unscheduled: frozenset[str] = frozenset()

    def takes(self, bug: Failure) -> bool:
        if admits(self.names, bug.milestone):
            return True
        keys = map(release_key, labels_in(bug.milestone) - UNSET)
        if not all(key in self.unscheduled or means_unscheduled(key) for key in keys):
            return False
        is_recent = self.since is not None and self.since <= bug.occurred_at < (
            self.until or LATEST
        )
        return is_recent or admits(self.names, bug.version)


@dataclass(frozen=True)
class Series:
    name: str
    project: str
    calendar: Calendar
    settings: AnalysisSettings
    filters: tuple[tuple[str, frozenset[str]], ...] = ()
    first_period: int | None = None
    stale_after: Duration | None = None
    targets: tuple[Target, ...] = ()
    pauses: tuple[Interval, ...] = ()
    # The pauses and the bulk filings. Their failures count, but teach the models nothing.
    unrepresentative: tuple[Interval, ...] = ()
    learns_year_end: bool = True
    accepted_doubts: frozenset[str] = frozenset()
    # None leaves it to the filters.
    release: bool | None = None
    uses_effort: bool = True
    planned_effort: float | None = None
    exports_every_model: bool = field(default=True, compare=False)
    # On the wall clock. Only a series with a rolling date has it; see `at`.
    today: datetime | None = None
    # The project's calendar. Only a series that has a use for it has it.
    releases: tuple[Release, ...] = ()
    criterion: Criterion | None = None
    # Narrows what the filters select.
    scope: ReleaseList | None = None

    @property
    def own_release(self) -> Release | None:
        """The calendar's entry for the one version or milestone that it is about."""
        if self.criterion:
            return self.criterion.plan.release
        key = self.release_name and release_key(self.release_name)
        return next((each for each in self.releases if release_key(each.version) == key), None)

    @property
    def release_name(self) -> str | None:
        """The one version or milestone that its filters name. A test campaign has its own name."""
        for name, values in self.filters:
            names = sorted(value.removesuffix(".*") for value in values)
            if name in ("version", "milestone") and len({*map(release_key, names)}) == 1:
                return names[0]
        return self.name if self.release else None

    @property
    def shipped_earlier(self) -> list[Release]:
        """The calendar's other releases that shipped before its own, oldest first."""
        own = self.own_release
        until, key = (own and own.shipped_at) or LATEST, own and release_key(own.version)
        shipped = (r for r in self.releases if has_shipped(r, until - 1))
        others = (r for r in shipped if release_key(r.version) != key)
        return sorted(others, key=lambda release: release.shipped_at or 0)

    @property
    def needs_no_failure(self) -> bool:
        """An empty list of open bugs can be judged, and so can a dated version with no bug yet."""
        is_dated = self.own_release or any(t.limit.is_ship_date for t in self.targets)
        return self.limits_open_bugs or bool(is_dated and "version" in dict(self.filters))

    def shipped_by(self, now: int = LATEST) -> int | None:
        """When its release's list of open bugs stopped mattering, if that has shipped."""
        release, calendar = self.own_release, self.calendar
        if release is None or not has_shipped(release, now):
            return None
        return end_of(wall_clock(release.shipped_at or 0, calendar.zone), calendar)

    @property
    def limits_open_bugs(self) -> bool:
        return any(target.limit.counts == "open_bugs" for target in self.targets)

    @property
    def is_record(self) -> bool:
        """Whether it is of a past release whose every criterion has been decided."""
        return bool(self.criterion and self.criterion.plan.stage == "record")

    @property
    def cutoffs(self) -> tuple[int, ...]:
        """The times of filing at which `selects` may change its answer for the same labels."""
        return tuple(filter(None, (self.scope.since, self.scope.until))) if self.scope else ()

    def with_calendar(self, releases: tuple[Release, ...]) -> "Series":
        is_of_a_release = any(name in ("version", "milestone") for name, _ in self.filters)
        # Any release that ships may be the one that such a target was set for.
        is_wanted = (
            is_of_a_release
            or self.release
            or any(t.limit.looks_back or t.limit.is_ship_date for t in self.targets)
        )
        return replace(self, releases=releases) if is_wanted else self

    def selects(self, failure: Failure) -> bool:
        if self.scope and not self.scope.takes(failure):
            return False
        return all(admits(wanted, getattr(failure, name)) for name, wanted in self.filters)

    def might_select(self, failure: Failure) -> bool:
        """For one with no status. It may be from an older release, which kept no milestone."""
        wanted = self.scope.names if self.scope else dict(self.filters).get("milestone", ())
        milestones = (failure.milestone, *(() if failure.milestone else wanted))
        return any(self.selects(failure._replace(milestone=each)) for each in milestones)

    def was_tested_by(self, record: Failure) -> bool:
        """Effort counts unless it names another component or version. It seeks every severity."""
        return self.uses_effort and all(
            admits(wanted, getattr(record, name))
            for name, wanted in self.filters
            if name in ("component", "version") and getattr(record, name)
        )

    def period_of(self, failure: Failure) -> int | None:
        """None if this series does not count it."""
        if (
            failure.retracted
            or not failure.failures
            or ((self.filters or self.scope) and not self.selects(failure))
        ):
            return None
        period = self.calendar.index(failure.occurred_at)
        return period if self.first_period is None or period >= self.first_period else None

    def count(self, failures: Iterable[Failure]) -> dict[int, int]:
        """By period, in the one mapping that the store keeps. See `parted`."""
        counts: dict[int, int] = {}
        for failure in failures:
            if (period := self.period_of(failure)) is not None:
                counts[period] = counts.get(period, 0) + failure.failures
                if self.unrepresentative and not self.is_representative(failure):
                    counts[~period] = counts.get(~period, 0) + failure.failures
        return counts

    def is_representative(self, failure: Failure) -> bool:
        return not any(start <= failure.occurred_at < end for start, end in self.unrepresentative)

    def observed(
        self, start: float, end: float, without: Iterable[Interval] | None = None
    ) -> float:
        """How many periods lie between two positions, less the pauses or the intervals given."""
        total = max(end - start, 0.0)
        for interval in self.pauses if without is None else without:
            first, last = map(self.calendar.position, interval)
            total -= max(min(last, end) - max(first, start), 0.0)
        return round(total, 12)

    def at(self, now: int) -> "Series":
        """With that day as the one from which its targets' rolling dates are counted."""
        if not any(isinstance(target.date, RollingDate) for target in self.targets):
            return self
        calendar = self.calendar
        midnight = datetime.combine(wall_clock(now, calendar.zone), time.min)
        today = max(midnight, wall_clock(calendar.start(calendar.index(now)), calendar.zone))
        return self if today == self.today else replace(self, today=today)

    def date_of(self, target: Target) -> datetime:
        if not isinstance(target.date, RollingDate):
            return target.date
        assert self.today, "a rolling date needs `Series.at`"
        return target.date.on(self.today)

    def window(self, target: Target, last: int | None = None) -> Window:
        """Ends with the period that holds the target's date, or with the period `last`."""
        date = self.date_of(target)
        is_now = last is None and isinstance(target.date, RollingDate) and date == self.today
        return target.limit.window(self, date, last)._replace(is_now=is_now)

    @property
    def selection(self) -> dict[str, Any]:
        """Which failures it counts and learns from, as the series document says it."""
        first = self.first_period
        return {
            "project": self.project,
            "filters": {name: sorted(values) for name, values in self.filters},
            "start": None if first is None else rfc3339(self.calendar.start(first)),
            "marked_as_release": self.release,
            "use_effort": self.uses_effort,
            "planned_effort": self.planned_effort,
            "accepted_doubts": sorted(self.accepted_doubts),
            "unrepresentative": [list(map(rfc3339, span)) for span in self.unrepresentative],
        }

    @cached_property
    def definition(self) -> str:
        """All that the counts depend on. Stored beside them, to tell when they are out of date."""
        return json.dumps(
            {
                "project": self.project,
                "period": self.calendar.period.text,
                "timezone": self.calendar.zone.key,
                "filters": {name: sorted(values) for name, values in self.filters},
                "first_period": self.first_period,
            }
            # Counts that an earlier release stored took a star literally.
            | ({"patterns": True} if "*" in str(self.filters) else {})
            | (
                {"any_spelling": True}
                if any(isinstance(v, AnySpelling) for _, v in self.filters)
                else {}
            )
            | (
                {"scope": [sorted(s.names), *s[1:3], sorted(s.unscheduled)]}
                if (s := self.scope)
                else {}
            )
            | ({"unrepresentative": self.unrepresentative} if self.unrepresentative else {})
        )


def parted(stored: Mapping[int, int]) -> tuple[dict[int, int], dict[int, int]]:
    """All failures by period, and those of them that lie in pauses and bulk filings.

    The store counts the latter a second time, under `~period`, which is negative.
    """
    counts = {period: count for period, count in stored.items() if period >= 0}
    return counts, {~period: count for period, count in stored.items() if period < 0}


@lru_cache(maxsize=1024)
def labels_in(text: str) -> frozenset[str]:
    """The comma-separated values of a field, in the form in which filters compare them."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return frozenset(filter(None, map(str.strip, folded.split(","))))


@lru_cache(maxsize=16384, typed=True)
def admits(wanted: frozenset[str], text: str) -> bool:
    """Whether a field has one of a filter's values. The pattern `4.0.*` also takes `4.0`."""
    if isinstance(wanted, AnySpelling):
        keys = {*map(release_key, wanted)}
        return any(release_key(label) in keys for label in (text, *labels_in(text)))
    return any(
        matches(label, pattern) or label == pattern.removesuffix(".*")
        for label in labels_in(text)
        for pattern in wanted
    )
