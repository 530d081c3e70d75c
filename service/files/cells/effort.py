"""Finds and reads the column that says how much testing or usage a row stands for."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from service.domain.errors import UserError, quoted
from service.domain.text import counted
from service.files.cells.closings import is_written
from service.files.cells.numbers import is_number, plain_digits, read_numbers
from service.files.headers.columns import (
    CUMULATIVE,
    EFFORT,
    TESTING,
    Columns,
    find_columns,
    header_key,
    positions_of,
)
from service.files.options import ReadOptions
from service.trackers.classify.vocabulary import phrases, words

Cells = Sequence[tuple[int, str]]

_RUNNING_TOTAL = phrases(CUMULATIVE)
_NAMED = 8


def effort_column(
    headers: Sequence[str], used: Columns, options: ReadOptions, *, unasked: bool
) -> int | None:
    """The one that the flag names; or with `unasked`, the only one that is plainly effort."""
    if options.effort_column is not None:
        return next(iter(positions_of(headers, options.effort_column)), None)
    found = effort_like(headers, used)
    return found[0] if unasked and len(found) == 1 else None


def effort_like(headers: Sequence[str], used: Columns) -> list[int]:
    """The unused columns called effort, or failing those, the ones named for testing or usage."""
    taken = {index for indexes in used.values() for index in indexes}
    free = {index: header for index, header in enumerate(headers) if index not in taken}
    # A running total serves only where the amounts themselves are not given.
    for is_total in (False, True):
        for names in (EFFORT, TESTING):
            if found := [
                index
                for index, header in free.items()
                if is_running_total(header) == is_total
                and find_columns([_amount_in(header)], {"effort": names})
            ]:
                return found
    return []


def is_running_total(header: str) -> bool:
    return not _RUNNING_TOTAL.isdisjoint(words(header).split())


def _amount_in(header: str) -> str:
    """Without a unit in brackets, or the word that makes it a running total."""
    return " ".join(
        w for w in words(re.split(r"[(\[]", header)[0]).split() if w not in _RUNNING_TOTAL
    )


def lists_events(headers: Sequence[str], columns: Columns) -> bool:
    """Whether a list's rows can stand for testing. A bug's own effort is the work of fixing it."""
    time = [header_key(headers[index]) for index in columns.get("occurred_at", ())]
    if "count" in columns or time[:1] == ["occurredat"]:
        return True
    others = sum(map(bool, headers)) - len({index for at in columns.values() for index in at})
    return others == 1 and not columns.keys() & {"number", "type", "labels", "workflow"}


def no_such_column(headers: Sequence[str], wanted: str) -> UserError:
    listing = ", ".join(quoted(header, 30) for header in headers[:15] if header)
    return UserError(f"--effort-column: there is no column {quoted(wanted)}; it has {listing}")


@contextmanager
def unless_asked_for(options: ReadOptions, notes: list[str]) -> Iterator[None]:
    """A fault in a column that no flag named costs only that column, and becomes a note."""
    try:
        yield
    except UserError as error:
        if options.effort_column:
            raise
        notes.append(f"No effort was read: {error}.")


def read_effort(
    cells: Cells, header: str, options: ReadOptions, usual_mark: str | None, notes: list[str]
) -> list[float | None]:
    """None for an empty cell. One that cannot be read is left out, and its row still counts."""
    written = {at: cell for at, cell in enumerate(cells) if is_written(cell[1])}
    sound = {at: cell for at, cell in written.items() if is_amount(cell[1])}
    if options.effort_column and not sound:
        raise UserError(f"--effort-column: {quoted(header)} holds no number from 0 up")
    name = quoted(header).strip("'")
    numbers = read_numbers(list(sound.values()), name, options.decimal_mark, usual_mark, False)
    if faulty := [cell for at, cell in written.items() if at not in sound]:
        notes.append(
            f"Left out {counted(len(faulty), 'value')} of {quoted(header)} that could not be read "
            f"as effort, the first on line {faulty[0][0]} ({quoted(faulty[0][1])}); the rows "
            "still count."
        )
    read = dict(zip(sound, numbers, strict=True))
    return [read.get(at) for at in range(len(cells))]


def is_amount(text: str) -> bool:
    text = plain_digits(text)
    return is_number(text) and not text.startswith("-")


def effort_sentence(taken: str, others: Sequence[str]) -> str:
    """For the account of how a file was read."""
    named = ", ".join(map(quoted, others[:_NAMED])) + (", …" if len(others) > _NAMED else "")
    if taken:
        choice = f"; --effort-column can choose {named} instead" if others else ""
        total = ", a running total" if is_running_total(taken) else ""
        return f"Effort from {quoted(taken)}{total}{choice}."
    return f"No column was taken as test effort; --effort-column can choose {named}." * bool(others)
