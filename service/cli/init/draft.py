"""The config that `init` writes, and its account of that on the terminal."""

from collections.abc import Iterator

from service.cli.init.findings import Findings
from service.cli.init.suggestions import Proposal, Suggestions
from service.config.writing import entry
from service.domain.text import printable, wrapped

_HEAD = "Written by `faultcast init`. docs/reference/config.md lists every key."
_SOURCE = "docs/how-to/bring-in-bugs.md says how to change what counts, and to add a webhook."


def config_file(found: Findings, made: Suggestions, commands: list[str]) -> str:
    lines = [f"# {_HEAD}", "#", *findings_lines(found, "# ")]
    lines += ["#", "# Next:", *(f"#   {printable(command)}" for command in commands)]
    sources = [Proposal(_SOURCE, [found.source])] if found.source else []
    sections = {"sources": sources, "series": made.series, "targets": made.targets}
    for key, proposals in sections.items():
        lines += ["", f"{key}:"] if proposals else []
        for why, entries in proposals:
            lines += wrapped(why, "  # ", "  # ") + [
                line for keys in entries for line in entry(keys)
            ]
    return "\n".join(lines) + "\n"


def findings_lines(found: Findings, lead: str = "") -> Iterator[str]:
    yield from wrapped(found.how_read, lead, lead)
    for heading, values in found.listings().items():
        yield from wrapped(values, f"{lead}  {heading + ':':13}", lead + " " * 15)
    for warning in found.warnings:
        yield from wrapped(warning, f"{lead}Note: ", lead + " " * 6)


def suggestion_lines(made: Suggestions) -> Iterator[str]:
    for why, _ in made.series:
        yield from wrapped(why)
    for why, targets in made.targets:
        yield from wrapped(why)
        for target in targets:
            name, series, date, limit = target.items()
            told = f"{series[1]}, target {name[1]}, on {date[1]}: {limit[0]} {limit[1]}"
            yield from wrapped(told, "  ", "    ")
