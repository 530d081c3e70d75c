"""The second of the three results: a series' data with its forecasts, as they stand at present."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from online_models import BacklogForecast, Forecast
from online_models.validation import MAX_HORIZON, Floats
from service.analysis.forecasts.models import ModelForecasts
from service.analysis.forecasts.primary import PrimaryForecast
from service.analysis.inputs.exposure import exposure_of, year_end_of
from service.analysis.inputs.history import History, in_periods
from service.analysis.inputs.series_data import SeriesData
from service.domain.limits import Window
from service.domain.series import Series

# How far a forecast is shown where no target asks for more.
FAN_PERIODS = 12
# How far past its date a target is followed before it is called not in sight.
SIGHT_PERIODS = 104


def horizon_for(series: Series, open_period: int) -> int:
    """How many periods ahead the forecast must see."""
    lasts = (series.window(target).last for target in series.targets)
    needs = [max(last - open_period, 0) + 1 + SIGHT_PERIODS for last in lasts]
    return min(max(needs, default=FAN_PERIODS), MAX_HORIZON)


def steps_in_a_period(series: Series, models: ModelForecasts | None) -> int:
    """How often in a period the passing of time changes what is said of the series."""
    return 100 if series.targets or (models and models.backlog) else 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecasts(SeriesData):
    primary: PrimaryForecast

    @property
    def models(self) -> ModelForecasts:
        return self.primary.models

    @property
    def history(self) -> History:
        return self.models.history

    @cached_property
    def elapsed(self) -> float:
        """Of the open period. Rounded down, so that an answer holds for a while."""
        history, steps = self.history, steps_in_a_period(self.series, self.models)
        gone = (self.as_of - history.open_start) * steps // history.open_millis
        return min(max(gone, 0), steps - 1) / steps

    @property
    def present(self) -> float:
        """As a position in the calendar."""
        return self.history.open_period + self.elapsed

    @property
    def periods_observed(self) -> int:
        history = self.history
        return int((history.exposure[self.primary.first_period - history.first_period :] > 0).sum())

    @property
    def periods_needed(self) -> int:
        """For a verdict. A release can lean on earlier ones."""
        settings = self.series.settings
        if settings.min_periods_is_set or not (self.primary.earlier or self.leans_on_dates):
            return settings.min_periods
        return 0 if self.leans_on_dates else 1

    @property
    def leans_on_dates(self) -> bool:
        """With its ship date and earlier releases, a version needs no failure of its own."""
        primary = self.primary
        return primary.ship_period is not None and bool(primary.earlier or primary.shipped_earlier)

    @property
    def has_enough_history(self) -> bool:
        has_begun = bool(self.counts) or self.leans_on_dates
        return has_begun and self.periods_observed >= self.periods_needed

    @cached_property
    def so_far(self) -> tuple[int, float]:
        """The open period's representative failures, and its exposure."""
        period, series = self.history.open_period, self.series
        count = self.counts.get(period, 0) - self.set_aside.get(period, 0)
        share = series.observed(period, self.present, series.unrepresentative)
        if not (effort := self.history.effort):
            return count, share
        # A whole period's effort may be stated before it is spent, or only afterwards.
        slower, faster = sorted((self.history.recent_exposure, 1.0))
        stated = float(effort.stated[-1]) / effort.assumed
        return count, min(stated, share * faster) if stated else share * slower

    def forecast(self, horizon: int, ship_period: int | None = None) -> Forecast | None:
        """The one that targets are judged by: it knows the open period, and the pauses ahead."""
        ahead = exposure_of(self.series, self.series.pauses, self.history.open_period, horizon)
        return self.primary.forecast(horizon, self.so_far, ahead, ship_period)

    @cached_property
    def failures_ahead(self) -> Forecast | None:
        """As far as the series' targets need."""
        return self.forecast(horizon_for(self.series, self.history.open_period))

    @cached_property
    def open_bugs_ahead(self) -> BacklogForecast | None:
        bugs, horizon = self.models.backlog, horizon_for(self.series, self.history.open_period)
        return bugs.forecast(self.series, self.present, horizon) if bugs else None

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
