"""What a type, a label, a resolution or a status means, by the words inside it."""

import re
from functools import cache, lru_cache

from service.domain.events import Status
from service.trackers.classify import vocabulary as known
from service.trackers.classify.vocabulary import words

# Chinese, Japanese and Korean, which put no space between the words of a name.
_UNSPACED = "\u1100-\u11ff\u3040-\u30ff\u3400-\u9fff"
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]")
# Gender and number: cancelado, canceladas; rejeté, rejetée; отклонен, отклонена.
_ENDING = re.compile(r"(?<=\w{4})(?:[aeioy]{1,2}s?|[аоыя]{1,2}|ыи)\b")
_SCOPE_MARK = re.compile("::|[:/]")
_MOST_WORDS = 5
_remembered = lru_cache(maxsize=4096)


def mentions(text: str, phrases: frozenset[str]) -> bool:
    return _last_mention(words(text), phrases) >= 0


def _last_mention(spelled: str, phrases: frozenset[str]) -> int:
    """Where the last of the phrases in it ends, or -1."""
    return max((found.end() for found in _any_of(phrases).finditer(spelled)), default=-1)


@cache
def _any_of(phrases: frozenset[str]) -> re.Pattern[str]:
    longest_first = sorted(phrases, key=len, reverse=True)
    inside = [phrase for phrase in longest_first if _IS_UNSPACED.match(phrase) and phrase[1:]]
    whole = "|".join(longest_first) or "(?!)"
    return re.compile("|".join([*inside, rf"(?<![^ {_UNSPACED}])(?:{whole})(?![^ {_UNSPACED}])"]))


@_remembered
def is_bug_type(name: str) -> bool:
    """`Bug`, `Recurring Bug`, `Bug de produção` and `Incident`, but not `Bug Fix` or `Bug Task`."""
    if is_bug_label(name):
        return True
    spelled = _without(words(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)), known.PARTS)
    spelled = re.sub(rf"(?<=\w{{3}})(?=(?:{'|'.join(known.COMPOUND_BUG)})\b)", " ", spelled)
    if mentions(spelled, known.NEGATIONS | known.WORK_ON_BUGS):
        return False
    return _last_mention(spelled, known.BUG | known.FAILURE_KINDS) > _last_mention(
        spelled, known.OTHER_WORK
    )


@_remembered
def is_bug_label(label: str) -> bool:
    """`🐛 Bug`, `kind/bug`, `bug::ui` and `Recurring bug`, but not `not a bug` or `area/errors`."""
    scope = _SCOPE_MARK.split(label)[0]
    if _core(label) in known.BUG | known.FAILURE_KINDS or _core(scope) in known.BUG:
        return True
    spelled = words(label)
    return (
        _last_mention(spelled, known.PLAINLY_BUG) == len(spelled)
        and not mentions(spelled, known.NEGATIONS | known.WORK_ON_BUGS)
        and words(scope) not in known.PLACES
    )


def names_all_bugs(name: str) -> bool:
    """Whether it stands for bugs as a whole, and not for one kind of them, as `UI bug` does."""
    cores = (_core(name), _core(_SCOPE_MARK.split(name)[0]))
    return any(core in known.BUG and core not in known.FAILURE_KINDS for core in cores)


@_remembered
def is_other_work(name: str) -> bool:
    """Of a type: `Story`, `Enhancement Request` and `Solicitud de mejora`."""
    spelled = words(name)
    is_named = spelled in known.OTHER_WORK or mentions(spelled, known.OTHER_WORK - known.VAGUE_WORK)
    is_named |= _last_mention(spelled, known.ASKING) == len(spelled)
    return is_named and not is_bug_type(name)


@_remembered
def labels_other_work(label: str) -> bool:
    return _core(label) in known.OTHER_WORK


