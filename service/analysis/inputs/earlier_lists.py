"""The lists of a project's earlier releases, under the same filters as a series' own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.stays import Stays, stays_in
from service.domain.clock import wall_clock
from service.domain.limits import end_of
from service.domain.plans import has_shipped
from service.domain.releases import Release
from service.domain.series import AnySpelling, Series

# Each costs a pass over the project's bugs.
_MOST_RELEASES = 16


class ShippedList(NamedTuple):
    shipped_at: int
    # As they stood then.
    stays: Stays


def earlier_lists(
    series: Series, table: BugTable, as_of: int, shipped_since: int = 0
) -> Iterator[ShippedList]:
    """Oldest first. There are none unless the series is one release's list."""
    own = series.own_release
    if own is None or (series.criterion and not series.scope):
        return
    until = min(own.shipped_at or as_of, as_of)
    shipped = [each for each in series.releases if each != own and has_shipped(each, until)]
    shipped.sort(key=lambda each: each.shipped_at or 0)
    starts = (0, *(each.shipped_at or 0 for each in shipped))
    for since, release in [*zip(starts, shipped, strict=False)][-_MOST_RELEASES:]:
        if (shipped_at := release.shipped_at or 0) < shipped_since:
            continue
        end = end_of(wall_clock(shipped_at, series.calendar.zone), series.calendar)
        stays = stays_in(_of_release(series, release, since), table, min(end, as_of))
        if len(stays.record):
            yield ShippedList(shipped_at, stays)


def _of_release(series: Series, release: Release, since: int) -> Series:
    names = AnySpelling([release.version.casefold()])
    if scope := series.scope:
        return replace(
            series, scope=scope._replace(names=names, since=since, until=release.shipped_at)
        )
    filters = dict(series.filters)
    filters |= dict.fromkeys(filters.keys() & {"version", "milestone"}, names)
    return replace(series, filters=tuple(filters.items()))
