"""Finds the columns of a list that no known header names, by their words and their values."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import chain

from service.domain.clock import DAY
from service.domain.errors import quoted
from service.files.headers.columns import Columns, header_key
from service.files.headers.list_columns import lists_issues, lists_only_bugs
from service.files.headers.sample import Column, Inferred
from service.files.options import ReadOptions
from service.trackers.classify import meanings

_MOST_SEVERITIES = 12
# Anything longer is a description.
_LONGEST_LABEL = 100
_FEWEST_TO_COMPARE = 3
_is_key = re.compile(r"\S{0,12}[0-9]").fullmatch


def infer_for_list(
    sample: list[Column], known: Columns, options: ReadOptions, *, is_export: bool = False
) -> Inferred:
    """`known` are the fields that the headers give by themselves."""
    found = _Evidence(sample, known, options)
    if found.opening and header_key(found.opening.header) == "occurredat":
        return found.inferred
    found.find_status()
    found.find_opening()
    if not found.opening:
        found.find_history()
    if not found.opening:
        return Inferred()
    found.find_later_times("updated_at" if is_export else "changed_at")
    found.find_type()
    if is_export:
        found.find_resolution()
    elif lists_issues(known) or found.inferred.columns.keys() & {"created_at", "status", "type"}:
        found.find_resolution()
        found.find_labels()
    if not is_export:
        found.find_history()
    return found.inferred


class _Evidence:
    def __init__(self, sample: list[Column], known: Columns, options: ReadOptions) -> None:
        self.inferred = Inferred()
        self._sample, self._options = sample, options
        self._fields = {name: sample[at[0]] for name, at in known.items()}
        for alias, name in (("occurred_at", "created_at"), ("status_name", "status")):
            if alias in self._fields:
                self._fields[name] = self._fields[alias]
        self._taken = {index for at in known.values() for index in at}

    @property
    def opening(self) -> Column | None:
        return self._fields.get("created_at")

    def _free(self, *topics: str) -> list[Column]:
        """The unused columns whose headers have all these topics."""
        unused = (c for c in self._sample if c.header and c.index not in self._taken)
        return [column for column in unused if column.topics.issuperset(topics)]

    def _lacks(self, *names: str) -> bool:
        return not any(name in self._fields or name in self._options.columns for name in names)

    def _take(self, name: str, candidates: Iterable[Column], meaning: str) -> None:
        if self._lacks(name) and (column := next(iter(candidates), None)):
            self._fields[name] = column
            self._taken.add(column.index)
            self.inferred.take(name, column, meaning)

    def _dates(self) -> list[Column]:
        return [c for c in self._free() if "aside" not in c.topics and c.holds_dates]

    def find_opening(self) -> None:
        if self._options.columns.keys() & {"created_at", "occurred_at"}:
            return
        # A bare Date or Time may be any date, so a column that says "opened" can replace it.
        if (bare := self.opening) and "opening" in bare.topics:
            return
        dates = self._dates()
        first = [c for c in dates if c.topics.isdisjoint({"closing", "change"})]
        named = [c for c in first if "opening" in c.topics]
        if bare:
            if better := [c for c in named if c.is_always_dated and _precedes(c, bare)]:
                del self._fields["created_at"]
                self._take("created_at", better, "the opening time")
            return
        named = named or [c for c in first if not c.topics.isdisjoint({"sighting", "bug"})]
        earliest = [
            column
            for column in named or first
            if column.is_always_dated
            and all(_precedes(column, other) for other in dates if other is not column)
            and any(_precedes(column, other, strictly=True) for other in dates)
        ]
        self._take("created_at", earliest, "the opening time, being always filled and never later")
        is_plain = len(named) == 1 and ("opening" in named[0].topics or len(first) == 1)
        self._take("created_at", named * is_plain, "the opening time")

    def find_later_times(self, changed: str) -> None:
        opening = self.opening
        assert opening
        if self._lacks("closed_at"):
            later = [c for c in self._dates() if _precedes(opening, c)]
            named = [c for c in later if "closing" in c.topics]
            named.sort(key=lambda column: column.instants.count(None))
            self._take("closed_at", named, "the closing time")
            unnamed = [c for c in later if "change" not in c.topics and not c.is_always_dated]
            meaning = "the closing time, being filled only for closed bugs"
            self._take("closed_at", filter(self._marks_closed_rows, unnamed), meaning)
            if unnamed and self._lacks("closed_at", "status"):
                self.inferred.notes.append(
                    f"If {quoted(unnamed[0].header)} is when a bug was closed, give --column "
                    f"closed_at={quoted(unnamed[0].header)}."
                )
        if self._lacks("updated_at", changed):
            updates = (c for c in self._free("change") if c.holds_dates and _precedes(opening, c))
            self._take(changed, (c for c in updates if "aside" not in c.topics), "the last update")

    def _marks_closed_rows(self, column: Column) -> bool:
        if not (status := self._fields.get("status")):
            return False
        pairs = zip(map(meanings.usual_status, status.cells), column.instants, strict=True)
        agreeing = [(meant == "closed") == bool(instant) for meant, instant in pairs if meant]
        return sum(agreeing) >= max(0.95 * len(agreeing), _FEWEST_TO_COMPARE)

    def find_status(self) -> None:
        if not self._lacks("status", "state"):
            return

        def is_confirmed(column: Column) -> bool:
            if "former" in column.topics or len(column.values) > 50:
                return False
            meant, share = set(map(meanings.usual_status, column.values)), known(column)
            if "status" not in column.topics:
                return meant >= {"open", "closed"} and share >= 0.8 and not column.topics
            if "resolution" in column.topics:
                return meant >= {"open", "closed"}
            # A test's own status is Passed or Failed.
            is_varied = "closed" in meant and len(column.values) > 1
            return is_varied or (share >= 0.5 and "sighting" not in column.topics)

        def known(column: Column) -> float:
            return column.share(meanings.usual_status)

        candidates = list(filter(is_confirmed, self._free()))
        candidates.sort(key=lambda column: ("status" not in column.topics, -known(column)))
        self._take("status", candidates, "the status")
        if "status" in self.inferred.columns:
            # Unlike an event's `status`, a workflow's can dismiss a bug.
            self.inferred.columns["workflow"] = self.inferred.columns["status"]

    def find_resolution(self) -> None:
        if self._lacks("outcome"):
            closed = _some(lambda value: meanings.usual_status(value) == "closed")
            short = (c for c in self._free("resolution") if len(c.values) <= 20)
            self._take("resolution", filter(closed, short), "the resolution")

    def find_type(self) -> None:
        def is_confirmed(column: Column) -> bool:
            if len(column.values) > 30 or "sighting" in column.topics:
                return False
            has_work = _some(meanings.is_other_work)(column)
            if "type" in column.topics:
                return has_work and ("bug" in column.topics or _some(meanings.is_bug_type)(column))
            sorted_rows = column.share(meanings.is_bug_type) + column.share(meanings.is_other_work)
            return has_work and _some(meanings.names_all_bugs)(column) and sorted_rows >= 0.8

        # A Category is a component, unless its values are Bug and Feature.
        candidates = [*self._free("type"), *self._free()]
        if (component := self._fields.get("component")) and "labels" not in self._fields:
            candidates += [component] * (header_key(component.header) == "category")
        unlabelled = (column for column in candidates if "labels" not in column.topics)
        self._take("type", filter(is_confirmed, unlabelled), "the type")

    def find_labels(self) -> None:
        def words_in(*topics: str) -> list[Column]:
            others = {"opening", "closing", "id", "former"} - set(topics)
            found = (c for c in self._free(*topics) if c.values and not c.topics & others)
            return [column for column in found if max(map(len, column.values)) <= _LONGEST_LABEL]

        grades = (*words_in("severity"), *words_in("priority"))
        scales = (column for column in grades if len(column.values) <= _MOST_SEVERITIES)
        self._take("severity", scales, "the severity")
        self._take("component", words_in("component"), "the component")
        planned = (c for c in self._free("version") if c.topics & {"closing", "aimed"})
        milestones = (c for c in (*words_in("milestone"), *planned) if not c.holds_dates)
        self._take("milestone", milestones, "the milestone")
        versions = (
            column
            for column in self._free("version")
            if column.topics.isdisjoint({"closing", "aimed"})
            if column.topics & {"affected", "opening"} or len(column.header.split()) == 1
        )
        self._take("version", versions, "the version")
        if self._lacks("type") and not lists_only_bugs([each.header for each in self._sample]):
            marking = _some(lambda cell: any(map(meanings.names_all_bugs, cell.split(","))))
            self._take("labels", filter(marking, self._free("labels")), "the labels")
        if self._lacks("id", "number"):
            unique = (c for c in self._ids() if len(c.values) == len(c.cells))
            self._take("number", unique, "the id")

    def _ids(self) -> list[Column]:
        # A bare "No" only numbers the rows, and would clash with another file's.
        bare = [c for c in self._free("id") if header_key(c.header) in ("num", "номер")]
        return [c for c in (*self._free("id", "bug"), *bare) if c.topics <= {"id", "bug"}]

    def find_history(self) -> None:
        """Rows of one id at different times are its steps, or else bugs of two repositories."""
        numbered = (c for c in self._free("bug") if c.topics == {"bug"} and c.share(_is_key) == 1)
        ids = self._fields.get("number") or self._fields.get("id")
        ids = ids or next(chain(self._ids(), numbered), None)
        dates = [self.opening] if self.opening else [c for c in self._free() if c.is_always_dated]
        if not ids or len(dates) != 1 or not self._lacks("updated_at", "repository", "url"):
            return
        (time,), steps = dates, defaultdict(list)
        for row, (identity, instant) in enumerate(zip(ids.cells, time.instants, strict=True)):
            if identity and instant:
                steps[identity].append((instant, row))
        ordered = (sorted(rows) for rows in steps.values())
        groups = [[row for _, row in rows] for rows in ordered if rows[0][0] < rows[-1][0]]
        # With no other sign of an opening time, most bugs must have several steps.
        is_common = 2 * len(groups) > len(steps)
        if groups and (self.opening or is_common) and self._are_steps(groups, ids, time):
            self._fields["created_at"] = self._fields["updated_at"] = time
            self.inferred.columns |= dict.fromkeys(("created_at", "updated_at"), time.header)
            self._take("number", [ids] * self._lacks("id"), "the id")
            self.inferred.told.append(
                f"rows with one {quoted(ids.header)} are the steps of one bug, opened at the first"
            )

    def _are_steps(self, groups: list[list[int]], ids: Column, time: Column) -> bool:
        def varies(column: Column) -> bool:
            differing = sum(len({column.cells[row] for row in rows} - {""}) > 1 for rows in groups)
            return 2 * differing > len(groups)

        if (project := self._fields.get("project")) and varies(project):
            return False
        titles = [column for column in self._sample if "title" in column.topics]
        if titles and varies(titles[0]):
            return False
        # A column that only seems to be an id may hold error codes, each seen many times.
        is_id = ids.index in self._taken
        if is_id and (titles or ("bug" in ids.topics and "opening" not in time.topics)):
            return True
        steps = filter(None, [self._fields.get("status"), *self._free("status")])
        if not (step := next(filter(varies, steps), None)):
            return False
        if is_id and "opening" not in time.topics:
            return True
        first_steps = {step.cells[rows[0]] for rows in groups}
        meant = set(map(meanings.usual_status, first_steps))
        start_alike = meant == {"open"} or (meant == {""} and len(first_steps) == 1)
        return start_alike and len(groups) >= _FEWEST_TO_COMPARE


def _some(test: Callable[[str], bool]) -> Callable[[Column], bool]:
    return lambda column: any(map(test, column.values))


def _precedes(first: Column, second: Column, *, strictly: bool = False) -> bool:
    """Never later, but for a slip, or a day with no time against a time on that day."""
    pairs = [(a, b) for a, b in zip(first.instants, second.instants, strict=True) if a and b]
    if strictly:
        return sum(a < b for a, b in pairs) >= _FEWEST_TO_COMPARE
    return sum(a - b >= DAY for a, b in pairs) <= 0.05 * len(pairs)
