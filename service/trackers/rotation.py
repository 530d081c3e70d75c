"""Secrets that are kept in a file, where another program may replace them at any time."""

from pathlib import Path
from typing import Any, Self

from pydantic import SecretStr, ValidatorFunctionWrapHandler


class FileText(str):
    """A value of the config that is the whole content of a file."""

    path: Path

    @classmethod
    def of(cls, content: str, path: Path) -> Self:
        text = cls(content)
        text.path = path.absolute()
        return text


class FileSecret(SecretStr):
    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self._path = path

    def get_secret_value(self) -> str:
        """What the file holds now. While it is missing or empty, what it held at first."""
        try:
            text = self._path.read_text(encoding="utf-8-sig").strip()
        except (OSError, UnicodeError):
            return self._secret_value
        return text if text and text.isprintable() else self._secret_value

    # A source stays the same source when its file changes.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, FileSecret) and self._path == other._path

    def __hash__(self) -> int:
        return hash(self._path)


def following_its_file(value: Any, validate: ValidatorFunctionWrapHandler) -> SecretStr:
    secret: SecretStr = validate(value)
    is_filed = isinstance(value, FileText)
    return FileSecret(secret.get_secret_value(), value.path) if is_filed else secret
