"""Spells values and comments so that other people's text stays text in a config file."""

import re
import textwrap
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


def printable(text: str) -> str:
    """With line breaks and control characters written out, so that they do nothing."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def wrapped(text: str, first: str = "", following: str = "") -> list[str]:
    """Lines of 80 columns that begin with these prefixes. No word is cut."""
    return textwrap.wrap(
        printable(text),
        80,
        initial_indent=first,
        subsequent_indent=following,
        break_long_words=False,
        break_on_hyphens=False,
    )
