"""Spells values so that other people's text stays text in a config file."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal

import yaml

from service.domain.text import config_text

_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_./-]*")


class Variable(str):
    """The name of the environment variable that is to supply a value."""


def spelled(value: object) -> str:
    """On one line. Text is never taken for a number, a list or a `${reference}`."""
    if isinstance(value, Variable):
        return f'"${{{value}}}"'
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spelled, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{spelled(key)}: {spelled(v)}' for key, v in value.items())}}}"
    # YAML takes 1e-05 for text.
    if isinstance(value, float):
        return f"{Decimal(repr(value)):f}"
    if not isinstance(value, str):
        return str(value)
    is_plain = _PLAIN.fullmatch(value) and yaml.safe_load(value) == value
    return value if is_plain else config_text(value)


def entry(keys: Mapping[str, object]) -> list[str]:
    """The lines of one item of a section's list."""
    lines = [line for key, value in keys.items() for line in _lines(key, value)]
    return [f"  - {lines[0]}", *(f"    {line}" for line in lines[1:])]


def _lines(key: str, value: object) -> Iterator[str]:
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        yield from (f"{key}:", *(f"  - {spelled(item)}" for item in value))
    else:
        yield f"{key}: {spelled(value)}"
