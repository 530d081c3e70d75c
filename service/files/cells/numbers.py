"""Reads a table's numbers, deciding the decimal mark from the whole column."""

import math
import re
import unicodedata
from collections.abc import Sequence

from service.domain.errors import UserError, quoted

_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPELLED_WITH = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}


def is_number(text: str) -> bool:
    return len(text) <= 60 and any(form.fullmatch(text) for form in _SPELLED_WITH.values())


def plain_digits(text: str) -> str:
    """Cut to a length that no number has."""
    return unicodedata.normalize("NFKC", text[:100]).replace("−", "-")


def read_numbers(
    cells: Sequence[tuple[int, str]], name: str, mark: str | None, usual: str | None, whole: bool
) -> list[float]:
    """`mark` is the decimal mark if it is known, and `usual` the one that the format suggests."""
    texts = [(line, plain_digits(text)) for line, text in cells]
    mark = mark or _decide_mark(texts, name, usual, whole)
    numbers = []
    for line, text in texts:
        if len(text) > 60 or not _SPELLED_WITH[mark].fullmatch(text):
            problem = f"{quoted(text)} is not a number" if text else "is empty"
            raise UserError(f"line {line}: {name} {problem}")
        number = float(re.sub(rf"[^0-9eE+{mark}-]", "", text).replace(",", "."))
        if number < 0:
            raise UserError(f"line {line}: {name} {quoted(text)} is negative")
        if not math.isfinite(number) or number > 1e15:
            raise UserError(f"line {line}: {name} {quoted(text)} is too large")
        if whole and not number.is_integer():
            raise UserError(f"line {line}: {name} {quoted(text)} is not a whole number")
        numbers.append(abs(number))
    return numbers


def _decide_mark(texts: list[tuple[int, str]], name: str, usual: str | None, whole: bool) -> str:
    for _, text in texts:
        fitting = [mark for mark, form in _SPELLED_WITH.items() if form.fullmatch(text[:60])]
        if len(fitting) == 1:
            return fitting[0]
    doubtful = [(line, text) for line, text in texts if _EITHER.fullmatch(text)]
    if not doubtful or (usual and all(usual in text for _, text in doubtful)):
        return usual or "."
    for _, text in doubtful:
        if whole and not text.endswith("000"):
            # No count is a fraction, so its mark groups thousands.
            return "," if "." in text else "."
    line, text = doubtful[0]
    raise UserError(
        f"line {line}: {name} {quoted(text)} is ambiguous; "
        "say which is the decimal mark with --decimal point or --decimal comma"
    )
