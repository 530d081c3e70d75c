"""Which of a tracker's severities would stop a release."""

import re
from collections.abc import Collection
from typing import NamedTuple

from service.trackers.classify import redmine_words
from service.trackers.classify.vocabulary import phrases, words

_BLOCKING = phrases(
    """blocker, blocking, block, critical, crit, showstopper, show stopper, stopper, fatal, highest,
    very high, catastrophic, emergency, kritisch, blockierend, höchste, sehr hoch, bloquant,
    bloquante, critique, la plus élevée, bloqueante, bloqueador, bloqueadora, crítico, crítica,
    más alta, muy alta, mais alta, muito alta, altíssima, impeditivo, obstáculo, travamento,
    bloqueo, Absturz, bloccante, kritiek, krytyczny, blokujący,
    блокирующий, блокер, критический, критичный, 最高, 致命, 致命的, 緊急, 阻塞, 치명적""",
    redmine_words.GRAVEST,
)
_MILD = phrases("non, not, no, none, nicht, kein, low, minor, trivial, medium, normal")
_TOP_NUMBER = re.compile(r"(p|s|sev|severity|prio|priority)? ?[01]( [^0-9]+)?")
# What may stand beside the word in a label that is about nothing else.
_BESIDE = phrases("release, ship, ga, bug, priority, prio, severity, sev, impact, type, p, s, i")


class _Scale(NamedTuple):
    blocking: tuple[str, ...]
    # Milder severities that give the scale away, and the tracker that comes with it.
    signs: frozenset[str]
    stock_in: str = ""


_COMMON = phrases("high, medium, normal, low, trivial")
_SCALES = (
    _Scale(("Blocker", "Critical"), phrases("major, minor"), "bugzilla"),
    _Scale(("Highest",), phrases("lowest"), "jira"),
    _Scale(("Immediate", "Urgent"), frozenset(), "redmine"),
    _Scale(("1 - Critical",), phrases("2 - High, 3 - Medium, 4 - Low"), "azure_devops"),
    _Scale(("fatal",), phrases("error"), "sentry"),
    _Scale(("P0", "P1"), phrases("p2, p3, p4")),
    _Scale(("S1",), phrases("s2, s3, s4")),
)
_HIGH = phrases(
    "high, hoch, haute, élevée, alta, alto, hoog, wysoki, vysoká, hög, высокий, высокая, 高, 높음"
)


def blocking_severities(seen: Collection[str], kind: str = "") -> list[str]:
    """Those of `seen`, and any of the same scale that no bug has had yet: the next may."""
    found = [name for name in seen if _is_blocking(words(name))]
    spelled = set(map(words, seen))
    scales = [scale for scale in _SCALES if scale.signs & spelled]
    # A site in another language, or with a scale of its own, will never use the stock names.
    if 2 * len(spelled & (_COMMON | set(map(words, found)))) > len(spelled) and spelled & _COMMON:
        scales += [scale for scale in _SCALES if kind and scale.stock_in == kind]
    for scale in scales:
        unseen = [name for name in scale.blocking if words(name) not in spelled]
        if not found or len(unseen) < len(scale.blocking):
            return found + unseen
    # On a team's own scale of high, medium and low, nothing is graver.
    return found or [name for name in seen if words(name) in _HIGH]


def is_blocking_label(label: str) -> bool:
    """`release-blocker` and `P0`, but not `critical-css`, `blocked` or `1`."""
    kept = " ".join(word for word in words(label).split() if word not in _BESIDE)
    is_numbered = re.fullmatch(r"((p|s|sev|severity|prio|priority) ?)+[01]", words(label))
    return bool(is_numbered) or kept in _BLOCKING - {"block", "blocking"}


def _is_blocking(spelled: str) -> bool:
    if spelled in _BLOCKING or spelled == "crash":
        return True
    parts = spelled.split()
    is_grave = not _BLOCKING.isdisjoint(parts) or bool(_TOP_NUMBER.fullmatch(spelled))
    return is_grave and _MILD.isdisjoint(parts)
