"""What a project's ledger says beyond one series' counts: labels, heartbeats, effort, statuses."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.analysis.breakdown.tally import Breakdown, BreakdownTally
from service.analysis.inputs.bug_table import BugTable, Counted, is_representative, periods_of
from service.analysis.inputs.changes import LATELY, Changes, changes_since
from service.analysis.inputs.columns import Columns
from service.analysis.inputs.descoping import Descoping, descoping_of
from service.analysis.inputs.history import FailureTimes, History, failure_times_of
from service.analysis.inputs.open_bugs import BugTally, latest_exit, tally_bugs
from service.analysis.inputs.reports import Reports, reports_of_earlier
from service.analysis.inputs.stays import OpenIssue, Stays, stays_in, still_in
from service.analysis.inputs.triage import LastWeek, last_week
from service.domain.ledger import Failure
from service.domain.series import FILTERS, Series, admits, labels_in
from service.domain.spells import ONGOING, Labels
from service.domain.text import UNSET

ByPeriod = Counter[int]
# A field and its value, which is "" for none.
Label = tuple[str, str]

# In place of a field: the value is a component of the series' own.
_OWN = ""
_MOST_OPEN_LISTED, _MOST_OTHERS_LISTED = 50, 20


class OutOfScope(NamedTuple):
    """The open bugs of one milestone that pass a series' filters, but are not its release's."""

    open: int
    newest: tuple[OpenIssue, ...]


class LedgerSummary:
    def __init__(self, series: Series, table: BugTable, counted: Counted) -> None:
        records = table.records
        # By component, or "" for none: when a heartbeat last said that the feed was alive.
        self.heartbeats = _heartbeats(table)
        self.last_failure_at = int(
            records["occurred_at"].max(where=records["failures"] > 0, initial=0)
        )
        # Before this, some bug's labels are not known, and are taken to be the first that are.
        self.history_since = int(records["known_since"].max(initial=0)) or None
        # All the project's failures, and the series' own by component.
        self.project: ByPeriod = Counter()
        self.components: dict[str, ByPeriod] = defaultdict(Counter)
        # For each filtered field, the values that occur in the project.
        self.values: dict[str, set[str]] = {name: set() for name, _ in series.filters}
        # Failures that are left out for that label alone, and how many of them may be open.
        self.left_out: dict[Label, ByPeriod] = defaultdict(Counter)
        self.left_out_open: Counter[Label] = Counter()
        self.effort = _effort(series, table)
        self.reports = Reports(counted.occurred_at, counted.failures)
        self.earlier_reports = reports_of_earlier(series, table)
        self.breakdown: Breakdown | None = None
        # Only for a release's criterion: the oldest of its open bugs; and by milestone, or "" for
        # none, those that it leaves to other releases or to none.
        self.open_issues: tuple[OpenIssue, ...] = ()
        self.out_of_scope: dict[str, OutOfScope] = {}
        # Of the last week; None where no bug has a status.
        self.changes: Changes | None = None
        self.last_week: LastWeek | None = None
        self.descoping: Descoping | None = None
        in_use = table.labels_in_use()
        # Without labels these would only repeat the counts, for each of thousands of series.
        if len(in_use) > 1 or series.filters or series.scope:
            self._sort_by_label(series, table, in_use)

    @property
    def versions(self) -> dict[str, ByPeriod]:
        """The failures of the other versions, under the series' other filters."""
        return {value: each for (name, value), each in self.left_out.items() if name == "version"}

    @property
    def last_heard_at(self) -> int:
        """The project's latest failure or heartbeat."""
        return max((self.last_failure_at, *self.heartbeats.values()))

    def _sort_by_label(self, series: Series, table: BugTable, in_use: NDArray[Any]) -> None:
        for name, values in self.values.items():
            numbers, texts = table.texts_of(name)
            values.update(*(labels_in(texts[each]) for each in np.unique(numbers[in_use])))
        numbers, places = table.classify(series.definition, partial(_places, series))

        def of_project(records: Columns) -> tuple[NDArray[Any], ...]:
            at = records["occurred_at"]
            representative = records["failures"] * is_representative(series, at)
            return 0 * at, periods_of(series.calendar, at), representative

        def by_place(records: Columns) -> tuple[NDArray[Any], ...]:
            _, periods, representative = of_project(records)
            return numbers.take(records["labels"]), periods, representative * is_ours(records)

        def not_closed_by_place(records: Columns) -> tuple[NDArray[Any], ...]:
            place, is_open = numbers.take(records["labels"]), ~records["is_closed"]
            return place, 0 * place, records["failures"] * (is_ours(records) & is_open)

        def is_ours(records: Columns) -> NDArray[np.bool_] | bool:
            return not series.scope or table.where(series, _is_in_scope, records["labels"], records)

        project, rows, unclosed = (
            table.sums((terms.__name__, series.definition), terms)
            for terms in (of_project, by_place, not_closed_by_place)
        )
        self.project.update(dict(project[:, 1:].tolist()))
        not_closed = dict(unclosed[:, ::2].tolist())
        ends = np.searchsorted(rows[:, 0], np.arange(len(places) + 1))
        for number in sorted(np.unique(numbers[in_use]), key=places.__getitem__):
            counts = dict(rows[ends[number] : ends[number + 1], 1:].tolist())
            for name, value in places[number]:
                if name == _OWN:
                    self.components[value].update(counts)
                else:
                    self.left_out[name, value].update(counts)
                    self.left_out_open[name, value] += not_closed.get(number, 0)


