"""Turns a file's bytes into text."""

import codecs
import re
from typing import NamedTuple

from service.domain.errors import UserError, quoted
from service.files.cells.months import is_month_name
from service.files.headers.columns import is_known_header
from service.trackers.classify.vocabulary import BUG, DISMISSED, words

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "UTF-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"),
    *("cp1253", "cp1254", "iso8859_2", "euc_jp", "koi8_r", "mac_roman", "cp850"),
    *("cp1255", "cp1257", "cp874", "iso8859_15"),
)
_SAMPLE_BYTES = 200_000
_OPENING_FENCE = re.compile(r"\A(\s*)```\w*")
_UNDECODED = re.compile("[\udc80-\udcff]")


class Decoded(NamedTuple):
    text: str
    encoding: str
    note: str = ""


def decode(data: bytes, encoding: str | None) -> Decoded:
    """A byte-order mark is believed over `encoding`."""
    for mark, codec, name in _MARKS:
        if data.startswith(mark):
            return Decoded(_strictly(data, codec), name)
    if encoding and not data.startswith(codecs.BOM_UTF8):
        return Decoded(_strictly(data, encoding), encoding)
    start = data[:400]
    for zeros, codec in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return Decoded(_strictly(data, codec), "UTF-16")
    try:
        return Decoded(data.decode("utf-8-sig"), "UTF-8")
    except UnicodeDecodeError:
        return _mended_utf8(data) or _legacy(data)


def unfenced(text: str) -> str:
    """Without the code fence that a copy from a chat or a README brings along."""
    if not _OPENING_FENCE.match(text):
        return text
    return _OPENING_FENCE.sub(r"\1", text).rstrip().removesuffix("```")


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UserError(f"line {line} is not valid {encoding} text") from None
    except (LookupError, ValueError):
        raise UserError(f"--encoding {quoted(encoding)} is not known; try cp1252") from None


def _mended_utf8(data: bytes) -> Decoded | None:
    """UTF-8 into which a few bytes from a Windows editor have strayed."""
    text = data.decode("utf-8-sig", errors="surrogateescape")
    strays = len(_UNDECODED.findall(text))
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - strays
    if sound < strays and not data.startswith(codecs.BOM_UTF8):
        return None
    line = text.count("\n", 0, next(_UNDECODED.finditer(text)).start()) + 1
    mended = _UNDECODED.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)
    return Decoded(mended, "UTF-8", f"Bytes that are not UTF-8 were read as cp1252 (line {line}).")


def _legacy(data: bytes) -> Decoded:
    cells = re.split(rb'[\r\n,;\t"/]', data[:_SAMPLE_BYTES])
    foreign = list(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    fitting = [page for page in _CODE_PAGES if _fits(data, page)]
    # Headers, issue types and month names tell a code page better than statistics do.
    known = {page: _known_words(foreign, page) for page in fitting}
    best = [page for page in fitting if known[page] == max(known.values())]
    page = best[0] if known[best[0]] else _likeliest(b" ".join(foreign), fitting)
    note = f"The file is not UTF-8 and was read as {page}; if names look wrong, give --encoding."
    return Decoded(data.decode(page), page, note)


def _fits(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def _known_words(cells: list[bytes], page: str) -> int:
    texts = (cell.decode(page, errors="replace") for cell in cells if len(cell) < 60)
    # `words` drops symbols, and a letter misread as one could leave a known word behind.
    lettered = (t for t in texts if all(c.isascii() or c.isalpha() for c in t))
    return sum(
        is_known_header(text)
        or (word := words(text)) in BUG
        or word in DISMISSED
        or is_month_name(word)
        for text in lettered
    )


def _likeliest(sample: bytes, fitting: list[str]) -> str:
    # Western text has its accents one or two at a time, between plain letters.
    if "cp1252" in fitting and not re.search(rb"[\x80-\xff]{3}|([\x80-\x9f][@-~]){2}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=fitting).best()
    return guess.encoding if guess and guess.encoding in fitting else fitting[0]
