"""Will the release meet its target? The chance, the verdict, and whether it survives its doubts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, get_args

from online_models import BacklogForecast, Forecast
from online_models.validation import MAX_HORIZON
from service.analysis.doubts.of_targets import doubts_about
from service.analysis.evidence import Evidence
from service.analysis.targets.chances import SIGHT_PERIODS, Chances, FailureChances, OpenBugChances
from service.domain.doubts import FEED_KINDS, Doubt
from service.domain.series import Series
from service.domain.targets import Target, Window

Verdict = Literal["on_track", "at_risk", "met", "missed", "unknown"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

FAN_PERIODS = 12


@dataclass(frozen=True)
class Judgement:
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
    # For open bugs at risk: how many more than expected must be closed in the periods left.
    closings_needed: tuple[int, float] | None = None
    remarks: tuple[str, ...] = ()
    # The doubts that keep it from being judged, or that could overturn a good verdict.
    decisive: tuple[Doubt, ...] = ()
    # What the counts alone say, where doubts have made that unknown.
    withheld: "Judgement | None" = None

    @property
    def limit(self) -> float | None:
        """In one period. A limit per unit of effort has none while the effort is unknown."""
        per_effort = self.target.max_failures_per_effort is not None
        return None if per_effort and self.reason else self.window.limit


# The chances are None where the target cannot be judged.
Assessment = tuple[Judgement, Chances | None]


def horizon_for(series: Series, open_period: int) -> int:
    """How many periods ahead the forecast must see."""
    lasts = (series.window(target).last for target in series.targets)
    needs = [max(last - open_period, 0) + 1 + SIGHT_PERIODS for last in lasts]
    return min(max(needs, default=FAN_PERIODS), MAX_HORIZON)


def unknown(
    series: Series, counts: Mapping[int, int], reason: str, doubts: tuple[Doubt, ...] = ()
) -> tuple[Judgement, ...]:
    """Every target of the series, as one that cannot be judged."""
    decisive = tuple(doubt for doubt in doubts if doubt.kind in FEED_KINDS)
    return tuple(
        Judgement(
            target,
            window,
            window.seen(counts) if target.max_open is None else None,
            doubts,
            reason=reason,
            decisive=decisive,
        )
        for target, window in ((target, series.window(target)) for target in series.targets)
    )


def assess(evidence: Evidence, doubts: tuple[Doubt, ...] = ()) -> Iterator[Assessment]:
    """Each target by the counts alone, which is quick. `judge` completes it."""
    series, bugs = evidence.series, evidence.outlook.backlog
    horizon = horizon_for(series, evidence.history.open_period)
    failures = cache(lambda: evidence.forecast(horizon))
    backlog = cache(lambda: bugs.forecast(series, evidence.present, horizon) if bugs else None)
    for facts in unknown(series, evidence.counts, "; ".join(evidence.feed.problems), doubts):
        if facts.reason:
            yield facts, None
        elif facts.window.last - evidence.history.open_period >= MAX_HORIZON:
            reason = f"the date is more than {MAX_HORIZON} periods away; use a longer period"
            yield replace(facts, reason=reason), None
        elif facts.target.max_open is None:
            yield _of_failures(facts, evidence, failures())
        else:
            yield _of_open_bugs(facts, evidence, backlog())


def judge(judgement: Judgement, chances: Chances | None) -> Judgement:
    """A bad verdict stays bad. A good one stands only if it would with the worst of its doubts."""
    if chances is None:
        return judgement
    window, series = judgement.window, chances.evidence.series
    if ready := chances.ready_window(window):
        then = holding(series, (*judgement.doubts, *doubts_about(chances, ready)))
        in_doubt = bool(then and chances.overturning(ready, then))
        ready_at = chances.earliest_date(ready)
        judgement = replace(judgement, ready_at=ready_at, ready_in_doubt=in_doubt)
    doubts = (*judgement.doubts, *doubts_about(chances, window))
    judgement = replace(judgement, doubts=doubts)
    if not isinstance(chances, OpenBugChances):
        judgement = replace(judgement, remarks=tuple(chances.evidence.leading.remarks))
    elif judgement.verdict == "at_risk":
        left = series.calendar.position(window.end) - chances.evidence.present
        judgement = replace(judgement, closings_needed=(chances.closings_needed(window), left))
    if judgement.verdict not in ("on_track", "met"):
        return judgement
    open_doubts = (doubt for doubt in doubts if doubt.kind not in series.accepted_doubts)
    decisive = tuple(chances.overturning(window, open_doubts))
    if not holding(series, decisive):
        return replace(judgement, decisive=decisive)
    target, seen = judgement.target, judgement.seen
    return Judgement(target, window, seen, doubts, decisive=decisive, withheld=judgement)


def holding(series: Series, doubts: Iterable[Doubt]) -> list[Doubt]:
    """Those that the config lets make a good verdict unknown."""
    return [
        doubt
        for doubt in doubts
        if doubt.kind in FEED_KINDS
        or (series.settings.doubts_hold and doubt.kind not in series.accepted_doubts)
    ]


def _of_failures(facts: Judgement, evidence: Evidence, forecast: Forecast | None) -> Assessment:
    leading, window = evidence.leading, evidence.window(facts.target)
    obstacle = _too_little_data(evidence) or _unfit_window(facts.target, window, evidence)
    if obstacle or forecast is None:
        reason = obstacle or f"the {leading.name} model has no forecast: {leading.result.reason}"
        return replace(facts, reason=reason), None
    chances = FailureChances(facts.target, evidence, forecast)
    return _by_the_counts(replace(facts, window=window), chances), chances


def _unfit_window(target: Target, window: Window, evidence: Evidence) -> str | None:
    if window.first < evidence.leading.first_period:
        return "the window begins before the series does; give the series an earlier start"
    if not window.periods:
        return "the whole window lies in a pause; move the date, or widen the window"
    if target.max_failures_per_effort is not None and not evidence.effort_in(window):
        where = "in the window" if evidence.history.effort else "for any closed period"
        return f"no effort is stated {where}; send or import `effort`"
    return None


def _of_open_bugs(
    facts: Judgement, evidence: Evidence, forecast: BacklogForecast | None
) -> Assessment:
    bugs, window = evidence.outlook.backlog, facts.window
    is_over = window.end <= evidence.as_of
    if bugs is None and evidence.ledger:
        reason = (
            "no bug's status is known; poll the tracker, or export or send `status` and `closed_at`"
        )
        return replace(facts, reason=reason), None
    if bugs is None or (is_over and window.end not in bugs.open_at):
        return replace(facts, reason="the statuses are still being read"), None
    facts = replace(facts, seen=bugs.open_at[window.end] if is_over else bugs.open)
    if forecast is None or isinstance(bugs.model, str):
        return replace(facts, reason=f"the open bugs have no forecast: {bugs.model}"), None
    chances = OpenBugChances(facts.target, evidence, bugs, bugs.model, forecast)
    judgement = _by_the_counts(facts, chances)
    # Too many open bugs are plain to see, however short the history is.
    is_plain = is_over or (judgement.verdict == "at_risk" and bugs.open > window.allowed)
    if not is_plain and (obstacle := _too_little_data(evidence)):
        return replace(facts, reason=obstacle), None
    return judgement, chances


def _too_little_data(evidence: Evidence) -> str | None:
    observed, least = evidence.periods_observed, evidence.periods_needed
    if not evidence.counts:
        return "no failure has been counted yet, so the feed or the filter may be wrong"
    if observed < least:
        return f"too little data: {observed} of the {least} closed periods needed"
    return None


def _by_the_counts(facts: Judgement, chances: Chances) -> Judgement:
    window, probability = facts.window, chances.of(facts.window)
    holds = probability >= facts.target.confidence
    verdict: Verdict = "on_track" if holds else "at_risk"
    if chances.is_over(window):
        verdict = "met" if holds else "missed"
    predicted = chances.predicted(window)
    return replace(
        facts, verdict=verdict, reason=None, predicted=predicted, probability=probability
    )
