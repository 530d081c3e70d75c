"""Lets several commands share a group of flags, declared once as a dataclass."""

import functools
import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from typing import Any


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows typer the fields of each parameter that is a dataclass, in place of that parameter."""

    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        _call(command, values)

    flags = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in _flags_of(command)]
    with_flags.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return with_flags


def _flags_of(owner: Any) -> Iterator[inspect.Parameter]:
    """Its own, and then those of its groups, which may have groups in turn."""
    parameters = inspect.signature(owner).parameters.values()
    yield from (each for each in parameters if not is_dataclass(each.annotation))
    for group in filter(is_dataclass, (each.annotation for each in parameters)):
        yield from _flags_of(group)


def _call(owner: Any, values: dict[str, Any]) -> Any:
    arguments = {
        name: _call(each.annotation, values) if is_dataclass(each.annotation) else values[name]
        for name, each in inspect.signature(owner).parameters.items()
    }
    return owner(**arguments)
