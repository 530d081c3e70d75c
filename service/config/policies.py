"""A policy and a project's calendar, expanded into ordinary series and targets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from service.config.schema import CriterionConfig, PolicyConfig, SeriesConfig, SeriesOptions
from service.domain.clock import DAY, to_instant, wall_clock
from service.domain.plans import (
    NEXT,
    SHIPPED,
    Plan,
    Usage,
    has_shipped,
    looks_like_a_release,
    plans_for,
)
from service.domain.releases import Release, release_key
from service.domain.series import AnySpelling, Criterion, ReleaseList, Series
from service.domain.targets import Requirement, RollingDate, Target
from service.domain.text import matches

# Until a release has shipped, an unscheduled bug is left out once it is this old.
_STALE, _STEP = 365 * DAY, 30 * DAY


class Policies:
    """Those of one project. `own` is the project's own series, whose options criteria inherit."""

    def __init__(
        self,
        policies: Sequence[PolicyConfig],
        own: SeriesConfig,
        series_for: Callable[[SeriesConfig], Series],
        zone: ZoneInfo,
    ) -> None:
        self._policies = [p for p in policies if any(matches(own.project, n) for n in p.projects)]
        self._own, self._series_for, self._zone = own, series_for, zone

    def calendar(self, releases: Sequence[Release]) -> tuple[Release, ...]:
        """With the dates that the config states in place of the calendar's."""
        by_key = {release_key(each.version): each for each in releases}
        for policy in reversed(self._policies):
            for version, dates in policy.dates.items():
                known = by_key.get(release_key(version), Release(version))
                stated = {"due_at": dates.due, "shipped_at": dates.shipped}
                by_key[release_key(version)] = known._replace(
                    **{key: to_instant(at, self._zone) for key, at in stated.items() if at}  # type: ignore[arg-type]
                )
        return tuple(sorted(by_key.values(), key=lambda r: r.shipped_at or r.due_at or 1e18))

    def series(
        self, calendar: tuple[Release, ...], usage: Usage, now: int, most: int, also: str = ""
    ) -> Iterator[Series]:
        """One for each criterion of each release that is followed, and of the version `also`."""
        calendar = tuple(_as_known_at(each, now) for each in calendar)
        entries = calendar or _implied(usage)
        policies = {each.version: policy for each in entries if (policy := self._policy(each))}
        releases = [each for each in entries if each.version in policies]
        shipped = [each for each in releases if has_shipped(each, now)]
        decided_at = {r.version: self._decided_at(r, policies[r.version]) for r in shipped}
        plans = plans_for(releases, decided_at, usage, now, most)
        left = set(releases) - {plan.release for plan in plans}
        for each in (r for r in left if also and release_key(r.version) == release_key(also)):
            plans.append(plans_for([each], decided_at, usage, now, 1)[0]._replace(is_next=False))
        coming = tuple(plan.release.version for plan in plans if plan.is_coming)
        for place, plan in enumerate(plans):
            criteria = policies[plan.release.version].criteria
            names = tuple(each.name for each in criteria)
            placed = plan._replace(place=place, criteria=names, coming=() if place else coming)
            for criterion in criteria:
                yield self._of_criterion(criterion, placed, calendar, shipped, usage, now)

    def _policy(self, release: Release) -> PolicyConfig | None:
        """A star alone takes only what looks like a release. Other patterns mean what they say."""
        name, key = release.version.casefold(), release_key(release.version)
        for policy in self._policies:
            is_listed = key == NEXT or key in map(release_key, policy.dates)
            for pattern in policy.versions:
                if pattern == "*":
                    if is_listed or looks_like_a_release(release):
                        return policy
                elif matches(name, pattern.casefold()) or _matches_number(key, pattern):
                    return policy
        return None

    def _decided_at(self, release: Release, policy: PolicyConfig) -> int:
        own, date = self._series_for(self._own), wall_clock(release.shipped_at or 0, self._zone)
        return max(each.limit.window(own, date, None).end for each in policy.criteria)

    def _of_criterion(
        self,
        criterion: CriterionConfig,
        plan: Plan,
        calendar: tuple[Release, ...],
        shipped: Sequence[Release],
        usage: Usage,
        now: int,
    ) -> Series:
        release, project = plan.release, self._own.project
        name = f"{project}@{release.version}:{criterion.name}"
        options = _given(self._own, SeriesOptions) | _given(criterion, SeriesOptions)
        series = self._series_for(self._own.model_copy(update=options | {"name": name}))
        keys = _given(criterion, Requirement)
        keys |= {"name": release.version, "series": name, "date": self._date(plan)}
        spellings = AnySpelling(
            name.casefold() for name in (release.version, *release.former_names)
        )
        of_open_bugs, is_whole = criterion.limit.counts == "open_bugs", criterion.scope == "project"
        # Where bugs name no version, a release's failures cannot be told from the rest.
        can_tell = usage.names_versions and release_key(release.version) != NEXT
        is_widened = not (is_whole or of_open_bugs or can_tell)
        series = replace(
            series,
            targets=(Target.model_construct(**keys),),  # type: ignore[arg-type]
            releases=calendar,
            criterion=Criterion(criterion.name, plan, is_widened),
            release=None,
            exports_every_model=False,
        )
        if is_whole or is_widened:
            return series
        if of_open_bugs:
            return replace(series, scope=_list_of(plan, spellings, calendar, shipped, now))
        return replace(
            series, filters=tuple((dict(series.filters) | {"version": spellings}).items())
        )

    def _date(self, plan: Plan) -> datetime | RollingDate:
        """An overdue or undated release is judged as if it shipped now."""
        release = plan.release
        if plan.stage in SHIPPED:
            return wall_clock(release.shipped_at or 0, self._zone)
        return RollingDate(
            not_before=wall_clock(release.due_at, self._zone) if release.due_at else None
        )


def _as_known_at(release: Release, now: int) -> Release:
    """A ship date that lies ahead, as it may in a look back, is only a plan."""
    if release.shipped_at is None or release.shipped_at <= now:
        return release
    return release._replace(due_at=release.due_at or release.shipped_at, shipped_at=None)


def _implied(usage: Usage) -> tuple[Release, ...]:
    """A project whose bugs name no version and no milestone always has one release ahead."""
    return () if usage.names_versions or usage.active_on else (Release(NEXT),)


def _given(
    section: SeriesOptions | Requirement, of: type[SeriesOptions | Requirement]
) -> dict[str, object]:
    return {key: getattr(section, key) for key in section.model_fields_set & of.model_fields.keys()}


def _matches_number(key: str, pattern: str) -> bool:
    """So that `4.*` takes `v4.1` and `Release 4.0`."""
    return key == release_key(pattern.removesuffix(".*")) or matches(key, pattern.casefold())


def _list_of(
    plan: Plan,
    spellings: AnySpelling,
    calendar: Sequence[Release],
    shipped: Sequence[Release],
    now: int,
) -> ReleaseList:
    """The next release takes the unscheduled bugs filed since the last one shipped.

    A shipped one keeps those that it took, so that its record is what it was judged on.
    """
    since, until = None, plan.release.shipped_at if plan.stage in SHIPPED else None
    if plan.is_next or until:
        earlier = (at for each in shipped if (at := each.shipped_at) and (not until or at < until))
        # In steps, since each change of it has the series counted again.
        since = max(earlier, default=((until or now) - _STALE) // _STEP * _STEP)
    # Azure DevOps gives an unscheduled bug the root of its iterations' paths.
    roots = {release_key(r.version.partition("\\")[0]) for r in calendar if "\\" in r.version}
    return ReleaseList(spellings, since, until, frozenset(roots))
