"""Sentences and tables that fit 80 columns, with no word cut."""

from collections.abc import Iterable, Mapping, Sequence

from rich.console import Console

from service.domain import wording
from service.domain.text import wrapped

WIDTH = 80
NONE = "-"


def say(text: str = "", *, indent: str = "", bold: bool = False) -> None:
    """Without markup or control characters, since names come from users' files."""
    console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
    console.print("\n".join(wrapped(text, indent, indent + "  ")), style="bold" if bold else None)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Columns that do not fit go in a further table, beside the first column again."""
    names, *others = (
        [(str.rjust if at else str.ljust)(cell, max(map(len, column))) for cell in column]
        for at, column in enumerate(zip(headings, *rows, strict=True))
    )
    while others:
        shown = [names, others.pop(0)]
        while others and sum(len(column[0]) + 2 for column in (*shown, others[0])) <= WIDTH:
            shown.append(others.pop(0))
        heading, *lines = ("  " + "  ".join(cells) for cells in zip(*shown, strict=True))
        print(heading, "  " + "─" * (len(heading) - 2), *lines, "", sep="\n")


def print_section(title: str, rows: Mapping[str, str]) -> None:
    """Rows with no text are left out, and so is a section with none."""
    if told := {name: text for name, text in rows.items() if text}:
        say(title, bold=True)
        for name, text in told.items():
            first, *further = text.splitlines()
            say(f"{name}: {first}", indent="  ")
            for line in further:
                say(line, indent="    ")
        say()


def number(value: float | None) -> str:
    return NONE if value is None else wording.number(value)
