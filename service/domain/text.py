"""Small rules about words: plurals, patterns, quoting, wrapping, and labels that say nothing."""

import json
import re
import textwrap
from fnmatch import fnmatchcase

# What trackers write in a field that nobody has filled in, in lower case.
UNSET = frozenset(("", "-", "--", "---", "unspecified", "unknown", "none"))
# In the config file: a variable or a file to put in its place, unless the `$` is doubled.
REFERENCE = re.compile(r"\$(\$?)\{(?:file:([^}]+)|([A-Za-z_][A-Za-z0-9_]*)(?::-([^}]*))?)\}")


def counted(count: int, one: str, many: str | None = None, *, grouped: bool = True) -> str:
    return f"{count:{',' if grouped else ''}} {one if count == 1 else many or one + 's'}"


def config_text(text: str) -> str:
    """As a YAML scalar that the config reads back as that very text."""
    literal = json.dumps(REFERENCE.sub(r"$\g<0>", text), ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in literal)


def matches(name: str, pattern: str) -> bool:
    """Only `*` is special, since names hold brackets and question marks."""
    return fnmatchcase(name, pattern.replace("[", "[[]").replace("?", "[?]"))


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
