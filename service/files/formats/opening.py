"""Loads a file's bytes, and puts its name before whatever goes wrong in reading them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from service.domain.errors import UserError, quoted
from service.files.formats.limits import MAX_BYTES

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it, or pipe it through zcat and give - as the file",
    **dict.fromkeys(
        (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"),
        "compressed; unpack it",
    ),
    b"%PDF": "a PDF document; export the list as CSV",
    b"SQLite format": "a database; export the list as CSV",
}


def name_of(path: str) -> str:
    return "standard input" if path == "-" else path if path.isprintable() else quoted(path, 200)


@contextmanager
def opened(path: str) -> Iterator[bytes]:
    """`-` is standard input."""
    try:
        yield _load(path)
    except OSError as error:
        raise UserError(f"cannot read {name_of(path)}: {error.strerror or error}") from None
    except UserError as error:
        raise UserError(f"{name_of(path)}: {error}") from None


def _load(path: str) -> bytes:
    data = bytearray()
    with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as file:
        while chunk := file.read(2**22):
            data += chunk
            if len(data) > MAX_BYTES:
                raise UserError("it is larger than 1 GiB; split it")
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise UserError(f"it is {what}")
    return bytes(data)
