"""The kinds of limit that a target can set. Each owns its window, its words and its keys.

Other code asks a limit what it is like, and never which kind it is. docs/how-to/contribute.md lists
what a new kind takes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, TypeVar

from service.domain.clock import to_instant
from service.domain.periods import Calendar
from service.domain.wording import number, period_name, period_noun

if TYPE_CHECKING:
    from service.domain.series import Series
    from service.domain.targets import Requirement

Number = TypeVar("Number", int, float)


class Window(NamedTuple):
    """For a limit on open bugs it is one period, cut short at the moment that is judged."""

    date: int
    # Its first and last periods, and the instants at which it starts and ends.
    first: int
    last: int
    start: int
    end: int
    # Its length without the pauses, and what is allowed in one period.
    periods: float
    limit: float
    # The date rolls, and is today: what is open now is judged, not what will be by evening.
    is_now: bool = False

    @property
    def allowed(self) -> int:
        # In floating point 0.29 × 100 falls just short of 29, which must be allowed.
        return math.floor(self.limit * self.periods + 1e-9)

    def seen(self, counts: Mapping[int, Number]) -> Number | int:
        return sum(counts.get(period, 0) for period in range(self.first, self.last + 1))


@dataclass(frozen=True)
class Limit(ABC):
    # The target's key that sets it, and the further keys that it takes.
    key: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    # Which chart shows it, and how its metrics' names end.
    counts: ClassVar[Literal["failures", "open_bugs"]]
    is_whole: ClassVar[bool] = False
    # The keys of a target's document that it fills, here or in its chances. Others have them null.
    document_keys: ClassVar[tuple[str, ...]]
    # It limits a mean for each period, which can be compared with that of other windows.
    is_average: ClassVar[bool] = False
    # It limits the whole window's failures, so it is no line on a chart of periods.
    is_total: ClassVar[bool] = False
    # What it allows in a period follows the effort, and is unknown where that is.
    follows_effort: ClassVar[bool] = False
    # Its date is the day of shipping, whatever the calendar plans.
    is_ship_date: ClassVar[bool] = False
    # It is judged by the list of its own day, however long ago that was.
    looks_back: ClassVar[bool] = False
    # It holds as a fact as soon as the count is within it.
    holds_once_reached: ClassVar[bool] = False
    # How its chart differs from that of other limits.
    caveat: ClassVar[str] = ""

    target: "Requirement"

    @property
    def value(self) -> float:
        value: float = getattr(self.target, self.key)
        return value

    @abstractmethod
    def window(self, series: "Series", date: datetime, last: int | None) -> Window:
        """Ends with the period that holds the date, or with the period `last`."""

    @abstractmethod
    def unit(self, calendar: Calendar) -> str:
        """In the plural, which its first word that ends in s carries."""

    @abstractmethod
    def goal(self, window: Window, calendar: Calendar, due: str) -> str:
        """Reads well after "the chance of"."""

    @abstractmethod
    def when_counted(self, calendar: Calendar) -> str: ...

    @abstractmethod
    def outcome(self, window: Window, calendar: Calendar, seen: int, predicted: float) -> str:
        """What is predicted or has come true, in a few words."""

    def keys(self, window: Window) -> dict[str, object]:
        """What a target's document says of the limit, as far as the config alone decides it."""
        return {self.key: self.value}

    def chart_label(self, window: Window, due: str) -> str:
        return f"limit {number(window.limit)}, due {due}"

    def described(self, window: Window, calendar: Calendar) -> str:
        return self.amount(self.value, calendar)

    def amount(self, value: float, calendar: Calendar) -> str:
        unit = self.unit(calendar)
        return f"{value:,.12g} {unit.replace('s', '', 1) if value == 1 else unit}"


class FailuresPerPeriod(Limit):
    key = "max_failures_per_period"
    options = ("window",)
    counts = "failures"
    document_keys: ClassVar[tuple[str, ...]] = ("limit_failures", "allowed_in_window")
    is_average = True

    def window(self, series: "Series", date: datetime, last: int | None) -> Window:
        calendar, instant = series.calendar, to_instant(date, series.calendar.zone)
        last = calendar.index(instant) if last is None else last
        first = last - self.target.window + 1
        start, end = calendar.start(first), calendar.start(last + 1)
        limit = self._per_period((end - start) / self.target.window)
        return Window(instant, first, last, start, end, series.observed(first, last + 1), limit)

    def unit(self, calendar: Calendar) -> str:
        return f"failures per {period_noun(calendar)}"

    def goal(self, window: Window, calendar: Calendar, due: str) -> str:
        return f"{self.level(window, calendar)} by {due}"

    def level(self, window: Window, calendar: Calendar) -> str:
        plural = "s" * (window.limit != 1)
        return f"at most {number(window.limit)} failure{plural} per {period_name(calendar)}"

    def when_counted(self, calendar: Calendar) -> str:
        earlier = self.target.window - 1
        averaged = f" and the {earlier:,} before it, and averaged" * bool(earlier)
        return f"in the {period_noun(calendar)} of that date{averaged}"

    def outcome(self, window: Window, calendar: Calendar, seen: int, predicted: float) -> str:
        return f"{number(predicted)} per {period_noun(calendar)}"

    def keys(self, window: Window) -> dict[str, object]:
        return {"limit_failures": window.limit, "allowed_in_window": window.allowed}

    def _per_period(self, millis: float) -> float:
        return self.value


