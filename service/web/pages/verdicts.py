"""Targets as cards, worst first, and the one line that sums them up."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from service.analysis.assessment import Assessment
from service.analysis.breakdown.tally import Breakdown
from service.analysis.targets.verdicts import Judgement, unknown
from service.domain import wording
from service.domain.periods import Calendar
from service.domain.text import counted
from service.domain.verdicts import BAD, GOOD, Verdict, severity
from service.present.explanations import explanation
from service.web.pages.concerns import Concern, casts_doubt
from service.web.pages.timeline import Timeline

# Tones have a shape as well as a colour.
TONES = {"unknown": "unknown"} | dict.fromkeys(BAD, "bad") | dict.fromkeys(GOOD, "good")
_WORST_TONE_FIRST = ("bad", "unknown", "warn", "good")


class Judged(Protocol):
    """A target or a release."""

    @property
    def verdict(self) -> Verdict: ...

    @property
    def tone(self) -> str: ...


J = TypeVar("J", bound=Judged)


@dataclass(frozen=True)
class TargetCard:
    judgement: Judgement
    timeline: Timeline
    concerns: Sequence[Concern] = ()
    # Whether this daemon has a page for the series.
    linked: bool = True
    # What stands out in its series lately, which is nothing to a window that has ended.
    breakdown: Breakdown | None = None

    @property
    def verdict(self) -> Verdict:
        return self.judgement.verdict

    @property
    def tone(self) -> str:
        """Good news that rests on doubtful counts is not shown as good."""
        tone = TONES[self.judgement.verdict]
        # A verdict of met rests on no forecast, so trouble with the models is nothing to it.
        troubled = self.judgement.verdict != "met" and casts_doubt(self.concerns)
        doubtful = self.judgement.decisive or troubled
        return "warn" if tone == "good" and doubtful else tone

    @property
    def severity(self) -> tuple[int, float, int]:
        """Lower is worse."""
        judgement = self.judgement
        verdict = "unknown" if self.tone == "warn" else judgement.verdict
        return *severity(verdict, judgement.probability), judgement.window.date

    @property
    def is_down(self) -> bool:
        """A list that is already as short as it must get, which is a fact and has no chance."""
        judgement = self.judgement
        is_short = judgement.seen is not None and judgement.seen <= judgement.window.allowed
        return judgement.target.limit.holds_once_reached and is_short

    @property
    def caveat(self) -> str:
        is_a_chance = self.verdict in ("on_track", "at_risk") and not self.is_down
        return self.judgement.target.limit.caveat * is_a_chance

    @property
    def explanation(self) -> str:
        """The words of `gate`, with period numbers in place of dates that were only assumed."""
        calendar = self.timeline.calendar
        text = explanation(self.judgement, calendar)
        for instant in filter(None, (self.judgement.window.date, self.judgement.ready_at)):
            text = text.replace(wording.date(instant, calendar), self.timeline.when(instant))
        return text


def withdrawn(assessment: Assessment) -> Assessment:
    """As a frozen daemon's verdicts are shown, and as `gate` takes them."""
    reason = "the daemon has stopped updating its verdicts"
    return replace(assessment, targets=unknown(assessment.series, {}, reason))


def cards_of(
    assessment: Assessment, concerns: Sequence[Concern], *, frozen: bool = False
) -> list[TargetCard]:
    judgements = (withdrawn(assessment) if frozen else assessment).targets
    return [
        TargetCard(
            judgement,
            Timeline.of(assessment),
            [
                replace(c, serious=c.doubt in judgement.decisive) if c.doubt else c
                for c in concerns
                if not c.doubt or c.doubt in judgement.doubts
            ],
            breakdown=assessment.breakdown if judgement.window.end > assessment.as_of else None,
        )
        for judgement in judgements
    ]


def amount(judgement: Judgement, calendar: Calendar) -> str:
    """What is predicted or has come true, as its limit counts it."""
    seen, predicted = judgement.seen or 0, judgement.predicted or 0
    return judgement.target.limit.outcome(judgement.window, calendar, seen, predicted)


def worst_first(cards: Iterable[TargetCard]) -> list[TargetCard]:
    return sorted(cards, key=lambda card: card.severity)


def worst_tone(judged: Sequence[Judged]) -> int:
    """Lower is worse."""
    return min(map(_WORST_TONE_FIRST.index, {each.tone for each in judged} | {"good"}))


def worst(judged: Sequence[J]) -> list[J]:
    tone = _WORST_TONE_FIRST[worst_tone(judged)]
    return [each for each in judged if each.tone == tone]


def headline(judged: Sequence[Judged], noun: str) -> str:
    """Speaks of those with the worst news."""
    alike, total = worst(judged), len(judged)
    subject = f"{len(alike):,} of {counted(total, noun)}"
    if len(alike) == total:
        subject = {1: f"The {noun}", 2: f"Both {noun}s"}.get(total, f"All {total:,} {noun}s")
    return f"{subject} {state(alike)}"


def state(alike: Sequence[Judged]) -> str:
    """Of some with one tone, such as "are missed or at risk"."""
    if alike[0].tone == "unknown":
        return "cannot be judged"
    return f"{'is' if len(alike) == 1 else 'are'} {' or '.join(_counts(alike))}"


def tally(judged: Sequence[Judged]) -> str:
    return ", ".join(f"{count:,} {label}" for label, count in _counts(judged).items())


def _counts(judged: Sequence[Judged]) -> dict[str, int]:
    found = Counter("in_doubt" if each.tone == "warn" else each.verdict for each in judged)
    order = (*BAD, "unknown", "in_doubt", *GOOD)
    return {label.replace("_", " "): found[label] for label in order if found[label]}