@_remembered
def dismisses(outcome: str) -> bool:
    """`Cancelada` and `Closed - Won't Fix`, but not `Fix rejected` or `Possible duplicate`."""
    if _is_one_of(outcome, known.DISMISSED):
        return True
    if _is_one_of(
        re.split(" (?:by|por|par|durch|vo[mn]|dal?) ", words(outcome))[0], known.CANCELLED
    ):
        return True
    spelled = _stems(words(outcome))
    rest = _without(spelled, _stemmed(known.DISMISSED))
    # What follows "of" says which bug it repeats.
    rest = re.sub(r"\b(of|de|von|di|van) .*|[0-9]+", "", rest) if rest != spelled else "unknown"
    return not _without(rest, _stemmed(known.CLOSED | known.FIXED | known.QUALIFIERS))


@_remembered
def label_dismisses(label: str) -> bool:
    """`duplicate` and `triage/duplicate`, but not `duplicate-code`."""
    scope, *rest = _SCOPE_MARK.split(label)
    if rest and words(scope) not in known.PLACES and _is_one_of(rest[-1], known.DISMISSED):
        return True
    return dismisses(label)


@_remembered
def is_unknown_outcome(outcome: str) -> bool:
    """`Out of scope` and `Closed - User error`, which may or may not deny that there was a bug.

    A sentence on how the bug was fixed is no outcome.
    """
    spelled = _stems(words(outcome))
    if not is_resolution(outcome) or dismisses(outcome) or len(spelled.split()) > _MOST_WORDS:
        return False
    usual = known.CLOSED | known.FIXED | known.MENDED | known.OPEN | known.QUALIFIERS
    return bool(re.sub("[0-9 ]", "", _without(spelled, _stemmed(usual))))


def names_duplicate(outcome: str) -> bool:
    return mentions(_stems(words(outcome)), _stemmed(known.DUPLICATE))


@_remembered
def usual_status(name: str, fixed: Status = "closed") -> Status:
    """`fixed` is what Resolved means: some trackers keep a bug open until its fix is verified.

    A name that only seems to say closed, such as `Dev done`, is neither open nor closed.
    """
    spelled = words(name)
    meanings: tuple[tuple[frozenset[str], Status], ...] = (
        (known.FIXED, fixed),
        (known.CLOSED, "closed"),
        (known.OPEN, "open"),
    )
    for phrases, status in meanings:
        if spelled in phrases:
            return status
    for phrases, status in meanings:
        if _is_one_of(name, phrases):
            return status
    spelled = _stems(spelled)
    if dismisses(name):
        return "closed"
    if mentions(spelled, _stemmed(known.WAITING | known.REOPENED)):
        return "open"
    if _any_of(_stemmed(known.PLAINLY_CLOSED)).match(spelled):
        return "closed"
    bare = re.sub("[0-9]+", "", _without(spelled, _stemmed(known.QUALIFIERS - known.CLOSED)))
    if not _without(bare, _stemmed(known.CLOSED | known.FIXED)) and bare.strip():
        return "closed" if mentions(bare, _stemmed(known.CLOSED)) else fixed
    if mentions(spelled, _stemmed(known.CLOSED | known.FIXED)):
        is_undone = spelled.partition(" ")[0] in known.NEGATIONS and not dismisses(name)
        return "open" if is_undone else ""
    return "open" if mentions(spelled, _stemmed(known.OPEN)) else ""


def is_resolution(text: str) -> bool:
    return words(text) not in known.UNRESOLVED


def _core(label: str) -> str:
    # `:bug: bug` spells its emoji out.
    return " ".join(dict.fromkeys(w for w in words(label).split() if w not in known.QUALIFIERS))


def _without(spelled: str, phrases: frozenset[str]) -> str:
    return " ".join(_any_of(phrases).sub(" ", spelled).split())


def _is_one_of(text: str, phrases: frozenset[str]) -> bool:
    return _stems(words(text)) in _stemmed(phrases)


def _stems(spelled: str) -> str:
    return _ENDING.sub("", spelled)


@cache
def _stemmed(phrases: frozenset[str]) -> frozenset[str]:
    return frozenset(map(_stems, phrases))
