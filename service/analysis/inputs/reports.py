"""When each failure was reported, for windows that do not keep to the periods."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.analysis.inputs.bug_table import BugTable, Counted
from service.domain.series import AnySpelling, Series, admits

MOST_EARLIER = 5


class Reports(NamedTuple):
    instants: NDArray[np.int64]
    sizes: NDArray[np.int32]

    def between(self, start: int, end: int) -> int:
        return int(self.sizes[(start <= self.instants) & (self.instants < end)].sum())


def reports_in(table: BugTable, rows: NDArray[np.intp]) -> Reports:
    return Reports(table.records["occurred_at"][rows], table.records["failures"][rows])


def reports_of_earlier(series: Series, table: BugTable, counted: Counted) -> dict[str, Reports]:
    """For a series of one version: those of the releases that shipped last, under its filters.

    A release that no bug names at all is left out. Its bugs may go by another name.
    """
    filters = dict(series.filters)
    if filters.pop("version", None) is None or not (shipped := series.shipped_earlier):
        return {}
    labels, wider = table.records["labels"], replace(series, filters=tuple(filters.items()))
    numbers, texts = table.texts_of("version")
    versions = numbers[labels]
    passes = counted.any & table.where(wider, Series.selects, labels)
    found: dict[str, Reports] = {}
    latest = table.records["occurred_at"].max(initial=0)
    for release in (each for each in reversed(shipped) if (each.shipped_at or 0) <= latest):
        names = AnySpelling([release.version.casefold()])
        is_its = np.array([admits(names, text) for text in texts], bool)[versions]
        if is_its.any():
            found[release.version] = reports_in(table, np.flatnonzero(is_its & passes))
        if len(found) > MOST_EARLIER:
            break
    return found
