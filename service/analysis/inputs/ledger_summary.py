"""What a project's ledger says beyond one series' counts: labels, heartbeats, effort, statuses."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from service.analysis.breakdown.tally import Breakdown, BreakdownTally
from service.analysis.inputs.history import FailureTimes, History, failure_times_of
from service.analysis.inputs.open_bugs import BugTally
from service.domain.ledger import Failure
from service.domain.series import FILTERS, Series, admits, labels_in
from service.domain.text import UNSET

ByPeriod = Counter[int]
# A field and its value, which is "" for none.
Label = tuple[str, str]

_labels_of: Callable[[Failure], tuple[str, ...]] = attrgetter(*FILTERS)


class LedgerSummary:
    """Filled by one pass over the ledger."""

    def __init__(self, series: Series) -> None:
        # By component, or "" for none: when a heartbeat last said that the feed was alive.
        self.heartbeats: dict[str, int] = {}
        self.last_failure_at = 0
        # All the project's failures, and the series' own by component.
        self.project: ByPeriod = Counter()
        self.components: dict[str, ByPeriod] = defaultdict(Counter)
        # For each filtered field, the values that occur in the project.
        self.values: dict[str, set[str]] = {name: set() for name, _ in series.filters}
        # Failures that are left out for that label alone, and how many of them may be open.
        self.left_out: dict[Label, ByPeriod] = defaultdict(Counter)
        self.left_out_open: Counter[Label] = Counter()
        self.effort: dict[int, float] = {}
        self.breakdown: Breakdown | None = None
        self._series = series

    @property
    def versions(self) -> dict[str, ByPeriod]:
        """The failures of the other versions, under the series' other filters."""
        return {value: each for (name, value), each in self.left_out.items() if name == "version"}

    @property
    def last_heard_at(self) -> int:
        """The project's latest failure or heartbeat."""
        return max((self.last_failure_at, *self.heartbeats.values()))

    def passing(
        self, failures: Iterable[tuple[str, Failure]], bugs: BugTally, labelled: BreakdownTally
    ) -> Iterator[tuple[str, Failure]]:
        """Counts the failures, here and in the tallies, as they go by to another reader."""
        series = self._series
        efforts: dict[int, list[float]] = defaultdict(list)
        groups: dict[tuple[str, ...], ByPeriod] = defaultdict(Counter)
        not_closed: Counter[tuple[str, ...]] = Counter()
        for identity, failure in failures:
            yield identity, failure
            if failure.retracted:
                continue
            period, labels = series.calendar.index(failure.occurred_at), _labels_of(failure)
            if failure.failures and failure.occurred_at > self.last_failure_at:
                self.last_failure_at = failure.occurred_at
            if failure.effort and series.was_tested_by(failure):
                efforts[period].append(failure.effort)
            if failure.failures and series.selects(failure):
                bugs.add(failure)
                labelled.add(identity, failure)
            # Effort and a table's row of zero say nothing of whether the feed of bugs is alive.
            elif not (failure.failures or failure.effort or identity.startswith("period:")):
                self._note_heartbeat(failure)
            groups[labels][period] += failure.failures * series.is_representative(failure)
            not_closed[labels] += failure.failures * (failure.status != "closed")
        # An exact sum is the same in any order.
        self.effort = {period: math.fsum(amounts) for period, amounts in efforts.items()}
        # Without labels these would only repeat the counts, for each of thousands of series.
        for labels, counts in groups.items() if len(groups) > 1 or series.filters else ():
            self._add(dict(zip(FILTERS, labels, strict=True)), counts, not_closed[labels])

    def _note_heartbeat(self, failure: Failure) -> None:
        # One that is sent again under its id keeps its first time, and is updated.
        at = failure.updated_at if failure.updated_at > failure.dated_at else failure.occurred_at
        for component in labels_in(failure.component) or ("",):
            self.heartbeats[component] = max(self.heartbeats.get(component, 0), at)

    def _add(self, fields: dict[str, str], counts: ByPeriod, not_closed: int) -> None:
        self.project.update(counts)
        for name, values in self.values.items():
            values |= labels_in(fields[name])
        unmet = [name for name, wanted in self._series.filters if not admits(wanted, fields[name])]
        if not unmet:
            for component in labels_in(fields["component"]) or ("",):
                self.components[component].update(counts)
            return
        values = {value for name in unmet for value in labels_in(fields[name])} - UNSET
        # With a wrong value in one field and anything amiss in another, it is not nearly ours.
        for value in () if values and len(unmet) > 1 else values or ("",):
            self.left_out[unmet[0], value].update(counts)
            self.left_out_open[unmet[0], value] += not_closed


class LedgerReading(NamedTuple):
    summary: LedgerSummary
    times: FailureTimes
    bugs: BugTally
    labelled: BreakdownTally

    def summary_for(self, history: History) -> LedgerSummary:
        """With its breakdown, which allows for the history's effort."""
        exposure = None
        if effort := history.effort:
            exposure = np.append(history.exposure, effort.stated[-1] / effort.assumed)
        self.summary.breakdown = self.labelled.result(exposure, history.first_period)
        return self.summary


def read_ledger(
    series: Series, failures: Iterable[tuple[str, Failure]], as_of: int, *, looks_back: bool = False
) -> LedgerReading:
    """In one pass. With `looks_back`, a bug that was closed after `as_of` is still open."""
    summary = LedgerSummary(series)
    bugs = BugTally(series, as_of, ignores_later=looks_back)
    labelled = BreakdownTally(series, as_of, ignores_later=looks_back)
    passing = summary.passing(failures, bugs, labelled)
    times = failure_times_of(series, passing, series.calendar.index(as_of))
    return LedgerReading(summary, times, bugs, labelled)
