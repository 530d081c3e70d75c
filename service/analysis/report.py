"""All that is known of one series at one moment. Metrics, the API and the page show this."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import starmap

import numpy as np

from online_models import MODELS, BacklogForecast, NoEstimate, RecentTrend, recent_trend
from service.analysis.breakdown.tally import Breakdown
from service.analysis.doubts import of_counts, of_labels
from service.analysis.evidence import Evidence, Feed
from service.analysis.forecasts.growth import Growth
from service.analysis.forecasts.models import Outlook
from service.analysis.forecasts.primary import Leading, leading_model
from service.analysis.forecasts.results import ModelResult
from service.analysis.inputs.ledger_summary import LedgerSummary
from service.analysis.inputs.open_bugs import OpenBugs
from service.analysis.targets.verdicts import Judgement, assess, judge, unknown
from service.domain.doubts import UNBOUNDED, Doubt
from service.domain.series import Series

_UNCHECKED = Doubt("unchecked", "its labels and heartbeats are still being read", UNBOUNDED)


@dataclass(frozen=True, eq=False)
class Report:
    series: Series
    # The instant that it takes as the present.
    as_of: int
    failures: int
    open_period: int
    open_period_failures: int
    # Either an outlook, or the reason why there is none.
    outlook: Outlook | None
    problem: str | None
    targets: tuple[Judgement, ...]
    feed: Feed
    # Those of the series. A target has these, and any about its own window.
    doubts: tuple[Doubt, ...]
    # Present with an outlook.
    evidence: Evidence | None = None
    recent_trend: RecentTrend | None = None
    # Quiet periods since failures stopped abruptly with nothing to vouch for that; or 0.
    sudden_silence: int = 0
    # Says so if the open period is already above its forecast.
    surge: str | None = None
    # As a position in the calendar, rounded down.
    present: float = 0.0
    # The ensemble, and so the verdicts, do not yet reflect every closed count.
    pending: bool = False
    # The verdicts lack some entries that are counted, but none from before `covers_until`.
    lagging: bool = False
    covers_until: int | None = None
    # Since when some model has been waiting for a refit.
    refit_due_since: int | None = None
    refitted_at: int | None = None
    # False for a table that gives no dates: its periods are merely placed to end now.
    dated: bool = True
    # Goel-Okumoto and S-shaped on a table's exact failure times, by model name.
    exact_fits: Mapping[str, Mapping[str, object]] = field(default_factory=dict)

    @property
    def period_seconds(self) -> float:
        return self.series.calendar.length(self.open_period) / 1000

    @property
    def leading(self) -> Leading | None:
        return self.evidence.leading if self.evidence else None

    @property
    def breakdown(self) -> Breakdown | None:
        return self.evidence.ledger.breakdown if self.evidence and self.evidence.ledger else None

    @property
    def models(self) -> dict[str, ModelResult]:
        """Every model's result, the leading one first."""
        if not (self.leading and self.outlook):
            return dict.fromkeys(MODELS, ModelResult(self.problem))
        return {self.leading.name: self.leading.result} | self.outlook.models

    @property
    def backlog(self) -> OpenBugs | None:
        return self.outlook.backlog if self.outlook else None

    def growth(self, reviewed: Growth | None = None) -> Growth | None:
        """A release's own, or else that of a review; withheld where the present belies it."""
        growth = (self.outlook and self.outlook.growth) or reviewed
        if growth is None or growth.reason:
            return growth
        if self.feed.problems or self.sudden_silence:
            return Growth("failures may be missing from the counts")
        # A fit to exact times has seen the open period.
        if not self.exact_fits and (self.surge or self.open_period_failures > growth.upper):
            return Growth("the open period has had more failures than the curves allow for")
        return growth

    def backlog_forecast(self, horizon: int) -> BacklogForecast | None:
        return self.backlog.forecast(self.series, self.present, horizon) if self.backlog else None


def report_on(
    series: Series,
    counts: Mapping[int, int],
    as_of: int,
    feed: Feed,
    outlook: Outlook | str,
    ledger: LedgerSummary | None = None,
) -> Report:
    """In place of an outlook, give the reason why there is none."""
    feed = feed.as_seen_by(series, ledger)
    total = sum(count for period, count in counts.items() if period >= 0)
    reason, found = (outlook, None) if isinstance(outlook, str) else (None, outlook)
    period = found.history.open_period if found else series.calendar.index(as_of)
    counted = partial(Report, series, as_of, total, period, counts.get(period, 0), found, reason)
    if found is None:
        doubts = feed.doubts_for(series)
        targets = unknown(series, counts, "; ".join(feed.problems) or reason or "", doubts)
        return counted(targets, feed, doubts)
    evidence = Evidence(series, counts, as_of, leading_model(series, found, ledger), ledger, feed)
    doubts, surge = tuple(doubts_of(evidence)), of_counts.open_surge(evidence)
    is_silent = any(doubt.kind in ("silence", "partial_silence") for doubt in doubts)
    return counted(
        tuple(starmap(judge, assess(evidence, doubts))),
        feed,
        doubts,
        # A copy, without the arrays that judging has cached.
        evidence=replace(evidence),
        recent_trend=_recent_trend(evidence, with_open_period=bool(surge)),
        sudden_silence=of_counts.quiet_periods(evidence.recorded) if is_silent else 0,
        surge=surge,
        present=evidence.present,
    )


def doubts_of(evidence: Evidence) -> Iterator[Doubt]:
    yield from evidence.feed.doubts_for(evidence.series)
    yield from of_counts.surges(evidence)
    yield from of_counts.silences(evidence)
    yield from of_counts.unstated_effort(evidence)
    if evidence.series.targets and (ledger := evidence.ledger):
        yield from of_labels.unmatched_filters(evidence, ledger)
        yield from of_labels.version_twins(evidence, ledger)
        yield from of_labels.unlabelled(evidence, ledger)
    elif evidence.series.targets:
        yield _UNCHECKED


def _recent_trend(evidence: Evidence, *, with_open_period: bool) -> RecentTrend | None:
    """An open period that has outrun its forecast is taken as if it had ended."""
    history, factor = evidence.history, evidence.leading.year_end_factor
    counts, exposure = (
        history.representative,
        history.exposure * (1 - history.year_end * (1 - factor)),
    )
    with suppress(NoEstimate):
        if with_open_period:
            return recent_trend(evidence.recorded, np.append(exposure, 1.0))
        return recent_trend(counts, exposure)
    return None
