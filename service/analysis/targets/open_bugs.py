"""The chances of limits on how many bugs are open."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime, time, timedelta

import numpy as np

from online_models import BacklogForecast
from online_models.validation import MAX_HORIZON
from service.analysis.doubts import of_empty_lists, of_statuses, of_targets
from service.analysis.forecasts.forecasts import SIGHT_PERIODS
from service.analysis.inputs.open_bugs import OpenBugs
from service.analysis.targets.chances import ByKind, CannotJudge, Chances
from service.domain.clock import DAY, LATEST, rfc3339, to_instant, wall_clock
from service.domain.doubts import Doubt
from service.domain.limits import DownTo, MaxOpen, Window, end_of
from service.domain.spells import Way

_UNREAD = "the statuses are still being read"
# Advice may count on this many times the usual arrivals, where enough are expected.
_BUSY, _SURE_TO_COME = 1.5, 3


class OpenBugChances(Chances):
    @property
    def bugs(self) -> OpenBugs:
        if bugs := self.forecasts.models.backlog:
            return bugs
        raise CannotJudge(
            "no bug's status is known; poll the tracker, or export or send `status` and `closed_at`"
            if self.forecasts.ledger
            else _UNREAD
        )

    @property
    def forecast(self) -> BacklogForecast:
        if (forecast := self.forecasts.open_bugs_ahead) is None:
            raise CannotJudge(f"the open bugs have no forecast: {self.bugs.model}")
        return forecast

    @property
    def can_forecast(self) -> bool:
        return self.forecasts.open_bugs_ahead is not None and self.forecasts.has_enough_history

    def check(self, window: Window) -> None:
        _ = self.bugs if self.is_over(window) else self.forecast
        if self.seen(window) is None:
            raise CannotJudge(_UNREAD)

    def seen(self, window: Window) -> int | None:
        """The bugs open now, or when the date came."""
        if (bugs := self.forecasts.models.backlog) is None:
            return None
        is_past = self.is_over(window) and not window.is_now
        return bugs.open_at.get(window.end) if is_past else bugs.open

    def needs_history(self, window: Window) -> bool:
        is_too_many = self.bugs.open > window.allowed
        return not (self.is_over(window) or (is_too_many and not self.holds(window)))

    def doubts(self, window: Window) -> Iterator[Doubt]:
        yield from of_empty_lists.unfit_filters(self.forecasts, self.bugs)
        yield from of_targets.statuses(self.bugs, is_over=self.is_over(window))
        yield from of_statuses.maybe_reopened(self.bugs)
        if not self.is_over(window):
            yield from of_targets.fewer_arrivals(self)
        elif not window.is_now:
            yield from of_targets.date_passed(self, window, self.bugs.open)

    def of(self, window: Window, hidden: float = 0.0) -> float:
        room = window.allowed - hidden
        if room < 0 or self.is_over(window):
            return float(room >= (self.seen(window) or 0))
        return self.forecast.probability_at_most(room, self._time_of(window))

    def predicted(self, window: Window) -> float:
        if self.is_over(window):
            return self.seen(window) or 0
        times = [self.forecasts.elapsed, *range(1, self.forecast.horizon + 1)]
        return float(np.interp(self._time_of(window), times, [self.bugs.open, *self.forecast.mean]))

    def is_over(self, window: Window) -> bool:
        return window.is_now or window.end <= self.forecasts.as_of

    def details(self, window: Window, *, holds: bool) -> dict[str, object]:
        if holds or self.is_over(window):
            return {}
        # With none open, or too few to come, the risk is a late arrival, which no closing cures.
        coming = self._arrival_rate() * (self._time_of(window) - self.forecasts.elapsed)
        most = self.bugs.open + _BUSY * coming * (coming >= _SURE_TO_COME)
        needed = self._closings_needed(window)
        return {"closings_needed": needed if self.bugs.open and needed <= most else None}

    def remarks(self) -> tuple[str, ...]:
        """A list that has only just become short may not stay so."""
        ledger, as_of = self.forecasts.ledger, self.forecasts.as_of
        moves = (ledger.changes or {}).get(Way.FIXED) if ledger else None
        if moves is None or self.forecasts.series.shipped_by(as_of):
            return ()
        zone = self.forecasts.series.calendar.zone
        midnight = to_instant(datetime.combine(wall_clock(as_of, zone), time.min), zone)
        fixed, today = moves.count(as_of - DAY), moves.count(midnight)
        told = f"{fixed:,} were fixed in the last day"
        told += f", {today:,} of them today" * (0 < today < fixed)
        return (f"{told}.",) if fixed > max(self.bugs.open, 1) else ()

    def hidden(self, window: Window, doubt: Doubt) -> float:
        """Of the bugs that a doubt could bring, those that would still be open."""
        series, model = self.forecasts.series, self.bugs.model
        periods = series.observed(doubt.since, series.calendar.position(window.end))
        hidden, rate = doubt.anywhere + doubt.open_bugs, doubt.added + doubt.level
        if periods and rate:
            steps = min(math.ceil(periods), MAX_HORIZON)
            staying = steps if isinstance(model, str) else model.still_open(steps).sum()
            hidden += rate * max(float(staying), 1e-9) * min(periods, 1)
        return hidden

    def earliest_date(self, window: Window) -> int:
        """A date with no time stands for the end of its day, so this is the window's last day."""
        calendar = self.forecasts.series.calendar
        last_day = datetime.combine(wall_clock(window.end - 1, calendar.zone), time.min)
        is_whole = end_of(last_day, calendar) == window.end
        return to_instant(last_day, calendar.zone) if is_whole else window.end

    def _closings_needed(self, window: Window) -> int:
        """How many more bugs than expected must be closed by then to reach the confidence."""
        most = 1
        while not self.holds(window, -most) and most < 2**40:
            most *= 2
        return bisect_left(range(most), True, key=lambda more: self.holds(window, -more))

    def _arrival_rate(self) -> float:
        return self.bugs.arrival_rate(self.forecasts.series, self.forecasts.present)

    def _time_of(self, window: Window) -> float:
        calendar, forecasts = self.forecasts.series.calendar, self.forecasts
        ahead = calendar.position(window.end) - forecasts.history.open_period
        return min(max(ahead, forecasts.elapsed), self.forecast.horizon)


