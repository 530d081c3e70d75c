"""Checks on the bugs and the exposure that callers pass in."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from online_models.inputs.checks import total_failures
from online_models.validation import Floats, as_exposures

Flags = NDArray[np.bool_]

MOST_PERIODS = 100_000

# `opened`, `closed` and `periods`, and perhaps `counts`.
EarlierList = tuple[ArrayLike, ArrayLike, int] | tuple[ArrayLike, ArrayLike, int, ArrayLike]


class Bugs(NamedTuple):
    """Each entry's periods, with `closed` infinite while open, and how many bugs it stands for."""

    opened: Floats
    closed: Floats
    counts: Floats


class Lists(NamedTuple):
    """The entries of several lists, in their order, each with its list's position and periods."""

    bugs: Bugs
    position: NDArray[np.intp]
    periods: Floats


def as_periods(periods: int) -> int:
    if not isinstance(periods, Integral) or not 0 <= periods <= MOST_PERIODS:
        raise ValueError(
            f"periods must be a whole number from 0 to {MOST_PERIODS}, not {periods!r}"
        )
    return int(periods)


def as_bugs(opened: ArrayLike, closed: ArrayLike, periods: int, counts: ArrayLike | None) -> Bugs:
    return _checked(_columns(opened, closed, counts), periods)


def as_lists(earlier: Iterable[EarlierList] | None) -> Lists:
    if earlier is not None and not isinstance(earlier, Iterable):
        raise ValueError(
            f"earlier must be a sequence of (opened, closed, periods), not {earlier!r}"
        )
    columns, periods = [], []
    for position, given in enumerate(() if earlier is None else earlier):
        with _naming(position):
            if not isinstance(given, tuple | list) or len(given) not in (3, 4):
                raise ValueError("it must be (opened, closed, periods), and may end with counts")
            periods.append(as_periods(given[2]))
            columns.append(_columns(given[0], given[1], given[3] if len(given) == 4 else None))
    position_of = np.repeat(np.arange(len(columns)), [each.shape[1] for each in columns])
    ends = np.array(periods, np.float64)[position_of]
    try:
        return Lists(_checked(np.hstack([np.empty((3, 0)), *columns]), ends), position_of, ends)
    except ValueError:
        # Only one at a time can the list at fault be named.
        for position, each in enumerate(columns):
            with _naming(position):
                _checked(each, periods[position])
        raise


@contextmanager
def _naming(position: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"earlier[{position}]: {error}") from None


def _columns(opened: ArrayLike, closed: ArrayLike, counts: ArrayLike | None) -> Floats:
    starts = _flat(opened, "opened")
    ends = _flat(closed, "closed", len(starts))
    sizes = np.ones(len(starts)) if counts is None else _flat(counts, "counts", len(starts))
    return np.array([starts, ends, sizes])


def _checked(columns: Floats, periods: int | Floats) -> Bugs:
    starts, ends, sizes = columns
    still_open = np.isnan(ends)
    in_range = f"whole period numbers from 0 to {np.max(periods, initial=0):.0f}"
    _require(_is_whole(starts) & (starts <= periods), starts, f"opened must hold {in_range}")
    _require(
        still_open | (_is_whole(ends) & (ends <= periods)),
        ends,
        f"closed must hold NaN or {in_range}",
    )
    _require(still_open | (ends >= starts), ends, "closed must not come before opened")
    _require(_is_whole(sizes), sizes, "counts must be whole numbers, zero or more")
    total_failures(sizes)  # Sums must be exact, or the order of the entries would matter.
    return Bugs(starts, np.where(still_open, np.inf, ends), sizes)


def as_shares(exposure: ArrayLike | None, what: str, periods: int | None = None) -> Floats:
    """The share of each period that was not paused."""
    if exposure is None:
        return np.ones(periods or 0)
    shares = _flat(exposure, what)
    if periods is not None and len(shares) != periods:
        raise ValueError(
            f"{what} needs a value for each of the {periods} complete periods, not {len(shares)}"
        )
    _require((shares >= 0) & (shares <= 1), shares, f"{what} must be from 0 to 1")
    return as_exposures(shares)


def _flat(given: ArrayLike, what: str, entries: int | None = None) -> Floats:
    try:
        raw = np.asarray(given)
        if raw.dtype.kind in "mMc":
            raise TypeError(f"it holds {raw.dtype}")
        values = raw.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{what} must be a sequence of numbers: {error}") from None
    if values.ndim != 1:
        raise ValueError(f"{what} must be a flat sequence, not an array of shape {values.shape}")
    if entries is not None and len(values) != entries:
        raise ValueError(
            f"{what} needs a value for each of the {entries} entries in opened, not {len(values)}"
        )
    return values


def _is_whole(values: Floats) -> Flags:
    whole: Flags = np.isfinite(values) & (values >= 0) & (values == np.floor(values))
    return whole


def _require(valid: Flags, values: Floats, rule: str) -> None:
    if not valid.all():
        at = int(valid.argmin())
        raise ValueError(f"{rule}, but position {at} holds {values[at]:g}")
