"""Notices as one message, in the form and the length that a receiver takes."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, get_args
from zoneinfo import ZoneInfo

from service.domain.clock import HOUR, to_datetime
from service.messages.notices import Notice, Tone

# More than these in full would not fit on a phone.
_MOST_IN_FULL = 4


class Form(NamedTuple):
    """What a receiver can show."""

    longest: int = 4000
    # It reads everything as Markdown, in which one line break is none.
    is_markdown: bool = False
    shows_tables: bool = False


class Message(NamedTuple):
    title: str
    body: str
    tone: Tone = "info"
    format: Literal["text", "markdown"] = "text"


def message_of(
    notices: Sequence[Notice], form: Form, public_url: str, now: int, zone: ZoneInfo
) -> Message:
    """All news, or all digests. It is as full as fits."""
    first, is_digest = notices[0], bool(notices[0].table)
    is_alone = is_digest or len(notices) == 1
    title = first.headline if is_alone else f"{len(notices):,} changes to releases and targets"
    tone = min((each.tone for each in notices), key=get_args(Tone).index)
    room = form.longest - len(title) - 2

    def link(path: str) -> str:
        url = f"{public_url}/{path}"
        return f"[{url}]({url})" if form.is_markdown else url

    def late(notice: Notice) -> list[str]:
        when = to_datetime(notice.at, zone)
        return [f"(As of {when:%Y-%m-%d %H:%M %Z}.)"] * (now - notice.at > HOUR)

    if is_digest and form.shows_tables:
        table = "\n\n".join([*(n.table for n in notices), *late(first), f"<{public_url}/>"])
        if len(table) <= room:
            return Message(title, table, tone, "markdown")
    if is_alone:
        lines = [*late(first), *(line for each in notices for line in each.lines)]
        bodies = _shortened(lines, link(first.path), counts_the_rest=is_digest)
    else:
        in_full = [
            line for n in notices for line in (n.headline, *late(n), *n.lines, link(n.path), "")
        ]
        headlines = [" ".join([each.headline, *late(each)]) for each in _worst_first(notices)]
        bodies = _shortened(headlines, link(""), in_full[:-1] * (len(notices) <= _MOST_IN_FULL))
    body = ""
    for shown in bodies:
        body = "\n\n".join(filter(None, shown)) if form.is_markdown else "\n".join(shown)
        if len(body) <= room:
            break
    return Message(title, body, tone, "markdown" if form.is_markdown else "text")


def _worst_first(notices: Sequence[Notice]) -> list[Notice]:
    """But what is said of one page keeps its order, so that the last word on it is the latest."""
    ranks = {each.path: get_args(Tone).index(each.tone) for each in notices}
    return sorted(notices, key=lambda each: ranks[each.path])


def _shortened(
    lines: Sequence[str], link: str, in_full: Sequence[str] = (), *, counts_the_rest: bool = True
) -> Iterator[Sequence[str]]:
    """Ever shorter, down to the link alone."""
    if in_full:
        yield in_full
    shown = len(lines)
    while shown >= 0:
        left = len(lines) - shown
        yield [*lines[:shown], *[f"And {left:,} more."] * bool(left and counts_the_rest), link]
        shown -= 1 + shown // 20
