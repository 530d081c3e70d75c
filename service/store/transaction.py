"""Commands on one stream's keys that take effect together, or not at all."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from service.store.connection import Argument, Store
from service.store.keys import Keys

# Lua can pass on only so many arguments at once. Even, so that pairs stay together.
_MOST_ARGUMENTS = 4000


class Displaced(Exception):
    """The lease has run out or gone to someone else. Nothing was written."""


class OutOfStep(Exception):
    """The batch does not follow the stored cursor. Nothing was written."""


class Transaction:
    def __init__(
        self, store: Store, keys: Keys, token: str = "", *, even_if_full: bool = False
    ) -> None:
        """With a `token`, it runs only while that token holds the lease."""
        self._store = store
        self._even_if_full = even_if_full
        self._keys = {keys.lease: 1, keys.progress: 2, keys.stream: 3}
        self._arguments: list[Argument] = [token, "", ""]

    def only_after(self, cursor: str, first_entry: str) -> None:
        """Run only if the stored cursor is `cursor` and no entry lies between the two."""
        self._arguments[1:3] = cursor, first_entry

    def add(self, command: str, key: str, *arguments: Argument) -> None:
        number = self._keys.setdefault(key, len(self._keys) + 1)
        self._arguments += (command, number, len(arguments), *arguments)

    def add_each(self, command: str, key: str, items: Sequence[Argument], *lead: Argument) -> None:
        """Add a command that takes any number of items, in as many parts as that needs."""
        for at in range(0, len(items), _MOST_ARGUMENTS):
            self.add(command, key, *lead, *items[at : at + _MOST_ARGUMENTS])

    def set_fields(self, key: str, fields: Mapping[Any, Argument]) -> None:
        self.add_each("HSET", key, flatten(fields))

    def run(self) -> list[Any]:
        """One reply for each command."""
        replies: list[Any] | str = self._store.script(
            "transact", list(self._keys), self._arguments, even_if_full=self._even_if_full
        )
        if isinstance(replies, str):
            raise Displaced if replies == "displaced" else OutOfStep
        return replies


def flatten(fields: Mapping[Any, Argument]) -> list[Argument]:
    return list(chain.from_iterable(fields.items()))


def raw_words(fields: Mapping[str, str]) -> list[Argument]:
    """An entry's fields as the bytes they arrived in, valid UTF-8 or not."""
    return [word.encode(errors="surrogateescape") for pair in fields.items() for word in pair]
