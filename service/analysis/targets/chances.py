"""The chance that a target's limit is kept, with and without its doubts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

from online_models.validation import MAX_HORIZON
from service.analysis.forecasts.forecasts import SIGHT_PERIODS, Forecasts
from service.domain.doubts import Doubt
from service.domain.limits import Limit, Window
from service.domain.targets import Target

_MOST_DATES_TRIED = 128


class CannotJudge(Exception):
    """The message says why."""


@dataclass(frozen=True)
class Chances(ABC):
    """Judging needs only a distribution over what the target limits. Each kind supplies one."""

    target: Target
    forecasts: Forecasts

    @property
    @abstractmethod
    def can_forecast(self) -> bool:
        """Whether other dates and limits have answers too."""

    @abstractmethod
    def check(self, window: Window) -> None:
        """Raises `CannotJudge` unless the methods below have answers for the window."""

    @abstractmethod
    def seen(self, window: Window) -> int | None:
        """What has been counted against the limit so far. It needs no `check`."""

    @abstractmethod
    def needs_history(self, window: Window) -> bool:
        """False where the verdict is plain to see, however short the history is."""

    @abstractmethod
    def doubts(self, window: Window) -> Iterator[Doubt]:
        """Those about this window or date, beyond the series' own."""

    @abstractmethod
    def of(self, window: Window, hidden: float = 0.0) -> float:
        """`hidden` is added to what is counted."""

    @abstractmethod
    def predicted(self, window: Window) -> float:
        """In the unit of the limit."""

    @abstractmethod
    def is_over(self, window: Window) -> bool: ...

    @abstractmethod
    def hidden(self, window: Window, doubt: Doubt) -> float:
        """How much the doubt could add."""

    @abstractmethod
    def earliest_date(self, window: Window) -> int:
        """Of a target with that window."""

    def window(self, last: int | None = None) -> Window:
        """For the target's date, or else ending with the period `last`."""
        return self.forecasts.series.window(self.target, last)

    @property
    def waits_for_shipping(self) -> bool:
        """Whether the date is tied to the ship date, so that a later one is no remedy."""
        return False

    def is_in_sight(self, last: int) -> bool:
        """Whether the forecast can speak for a window that ends with that period."""
        return True

    def units(self, window: Window) -> float:
        """What is allowed in the window, over the number that the target's key holds."""
        return window.periods

    def details(self, window: Window, *, holds: bool) -> dict[str, object]:
        """Keys of the target's document that only this kind fills."""
        return {}

    def remarks(self) -> tuple[str, ...]:
        """What a reader must know of the forecast behind the verdict."""
        return ()

    def overturning(self, window: Window, doubts: Iterable[Doubt]) -> list[Doubt]:
        """Those that could each spoil a good verdict; or else all that could do so together."""
        sizes = [(doubt, size) for doubt in doubts if (size := self.hidden(window, doubt)) > 0]
        alone = [doubt for doubt, size in sizes if not self.holds(window, size)]
        if alone or self.holds(window, sum(size for _, size in sizes)):
            return alone
        return [doubt for doubt, _ in sizes]

    def at_worst(self, window: Window, doubts: Iterable[Doubt]) -> float:
        """The chance if every doubt came true."""
        return self._with(window, sum(self.hidden(window, doubt) for doubt in doubts))

    def ready_window(self, window: Window) -> Window | None:
        """The earliest with which the counts alone would put the target on track."""
        open_period, last = self.forecasts.history.open_period, window.last
        if not self.holds(window):
            end = min(max(last, open_period) + SIGHT_PERIODS + 1, open_period + MAX_HORIZON)
            later = next(filter(self._holds_at, range(max(last + 1, open_period), end)), None)
            return None if later is None else self.window(later)
        earliest = max(open_period, self.forecasts.primary.first_period + last - window.first)
        stride = max(math.ceil((last - earliest) / _MOST_DATES_TRIED), 1)
        while last - stride >= earliest and self._holds_at(last - stride):
            last -= stride
        return window if last == window.last else self.window(last)

    def trying(self, window: Window) -> Self:
        """For a window with another limit than the target's."""
        return self

    def holds(self, window: Window, hidden: float = 0.0) -> bool:
        return self._with(window, hidden) >= self.target.confidence

    def _with(self, window: Window, hidden: float) -> float:
        # Less than half a failure is most likely none.
        return self.of(window, hidden if math.isinf(hidden) else math.floor(hidden + 0.5))

    def _holds_at(self, last: int) -> bool:
        return (
            self.is_in_sight(last)
            and self.window(last).periods > 0
            and self.holds(self.window(last))
        )


# Each module of chances ends with one, for the kinds of limit that it judges.
ByKind = dict[type[Limit], type[Chances]]
