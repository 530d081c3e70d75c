"""The chances of a limit on the failures that are reported after shipping."""

import statistics
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from online_models import Forecast
from service.analysis.inputs.exposure import exposure_of
from service.analysis.inputs.reports import MOST_EARLIER
from service.analysis.targets.chances import ByKind
from service.analysis.targets.failures import FailureChances
from service.domain.clock import DAY
from service.domain.limits import MaxAfterRelease, Window
from service.domain.wording import number

# Failures added to both sides of a ratio, so that a few prove nothing.
_PRIOR_FAILURES = 5
_NOTABLE_RISE = 1.2
# For this long after shipping, the counts cannot yet show a rise.
_GRACE = 7 * DAY


@dataclass(frozen=True)
class AfterReleaseChances(FailureChances):
    """The window begins and ends within periods, so its ends are counted by the instant."""

    @property
    def waits_for_shipping(self) -> bool:
        return True

    def window(self, last: int | None = None) -> Window:
        return self.forecasts.series.window(self.target)

    def is_in_sight(self, last: int) -> bool:
        return last == self.window().last

    def ready_window(self, window: Window) -> Window | None:
        return None

    def units(self, window: Window) -> float:
        return 1.0

    def is_over(self, window: Window) -> bool:
        return window.end <= self.forecasts.as_of

    def seen(self, window: Window) -> int:
        """The ledger may lag behind the counts, so it only takes away what lies outside."""
        forecasts, calendar = self.forecasts, self.forecasts.series.calendar
        if forecasts.as_of < window.start:
            return 0
        seen = window.seen(forecasts.counts)
        if forecasts.ledger is None:
            return seen
        before = forecasts.ledger.reports.between(calendar.start(window.first), window.start)
        after = forecasts.ledger.reports.between(window.end, calendar.start(window.last + 1))
        return max(seen - before - after, 0)

    def details(self, window: Window, *, holds: bool) -> dict[str, object]:
        earlier = [{"version": name, "failures": count} for name, count, _ in self._earlier]
        return super().details(window, holds=holds) | {"after_earlier_releases": earlier}

    def remarks(self) -> tuple[str, ...]:
        if self.is_over(self.window()) or self._rise < _NOTABLE_RISE:
            return super().remarks()
        return (
            f"Reports rose {number(round(self._rise, 1))} times over when earlier releases "
            "shipped, and the forecast expects the same.",
            *super().remarks(),
        )

    @cached_property
    def _forecast(self) -> Forecast | None:
        """With only that share of the first and the last period which is left of the window."""
        forecasts, window = self.forecasts, self.window()
        series, now = forecasts.series, forecasts.history.open_period
        periods = np.arange(now, max(window.last, now) + 1)
        ahead = exposure_of(series, series.pauses, now, len(periods)).copy()
        start, end = map(series.calendar.position, (window.start, window.end))
        for step in {max(window.first - now, 0), len(periods) - 1}:
            since = max(now + step, forecasts.present, start)
            ahead[step] = series.observed(since, min(now + step + 1, end))
        ahead[periods >= window.first] *= self._rise
        return forecasts.primary.forecast(len(periods), forecasts.so_far, ahead, self.ship_period)

    @property
    def _elapsed(self) -> float:
        return 0.0

    @cached_property
    def _earlier(self) -> list[tuple[str, int, int]]:
        """Oldest first: a release's failures in as long a time after it shipped, and before."""
        forecasts, window = self.forecasts, self.window()
        series, ledger, length = forecasts.series, forecasts.ledger, window.end - window.start
        if ledger is None:
            return []
        found = []
        for release in series.shipped_earlier:
            start, reports = release.shipped_at or 0, ledger.earlier_reports.get(release.version)
            is_watched = start - length >= series.calendar.start(forecasts.history.first_period)
            if "version" not in dict(series.filters) and is_watched:
                reports = ledger.reports
            if reports and start < window.start and start + length <= forecasts.as_of:
                after, before = (reports.between(at, at + length) for at in (start, start - length))
                found.append((release.version, after, before))
        return found[-MOST_EARLIER:]

    @cached_property
    def _rise(self) -> float:
        """The ensemble knows no ship date, so it is told how far reports usually rose on one."""
        if self.forecasts.primary.release or self.window().start < self.forecasts.as_of - _GRACE:
            return 1.0
        rises = [(a + _PRIOR_FAILURES) / (b + _PRIOR_FAILURES) for _, a, b in self._earlier]
        return max(statistics.median(rises or [1.0]), 1.0)


CHANCES: ByKind = {MaxAfterRelease: AfterReleaseChances}
