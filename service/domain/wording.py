"""Numbers and times in plain words, the same on the page, in the API and from `gate`."""

import math
from collections.abc import Mapping
from typing import Any

from service.domain.clock import DAY, to_datetime
from service.domain.periods import Calendar
from service.domain.text import counted

TRENDS = {
    "growth": "failures are becoming rarer",
    "no_trend": "no sign that reliability is growing",
    "decay": "failures are becoming more frequent",
}

_PERIOD_NAMES = {"1h": "hour", "1d": "day", "1w": "week", "1mo": "month", "3mo": "quarter"}
_UNITS = (("years", 31_556_952), ("days", 86_400), ("hours", 3600), ("minutes", 60))


def number(value: float) -> str:
    """Three significant digits, and all the digits of a large count."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def chance(probability: float) -> str:
    """Rounded down and never certain, so that it cannot read as better than it is."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{math.floor(probability * 100 + 1e-9)}%"


def ratio(reliability: float | None) -> str:
    """R(T) to three decimals, rounded down so that it never reads as 1."""
    if reliability is None:
        return "-"
    return "<0.001" if reliability < 0.001 else f"{math.floor(reliability * 1000) / 1000:.3f}"


def time_span(seconds: float) -> str:
    for unit, length in _UNITS:
        if seconds >= 2 * length:
            return f"{number(seconds / length)} {unit}"
    return f"{number(seconds)} seconds"


def period_name(calendar: Calendar) -> str:
    return _PERIOD_NAMES.get(calendar.period.text, calendar.period.text)


def date(instant: int, calendar: Calendar) -> str:
    """In the series' zone, with the time of day only where periods are shorter than a day."""
    moment = to_datetime(instant, calendar.zone)
    return f"{moment:%Y-%m-%d}" if calendar.period.millis >= DAY else f"{moment:%Y-%m-%d %H:%M:%S}"


def failures(count: int) -> str:
    return counted(count, "failure")


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def period_noun(calendar: Calendar) -> str:
    """Reads well after "the" or "per": week, or 30d period."""
    name = period_name(calendar)
    return name if name.isalpha() else f"{name} period"


def this_period(calendar: Calendar) -> str:
    noun = period_noun(calendar)
    return "today" if noun == "day" else f"this {noun}"


def parameters(values: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        return f"[{', '.join(map(shown, value))}]" if isinstance(value, list) else f"{value:.6g}"

    return ", ".join(f"{name} = {shown(value)}" for name, value in values.items() if value != [])
