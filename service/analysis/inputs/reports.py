"""When each failure was reported, for windows that do not keep to the periods."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.analysis.inputs.bug_table import BugTable
from service.domain.series import AnySpelling, Series, admits

MOST_EARLIER = 5


class Reports(NamedTuple):
    instants: NDArray[np.int64]
    sizes: NDArray[np.int32]

    def between(self, start: int, end: int) -> int:
        return int(self.sizes[(start <= self.instants) & (self.instants < end)].sum())


def reports_of_earlier(series: Series, table: BugTable) -> dict[str, Reports]:
    """For a series of one version: those of the releases that shipped last, under its filters.

    A release that no bug names at all is left out. Its bugs may go by another name.
    """
    filters = dict(series.filters)
    if filters.pop("version", None) is None or not (shipped := series.shipped_earlier):
        return {}
    wider = table.counted_by(replace(series, filters=tuple(filters.items())))
    numbers, texts = table.texts_of("version")
    versions = numbers[table.records["labels"][wider.rows]]
    in_use = numbers[table.labels_in_use(retracted_too=True)]
    found: dict[str, Reports] = {}
    latest = table.records["occurred_at"].max(initial=0)
    for release in (each for each in reversed(shipped) if (each.shipped_at or 0) <= latest):
        names = AnySpelling([release.version.casefold()])
        is_its = np.array([admits(names, text) for text in texts], bool)
        if is_its[in_use].any():
            own = is_its[versions]
            found[release.version] = Reports(wider.occurred_at[own], wider.failures[own])
        if len(found) > MOST_EARLIER:
            break
    return found
