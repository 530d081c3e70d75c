"""The config's sections, and what the code says of their keys."""

import ast
import inspect
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any, get_args

from pydantic import BaseModel

from service.trackers.registry import TRACKERS
from service.trackers.settings import ConnectedSource

Section = type[BaseModel]


@cache
def descriptions(section: Section) -> dict[str, str]:
    """The text under each field, in the class or in one that it inherits from."""
    found = {}
    for owner in reversed(section.__mro__[: section.__mro__.index(BaseModel)]):
        (definition,) = ast.parse(inspect.getsource(owner)).body
        for statements in pairwise(getattr(definition, "body", ())):
            match statements:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = " ".join(text.split())
    return found


def is_required(section: Section, name: str) -> bool:
    """A validator may fill in a field that has no default of its own. Its description says so."""
    is_filled_in = "Default:" in descriptions(section).get(name, "")
    return section.model_fields[name].is_required() and not is_filled_in


def parts_of(annotation: Any) -> Iterator[Any]:
    """The annotation, and everything inside it."""
    yield annotation
    for part in get_args(annotation):
        yield from parts_of(part)


def sections_in(annotation: Any) -> list[Section]:
    classes = (part for part in parts_of(annotation) if inspect.isclass(part))
    return [part for part in classes if issubclass(part, BaseModel)]


def own_keys(kind: str) -> list[str]:
    """Those that this kind of source has beyond every source's."""
    fields = TRACKERS[kind].settings.model_fields
    return [name for name in fields if name not in ConnectedSource.model_fields]
