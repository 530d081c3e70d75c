"""Names a series' periods: by date, or by number where the data came without dates."""

from dataclasses import dataclass
from typing import Self

from service.analysis.assessment import Assessment
from service.domain import wording
from service.domain.clock import to_datetime
from service.domain.periods import Calendar

Position = str | float


@dataclass(frozen=True)
class Timeline:
    calendar: Calendar
    # The period that is called 1; None where dates are real.
    numbered_from: int | None = None

    @classmethod
    def of(cls, assessment: Assessment) -> Self:
        first = (
            assessment.models.history.first_period if assessment.models else assessment.open_period
        )
        return cls(assessment.series.calendar, None if assessment.dated else first)

    def when(self, instant: int) -> str:
        if self.numbered_from is None:
            return wording.date(instant, self.calendar)
        return f"period {self.calendar.index(instant) - self.numbered_from + 1}"

    def label(self, period: int) -> str:
        return self.when(self.calendar.start(period))

    def position(self, instant: int) -> Position:
        """On a chart's axis. plotly knows no zones, so a date is given as the wall clock's."""
        if self.numbered_from is None:
            wall = to_datetime(instant, self.calendar.zone).replace(tzinfo=None)
            return wall.isoformat(" ", "seconds")
        return self.calendar.position(instant) - self.numbered_from + 0.5

    def edge(self, period: int) -> Position:
        return self.position(self.calendar.start(period))
