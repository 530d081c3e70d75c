"""Each command with its flags. A group of flags that several commands take stands once."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import typer

from docgen.markdown import code, prose, table
from service.cli.app import command as faultcast

Flag = tuple[str, str]
_HEADER = ("Flag", "Meaning")


def blocks() -> Iterator[str]:
    commands = dict(_commands(faultcast, ""))
    flags = {name: list(_flags(command)) for name, command in commands.items()}
    uses = Counter(flag for listed in flags.values() for flag in listed)
    shared: dict[str, list[Flag]] = defaultdict(list)
    for (group, flag), times in uses.items():
        if group and times > 1:
            shared[group].append(flag)

    usual = [key for key, times in uses.items() if not key[0] and times > 1 and "--" in key[1][0]]
    yield "## Flags of several commands"
    yield table((*_HEADER, "For"), ((*key[1], _takers(key, flags)) for key in usual))

    for name, command in commands.items():
        yield f"## `{name}`"
        yield prose(command.help)
        taken = (key for key in flags[name] if key not in usual)
        if own := [flag for group, flag in taken if flag not in shared.get(group, ())]:
            yield table(_HEADER, own)
        links = [_link(group, members, flags[name]) for group, members in shared.items()]
        if any(links):
            yield f"Also the flags under {'; '.join(filter(None, links))}."
    for group, members in shared.items():
        yield f"## {group}"
        yield table(_HEADER, members)


def _takers(key: tuple[str, Flag], flags: dict[str, list[tuple[str, Flag]]]) -> str:
    others = [name for name in flags if key not in flags[name]]
    if len(others) < len(flags) / 4:
        return f"All{' but ' * bool(others)}{code(others)}"
    return code(name for name in flags if name not in others)


def _commands(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{prefix}{name} ")
        elif not command.hidden:
            yield prefix + name, command


def _flags(command: Any) -> Iterator[tuple[str, Flag]]:
    """Each with the title of its group in `--help`, or none."""
    for parameter in command.params:
        if record := parameter.get_help_record(typer.Context(command)):
            spelling = re.sub(r"<(.*)>", lambda kind: _placeholder(kind[1]), record[0]).strip()
            meaning = parameter.help or ""
            if default := re.search(r"\[default: ([^;\]]+)", record[1]):
                meaning += f" Default: `{default[1]}`."
            yield parameter.rich_help_panel or "", (f"`{spelling}`", prose(meaning))


def _placeholder(kind: str) -> str:
    return kind.replace("|", "/") if "|" in kind else "N" if kind.startswith("int") else ""


def _link(group: str, members: list[Flag], taken: list[tuple[str, Flag]]) -> str:
    lacking = [flag[0] for flag in members if (group, flag) not in taken]
    if len(lacking) == len(members):
        return ""
    anchor = re.sub(r"[^\w -]", "", group).lower().replace(" ", "-")
    return f"[{group}](#{anchor})" + (f", but for {', '.join(lacking)}" if lacking else "")
