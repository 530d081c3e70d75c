"""A series document's verdicts as Markdown, for a job page or a pull request."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time
from typing import Any
from urllib.parse import quote
from zoneinfo import ZoneInfo

from service.domain import wording
from service.domain.text import printable
from service.domain.verdicts import DECIDED
from service.present.change_words import Part, change_parts
from service.present.verdict_lines import other_doubts

Document = dict[str, Any]

# Our own messages put flags and keys between backticks.
_WORD = re.compile(r"(?P<code>`[a-z_ -]+`[.,;:]?(?!\S))|(?P<word>\S+?)(?P<stop>[.,;:]?)(?!\S)")
_BRACKETED = re.compile(r"(\(?)([\w#:/.@-]*[^\W_])(\)?)")
_HARMLESS = re.compile(r"""(?:[^\W_]|[-'"(),;?…]|(?<=\d)[.](?=\d)|(?<=\d)%$)+|\d\d:\d\d:\d\d""")
# Commits, and issues in the style of GH-12.
_REFERENCE = re.compile(r"[0-9a-f]{7}|[a-z]\w*-[0-9]", re.IGNORECASE)


def markdown_summary(document: Document, warnings: Sequence[str] = ()) -> str:
    """Every line begins with words of ours, so that no one else's can start a quick action."""
    blocks = []
    for target in document["targets"]:
        subject = ", target ".join(filter(None, (target["series"], target["name"])))
        verdict = target["verdict"].replace("_", " ").capitalize()
        blocks.append(f"### {as_text(f'{verdict}: {subject}')}")
        blocks.append("\n".join(_item(*fact) for fact in _facts(target, document)))
    blocks += filter(None, [changes_markdown(document)])
    remarks = [
        *([("Why", document["why"])] if document.get("why") else []),
        *(("Doubt", doubt) for doubt in other_doubts(document)),
        *(("Warning", warning) for warning in warnings),
    ]
    return "\n\n".join(blocks + [f"**{title}:** {as_text(text)}" for title, text in remarks])


def changes_markdown(document: Mapping[str, Any], zone: str | None = None) -> str:
    """An id is always code, so that it can mean nothing more."""

    def shown(part: Part) -> str:
        if not part.is_id:
            return part.text
        code = _as_code(printable(part.text))
        return f"[{code}]({quote(part.url, safe=':/?=&#%')})" if part.url else code

    return "".join(map(shown, change_parts(document, zone)))


def as_text(text: str) -> str:
    """Any word that could mean more than it says becomes code.

    A backslash would not do: GitHub and GitLab find mentions and references after rendering.
    """

    def shown(match: re.Match[str]) -> str:
        word = match["word"]
        if not word or (_HARMLESS.fullmatch(word) and not _REFERENCE.search(word)):
            return match[0]
        # The brackets around a list of ids are ours.
        found = _BRACKETED.fullmatch(word)
        before, word, after = found.groups() if found else ("", word, "")
        return f"{before}{_as_code(word)}{after}{match['stop']}"

    return _WORD.sub(shown, printable(text))


def _as_code(word: str) -> str:
    fence = "`" * (1 + max(map(len, re.findall("`+", word)), default=0))
    padding = " " * ("`" in word)
    return f"{fence}{padding}{word}{padding}{fence}"


def _item(title: str, text: str) -> str:
    return f"- **{title}:** {as_text(text)}"


def _facts(target: Document, document: Document) -> Iterator[tuple[str, str]]:
    """With no answer there is only the reason."""
    if target.get("probability") is not None and target["verdict"] not in DECIDED:
        required = f"{target['confidence'] * 100:g}% is required"
        yield "Chance", f"{wording.chance(target['probability'])}, where {required}"
    if "date" in target:
        if limit := target.get("limit"):
            yield "Limit", limit
        due = datetime.fromisoformat(target["date"]).astimezone(ZoneInfo(document["timezone"]))
        yield "Date", f"{due:%Y-%m-%d}" if due.time() == time.min else f"{due:%Y-%m-%d %X %Z}"
    yield "Reason", target["explanation"]
