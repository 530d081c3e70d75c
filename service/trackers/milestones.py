"""What a tracker plans to release: its milestones, versions or iterations."""

from datetime import date
from typing import NamedTuple, Self


class Milestone(NamedTuple):
    name: str
    due: date | None

    @classmethod
    def due_on(cls, name: str, spelling: str) -> Self:
        """Trackers keep a day, and some add a time that means nothing."""
        try:
            return cls(name, date.fromisoformat(spelling[:10]))
        except ValueError:
            return cls(name, None)
