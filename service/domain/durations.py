"""Lengths of time as people write them: 30s, 1h30m, 1w, 3mo."""

import re
from dataclasses import dataclass

from service.domain.clock import DAY, HOUR, SECOND
from service.domain.errors import quoted

MEAN_MONTH = 2_629_746 * SECOND

_UNITS = {
    "ms": 1,
    "s": SECOND,
    "m": 60 * SECOND,
    "h": HOUR,
    "d": DAY,
    "w": 7 * DAY,
    "mo": MEAN_MONTH,
}
_NAMES = {"h": "hour", "d": "day", "w": "week", "mo": "month"}
_PART = r"([0-9]{1,12}(?:\.[0-9]{1,6})?) ?(ms|mo|[smhdw]) ?"
_LONGEST = 1200 * MEAN_MONTH


@dataclass(frozen=True)
class Duration:
    text: str
    millis: int

    @classmethod
    def parse(cls, text: str) -> "Duration":
        if re.search(r"M(?![oOsS])", text):
            raise ValueError(f"{quoted(text)} is ambiguous: write m for minutes or mo for months")
        spelling = text.strip().lower()
        if not re.fullmatch(f"(?:{_PART}){{1,6}}", spelling):
            raise ValueError(
                f"{quoted(text)} is not a duration; write it like 30s, 5m, 1h, 1d, 1w or 1mo"
            )
        millis = round(sum(float(n) * _UNITS[unit] for n, unit in re.findall(_PART, spelling)))
        if not 0 < millis <= _LONGEST:
            raise ValueError(f"{quoted(text)} must be more than zero and at most 100 years")
        return cls(spelling.replace(" ", ""), millis)

    @property
    def seconds(self) -> float:
        return self.millis / SECOND

    @property
    def in_words(self) -> str:
        """`4 weeks`. One with several parts stays as it was written."""
        part = re.fullmatch(_PART, self.text)
        if not part or part[2] not in _NAMES:
            return self.text
        return f"{part[1]} {_NAMES[part[2]]}{'s' * (part[1] != '1')}"

    def __str__(self) -> str:
        return self.text