def _is_in_scope(series: Series, failure: Failure) -> bool:
    return not series.scope or series.scope.takes(failure)


def _out_of_scope(table: BugTable, others: Stays) -> dict[str, OutOfScope]:
    numbers, texts = table.texts_of("milestone")
    milestones = numbers[others.labels]
    groups = {texts[each]: others.only(milestones == each) for each in np.unique(milestones)}
    return {
        text: OutOfScope(
            int(each.failures.sum()), each.issues(table, _MOST_OTHERS_LISTED, newest=True)
        )
        for text, each in sorted(groups.items())
    }


def _places(series: Series, labels: Labels) -> tuple[Label, ...]:
    """Where a summary counts the failures that have these labels."""
    fields = dict(zip(FILTERS, labels, strict=True))
    unmet = [name for name, wanted in series.filters if not admits(wanted, fields[name])]
    if not unmet:
        return tuple((_OWN, each) for each in sorted(labels_in(fields["component"])) or ("",))
    values = {value for name in unmet for value in labels_in(fields[name])} - UNSET
    # With a wrong value in one field and anything amiss in another, it is not nearly ours.
    if values and len(unmet) > 1:
        return ()
    return tuple((unmet[0], value) for value in sorted(values) or ("",))


def _heartbeats(table: BugTable) -> dict[str, int]:
    rows = np.flatnonzero(table.records["heartbeat_at"] != 0)
    if not len(rows):
        return {}
    numbers, texts = table.texts_of("component")
    latest = np.zeros(len(texts), np.int64)
    np.maximum.at(
        latest, numbers[table.records["labels"][rows]], table.records["heartbeat_at"][rows]
    )
    heartbeats: dict[str, int] = {}
    for number in np.flatnonzero(latest):
        for component in labels_in(texts[number]) or ("",):
            heartbeats[component] = max(heartbeats.get(component, 0), int(latest[number]))
    return heartbeats


def _effort(series: Series, table: BugTable) -> dict[int, float]:
    rows = np.flatnonzero(table.records["effort"] > 0)
    if not len(rows):
        return {}
    rows = rows[table.where(series, Series.was_tested_by, table.records["labels"][rows], rows)]
    amounts: dict[int, list[float]] = defaultdict(list)
    periods = periods_of(series.calendar, table.records["occurred_at"][rows])
    for period, effort in zip(periods, table.records["effort"][rows], strict=True):
        amounts[int(period)].append(effort)
    # An exact sum is the same in any order.
    return {period: math.fsum(each) for period, each in amounts.items()}


class LedgerReading(NamedTuple):
    summary: LedgerSummary
    times: FailureTimes
    bugs: BugTally
    labelled: BreakdownTally
    # When a closing that is dated ahead takes effect; None if there is none.
    holds_until: int | None

    def summary_for(self, history: History) -> LedgerSummary:
        """With its breakdown, which allows for the history's effort."""
        exposure = None
        if effort := history.effort:
            exposure = np.append(history.exposure, effort.stated[-1] / effort.assumed)
        self.summary.breakdown = self.labelled.result(exposure, history.first_period)
        return self.summary


def read_changes(series: Series, table: BugTable, since: int, as_of: int) -> Changes:
    """A daemon's, over a longer time than its summary holds."""
    stays = stays_in(series, table).until(latest_exit(series, as_of, is_live=True))
    return changes_since(since, table, stays)


def read_ledger(
    series: Series, table: BugTable, as_of: int, *, looks_back: bool = False, is_live: bool = False
) -> LedgerReading:
    """With `looks_back`, no bug has changed since `as_of`. For `is_live`, see `latest_exit`."""
    counted, known_at = table.counted_by(series), as_of if looks_back else None
    until = known_at or latest_exit(series, as_of, is_live=is_live)
    stays = stays_in(series, table, known_at)
    next_exit = int(stays.left_at.min(where=stays.left_at > until, initial=ONGOING))
    stays, summary = stays.until(until), LedgerSummary(series, table, counted)
    if table.records["has_status"].any():
        summary.changes = changes_since(as_of - LATELY, table, stays)
        summary.last_week = last_week(table, counted, stays, as_of)
    summary.descoping = descoping_of(series, table, counted, stays, as_of)
    if series.criterion:
        summary.open_issues = stays.only(stays.is_open).issues(table, _MOST_OPEN_LISTED)
    if series.scope:
        wider = still_in(replace(series, scope=None), table, until, known_at)
        others = wider.only(~np.isin(wider.record, stays.record[stays.is_open]))
        summary.out_of_scope = _out_of_scope(table, others)
    periods = counted.periods
    is_known = (periods <= series.calendar.index(as_of)) & (periods >= (series.first_period or 0))
    instants, sizes = counted.occurred_at[is_known], counted.failures[is_known]
    return LedgerReading(
        summary,
        failure_times_of(series, instants, sizes, series.calendar.index(as_of)),
        tally_bugs(series, table, stays, as_of),
        BreakdownTally(series, table, counted, stays, as_of),
        next_exit if next_exit < ONGOING else None,
    )
