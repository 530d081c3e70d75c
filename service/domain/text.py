"""Small rules about words: plurals, patterns, quoting, and labels that say nothing."""

import json
import re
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
