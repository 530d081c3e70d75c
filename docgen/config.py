"""A table of keys for each section of the config."""

import inspect
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from docgen.fields import Section, descriptions, is_required, own_keys, parts_of, sections_in
from docgen.markdown import code, table
from service.config.schema import Config
from service.trackers.registry import TRACKERS
from service.trackers.settings import ConnectedSource

_HEADER = ("Key", "Default", "Meaning")
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
# Bounds beyond these only keep the arithmetic finite.
_TINY, _HUGE = 1e-9, 1e9


def blocks() -> Iterator[str]:
    nested = {key: sections_in(field.annotation) for key, field in Config.model_fields.items()}
    yield "## General keys"
    yield table(_HEADER, _rows(Config, [key for key in nested if not nested[key]]))
    nested["sources"] = [ConnectedSource]
    for key, sections in nested.items():
        if sections:
            yield f"## `{key}`"
            yield descriptions(Config)[key]
            # Where an entry may be one of several kinds, the keys that they share stand once.
            rows = (row for section in sections for row in _rows(section, section.model_fields))
            yield table(_HEADER, dict.fromkeys(rows))
        if key == "sources":
            yield table(("`kind`", *_HEADER), _tracker_rows())


def _tracker_rows() -> Iterator[tuple[str, ...]]:
    for kind, tracker in TRACKERS.items():
        for row in _rows(tracker.settings, own_keys(kind)):
            yield (f"`{kind}`", *row)


def _rows(section: Section, names: Iterable[str], prefix: str = "") -> Iterator[tuple[str, ...]]:
    shown: dict[Section, str] = {}
    elsewhere: dict[str, list[str]] = defaultdict(list)
    for name in sorted(names, key=lambda name: not is_required(section, name)):
        if prefix and (home := _home(section, name)):
            elsewhere[home].append(name)
            continue
        field = section.model_fields[name]
        key = prefix + (field.alias or name)
        inner = sections_in(field.annotation)
        default = "required" if is_required(section, name) else "" if inner else _default(field)
        same = [f"Written as `{shown[each]}`." for each in inner if each in shown]
        meaning = descriptions(section)[name]
        yield f"`{key}`", default, " ".join([meaning, *_values(field, meaning), *same])
        for each in inner:
            if shown.setdefault(each, key) == key:
                yield from _rows(each, each.model_fields, f"{key}.")
    for home, shared in elsewhere.items():
        yield f"`{prefix}…`", "", f"As under [`{home}`](#{home}): {code(shared)}."


def _home(section: Section, name: str) -> str | None:
    """The top-level section that inherits this very field too, and so describes it."""
    owner = next(base for base in section.__mro__ if name in inspect.get_annotations(base))
    for key, field in Config.model_fields.items():
        if any(issubclass(other, owner) for other in sections_in(field.annotation)):
            return key
    return None


def _default(field: FieldInfo) -> str:
    value: Any = None if field.is_required() else field.get_default(call_default_factory=True)
    if isinstance(value, tuple):
        return code(value)
    if value is None or value in ("", {}):
        return ""
    return code([str(value).lower() if isinstance(value, bool) else value])


def _values(field: FieldInfo, meaning: str) -> Iterator[str]:
    literals = [part for part in parts_of(field.annotation) if get_origin(part) is Literal]
    values = [value for literal in literals for value in get_args(literal)]
    if any(f"`{value}`" not in meaning for value in values):
        yield f"Takes {code(values)}."
    bounds = [
        f"{words} {bound:,.10g}"
        for attribute, words in _BOUNDS.items()
        for constraint in field.metadata
        if (bound := getattr(constraint, attribute, None)) is not None
        and (bound == 0 or _TINY < bound < _HUGE)
    ]
    # That a count or a limit has a least value goes without saying.
    if bounds and bounds not in (["at least 0"], ["at least 1"]):
        yield f"{' and '.join(bounds).capitalize()}."
