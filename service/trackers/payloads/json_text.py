"""Splits JSON, JSON Lines and concatenated replies into values, each with its line."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

# Numbers stay as written, so that version 4.10 is not read as 4.1.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_BETWEEN_VALUES = re.compile(r"(?:[\s,\ufeff]+|//[^\n]*)*+")
_NEXT_OBJECT = re.compile(r"\s*\{")


@dataclass(frozen=True)
class JsonError:
    reason: str
    # Nothing after it can be read.
    fatal: bool = False


def json_values(text: str) -> Iterator[tuple[int, Any]]:
    """Top-level arrays are opened up. A broken line of JSON Lines spoils only itself."""
    if _is_json_lines(text):
        return _by_line(text)
    return _by_value(text, 1)


def _is_json_lines(text: str) -> bool:
    start = _skip(text, 0)
    end = text.find("\n", start)
    if end < 0 or not text.startswith("{", start):
        return False
    first = text[start:end].rstrip()
    return first.endswith("}") or (first[-1] not in "{[,:" and bool(_NEXT_OBJECT.match(text, end)))


def _by_line(text: str) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(text.split("\n"), 1):
        try:
            value = _DECODER.decode(line)
        except (ValueError, RecursionError):
            value = []
        if not isinstance(value, list):
            yield number, value
            continue
        for _, value in _by_value(line, number):
            yield number, JsonError(value.reason) if isinstance(value, JsonError) else value


def _by_value(text: str, line: int) -> Iterator[tuple[int, Any]]:
    first_line, counted_to, depth = line, 0, 0
    position = _skip(text, 0)
    while position < len(text):
        line += text.count("\n", counted_to, position)
        counted_to = position
        if text[position] == "[" or (text[position] == "]" and depth):
            depth += 1 if text[position] == "[" else -1
            position = _skip(text, position + 1)
            continue
        try:
            value, end = _DECODER.raw_decode(text, position)
        except json.JSONDecodeError as error:
            reason = f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
            yield first_line + error.lineno - 1, JsonError(reason, fatal=True)
            return
        except RecursionError:
            yield line, JsonError("the JSON is nested too deeply", fatal=True)
            return
        yield line, value
        position = _skip(text, end)
    if depth:
        yield line, JsonError("not valid JSON: it is cut off inside an array", fatal=True)


def _skip(text: str, position: int) -> int:
    between = _BETWEEN_VALUES.match(text, position)
    return between.end() if between else position
