"""The config that `init` writes, and its account of that on the terminal."""

from collections.abc import Iterator, Sequence

from service.cli.init.findings import Findings
from service.cli.init.suggestions import Proposal, Suggestions
from service.config.writing import entry
from service.domain.text import printable, wrapped

_HEAD = "Written by `faultcast init`. docs/reference/config.md lists every key."
_SOURCE = "docs/how-to/bring-in-bugs.md says how to change what counts, and to add a webhook."
# The reasons for any further ones are only in the file.
_MOST_TOLD = 3


def config_file(found: Findings, made: Suggestions, commands: list[str]) -> str:
    lines = [f"# {_HEAD}", "#", *findings_lines(found, "# ")]
    lines += ["#", "# Next:", *(f"#   {printable(command)}" for command in commands)]
    sources = {"sources": [Proposal([_SOURCE], [found.source])]} if found.source else {}
    for key, proposals in (sources | made.sections).items():
        lines += ["", f"{key}:", *_told(proposals, "  # ")]
    return "\n".join(lines) + "\n"


def findings_lines(found: Findings, lead: str = "") -> Iterator[str]:
    yield from wrapped(found.how_read, lead, lead)
    for heading, values in found.listings().items():
        yield from wrapped(values, f"{lead}  {heading + ':':13}", lead + " " * 15)
    for warning in found.warnings:
        yield from wrapped(warning, f"{lead}Note: ", lead + " " * 6)


def suggestion_lines(made: Suggestions) -> Iterator[str]:
    for proposals in made.sections.values():
        yield from _told(proposals[:_MOST_TOLD], "")
        if more := len(proposals[_MOST_TOLD:]):
            yield f"The file has {more:,} more like these."


def _told(proposals: Sequence[Proposal], lead: str) -> Iterator[str]:
    for reasons, entries in proposals:
        for reason in reasons:
            yield from wrapped(reason, lead, lead)
        for keys in entries:
            yield from entry(keys)
