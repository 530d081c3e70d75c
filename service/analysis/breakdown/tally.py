"""Recent and open bugs by component, severity and version, beside what their past predicts."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from online_models.validation import Floats
from service.analysis.breakdown.excess import Table, standing_out
from service.analysis.inputs.bug_table import BugTable, Counted, is_representative
from service.analysis.inputs.columns import sums_by
from service.analysis.inputs.exposure import exposure_of
from service.analysis.inputs.stays import OpenIssue, Stays
from service.domain import wording
from service.domain.series import Series, labels_in
from service.domain.text import UNSET

FIELDS = ("component", "severity", "version")
MOST_ROWS = 50
# A field with more spellings than this is an id of some kind, and is not told apart.
MOST_TEXTS = 5000

_PAST, _RECENT = 26, 4
_ISSUES_LISTED = 5
_PERIODS = _PAST + _RECENT + 1
# A tally has a slot for each past period, and for each seventh of a recent one or the open one.
# Then come the recent failures of pauses and bulk filings, the bugs with a status, and the open.
_DAYS = 7 * (_RECENT + 1)
_UNREPRESENTATIVE, _WITH_STATUS, _OPEN, _SLOTS = range(_PAST + _DAYS, _PAST + _DAYS + 4)
_ANY_LABEL = "(too many to list)"


class Row(NamedTuple):
    """One value of a field. A bug with several values is in the row of each."""

    # "" for no label.
    value: str
    recent: int
    # None where the series has no past.
    expected: float | None
    # None where none of its bugs has a status.
    open: int | None
    # True for the row that sums the values which are not listed. Its `value` is no label.
    is_rest: bool = False


@dataclass(frozen=True, slots=True)
class Breakdown:
    # By field, the largest excess first.
    rows: dict[str, tuple[Row, ...]]
    # By field, the share of the recent failures that have no label; None if there are none.
    unlabelled: dict[str, float | None]
    # The whole series, with each bug once.
    total: Row
    # "Recent" runs from the start of this period to the present, and `span` says so in words.
    first_period: int
    span: str
    sentence: str | None
    # The field and the value that the sentence names.
    named: tuple[str, str] | None
    newest: tuple[OpenIssue, ...]
    oldest: tuple[OpenIssue, ...]


class BreakdownTally:
    """Failures go by their latest labels, and open bugs by those that they have in the list."""

    def __init__(
        self, series: Series, table: BugTable, counted: Counted, stays: Stays, as_of: int
    ) -> None:
        calendar, records = series.calendar, table.records
        self._series, self._index = series, calendar.index
        self._first = calendar.index(as_of) - _PAST - _RECENT
        start = calendar.start(max(self._first, series.first_period or self._first))
        recent, end = (calendar.start(self._first + step) for step in (_PAST, _PERIODS))
        at = counted.occurred_at
        self._earliest = int(at.min(initial=end))
        is_shown = (start <= at) & (at < end)
        rows, at, periods = counted.rows[is_shown], at[is_shown], counted.periods[is_shown]
        teaches = is_representative(series, at)
        self._latest = int(at.max(initial=0))
        days = _PAST + (at - recent) * _DAYS // (end - recent)
        days[~teaches] = _UNREPRESENTATIVE
        slots = np.where(at < recent, periods - self._first, days)
        has_slot = (at >= recent) | teaches
        rows, slots = rows[has_slot], slots[has_slot]
        with_status, still_open = rows[records["has_status"][rows]], stays.only(stays.is_open)
        labels, counts = (
            np.concatenate([records[name][rows], records[name][with_status], of_open, of_open])
            for name, of_open in (("labels", still_open.labels), ("failures", still_open.failures))
        )
        sizes = len(with_status) + len(still_open.record), len(still_open.record)
        slots = np.append(slots, np.repeat([_WITH_STATUS, _OPEN], sizes))
        self._fields = tuple(_FieldTally() for _ in FIELDS)
        for name, tally in zip(FIELDS, self._fields, strict=True):
            numbers, texts = table.texts_of(name)
            for number, slot, count in sums_by(numbers[labels], slots, counts).tolist():
                tally[texts[number]][slot] += count
        self._newest = still_open.issues(table, _ISSUES_LISTED, newest=True)
        self._oldest = still_open.issues(table, _ISSUES_LISTED)

    def result(self, exposure: Floats | None = None, first_period: int | None = None) -> Breakdown:
        """`exposure` is that of each period from `first_period` to the open one, as far as it went.

        Without it, the result depends on `as_of` only through the open period's number.
        """
        observed = self._exposure(exposure, first_period)
        taught = observed[:_PAST] > 0
        past = observed[:_PAST][taught]
        # What one failure in the past predicts for the recent periods.
        weights = taught * observed[_PAST:].sum() / past.sum() if len(past) else None
        whole = self._fields[0].total()
        total = _row("", whole, weights)
        rows, unlabelled, tables = {}, {}, {}
        for name, tally in zip(FIELDS, self._fields, strict=True):
            values = tally.by_value()
            rows[name] = _rows(values, weights, total)
            blank = values.pop("", np.zeros(_SLOTS))
            unlabelled[name] = _row("", blank, None).recent / total.recent if total.recent else None
            if values and not tally.is_merged:
                counts = np.array([*values.values(), whole - blank, whole])
                tables[name] = Table(
                    [*values], counts[:, :_PAST][:, taught], counts[:, _PAST:_UNREPRESENTATIVE]
                )
        named = standing_out(tables, past, observed[_PAST:].sum())
        span = f"the last four {wording.period_noun(self._series.calendar)}s"
        if self._latest >= self._series.calendar.start(self._first + _PERIODS - 1):
            span += " and this one"
        return Breakdown(
            rows,
            unlabelled,
            total,
            self._first + _PAST,
            span,
            named and _sentence(*named, rows, total, span),
            named,
            self._newest,
            self._oldest,
        )

    def _exposure(self, given: Floats | None, given_from: int | None) -> Floats:
        """Of each period that has a slot, and 0 before the series began."""
        series, open_period = self._series, self._first + _PERIODS - 1
        began = self._index(self._earliest) if series.first_period is None else series.first_period
        if given is None:
            exposure = exposure_of(series, series.unrepresentative, self._first, _PERIODS).copy()
            # The latest failure stands in for the clock. One at the period's very start has a
            # date but no time, and speaks for all of the period.
            reached = series.calendar.position(self._latest) if self._latest else 0
            if reached != open_period:
                exposure[-1] = series.observed(open_period, reached, series.unrepresentative)
        else:
            known = given if given_from is None else given[: open_period + 1 - given_from]
            exposure = np.append(np.zeros(_PERIODS), known)[-_PERIODS:]
        exposure[: max(began - self._first, 0)] = 0
        return exposure


class _FieldTally(dict[str, list[int]]):
    """The slots of each text that a field has held."""

    is_merged = False

    def __missing__(self, text: str) -> list[int]:
        if len(self) == MOST_TEXTS:
            # Dropping only the later texts would make the result depend on their order.
            self.is_merged, apart = True, [*self.items()]
            self.clear()
            for each, slots in apart:
                merged = self[each]
                merged[:] = map(sum, zip(merged, slots, strict=True))
        if self.is_merged:
            text = "" if labels_in(text) <= UNSET else _ANY_LABEL
        return self.get(text) or self.setdefault(text, [0] * _SLOTS)

    def total(self) -> Floats:
        total: Floats = np.array([[0] * _SLOTS, *self.values()], dtype=float).sum(axis=0)
        return total

    def by_value(self) -> dict[str, Floats]:
        """In order, and each under its commonest spelling."""
        sums: dict[str, Floats] = defaultdict(lambda: np.zeros(_SLOTS))
        spellings: dict[str, Counter[str]] = defaultdict(Counter)
        for text, slots in self.items():
            parts = text.replace("\N{FULLWIDTH COMMA}", ",").split(",")
            written = {label: part.strip() for part in parts for label in labels_in(part) - UNSET}
            for label, spelling in (written or {"": ""}).items():
                sums[label] += slots
                spellings[label][spelling if len(labels_in(spelling)) < 2 else label] += sum(slots)
        return {
            max(sorted(spellings[label]), key=spellings[label].__getitem__): sums[label]
            for label in sorted(sums)
        }


def _row(value: str, slots: Floats, weights: Floats | None, is_rest: bool = False) -> Row:
    return Row(
        value,
        int(slots[_PAST:_WITH_STATUS].sum()),
        None if weights is None else round(float(slots[:_PAST] @ weights), 6),
        int(slots[_OPEN]) if slots[_WITH_STATUS] else None,
        is_rest or value == _ANY_LABEL,
    )


def _rows(values: dict[str, Floats], weights: Floats | None, total: Row) -> tuple[Row, ...]:
    def largest_share(row: Row) -> float:
        pairs = zip(row[1:4], total[1:4], strict=True)
        return max((part or 0) / (whole or 1) for part, whole in pairs)

    rows = [_row(value, slots, weights) for value, slots in values.items()]
    labelled = sorted((row for row in rows if row.value), key=largest_share, reverse=True)
    if len(labelled) > MOST_ROWS:
        rest = [values[row.value] for row in labelled[MOST_ROWS - 1 :]]
        others = _row(f"({len(rest):,} others)", np.sum(rest, axis=0), weights, is_rest=True)
        rows = [*labelled[: MOST_ROWS - 1], others, *(row for row in rows if not row.value)]
    return tuple(sorted(rows, key=lambda row: ((row.expected or 0) - row.recent, row.value)))


def _sentence(
    field: str, value: str, rows: dict[str, tuple[Row, ...]], total: Row, span: str
) -> str | None:
    row = next((row for row in rows[field] if row.value == value), None)
    if row is None:
        return None
    expected = round(row.expected or 0)
    how_many = {0: "hardly any were", 1: "1 was"}.get(expected, f"{expected:,} were")
    subject = value if field == "component" and not value.isdecimal() else f"{field} {value}"
    return (
        f"{subject} has {row.recent:,} of the {wording.failures(total.recent)} in {span}, "
        f"where {how_many} expected"
    )
