"""Commands on one stream's keys that take effect together, or not at all."""

import json
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

from service.store.connection import Store
from service.store.keys import FORMAT, Keys

# Lua can pass on only so many arguments at once. Even, so that pairs stay together.
_MOST_ARGUMENTS = 4000


class Displaced(Exception):
    """The lease has run out or gone to someone else. Nothing was written."""


class OutOfStep(Exception):
    """The batch does not follow the stored cursor. Nothing was written."""


class Transaction:
    """Arguments are text, since Lua would turn a number into a float."""

    def __init__(
        self, store: Store, keys: Keys, token: str = "", *, even_if_full: bool = False
    ) -> None:
        """With a `token`, it runs only while that token holds the lease."""
        self.keys = keys
        self._store = store
        self._token = token
        self._even_if_full = even_if_full
        self._key_numbers = {keys.lease: 1, keys.progress: 2, keys.stream: 3, keys.format: 4}
        self._position = ("", "")
        self._commands: list[bytes] = []

    def only_after(self, cursor: str, first_entry: str) -> None:
        """Run only if the stored cursor is `cursor` and no entry lies between the two."""
        self._position = cursor, first_entry

    def add(self, command: str, key: str, *arguments: str) -> None:
        words = (command, self._key_numbers.setdefault(key, len(self._key_numbers) + 1), *arguments)
        try:
            self._commands.append(to_json(words))
        except PydanticSerializationError:  # A replayed entry may hold bytes that are not UTF-8.
            self._commands.append(raw(json.dumps(words, ensure_ascii=False)))

    def add_each(self, command: str, key: str, items: Sequence[str], *lead: str) -> None:
        """Add a command that takes any number of items, in as many parts as that needs."""
        for at in range(0, len(items), _MOST_ARGUMENTS):
            self.add(command, key, *lead, *items[at : at + _MOST_ARGUMENTS])

    def set_numbers(self, key: str, fields: Mapping[Any, int]) -> None:
        self.add_each("HSET", key, list(map(str, chain.from_iterable(fields.items()))))

    def run(self) -> list[Any]:
        """One reply for each command."""
        # As one JSON array: redis-py's work on each word would otherwise be a quarter of ingestion.
        commands = b"[%b]" % b",".join(self._commands)
        replies: list[Any] | str = self._store.script(
            "transact",
            list(self._key_numbers),
            [self._token, *self._position, commands, FORMAT],
            even_if_full=self._even_if_full,
        )
        if isinstance(replies, str):
            raise Displaced if replies == "displaced" else OutOfStep
        return replies


def flatten(fields: Mapping[str, str]) -> list[str]:
    return list(chain.from_iterable(fields.items()))


def raw(text: str) -> bytes:
    """The bytes that the text arrived in, valid UTF-8 or not."""
    return text.encode(errors="surrogateescape")
