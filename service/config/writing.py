"""Spells values so that other people's text stays text in a config file."""

import re
from collections.abc import Mapping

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
    if not isinstance(value, str):
        return str(value)
    is_plain = _PLAIN.fullmatch(value) and yaml.safe_load(value) == value
    return value if is_plain else config_text(value)


def entry(keys: Mapping[str, object]) -> list[str]:
    """The lines of one item of a section's list."""
    lines = [f"{key}: {spelled(value)}" for key, value in keys.items()]
    return [f"  - {lines[0]}", *(f"    {line}" for line in lines[1:])]