class Reliability(FailuresPerPeriod):
    """A required R(T) is the rate of failures at which a mission has that chance of none."""

    key = "reliability"

    def level(self, window: Window, calendar: Calendar) -> str:
        goal = self.target.reliability
        assert goal
        return (
            f"R({goal.mission}) of at least {goal.at_least:g} ({super().level(window, calendar)})"
        )

    def described(self, window: Window, calendar: Calendar) -> str:
        return self.amount(float(f"{window.limit:.3g}"), calendar)

    def _per_period(self, millis: float) -> float:
        goal = self.target.reliability
        assert goal
        return -math.log(goal.at_least) * millis / goal.mission.millis


class FailuresPerEffort(FailuresPerPeriod):
    """Its window allows nothing until the analysis has put the effort in."""

    key = "max_failures_per_effort"
    document_keys = (key,)
    follows_effort = True

    def unit(self, calendar: Calendar) -> str:
        return "failures per unit of effort"

    def level(self, window: Window, calendar: Calendar) -> str:
        per_period = f"{number(window.limit)} per {period_name(calendar)}"
        return f"at most {self.value:g} {self.unit(calendar)} ({per_period})"

    def keys(self, window: Window) -> dict[str, object]:
        return {self.key: self.value}

    def _per_period(self, millis: float) -> float:
        return 0.0


class MaxAfterRelease(Limit):
    """Its date is taken as the ship date. Its window's `limit` is the average for a period."""

    key = "max_after_release"
    options = ("within",)
    counts = "failures"
    document_keys = (key, "within", "after_earlier_releases")
    is_whole = is_total = is_ship_date = True

    def window(self, series: "Series", date: datetime, last: int | None) -> Window:
        calendar = series.calendar
        ends = date, date + timedelta(milliseconds=self.target.within.millis)
        start, end = (to_instant(each, calendar.zone) for each in ends)
        periods = series.observed(calendar.position(start), calendar.position(end))
        first, last = calendar.index(start), calendar.index(end - 1)
        return Window(start, first, last, start, end, periods, self.value / (periods or 1))

    def unit(self, calendar: Calendar) -> str:
        return f"failures in the {self.target.within.in_words} after shipping"

    def goal(self, window: Window, calendar: Calendar, due: str) -> str:
        return f"at most {self.amount(window.allowed, calendar)} on {due}"

    def when_counted(self, calendar: Calendar) -> str:
        return f"for {self.target.within.in_words} from that date, which is taken as the ship date"

    def keys(self, window: Window) -> dict[str, object]:
        return {self.key: self.value, "within": str(self.target.within)}

    def outcome(self, window: Window, calendar: Calendar, seen: int, predicted: float) -> str:
        return f"{number(round(predicted * window.periods, 1))} in all"

    def chart_label(self, window: Window, due: str) -> str:
        return f"limit {window.allowed:,} in {self.target.within.in_words} from {due}"


class OpenBugLimit(Limit):
    counts = "open_bugs"
    is_whole = True

    def window(self, series: "Series", date: datetime, last: int | None) -> Window:
        calendar = series.calendar
        end = end_of(date, calendar) if last is None else calendar.start(last + 1)
        last, instant = calendar.index(end - 1), to_instant(date, calendar.zone)
        return Window(instant, last, last, calendar.start(last), end, 1, self.value)

    def unit(self, calendar: Calendar) -> str:
        return "open bugs"

    def level(self, window: Window, calendar: Calendar) -> str:
        most = f"at most {self.amount(window.allowed, calendar)}"
        return most if window.allowed else "no open bug"

    def outcome(self, window: Window, calendar: Calendar, seen: int, predicted: float) -> str:
        return f"{seen:,} open"


class MaxOpen(OpenBugLimit):
    key = "max_open"
    document_keys = (key, "closings_needed")
    looks_back = True

    def goal(self, window: Window, calendar: Calendar, due: str) -> str:
        return f"{self.level(window, calendar)} on {due}"

    def when_counted(self, calendar: Calendar) -> str:
        return "on that date"


class DownTo(OpenBugLimit):
    key = "down_to"
    document_keys = (key, "closings_needed", "likely_at", "arrivals_per_period")
    holds_once_reached = True
    caveat = (
        "The ranges reach down to the fewest that may have been open by then, which also goes by "
        "how any earlier releases cleared their lists."
    )

    def goal(self, window: Window, calendar: Calendar, due: str) -> str:
        return f"getting down to {self.level(window, calendar)} by {due}"

    def when_counted(self, calendar: Calendar) -> str:
        return "at their fewest, from now until that date"

    def described(self, window: Window, calendar: Calendar) -> str:
        return f"down to {super().described(window, calendar)}"


def end_of(date: datetime, calendar: Calendar) -> int:
    """A team works on its release day, so a date with no time means the end of that day."""
    return to_instant(date + timedelta(days=date.time() == time.min), calendar.zone)


LIMITS: dict[str, type[Limit]] = {
    kind.key: kind
    for kind in (
        FailuresPerPeriod,
        Reliability,
        MaxOpen,
        DownTo,
        FailuresPerEffort,
        MaxAfterRelease,
    )
}
