"""Will the release meet its target? The chance, the verdict, and whether it survives its doubts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from online_models.validation import MAX_HORIZON
from service.analysis.doubts.of_descoping import descoped
from service.analysis.doubts.of_targets import unpolled
from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.targets import after_release, failures, open_bugs
from service.analysis.targets.chances import CannotJudge, Chances
from service.domain.doubts import FEED_KINDS, Doubt
from service.domain.limits import Window
from service.domain.series import Series
from service.domain.targets import Target
from service.domain.verdicts import GOOD, Verdict

_CHANCES = failures.CHANCES | after_release.CHANCES | open_bugs.CHANCES


@dataclass(frozen=True)
class Judgement:
    """One target's part of an assessment."""

    target: Target
    window: Window
    # The failures in the window so far; or the bugs open now, or when its date came.
    seen: int | None
    doubts: tuple[Doubt, ...] = ()
    verdict: Verdict = "unknown"
    # Why it is unknown, unless that is for its doubts alone.
    reason: str | None = None
    predicted: float | None = None
    probability: float | None = None
    # The earliest date that the counts alone would put on track, and whether doubts would hold it.
    ready_at: int | None = None
    ready_in_doubt: bool = False
    # False where the history is too short to look for that date.
    looked_ahead: bool = True
    # From the present to the end of the window.
    periods_left: float = 0.0
    # Keys of the target's document that only its kind fills.
    details: Mapping[str, object] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    # The doubts that keep it from being judged, or that could overturn a good verdict.
    decisive: tuple[Doubt, ...] = ()
    # What the counts alone say, where doubts have made that unknown.
    withheld: "Judgement | None" = None

    @property
    def limit(self) -> float | None:
        """In one period. A limit per unit of effort has none while the effort is unknown."""
        return None if self.target.limit.follows_effort and self.reason else self.window.limit


def chances_of(target: Target, forecasts: Forecasts) -> Chances:
    return _CHANCES[type(target.limit)](target, forecasts)


def unknown(
    series: Series, counts: Mapping[int, int], reason: str, doubts: tuple[Doubt, ...] = ()
) -> tuple[Judgement, ...]:
    """Every target of the series, as one that cannot be judged."""
    decisive = tuple(doubt for doubt in doubts if doubt.kind in FEED_KINDS)
    return tuple(
        Judgement(
            target,
            window,
            window.seen(counts) if target.limit.counts == "failures" else None,
            doubts,
            reason=reason,
            decisive=decisive,
        )
        for target, window in ((target, series.window(target)) for target in series.targets)
    )


def judge_by_counts(
    forecasts: Forecasts, doubts: tuple[Doubt, ...] = ()
) -> Iterator[tuple[Judgement, Chances | None]]:
    """Quick, and `judge` completes it. The chances are None where a target cannot be judged."""
    problems = "; ".join(forecasts.feed.problems)
    for facts in unknown(forecasts.series, forecasts.counts, problems, doubts):
        if problems:
            yield facts, None
            continue
        chances = chances_of(facts.target, forecasts)
        window = chances.window()
        facts = replace(facts, seen=chances.seen(window))
        try:
            yield _by_the_counts(replace(facts, window=window), chances), chances
        except CannotJudge as reason:
            yield replace(facts, reason=str(reason)), None


def judge(judgement: Judgement, chances: Chances | None) -> Judgement:
    """A bad verdict stays bad. A good one stands only if it would with the worst of its doubts."""
    if chances is None:
        return judgement
    window, series = judgement.window, chances.forecasts.series
    is_good = judgement.verdict in GOOD
    doubts = (*judgement.doubts, *doubts_about(chances, window))
    judgement = replace(
        _with_ready_date(judgement, chances),
        doubts=doubts,
        periods_left=series.calendar.position(window.end) - chances.forecasts.present,
        details=chances.details(window, holds=is_good),
        remarks=chances.remarks(),
        looked_ahead=chances.can_forecast and (is_good or not chances.waits_for_shipping),
    )
    if not is_good:
        return judgement
    open_doubts = (doubt for doubt in doubts if doubt.kind not in series.accepted_doubts)
    decisive = tuple(chances.overturning(window, open_doubts))
    if not holding(series, decisive):
        return replace(judgement, decisive=decisive)
    target, seen = judgement.target, judgement.seen
    return Judgement(target, window, seen, doubts, decisive=decisive, withheld=judgement)


def doubts_about(chances: Chances, window: Window) -> Iterator[Doubt]:
    yield from chances.doubts(window)
    yield from unpolled(chances, window)
    yield from descoped(chances, window)


def holding(series: Series, doubts: Iterable[Doubt]) -> list[Doubt]:
    """Those that the config lets make a good verdict unknown."""
    return [
        doubt
        for doubt in doubts
        if doubt.kind in FEED_KINDS
        or (series.settings.doubts_hold and doubt.kind not in series.accepted_doubts)
    ]


def _with_ready_date(judgement: Judgement, chances: Chances) -> Judgement:
    ready = chances.ready_window(judgement.window) if chances.can_forecast else None
    if ready is None:
        return judgement
    then = holding(chances.forecasts.series, (*judgement.doubts, *doubts_about(chances, ready)))
    in_doubt = bool(then and chances.overturning(ready, then))
    return replace(judgement, ready_at=chances.earliest_date(ready), ready_in_doubt=in_doubt)


def _by_the_counts(facts: Judgement, chances: Chances) -> Judgement:
    window = facts.window
    if window.last - chances.forecasts.history.open_period >= MAX_HORIZON:
        raise CannotJudge(f"the date is more than {MAX_HORIZON} periods away; use a longer period")
    try:
        chances.check(window)
    except CannotJudge:
        # A short history is the likelier cause, and the one that time cures.
        if facts.target.limit.counts == "failures":
            _check_history(chances.forecasts)
        raise
    if chances.needs_history(window):
        _check_history(chances.forecasts)
    probability = chances.of(window)
    holds = probability >= facts.target.confidence
    verdict: Verdict = "on_track" if holds else "at_risk"
    if chances.is_over(window):
        verdict = "met" if holds else "missed"
    predicted = chances.predicted(window)
    return replace(
        facts, verdict=verdict, reason=None, predicted=predicted, probability=probability
    )


def _check_history(forecasts: Forecasts) -> None:
    observed, least = forecasts.periods_observed, forecasts.periods_needed
    if not (forecasts.counts or forecasts.leans_on_dates):
        raise CannotJudge("no failure has been counted yet, so the feed or the filter may be wrong")
    if observed < least:
        raise CannotJudge(f"too little data: {observed} of the {least} complete periods needed")
