"""What `online_models` exports, from its signatures and docstrings. `help()` has all examples."""

import inspect
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import online_models
from docgen.markdown import code, prose

_PUBLIC = {name: getattr(online_models, name) for name in online_models.__all__}
_CLASSES = [value for value in _PUBLIC.values() if inspect.isclass(value)]


def blocks() -> Iterator[str]:
    yield "## Functions"
    for name, value in _PUBLIC.items():
        if inspect.isfunction(value):
            yield f"### `{name}`"
            yield f"`{name}{_signature(value)}`"
            yield from _docstring(value, examples=name.startswith("forecast"))
    yield "## Classes"
    described: set[tuple[str, str]] = set()
    for value in _CLASSES:
        yield f"### `{value.__name__}`"
        yield from _class(value, described)
    yield "## Registries"
    tables = {name: value for name, value in _PUBLIC.items() if isinstance(value, Mapping)}
    yield "\n".join(f"- `{name}`: {code(keys)}" for name, keys in tables.items())


def _class(owner: type, described: set[tuple[str, str]]) -> Iterator[str]:
    """A member that is among those `described` further up the page is only named."""
    bases = [base for base in owner.__mro__[1:] if base in _CLASSES]
    is_set_up = inspect.isfunction(vars(owner).get("__init__"))
    facts = [f"`{owner.__name__}{_signature(owner)}`."] if is_set_up else []
    if bases:
        facts.append(f"Extends [`{bases[0].__name__}`](#{bases[0].__name__.lower()}).")
    if facts:
        yield " ".join(facts)
    yield from _docstring(owner)
    # What a public base has is described there.
    names = [n for n in dir(owner) if n[0] != "_" and not any(hasattr(b, n) for b in bases)]
    members = filter(None, (_member(name, inspect.getattr_static(owner, name)) for name in names))
    items, others = [], []
    for call, meaning in members:
        if meaning and (call, meaning) not in described:
            described.add((call, meaning))
            items.append(f"- `{call}`: {meaning}")
        else:
            others.append(call)
    if others:
        items.append(f"- {code(others)}")
    if items:
        yield "\n".join(items)


def _member(name: str, member: Any) -> tuple[str, str] | None:
    member = getattr(member, "__func__", member)
    if inspect.isfunction(member):
        name += _signature(member)
    elif not isinstance(member, property | cached_property):
        return None
    return name, prose((member.__doc__ or "").partition(">>> ")[0])


def _signature(function: Any) -> str:
    """Without annotations, whose spelling differs between versions of Python and numpy."""
    parameters = [
        p.replace(annotation=p.empty, default=p.default if _is_brief(p.default) else _Elided())
        for p in inspect.signature(function).parameters.values()
        if p.name not in ("self", "cls") and not p.name.startswith("_")
    ]
    return str(inspect.Signature(parameters))


class _Elided:
    def __repr__(self) -> str:
        return "…"


def _is_brief(default: Any) -> bool:
    is_plain = isinstance(default, str | int | float | None) or default is inspect.Parameter.empty
    return is_plain or (isinstance(default, tuple) and not default)


def _docstring(value: Any, examples: int = 0) -> Iterator[str]:
    """With only its first few examples. A sentence that leads into another goes with it."""
    blocks: list[str] = []
    for paragraph in filter(None, re.split(r"\n\s*\n", inspect.cleandoc(value.__doc__ or ""))):
        text, prompt, example = paragraph.partition(">>> ")
        if re.search(r"(?m)^ +\S", text):
            blocks.append(f"```text\n{text.rstrip()}\n```")
        elif text.startswith("- "):
            blocks.append(text.rstrip())
        elif text.strip():
            blocks.append(prose(text))
        if prompt and (examples := examples - 1) >= 0:
            blocks.append(f"```pycon\n{inspect.cleandoc(prompt + example)}\n```")
        elif prompt and blocks[-1].endswith(":"):
            blocks[-1] = "".join(blocks[-1].rpartition(". ")[:2]).rstrip()
    yield from filter(None, blocks)
