"""The setting `renamed`, for trackers whose ids hold the name of a repository or project."""

import re
from collections.abc import Callable
from typing import Any, ClassVar

from pydantic import PlainValidator

from service.trackers.settings import ConnectedSource

# Pairs of an old name and the one that replaced it.
Renamings = tuple[tuple[str, str], ...]


def renamings_of(name: Callable[[str], str]) -> PlainValidator:
    """`name` checks one name and gives its usual spelling."""

    def validate(value: Any) -> Renamings:
        if not isinstance(value, dict):
            raise ValueError("must look like {old name: new name}")
        pairs = tuple(sorted((name(str(old)), name(str(new))) for old, new in value.items()))
        former = {new: old for old, new in pairs}
        if len(former) < len(pairs):
            raise ValueError("gives two old names for one new; list each step, as {a: b, b: c}")
        if any(first_name(new, pairs) in former for new in former):
            raise ValueError("runs in a circle")
        return pairs

    return PlainValidator(validate)


def first_name(name: str, renamings: Renamings) -> str:
    """The name that ids hold."""
    former = {new: old for old, new in renamings}
    for _ in renamings:
        name = former.get(name, name)
    return name


def last_name(name: str, renamings: Renamings) -> str:
    """The name that the tracker uses now. A former one may have been given to something else."""
    return first_name(name, tuple((new, old) for old, new in renamings))


class RepositorySource(ConnectedSource):
    """A source of one repository. Each tracker adds its own check of the names."""

    scope_keys: ClassVar[tuple[str, ...]] = ("url", "repository", "renamed")
    needed_to_poll: ClassVar[tuple[str, ...]] = ("repository",)

    repository: str | None = None
    renamed: Renamings = ()

    def name_in_ids(self, repository: str | None) -> str:
        return first_name((repository or "").lower(), self.renamed)

    def place_of(self, key: str) -> tuple[str, str] | None:
        """The present name of a key's repository, and its number. None for another repository's."""
        found = re.fullmatch(r"((?:/(?!\.+[/#])[\w.-]+){2,})#([0-9]+)", f"/{key}", re.ASCII)
        if not found or self.name_in_ids(self.repository) not in ("", found[1][1:]):
            return None
        return last_name(found[1][1:], self.renamed), found[2]
