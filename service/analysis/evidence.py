"""All that a series' doubts and verdicts are drawn from, at one instant."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from online_models import Forecast
from online_models.validation import Floats
from service.analysis.forecasts.models import Outlook
from service.analysis.forecasts.primary import Leading
from service.analysis.inputs.exposure import exposure_of, year_end_of
from service.analysis.inputs.history import History, in_periods
from service.analysis.inputs.ledger_summary import LedgerSummary
from service.domain.doubts import FEED_KINDS, UNBOUNDED, Doubt
from service.domain.series import Series
from service.domain.targets import Target, Window


def steps_in_a_period(series: Series, outlook: Outlook | None) -> int:
    """How often in a period the passing of time changes what is said of the series."""
    return 100 if series.targets or (outlook and outlook.backlog) else 1


@dataclass(frozen=True)
class Feed:
    """What is known of the way by which the failures came."""

    doubts: tuple[Doubt, ...] = ()
    # Polled sources have been read up to here.
    complete_until: int | None = None
    last_event_at: int | None = None
    sources: tuple[str, ...] = ()
    # Those that are told only of a series with targets.
    doubts_of_targets: tuple[Doubt, ...] = ()

    def doubts_for(self, series: Series) -> tuple[Doubt, ...]:
        return self.doubts + self.doubts_of_targets * bool(series.targets)

    def as_seen_by(self, series: Series, ledger: LedgerSummary | None) -> "Feed":
        """An old import is in doubt from its end on, until something later is heard."""
        heard_at = ledger.last_heard_at if ledger else 0
        doubts = tuple(
            replace(doubt, since=series.calendar.position(doubt.ends_at), added=UNBOUNDED)
            if doubt.ends_at
            else doubt
            for doubt in self.doubts
            if not doubt.ends_at or heard_at <= doubt.ends_at
        )
        return self if doubts == self.doubts else replace(self, doubts=doubts)

    @property
    def problems(self) -> list[str]:
        """While there is one, nothing can be judged."""
        return [doubt.message for doubt in self.doubts if doubt.kind in FEED_KINDS]


@dataclass(frozen=True)
class Evidence:
    series: Series
    counts: Mapping[int, int]
    as_of: int
    leading: Leading
    # None until the ledger has been read.
    ledger: LedgerSummary | None
    feed: Feed

    @property
    def outlook(self) -> Outlook:
        return self.leading.outlook

    @property
    def history(self) -> History:
        return self.outlook.history

    @cached_property
    def elapsed(self) -> float:
        """Of the open period. Rounded down, so that an answer holds for a while."""
        history, steps = self.history, steps_in_a_period(self.series, self.outlook)
        gone = (self.as_of - history.open_start) * steps // history.open_millis
        return min(max(gone, 0), steps - 1) / steps

    @property
    def present(self) -> float:
        """As a position in the calendar."""
        return self.history.open_period + self.elapsed

    @property
    def periods_observed(self) -> int:
        history = self.history
        return int((history.exposure[self.leading.first_period - history.first_period :] > 0).sum())

    @property
    def periods_needed(self) -> int:
        """For a verdict. A release can lean on earlier ones."""
        settings = self.series.settings
        return (
            1 if self.leading.earlier and not settings.min_periods_is_set else settings.min_periods
        )

    @cached_property
    def so_far(self) -> tuple[int, float]:
        """The open period's representative failures, and its exposure."""
        period, series = self.history.open_period, self.series
        count = self.counts.get(period, 0) - self.counts.get(~period, 0)
        share = series.observed(period, self.present, series.unrepresentative)
        if not (effort := self.history.effort):
            return count, share
        # A whole period's effort may be stated before it is spent, or only afterwards.
        slower, faster = sorted((self.history.recent_exposure, 1.0))
        stated = float(effort.stated[-1]) / effort.assumed
        return count, min(stated, share * faster) if stated else share * slower

    def forecast(self, horizon: int) -> Forecast | None:
        """The one that targets are judged by: it knows the open period, and the pauses ahead."""
        ahead = exposure_of(self.series, self.series.pauses, self.history.open_period, horizon)
        return self.leading.forecast(horizon, self.so_far, ahead)

    def window(self, target: Target, last: int | None = None) -> Window:
        """As `Series.window`, with a limit per unit of effort turned into one per period."""
        window = self.series.window(target, last)
        if target.max_failures_per_effort is None or not window.periods:
            return window
        allowed = target.max_failures_per_effort * self.effort_in(window)
        return window._replace(limit=allowed / window.periods)

    def effort_in(self, window: Window) -> float:
        """What has been stated of it, and what is assumed for the rest."""
        history = self.history
        if not (effort := history.effort):
            return 0.0
        first, end = (max(at - history.first_period, 0) for at in (window.first, window.last + 1))
        ahead = self.series.observed(max(window.first, self.present), window.last + 1)
        if window.first <= history.open_period <= window.last:
            ahead += self.so_far[1]
        return float(effort.stated[:-1][first:end].sum() + effort.assumed * ahead)

    @cached_property
    def recorded(self) -> Floats:
        """The representative failures of each period, the open one last."""
        return np.append(self.history.representative, float(self.so_far[0]))

    @cached_property
    def attention(self) -> Floats:
        """For the same periods, the exposure outside the year's end, when quiet proves little."""
        history = self.history
        year_end = np.append(history.year_end, year_end_of(self.series, history.open_period, 1))
        exposure = np.append(history.exposure, self.so_far[1]) / history.recent_exposure
        if effort := history.effort:
            # Effort that has stopped coming is no excuse: its feed may have died with the rest.
            exposure[:-1] = np.where(effort.stated[:-1], exposure[:-1], effort.unpaused)
        attention: Floats = exposure * (1 - year_end)
        return attention

    def aligned(self, counts: Mapping[int, int]) -> Floats:
        """Other counts, for the same periods."""
        return in_periods(counts, self.history.first_period, len(self.recorded)).astype(float)
