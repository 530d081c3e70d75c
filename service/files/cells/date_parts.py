"""Takes a written date apart, without yet deciding which number is the day."""

import re
import unicodedata
from datetime import time, timedelta, timezone
from typing import NamedTuple

from service.trackers.classify.vocabulary import phrases, words

_LONGEST = 80
_MORNING = r"a\.? ?m\b\.?|午前|上午|오전|vorm\.|dop\.|дп|πμ|ق\.ظ|صباحا"
_AFTERNOON = r"p\.? ?m\b\.?|午後|下午|오후|nachm\.|odp\.|пп|μμ|ب\.ظ|مساءاً?"
# Only abbreviations with one meaning: IST, CST and BST have several.
_ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "ut", "wet"), 0),
    **{"cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9},
    **{"edt": -4, "est": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}
_TIME = re.compile(
    rf"(?:(?P<before>午前|上午|오전|午後|下午|오후) ?)?(?<![0-9])"
    r"(?P<hour>[0-9]{1,2})[:h](?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]{1,9}))?)?(?![0-9:])"
    rf"(?: ?(?P<after>{_MORNING}|{_AFTERNOON}))?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONE_HOURS)})\b)?"
    r"(?: ?(?P<sign>[+−-])(?P<hours>[0-9]{1,2})(?::?(?P<minutes>[0-9]{2}))?(?![0-9/.-])"
    # The offset fixes the instant, so a zone's name after it adds nothing.
    r"(?: ?\([^)]*\)| ?\[[^]]*\]| [a-z_]+/[a-z_/-]+$|(?: [a-z]+){1,4}$| [+-][0-9]{2,4}$)?)?"
)
# As git and C's ctime write it: 09:30:00 2026 +0100.
_YEAR_BEFORE_OFFSET = re.compile(r"([0-9]{2}:[0-9]{2}:[0-9]{2}) ([0-9]{4}) ([+-][0-9]{4})$")
_DOTTED_TIME = re.compile(r"(?<=[0-9]{4} )([0-9]{1,2})\.([0-9]{2})(?:\.([0-9]{2}))?$")
_COMPACT = re.compile(
    r"((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])(?:t?([0-9]{2})([0-9]{2})([0-9]{2})(z?))?"
)
_TOKEN = re.compile(r"([0-9]+) ?([年년月월]?)|[^\W\d_]+")
_FILLERS = phrases(
    "t, at, of, de, del, um, à, às, Uhr, h, hs, г, r, st, nd, rd, th, er, kl, klo, ساعت, 日, 일"
)


class DateParts(NamedTuple):
    numbers: tuple[str, ...]
    names: tuple[str, ...]
    # Set where the text itself says so, as in 2月.
    month: int | None
    year_first: bool
    dotted: bool
    # Aware if the text has an offset.
    clock: time


def split_date(text: str) -> DateParts:
    """Raises ValueError for what cannot be a date."""
    if len(text) > _LONGEST:
        raise ValueError
    spelling = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    if compact := _COMPACT.fullmatch(spelling):
        spelling = compact.expand(r"\1-\2-\3 \4:\5:\6\7" if compact[4] else r"\1-\2-\3")
    if dotted := _DOTTED_TIME.search(spelling):
        spelling = spelling[: dotted.start()] + ":".join(filter(None, dotted.groups()))
    spelling = _YEAR_BEFORE_OFFSET.sub(r"\2 \1 \3", spelling)
    clock = time()
    if found := _TIME.search(spelling):
        clock = _clock(found)
        spelling = f"{spelling[: found.start()]} {spelling[found.end() :]}"
    if re.search(r"[^\w\s/.,'’-]", spelling):
        raise ValueError
    numbers: list[str] = []
    names, month, year_first = [], None, False
    for token in _TOKEN.finditer(spelling):
        if token[1] is None:
            names.append(words(token[0]))
        elif token[2] in ("月", "월") and month is None:
            month = int(token[1])
        else:
            year_first = year_first or (bool(token[2]) and not numbers)
            numbers.append(token[1])
    return DateParts(
        tuple(numbers),
        tuple(name for name in names if name not in _FILLERS),
        month,
        year_first,
        bool(re.match(r"[0-9]{1,2}\. ?[0-9]{1,2}\.", spelling)),
        clock,
    )


def _clock(found: re.Match[str]) -> time:
    hour = int(found["hour"])
    if half := found["before"] or found["after"]:
        afternoon = re.fullmatch(_AFTERNOON, half) is not None
        if hour > 12 and not afternoon:
            raise ValueError
        hour = hour if hour > 12 else hour % 12 + 12 * afternoon
    zone = None
    if found["sign"]:
        offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
        zone = timezone(offset if found["sign"] == "+" else -offset)
    elif found["zone"]:
        zone = timezone(timedelta(hours=_ZONE_HOURS[found["zone"]]))
    # A leap second is held back to the one before it.
    second = 59 if found["second"] == "60" else int(found["second"] or 0)
    microsecond = int((found["fraction"] or "0").ljust(6, "0")[:6])
    return time(hour, int(found["minute"]), second, microsecond, zone)
