"""What a tracker plans to release, or has released: its milestones, versions or iterations."""

from datetime import date
from typing import NamedTuple


class Milestone(NamedTuple):
    # Unique within one installation of the tracker, and the same after a rename.
    key: str
    # As its bugs spell it.
    name: str
    due: date | None
    is_closed: bool = False
    # Put away without having been released.
    is_cancelled: bool = False
    # What the tracker knows of its shipping, the most telling first.
    published_at: int | None = None
    closed_at: int | None = None
    edited_at: int | None = None


def due_day(spelling: str) -> date | None:
    """Trackers keep a day, and some add a time that means nothing. The year 9999 means never."""
    try:
        day = date.fromisoformat(spelling[:10])
    except ValueError:
        return None
    return day if 1971 < day.year < 2200 else None
