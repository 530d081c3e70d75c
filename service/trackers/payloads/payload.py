"""Reads values out of a tracker's JSON, whatever shape it turns out to have."""

import json
import re
from contextlib import suppress
from datetime import UTC
from typing import Any

from service.domain.events import parse_time

_SPACED_ZONE = re.compile(r" (UTC$|(?=[+-][0-9:]{4,5}$))")


class Malformed(ValueError):
    """A tracker's record lacks something that every issue has."""


def parse_json(document: bytes | str) -> Any:
    try:
        return json.loads(document)
    except RecursionError:
        raise Malformed("the JSON is nested too deeply") from None
    except ValueError as error:
        raise Malformed(f"not valid JSON: {error}") from None


def dig(value: Any, *path: str) -> Any:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def text(value: Any, *path: str) -> str:
    found = dig(value, *path)
    if isinstance(found, float) and found.is_integer():
        found = int(found)
    return str(found).strip() if type(found) in (str, int, float) else ""


def items(value: Any, *path: str) -> list[Any]:
    found = dig(value, *path)
    return found if isinstance(found, list) else []


def names(value: Any, *path: str) -> tuple[str, ...]:
    """A text, a named object, or a list of either."""
    found = dig(value, *path)
    named = (
        text(item) or text(item, "name") or text(item, "title") or text(item, "value")
        for item in (found if isinstance(found, list) else [found])
    )
    return tuple(filter(None, named))


def name(value: Any, *path: str) -> str:
    return next(iter(names(value, *path)), "")


def instant(value: Any, *path: str) -> int | None:
    """APIs give times in UTC unless they say otherwise."""
    spelling = text(value, *path)
    try:
        return parse_time(_SPACED_ZONE.sub("", spelling), UTC) if spelling else None
    except ValueError as error:
        raise Malformed(f"{path[-1]} {error}") from None


def optional_instant(value: Any, *keys: str) -> int | None:
    """The first of these keys that holds a readable time. An issue counts without any."""
    for key in keys:
        with suppress(Malformed):
            if found := instant(value, key):
                return found
    return None


def is_number(key: str) -> bool:
    return key.isascii() and key.isdecimal()


def issue_number(spelling: str) -> str:
    """Also as a spreadsheet writes it back: #12, 12.0 or 1,234."""
    plain = spelling.strip().removeprefix("#")
    if re.fullmatch(r"[0-9]{1,3}([,. \xa0\u202f][0-9]{3}){1,5}", plain):
        plain = re.sub("[^0-9]", "", plain)
    if re.fullmatch(r"\d{1,18}([.,]0{1,2})?", plain):
        return str(int(re.split("[.,]", plain)[0]))
    raise Malformed(f"{spelling[:40]!r} is not an issue number" if plain else "no issue number")
