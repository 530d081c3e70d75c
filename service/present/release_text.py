"""Releases for a terminal and as Markdown: one in full for `gate`, and a row each for `status`."""

from collections.abc import Iterator, Sequence

from service.domain.text import printable
from service.present import release_words as words
from service.present.change_words import changes_text
from service.present.markdown import as_text, changes_markdown
from service.present.release_words import Document

_HEADINGS = ("Release", "Verdict", "Date", "Weakest criterion")


def release_lines(release: Document) -> Iterator[str]:
    """The criterion that fails comes first."""
    yield f"{words.title(release)}: {words.verdict(release)} ({words.schedule(release)})."
    for name, verdict, explanation in _criteria(release):
        yield f"  {name}: {verdict}. {explanation}"
    yield from filter(None, [changes_text(release)])
    yield from (f"{heading}: {text}" for heading, text in words.remarks(release))


def release_markdown(release: Document) -> str:
    """Every line begins with words of ours, so that no one else's can start a quick action."""
    schedule = words.schedule(release)
    return "\n\n".join(
        [
            f"### {words.verdict(release).capitalize()}: {as_text(words.title(release))}",
            f"{as_text(schedule[0].upper() + schedule[1:])}.",
            "\n".join(
                f"- **{verdict.capitalize()}:** {as_text(f'{name}. {explanation}')}"
                for name, verdict, explanation in _criteria(release)
            ),
            *filter(None, [changes_markdown(release)]),
            *(
                f"**{as_text(heading)}:** {as_text(text)}"
                for heading, text in words.remarks(release)
            ),
        ]
    )


def status_lines(releases: Sequence[Document], targets: Sequence[Document] = ()) -> list[str]:
    """`targets` are hand-written ones, which come after the releases."""
    rows = [[*map(printable, row)] for row in (_HEADINGS, *_rows(releases, targets))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def status_markdown(releases: Sequence[Document], targets: Sequence[Document] = ()) -> str:
    # In a table a bar ends its cell even inside code.
    rows = [[as_text(cell).replace("|", "\\|") for cell in row] for row in _rows(releases, targets)]
    lines = (_HEADINGS, ["---"] * len(_HEADINGS), *rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _criteria(release: Document) -> Iterator[tuple[str, str, str]]:
    criteria = words.worst_first(release)
    if all(each["criterion"] != release["weakest"] for each in criteria):
        yield release["weakest"], "unknown", release["explanation"]
    yield from ((c["criterion"], words.verdict(c), c["explanation"]) for c in criteria)


def _rows(releases: Sequence[Document], targets: Sequence[Document]) -> Iterator[Sequence[str]]:
    for each in releases:
        is_ahead = each["stage"] in ("upcoming", "overdue")
        date = words.date(each) + ", slipped" * bool(is_ahead and each["earlier_due_dates"])
        yield words.title(each), words.verdict(each), date, words.weakest(each)
    for each in targets:
        name, date = f"{each['series']}, target {each['name']}", words.day(each["date"], each)
        yield name, words.verdict(each), f"due {date}", words.standing(each)