class DownToChances(OpenBugChances):
    """A list that is short enough now has got there, so that takes no forecast."""

    @property
    def can_forecast(self) -> bool:
        if self.forecasts.open_bugs_ahead is None:
            return False
        return bool(self.bugs.earlier) or self.forecasts.has_enough_history

    def window(self, last: int | None = None) -> Window:
        """From the date on it is what is open now; or once the release has shipped, what was."""
        window, as_of = super().window(last), self.forecasts.as_of
        if last is not None or window.is_now:
            return window
        if (shipped_by := self.forecasts.series.shipped_by(as_of)) is not None:
            return window._replace(end=shipped_by, is_now=as_of < shipped_by)
        return window._replace(is_now=window.date <= as_of)

    def check(self, window: Window) -> None:
        if not self._is_down(window):
            super().check(window)

    def needs_history(self, window: Window) -> bool:
        is_fact = self.is_over(window) or self._is_down(window)
        return not (is_fact or self.bugs.earlier) and self.holds(window)

    def doubts(self, window: Window) -> Iterator[Doubt]:
        yield from of_empty_lists.unfit_filters(self.forecasts, self.bugs)
        is_fact = self.is_over(window) or self._is_down(window)
        yield from of_targets.statuses(self.bugs, is_over=is_fact)
        yield from of_statuses.maybe_reopened(self.bugs)
        if not is_fact:
            yield from of_targets.fewer_arrivals(self)

    def of(self, window: Window, hidden: float = 0.0) -> float:
        room, seen = window.allowed - hidden, self.seen(window) or 0
        if seen <= room or room < 0 or self.is_over(window) or not self.forecasts.open_bugs_ahead:
            return float(seen <= room)
        return self.forecast.probability_down_to(room, self._time_of(window))

    def predicted(self, window: Window) -> float:
        has_forecast = self.forecasts.open_bugs_ahead is not None
        return super().predicted(window) if has_forecast else self.seen(window) or 0

    def details(self, window: Window, *, holds: bool) -> dict[str, object]:
        if self.is_over(window) and not window.is_now:
            return {}
        details: dict[str, object] = {"arrivals_per_period": self._arrival_rate()}
        if not self._is_down(window):
            likely = self._first_reaching(0.5, window) if self.can_forecast else None
            details["likely_at"] = rfc3339(likely.date) if likely else None
            details["closings_needed"] = None if holds else self.bugs.open - window.allowed
        return details

    def hidden(self, window: Window, doubt: Doubt) -> float:
        """Bugs that have yet to arrive take nothing from a list that has got there."""
        if self._is_down(window):
            calendar, present = self.forecasts.series.calendar, self.forecasts.present
            if calendar.position(window.end) > present:
                if doubt.since >= present:
                    return doubt.anywhere + doubt.open_bugs
                window = window._replace(end=self.forecasts.as_of)
        return super().hidden(window, doubt)

    def ready_window(self, window: Window) -> Window | None:
        if self._is_down(window) or (self.is_over(window) and not window.is_now):
            return None
        return self._first_reaching(self.target.confidence, window)

    def earliest_date(self, window: Window) -> int:
        return window.date

    def _is_down(self, window: Window) -> bool:
        is_current = window.is_now or not self.is_over(window)
        return is_current and self.bugs.open <= window.allowed

    def _first_reaching(self, chance: float, own: Window) -> Window | None:
        """That of the first day, or shorter period, by whose end the list has that chance."""
        series, forecasts = self.forecasts.series, self.forecasts
        calendar, now = series.calendar, forecasts.history.open_period
        step, first = timedelta(days=1), wall_clock(forecasts.as_of, calendar.zone)
        if calendar.period.millis < DAY:
            step = timedelta(milliseconds=calendar.period.millis)
            first = wall_clock(calendar.start(now + 1), calendar.zone)
        else:
            first = datetime.combine(first, time.min)
        periods = min(max(own.last - now, 0) + SIGHT_PERIODS, self.forecast.horizon - 1)
        reach = min(periods * calendar.period.millis, LATEST - DAY - forecasts.as_of)
        steps = range(timedelta(milliseconds=reach) // step)

        def window(count: int) -> Window:
            found = self.target.limit.window(series, first + count * step, None)
            return found._replace(limit=own.limit)

        count = bisect_left(steps, True, key=lambda count: self.of(window(count)) >= chance)
        return window(count) if count < len(steps) else None


CHANCES: ByKind = {MaxOpen: OpenBugChances, DownTo: DownToChances}
