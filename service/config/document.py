"""Reads YAML into plain values, remembering each key's line.

Scalars stay text, so that version 4.10 is not read as 4.1, nor a component `no` as false.
"""

import codecs
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from service.domain.errors import UserError
from service.domain.text import REFERENCE
from service.trackers.rotation import FileText

Location = tuple[str | int, ...]

_DEEPEST = 12
# With every alias written out. 10,000 series with a target each come to a fifth of these.
_MOST_VALUES = 1_000_000
_MOST_CHARACTERS = 20_000_000


@dataclass
class Document:
    path: Path
    values: dict[str, Any] = field(default_factory=dict)
    lines: dict[Location, int] = field(default_factory=dict)
    unresolved: dict[Location, str] = field(default_factory=dict)
    # Nothing but blanks and comments.
    is_empty: bool = True
    _values: int = 0
    _characters: int = 0

    def where(self, location: Location) -> str:
        while location and location not in self.lines:
            location = location[:-1]
        return f"{self.path}, line {self.lines[location]}" if location else str(self.path)

    def convert(self, node: yaml.Node, location: Location) -> Any:
        if len(location) > _DEEPEST:
            raise UserError(f"{self.where(location)}: nested too deeply")
        self._count(node)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location)
        if isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                self.lines[*location, index] = item.start_mark.line + 1
            return [self.convert(item, (*location, i)) for i, item in enumerate(node.value)]
        if node.tag.endswith(":null"):
            return None
        text = REFERENCE.sub(lambda match: self._resolve(match, location), node.value)
        whole = REFERENCE.fullmatch(node.value)
        if whole and whole[2] and not whole[1] and location not in self.unresolved:
            return FileText.of(text, self.path.parent / whole[2])
        return text

    def _count(self, node: yaml.Node) -> None:
        self._values += 1
        self._characters += len(node.value)
        if self._values > _MOST_VALUES or self._characters > _MOST_CHARACTERS:
            raise UserError(
                f"{self.path} is too large: with its aliases written out, the limit is "
                f"{_MOST_VALUES:,} values and {_MOST_CHARACTERS:,} characters"
            )

    def _mapping(self, node: yaml.MappingNode, location: Location) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if key.tag.endswith(":merge") and isinstance(value, yaml.MappingNode):
                merged |= self.convert(value, location)
                continue
            if not isinstance(key, yaml.ScalarNode):
                raise UserError(f"{self.path}, line {key.start_mark.line + 1}: a key must be text")
            self._count(key)
            name = key.value
            self.lines[*location, name] = key.start_mark.line + 1
            if name in own:
                raise UserError(f"{self.where((*location, name))}: {name} is given twice")
            own[name] = self.convert(value, (*location, name))
        return {name: value for name, value in (merged | own).items() if value is not None}

    def _resolve(self, match: re.Match[str], location: Location) -> str:
        escaped, file, variable, default = match.groups()
        if escaped:
            return match[0][1:]
        if file:
            try:
                return (self.path.parent / file).read_text(encoding="utf-8-sig").strip()
            except (OSError, UnicodeError) as error:
                self.unresolved[location] = f"cannot read {file}: {_why(error)}"
                return match[0]
        if variable not in os.environ and default is None:
            self.unresolved[location] = f"the environment variable {variable} is not set"
            return match[0]
        return os.environ.get(variable) or default or ""


def read_document(path: Path) -> Document:
    try:
        root = yaml.compose(_decode(path.read_bytes()), Loader=yaml.SafeLoader)
    except OSError as error:
        raise UserError(f"cannot read the config file {path}: {_why(error)}") from None
    except yaml.MarkedYAMLError as error:
        # The error's own text quotes the line, which may hold a secret.
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise UserError(f"{path}, line {line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, UnicodeError, RecursionError):
        raise UserError(f"{path} is not a YAML text file; save it as UTF-8") from None
    document = Document(path, is_empty=root is None)
    try:
        values = document.convert(root, ()) if root else None
    except RecursionError:
        raise UserError(f"{path}: a mapping is merged into itself") from None
    if values is not None and not isinstance(values, dict):
        raise UserError(f"{path}, line 1: expected keys and values, such as `period: 1w`")
    document.values = values or {}
    return document


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def _why(error: Exception) -> str:
    return getattr(error, "strerror", None) or "not UTF-8 text"
