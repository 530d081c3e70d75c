"""What a version's label says about its place among the others."""

import re
from functools import lru_cache
from typing import Literal

Kind = Literal["feature", "patch", "preview"]

# Bounded, since `int` refuses thousands of digits.
_WHOLE = re.compile(r"[0-9]{1,18}")
_DOTTED = re.compile(r"[0-9]{1,18}(?:\.[0-9]{1,18})+")
_PREVIEW = re.compile(r"alpha|beta|(?<![a-z])(?:rc|m[0-9])|[0-9]\.[0-9]", re.IGNORECASE)


@lru_cache(maxsize=4096)
def version_number(label: str) -> tuple[int, ...] | None:
    """The first dotted number, or else all the whole ones. `v4.0` and `4.0.0` come out equal."""
    dotted = _DOTTED.search(label)
    parts = [int(part) for part in _WHOLE.findall(dotted[0] if dotted else label)]
    if not parts:
        return None
    while parts and not parts[-1]:
        parts.pop()
    return tuple(parts)


@lru_cache(maxsize=4096)
def release_kind(label: str) -> Kind:
    """`4.1.2` is a patch. `4.1-rc2` is a preview, as is `4.0 4.1`, which is as short-lived.

    Anything else is a feature release, the kind that is expected to last longest.
    """
    dotted = _DOTTED.search(label)
    if not dotted:
        return "feature"
    if _PREVIEW.search(label[dotted.end() :]):
        return "preview"
    return "patch" if len(version_number(label) or ()) > 2 else "feature"


def release_line(label: str) -> tuple[int, ...]:
    """`(4, 1)` for `4.1` and for each of its patches. Code names are all of one line."""
    return (*(version_number(label) or ()), 0, 0)[:2]


def patch_number(label: str) -> int:
    """2 for `4.1.2`, and 0 for anything that is not a patch."""
    return (version_number(label) or ())[2] if release_kind(label) == "patch" else 0
