"""Targets as cards, worst first, and the one line that sums them up."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from service.analysis.assessment import Assessment
from service.analysis.breakdown.tally import Breakdown
from service.analysis.targets.verdicts import Judgement, Verdict, unknown
from service.domain import wording
from service.domain.text import counted
from service.present.explanations import explanation
from service.web.pages.concerns import Concern, casts_doubt
from service.web.pages.timeline import Timeline

# Worst first. Tones have a shape as well as a colour.
_TONES: dict[Verdict, str] = {
    "missed": "bad",
    "at_risk": "bad",
    "unknown": "unknown",
    "on_track": "good",
    "met": "good",
}


@dataclass(frozen=True)
class TargetCard:
    judgement: Judgement
    timeline: Timeline
    concerns: Sequence[Concern] = ()
    # Whether this daemon has a page for the series.
    linked: bool = True
    # What stands out in its series lately, which is nothing to a window that has closed.
    breakdown: Breakdown | None = None

    @property
    def tone(self) -> str:
        """Good news that rests on doubtful counts is not shown as good."""
        tone = _TONES[self.judgement.verdict]
        # A verdict of met rests on no forecast, so trouble with the models is nothing to it.
        troubled = self.judgement.verdict != "met" and casts_doubt(self.concerns)
        doubtful = self.judgement.decisive or troubled
        return "warn" if tone == "good" and doubtful else tone

    @property
    def severity(self) -> tuple[int, float, int]:
        """Lower is worse."""
        judgement = self.judgement
        rank = list(_TONES).index("unknown" if self.tone == "warn" else judgement.verdict)
        return rank, judgement.probability or 0.0, judgement.window.date

    @property
    def explanation(self) -> str:
        """The words of `gate`, with period numbers in place of dates that were only assumed."""
        calendar = self.timeline.calendar
        text = explanation(self.judgement, calendar)
        for instant in filter(None, (self.judgement.window.date, self.judgement.ready_at)):
            text = text.replace(wording.date(instant, calendar), self.timeline.when(instant))
        return text


def cards_of(
    assessment: Assessment, concerns: Sequence[Concern], *, frozen: bool = False
) -> list[TargetCard]:
    """A `frozen` daemon's verdicts are withdrawn, as `gate` withdraws them."""
    judgements = assessment.targets
    if frozen:
        judgements = unknown(assessment.series, {}, "the daemon has stopped updating its verdicts")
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


def worst_first(cards: Iterable[TargetCard]) -> list[TargetCard]:
    return sorted(cards, key=lambda card: card.severity)


def headline(cards: Sequence[TargetCard]) -> str:
    """Speaks of the worst verdict."""
    if not cards:
        return "No release target is set"
    verdicts = Counter(card.judgement.verdict for card in cards)
    if verdicts["missed"] and verdicts["at_risk"]:
        return _some(verdicts["missed"] + verdicts["at_risk"], len(cards), "{is} missed or at risk")
    for count, state in (
        (verdicts["missed"], "{is} missed"),
        (verdicts["at_risk"], "{is} at risk"),
        (verdicts["unknown"], "cannot be judged"),
        (sum(card.tone == "warn" for card in cards), "{is} in doubt"),
    ):
        if count:
            return _some(count, len(cards), state)
    good = " or ".join(verdict.replace("_", " ") for verdict in _TONES if verdicts[verdict])
    return _some(len(cards), len(cards), "{is} " + good)


def _some(count: int, total: int, state: str) -> str:
    subject = f"{count:,} of {counted(total, 'target')}"
    if count == total:
        subject = {1: "The target", 2: "Both targets"}.get(total, f"All {total:,} targets")
    return f"{subject} {state.replace('{is}', 'is' if count == 1 else 'are')}"
