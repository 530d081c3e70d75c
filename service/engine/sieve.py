"""Counts failures for all of a project's series, asking each only of those that it selects."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from itertools import islice

from service.domain.ledger import Failure
from service.domain.series import Series
from service.domain.spells import Labels, labels_of

_PAGE = 4000
_MOST_REMEMBERED = 50_000


class Sieve:
    def __init__(self, all_series: list[Series]) -> None:
        self._series = all_series
        self._cutoffs = sorted({at for series in all_series for at in series.cutoffs})
        # By labels and the number of cutoffs passed, the positions of the series that select it.
        self._takers: dict[tuple[Labels, int], tuple[int, ...]] = {}

    def count(self, failures: Iterable[Failure]) -> list[dict[int, int]]:
        """For each series, as `Series.count`. In one pass, and with little held at a time."""
        if len(self._series) == 1:
            return [self._series[0].count(failures)]
        totals, rest = [Counter[int]() for _ in self._series], iter(failures)
        while page := list(islice(rest, _PAGE)):
            for series, counts, share in zip(self._series, totals, self._shares(page), strict=True):
                if share:
                    counts.update(series.count(share))
        return [*totals]

    def _shares(self, failures: list[Failure]) -> list[list[Failure]]:
        shares: list[list[Failure]] = [[] for _ in self._series]
        if len(self._takers) > _MOST_REMEMBERED:
            self._takers.clear()
        for failure in failures:
            key = labels_of(failure), bisect_right(self._cutoffs, failure.occurred_at)
            if (takers := self._takers.get(key)) is None:
                found = (at for at, series in enumerate(self._series) if series.selects(failure))
                takers = self._takers[key] = tuple(found)
            for at in takers:
                shares[at].append(failure)
        return shares
