"""Small pieces of text that only the page needs. Shared words are in `analysis.wording`."""

import re
from datetime import tzinfo

from markupsafe import Markup, escape

from service.domain import wording
from service.domain.clock import to_datetime


def number_or_dash(value: float | None) -> str:
    if value is None:
        return "–"
    return "<0.001" if 0 < value < 0.001 else wording.number(value)


def expected(count: float | None) -> str:
    """As finely as it is worth comparing with a whole number."""
    return "–" if count is None else f"{count:,.0f}" if count >= 9.95 else f"{count:.1f}"


def prose(text: str) -> Markup:
    """A message as HTML: its `commands` set as code, and its dates kept on one line."""
    html = re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text)))
    return Markup(re.sub(r"\b\d{4}-\d\d-\d\d\b", r"<time>\g<0></time>", html))


def share(weight: float) -> str:
    return "<1%" if weight < 0.01 else f"{weight:.0%}"


def moment(instant: int, zone: tzinfo) -> str:
    return f"{to_datetime(instant, zone):%Y-%m-%d %H:%M:%S %Z}"
