"""A project's ledger in columns. It is read once, kept up to date, and shared by all its series."""

import re
from collections.abc import Callable, Hashable, Iterable
from itertools import islice, pairwise
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from service.domain.ledger import Failure
from service.domain.periods import Calendar
from service.domain.series import FILTERS, Series
from service.domain.spells import Labels, labels_of, past_of

H = TypeVar("H", bound=Hashable)
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_PAGE = 4000
_MOST_ANSWERS = 1000
# The ids that faultcast makes up: for a table's rows, a posted event and a stream entry.
_MADE_UP_ID = re.compile(r"(period|failure|row):|([0-9a-f]{16}|[0-9]{13})-[0-9]+($|@)")


class Columns:
    """Arrays of one length, with room to grow."""

    def __init__(self, **types: DTypeLike) -> None:
        self._row = np.dtype([*types.items()])
        self._arrays = {name: np.empty(0, kind) for name, kind in types.items()}
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name][: self._length]

    def put(self, positions: list[int], rows: list[tuple[Any, ...]]) -> None:
        self._length = max(self._length, max(positions, default=-1) + 1)
        values, at = np.array(rows, self._row), np.array(positions, np.intp)
        for name, array in self._arrays.items():
            if len(array) < self._length:
                array = self._arrays[name] = np.resize(array, self._length + len(array) // 4)
            array[at] = values[name]

    def extend(self, rows: list[tuple[Any, ...]]) -> None:
        self.put([*range(self._length, self._length + len(rows))], rows)

    def keep(self, wanted: Flags) -> None:
        self._arrays = {name: self[name][wanted] for name in self._arrays}
        self._length = int(wanted.sum())


class Counted(NamedTuple):
    """A table's records as one series sees them, by their latest labels."""

    # The positions of those that its filters select and that stand for failures.
    rows: NDArray[np.intp]
    # These three are for every record. `any` is whether it stands for failures.
    any: Flags
    periods: Ints
    is_representative: Flags


class BugTable:
    """Its rows are in no order, and nothing that is worked out from it may depend on theirs."""

    def __init__(self, failures: Iterable[tuple[str, Failure]] = ()) -> None:
        self.ids: list[str] = []
        # Each combination once. The columns `labels` hold positions in this list.
        self.labels: list[Labels] = []
        # The latest revision of each record.
        self.records = Columns(
            occurred_at=np.int64,
            labels=np.int32,
            retracted=np.bool_,
            failures=np.int32,
            effort=np.float64,
            has_status=np.bool_,
            is_closed=np.bool_,
            # First heard of as closed, with no time for that.
            is_undated=np.bool_,
            is_duplicate=np.bool_,
            # Closed without a fix, though it still counts as a failure.
            is_declined=np.bool_,
            is_named=np.bool_,
            heartbeat_at=np.int64,
            # These three are those of `Past`.
            size=np.int32,
            known_since=np.int64,
            may_be_reopened=np.bool_,
        )
        # Each bug's lie together, in order of time. `record` is a position in `records`.
        self.spells = Columns(
            record=np.int32,
            start=np.int64,
            end=np.int64,
            came=np.int8,
            went=np.int8,
            labels=np.int32,
            is_outdated=np.bool_,
        )
        # Rejected bugs that never had a status, and so have no spells. By position in `records`:
        # when, the failures that it had stood for, and its labels until then.
        self.unlisted_rejections: dict[int, tuple[int, int, int]] = {}
        self._rows: dict[str, int] = {}
        self._label_numbers: dict[Labels, int] = {}
        self._answers: dict[Hashable, tuple[NDArray[np.int32], dict[Any, int]]] = {}
        self._spell_ranges = Columns(first=np.int32, count=np.int16)
        self._outdated = 0
        self.update(failures)

    def update(self, failures: Iterable[tuple[str, Failure]]) -> None:
        """Each id may come once."""
        rest = iter(failures)
        while page := list(islice(rest, _PAGE)):
            self._write(page)
        if 4 * self._outdated > len(self.spells):
            self._compact()

    def classify(
        self, question: Hashable, answer: Callable[[Labels], H]
    ) -> tuple[NDArray[np.int32], list[H]]:
        """For each combination of labels, the position of its answer among the distinct answers.

        Each is worked out only once for each question.
        """
        numbers, answers = self._answers.pop(question, (np.empty(0, np.int32), {}))
        if new := self.labels[len(numbers) :]:
            found = [answers.setdefault(answer(labels), len(answers)) for labels in new]
            numbers = np.append(numbers, np.array(found, np.int32))
        self._answers[question] = numbers, answers
        if len(self._answers) > _MOST_ANSWERS:
            del self._answers[next(iter(self._answers))]
        return numbers, [*answers]

    def texts_of(self, field: str) -> tuple[NDArray[np.int32], list[str]]:
        return self.classify(field, itemgetter(FILTERS.index(field)))

    def where(
        self,
        series: Series,
        test: Callable[[Series, Failure], bool],
        labels: NDArray[Any],
        records: NDArray[Any] | slice = slice(None),
    ) -> Flags:
        """Whether these records pass one of the series' tests, each under these labels."""
        eras = (0, *series.cutoffs)
        numbers, answers = self.classify(
            (test, series.definition, series.uses_effort),
            lambda each: tuple(test(series, Failure(at, 0, 0, 1, 0, *each)) for at in eras),
        )
        passes = np.array(answers, bool).reshape(-1, len(eras))[numbers]
        found: Flags = passes.any(axis=1).take(labels)
        if series.cutoffs:
            rows = np.flatnonzero(found)
            at = self.records["occurred_at"][rows if isinstance(records, slice) else records[rows]]
            found[rows] = passes[labels[rows], np.searchsorted(series.cutoffs, at, side="right")]
        return found

    def counted_by(self, series: Series) -> Counted:
        at, counts = self.records["occurred_at"], self.records["failures"] > 0
        is_representative = np.ones(len(at), bool)
        for start, end in series.unrepresentative:
            is_representative &= (at < start) | (at >= end)
        rows = np.flatnonzero(counts & self.where(series, Series.selects, self.records["labels"]))
        return Counted(rows, counts, periods_of(series.calendar, at), is_representative)

    def _write(self, page: list[tuple[str, Failure]]) -> None:
        rows, records, ranges = [], [], []
        spells: list[tuple[int, ...]] = []
        first = len(self.spells)
        for identity, failure in page:
            row = self._rows.setdefault(identity, len(self.ids))
            if row == len(self.ids):
                self.ids.append(identity)
            else:
                self._outdate(row)
            past, status = past_of(failure), failure.status
            if failure.dismissed_as == "rejected" and not past.spells:
                self._note_rejection(row, failure)
            rows.append(row)
            records.append(
                (
                    failure.occurred_at,
                    self._number(labels_of(failure)),
                    failure.retracted,
                    0 if failure.retracted else failure.failures,
                    0 if failure.retracted else failure.effort,
                    bool(status),
                    status == "closed",
                    not failure.settled_at,
                    failure.dismissed_as == "duplicate",
                    bool(failure.dismissed_as and not failure.retracted),
                    not _MADE_UP_ID.match(identity),
                    0 if failure.failures else _heartbeat_at(identity, failure),
                    *past[1:],
                )
            )
            ranges.append((first + len(spells), len(past.spells)))
            spells += [(row, *each[:4], self._number(each.labels), False) for each in past.spells]
        self.records.put(rows, records)
        self._spell_ranges.put(rows, ranges)
        self.spells.extend(spells)

    def _note_rejection(self, row: int, failure: Failure) -> None:
        """One that was rejected when first heard of never counted."""
        for before, after in pairwise(failure.history()):
            if after.retracted and not before.retracted:
                labels = self._number(labels_of(before))
                self.unlisted_rejections[row] = after.at, before.failures, labels

    def _number(self, labels: Labels) -> int:
        number = self._label_numbers.setdefault(labels, len(self.labels))
        if number == len(self.labels):
            self.labels.append(labels)
        return number

    def _outdate(self, row: int) -> None:
        self.unlisted_rejections.pop(row, None)
        first, count = (int(self._spell_ranges[name][row]) for name in ("first", "count"))
        self.spells["is_outdated"][first : first + count] = True
        self._outdated += count

    def _compact(self) -> None:
        outdated, firsts = self.spells["is_outdated"], self._spell_ranges["first"]
        firsts -= np.append(0, outdated.cumsum())[firsts]
        self.spells.keep(~outdated)
        self._outdated = 0


def _heartbeat_at(identity: str, record: Failure) -> int:
    # Effort and a table's row of zero say nothing of whether the feed of bugs is alive.
    if record.retracted or record.effort or identity.startswith("period:"):
        return 0
    # One that is sent again under its id keeps its first time, and is updated.
    return record.updated_at if record.updated_at > record.dated_at else record.occurred_at


def periods_of(calendar: Calendar, instants: Ints) -> Ints:
    if not len(instants):
        return instants
    first, last = calendar.index(int(instants.min())), calendar.index(int(instants.max()))
    if last - first >= len(instants):
        return np.array([*map(calendar.index, instants.tolist())])
    starts = np.array([*map(calendar.start, range(first, last + 2))])
    lengths = np.diff(starts)
    if lengths.min() == lengths.max():
        periods: Ints = (instants - starts[0]) // lengths[0] + first
        return periods
    return np.searchsorted(starts, instants, side="right") + (first - 1)


def sums_by(first: NDArray[Any], second: NDArray[Any], amounts: NDArray[Any]) -> Ints:
    """A row for each pair that has any, in order: the two keys, and the sum of their amounts."""
    if not len(amounts):
        return np.empty((0, 3), np.int64)
    least, lowest = int(first.min()), int(second.min())
    width = int(second.max()) - lowest + 1
    keys = (first.astype(np.int64) - least) * width + (second - lowest)
    if keys.max() < 8 * len(keys) + 10_000:
        sums = np.bincount(keys, amounts)
        found = np.arange(len(sums))
    else:
        found, positions = np.unique(keys, return_inverse=True)
        sums = np.bincount(positions, amounts)
    found, sums = found[sums > 0], sums[sums > 0]
    return np.column_stack([found // width + least, found % width + lowest, sums.astype(np.int64)])
