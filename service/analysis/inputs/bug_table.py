"""A project's ledger in columns. It is read once, kept up to date, and shared by all its series."""

import re
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from itertools import islice, pairwise
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from service.analysis.inputs.columns import Columns, Flags, Ints, sums_by
from service.domain.ledger import Failure
from service.domain.periods import Calendar
from service.domain.series import FILTERS, Series
from service.domain.spells import Labels, labels_of, past_of

H = TypeVar("H", bound=Hashable)

_PAGE = 4000
_MOST_ANSWERS = 1000
# The journal reaches back this far. An answer that is older is worked out afresh.
_MOST_PAGES, _MOST_ROWS = 500, 20_000
# The ids that faultcast makes up: for a table's rows, a posted event and a stream entry.
_MADE_UP_ID = re.compile(r"(period|failure|row):|([0-9a-f]{16}|[0-9]{13})-[0-9]+($|@)")


# Of some records: two keys and an amount for each.
Terms = Callable[[Columns], tuple[NDArray[Any], ...]]


class Counted(NamedTuple):
    """The records that a series' filters select by their latest labels, and that are failures."""

    # Positions in the table's `records`, in order.
    rows: NDArray[np.intp]
    occurred_at: Ints
    failures: NDArray[np.int32]
    periods: Ints


class _Page(NamedTuple):
    """Records that were written together."""

    rows: NDArray[np.intp]
    # How many records there were until then, which of them it replaced, and what those held.
    length: int
    replaced: NDArray[np.intp]
    before: Columns


class BugTable:
    """Its rows are in no order, and nothing that is worked out from it may depend on theirs.

    It remembers each series' rows and sums, and mends them by what has been written since. So a
    series costs a pass over the whole project only the first time.
    """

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
        self._journal: deque[_Page] = deque(maxlen=_MOST_PAGES)
        self._pages_written = 0
        # By question: how many pages had been written, or spells, and the answer then.
        self._kept: dict[Hashable, tuple[int, NDArray[Any]]] = {}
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
        _remember(self._answers, question, (numbers, answers))
        return numbers, [*answers]

    def texts_of(self, field: str) -> tuple[NDArray[np.int32], list[str]]:
        return self.classify(field, itemgetter(FILTERS.index(field)))

    def where(
        self,
        series: Series,
        test: Callable[[Series, Failure], bool],
        labels: NDArray[Any],
        records: NDArray[Any] | Columns,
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
            if isinstance(records, Columns):
                at = records["occurred_at"][rows]
            else:
                at = self.records["occurred_at"][records[rows]]
            found[rows] = passes[labels[rows], np.searchsorted(series.cutoffs, at, side="right")]
        return found

    def counted_by(self, series: Series) -> Counted:
        def counts(records: Columns) -> Flags:
            selected = self.where(series, Series.selects, records["labels"], records)
            return selected & (records["failures"] > 0)

        question = "records", series.definition
        rows, pages = self._recall(question)
        if rows is None:
            rows = np.flatnonzero(counts(self.records))
        elif pages:
            written = np.unique(np.concatenate([page.rows for page in pages]))
            rows = rows[~np.isin(rows, written)]
            added = written[counts(self.records.only(written))]
            rows = np.insert(rows, np.searchsorted(rows, added), added)
        _remember(self._kept, question, (self._pages_written, rows.astype(np.int32)))
        rows = rows.astype(np.intp, copy=False)
        at, failures = (self.records[name].take(rows) for name in ("occurred_at", "failures"))
        return Counted(rows, at, failures, periods_of(series.calendar, at))

    def spells_of(self, series: Series) -> NDArray[np.int32]:
        """The positions, in order, of those whose labels it selects."""
        question, spells = ("spells", series.definition), self.spells
        seen, rows = self._kept.pop(question, (0, np.empty(0, np.int32)))
        if seen < len(spells):
            new = self.where(
                series, Series.selects, spells["labels"][seen:], spells["record"][seen:]
            )
            rows = np.append(rows, (seen + np.flatnonzero(new)).astype(np.int32))
        _remember(self._kept, question, (len(spells), rows))
        current: NDArray[np.int32] = rows[~spells["is_outdated"].take(rows)]
        return current

    def sums(self, question: Hashable, terms: Terms) -> Ints:
        """`sums_by` over every record. No amount may be negative."""
        sums, pages = self._recall(("sums", question))
        if sums is None:
            sums = sums_by(*terms(self.records))
        elif pages:
            sums = self._mended(sums, terms, pages)
        _remember(self._kept, ("sums", question), (self._pages_written, sums))
        return sums

    def labels_in_use(self, *, retracted_too: bool = False) -> Ints:
        """Positions in `labels`, in order."""

        def terms(records: Columns) -> tuple[NDArray[Any], ...]:
            counts = ~records["retracted"] | retracted_too
            return records["labels"], 0 * records["labels"], counts.astype(np.int8)

        return self.sums(("in use", retracted_too), terms)[:, 0]

    def _recall(self, question: Hashable) -> tuple[NDArray[Any] | None, list[_Page]]:
        """The last answer, and the pages written since; or None, if the journal lacks some."""
        seen, answer = self._kept.pop(question, (0, None))
        missed = self._pages_written - seen
        if answer is None or missed > len(self._journal):
            return None, []
        return answer, [*islice(self._journal, len(self._journal) - missed, None)]

    def _mended(self, sums: Ints, terms: Terms, pages: list[_Page]) -> Ints:
        written = np.unique(np.concatenate([page.rows for page in pages]))
        # What counted is what a row held before the first of these pages, if it was there then.
        replaced, first = np.unique(
            np.concatenate([page.replaced for page in pages]), return_index=True
        )
        before = Columns.joined(
            [pages[0].before, *(page.before for page in pages[1:] if page.before)]
        )
        *keys, amounts = terms(before.only(first[replaced < pages[0].length]))
        parts = zip(sums.T, terms(self.records.only(written)), (*keys, -amounts), strict=True)
        return sums_by(*map(np.concatenate, parts))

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
        self._note_page(np.array(rows, np.intp))
        self.records.put(rows, records)
        self._spell_ranges.put(rows, ranges)
        self.spells.extend(spells)

    def _note_page(self, rows: NDArray[np.intp]) -> None:
        """Before it is written."""
        self._pages_written += 1
        if not self._kept:
            self._journal.clear()
            return
        replaced = rows[rows < len(self.records)]
        self._journal.append(_Page(rows, len(self.records), replaced, self.records.only(replaced)))
        while sum(len(page.rows) for page in self._journal) > _MOST_ROWS:
            self._journal.popleft()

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
        self._kept.clear()


def _remember(answers: dict[Hashable, Any], question: Hashable, answer: object) -> None:
    """The one that was asked for longest ago makes room."""
    answers[question] = answer
    if len(answers) > _MOST_ANSWERS:
        del answers[next(iter(answers))]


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


def is_representative(series: Series, instants: Ints) -> Flags:
    outside = np.ones(len(instants), bool)
    for start, end in series.unrepresentative:
        outside &= (instants < start) | (instants >= end)
    return outside
