"""Month and weekday names in the languages that trackers are translated into."""

from collections import Counter
from collections.abc import Collection
from functools import cache

from service.trackers.classify.vocabulary import words

_LANGUAGES = (
    "en de fr es pt it nl pl cs sk hr sl ru uk bg sv da nb fi is et lv lt hu ro tr el ca id zh"
)
_ENGLISH = "january february march april may june july august september october november december"
_ENGLISH_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
# Spellings of older Java and Windows releases that the Unicode data has dropped.
_DATED = {"de": {"mrz": 3}, "nl": {"mrt": 3}}


def _with_abbreviations(names: dict[str, int]) -> dict[str, int]:
    meanings: dict[str, set[int]] = {}
    for name, month in names.items():
        for length in range(3, len(name)):
            meanings.setdefault(name[:length], set()).add(month)
    return {short: min(months) for short, months in meanings.items() if len(months) == 1} | names


_ENGLISH_MONTHS = _with_abbreviations({name: n for n, name in enumerate(_ENGLISH.split(), 1)})
_ENGLISH_WEEKDAYS = set(_with_abbreviations(dict.fromkeys(_ENGLISH_DAYS.split(), 0)))


@cache
def _languages() -> list[tuple[dict[str, int], set[str]]]:
    from babel.dates import get_day_names, get_month_names

    found = []
    for language in _LANGUAGES.split():
        months, weekdays = dict(_DATED.get(language, {})), set[str]()
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for number, name in get_month_names(width, context, language).items():
                    months[words(name).split()[-1]] = number
                for name in get_day_names(width, context, language).values():
                    weekdays.update(words(name).split())
        found.append((_with_abbreviations(months), weekdays))
    return found


def is_month_name(word: str) -> bool:
    return any(word in months for months, _ in _languages())


def name_meanings(names: Collection[str]) -> tuple[dict[str, int], set[str]]:
    """The months and weekdays among a file's words, in the language that explains most of them.

    A name that still has two meanings (`lip` is July in Polish and June in Croatian) gets none.
    """
    if all(name in _ENGLISH_MONTHS or name in _ENGLISH_WEEKDAYS for name in names):
        return _ENGLISH_MONTHS, _ENGLISH_WEEKDAYS
    languages = _languages()
    explained = Counter(
        index
        for index, (months, weekdays) in enumerate(languages)
        for name in names
        if name in months or name in weekdays
    )
    meanings = {}
    for name in names:
        readings = [(explained[i], m[name]) for i, (m, _) in enumerate(languages) if name in m]
        best = {month for score, month in readings if score == max(readings)[0]}
        if len(best) == 1:
            meanings[name] = best.pop()
    return meanings, {name for name in names if any(name in days for _, days in languages)}
