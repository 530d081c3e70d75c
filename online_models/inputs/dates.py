"""Recognises times given in place of counts, and dated counts with periods left out.

It goes by what objects offer rather than by their classes, so that pandas need not be installed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_COUNT_THEM = (
    "Count the failures in each period first, for example with "
    "pandas.Series(1, index=pandas.to_datetime(times)).resample('W').sum()"
)
# Seconds from 1970 to 1990 and to 2100.
_EPOCH_RANGE = (6.3e8, 4.1e9)
_TICKS_IN_A_SECOND = (1.0, 1e3, 1e6, 1e9)
_YEAR = 365 * 86_400
_FEWEST_EPOCHS = 3
_LONG_RUN = 8
# The clocks' change makes a day 23 or 25 hours long, and months have 28 to 31 days.
_LARGEST_STEP_RATIO = 1.25


class TimesForCounts(ValueError):
    """The times of failures were given where their counts belong."""


def refuse_time_objects(history: Any) -> None:
    """Raise `ValueError` for dates, times or durations, which numpy would turn into numbers."""
    try:
        values = np.asarray(history)
    except (TypeError, ValueError):
        return
    if values.dtype.kind in "mM" or (values.dtype == object and any(map(is_time, values.flat))):
        raise TimesForCounts(f"counts must be failures per period, not times. {_COUNT_THEM}")


def is_time(value: object) -> bool:
    return isinstance(value, np.datetime64 | np.timedelta64) or any(
        hasattr(value, name) for name in ("strftime", "total_seconds")
    )


def refuse_epochs(values: NDArray[np.float64]) -> None:
    """Raise `ValueError` for numbers that plainly are Unix times, from seconds to nanoseconds."""
    if len(values) < _FEWEST_EPOCHS or values.min() < _EPOCH_RANGE[0]:
        return
    if any(_are_epoch_seconds(values / ticks) for ticks in _TICKS_IN_A_SECOND):
        raise TimesForCounts(
            f"counts must be failures per period, but these look like Unix times. {_COUNT_THEM}"
        )


def _are_epoch_seconds(values: NDArray[np.float64]) -> bool:
    """Counts can be as large as times, but are then neither so close together nor in order."""
    low, high = float(values.min()), float(values.max())
    if not _EPOCH_RANGE[0] <= low < high <= _EPOCH_RANGE[1]:
        return False
    steps, span, long = np.diff(values), high - low, len(values) >= _LONG_RUN
    if (steps >= 0).all() or (steps <= 0).all():
        return span < (30 if long else 1) * _YEAR
    # Poisson counts of this size differ by no more than a few days' worth of seconds.
    return long and _YEAR / 24 < span < 10 * _YEAR


def refuse_gaps(history: Any) -> None:
    """Raise `ValueError` if a dated index skips a period, repeats one or runs backwards."""
    index = getattr(history, "index", None)
    if index is None or callable(index) or len(index) < 2 or not is_time(index[0]):
        return
    labels = list(index)
    try:
        steps = np.diff([_position(label) for label in labels])
    except (TypeError, ValueError):
        raise ValueError("the index of the counts has a missing date; drop that row") from None
    if not (steps > 0).all():
        raise ValueError(
            "the dates of the counts must rise, oldest first and each once; "
            "use counts.resample('W').sum(), with your own period for 'W'"
        )
    # An index with a frequency, such as working days, has no gaps. Periods always name one.
    periods = hasattr(labels[0], "ordinal")
    if not periods and getattr(index, "freq", None) is not None:
        return
    gaps = steps > (1 if periods else _LARGEST_STEP_RATIO * steps.min())
    if gaps.any():
        at = int(gaps.argmax())
        raise ValueError(
            f"the dates of the counts have a gap between {labels[at]} and {labels[at + 1]}. "
            "Give every period a row: counts.resample('W').sum(), with your own period for 'W', "
            "fills the gaps with 0. Give exposure 0 to any in which nobody was looking"
        )


def _position(label: Any) -> float:
    """A period's number, or the seconds since some fixed moment."""
    if hasattr(label, "ordinal"):
        return float(label.ordinal)
    if hasattr(label, "total_seconds"):
        return float(label.total_seconds())
    if hasattr(label, "timestamp"):
        return float(label.timestamp())
    return float(label.toordinal() * 86_400)
