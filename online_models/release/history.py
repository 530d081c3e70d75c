"""A project's counts by version, checked and laid out on a clock of observed time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from online_models.base import NoEstimate
from online_models.validation import Floats, as_count, as_counts, as_exposure, as_exposures

Indices = NDArray[np.intp]

DAYS_IN_WEEK = 7
# Sums of counts stay exact, and rates finite, within these bounds.
_LARGEST_TOTAL = 2.0**53
_LARGEST_PLAIN_COUNT = 1e8  # well below any Unix time that could be mistaken for a count
_PERIOD_DAYS_RANGE = (1e-6, 1e6)
_FURTHEST_SHIP_PERIOD = 10**8  # beyond it, the number is more likely a timestamp

_WEEKDAY_MEMORY = 26 * DAYS_IN_WEEK
_WEEKDAY_PRIOR_FAILURES = 10
_WEEKDAY_PRIOR_WEEKS = 2


@dataclass(frozen=True)
class History:
    """The periods that somebody observed. Time is in weeks of observation: a pause stops it."""

    labels: tuple[str, ...]
    own: int  # the row of the version to forecast
    counts: Floats  # a row for each version
    weeks: Floats  # the length of each period
    periods: Indices  # the caller's number for each period
    closed: int  # how many periods the caller gave, observed or not
    period_days: float
    weekly_cycle: Floats  # weeks in a period of exposure 1, by the period's number modulo 7
    ship_periods: Floats  # for each version, by the caller's numbers; NaN where it is not known
    open_count: float = 0.0
    open_weeks: float = 0.0

    @property
    def is_dated(self) -> bool:
        return not np.isnan(self.ship_periods[self.own])

    @property
    def weeks_since_shipping(self) -> float:
        """By the calendar, from the start of the ship period. Negative before it."""
        return float(self.closed - self.ship_periods[self.own]) * self.period_days / DAYS_IN_WEEK

    def before(self, column: int) -> Self:
        """What was known when the period in that column began."""
        return replace(
            self,
            counts=self.counts[:, :column],
            weeks=self.weeks[:column],
            periods=self.periods[:column],
            closed=int(self.periods[column]),
            open_count=0.0,
            open_weeks=0.0,
        )

    def own_since(self, column: int) -> tuple[Floats, Floats]:
        """The version's counts and their weeks, with the current period merged into the last.

        Kept apart, more failures in the last complete period would look like a steeper fall since.
        """
        counts, weeks = self.counts[self.own, column:].copy(), self.weeks[column:].copy()
        counts[-1] += self.open_count
        weeks[-1] += self.open_weeks
        return counts, weeks


def weeks_since(weeks: Floats) -> Floats:
    """From the middle of each period to the middle of the last."""
    middles = weeks.cumsum() - weeks / 2
    lags: Floats = middles[-1] - middles
    return lags


def read_history(
    versions: Mapping[str, ArrayLike],
    version: str,
    period_days: float,
    exposure: ArrayLike | None,
    so_far: tuple[float, float] | None,
    ship_periods: Mapping[str, int] | None = None,
) -> History:
    low, high = _PERIOD_DAYS_RANGE
    if not isinstance(period_days, Real) or not low <= period_days <= high:
        raise ValueError(f"period_days must be from {low:g} to {high:g}, not {period_days!r}")
    counts = _as_table(versions, version)
    ships = _as_ship_periods(ship_periods)
    closed = counts.shape[1]
    looked = as_exposures(exposure, closed)
    open_count, open_exposure = _as_so_far(so_far)
    periods = np.flatnonzero(looked)
    if not periods.size:
        raise NoEstimate("needs at least 1 complete period with exposure, and has 0")
    if len(periods) < closed:
        counts, looked = counts[:, periods], looked[periods]
    labels = tuple(versions)
    own = labels.index(version)
    if version not in ships and not counts[own].any():
        raise NoEstimate(f"version {version!r} has no failure in an observed complete period yet")
    if max(counts.max(), open_count) > _LARGEST_TOTAL or counts.sum() > _LARGEST_TOTAL:
        raise NoEstimate("the counts are too large to add up exactly")
    # Effort may come in any unit, so a typical period's effort counts as one period of time.
    typical = 1.0 if exposure is None else max(float(np.median(looked)), 1.0)
    cycle = np.full(DAYS_IN_WEEK, float(period_days) / DAYS_IN_WEEK / typical)
    if period_days == 1:
        cycle *= _weekday_factors(counts.sum(axis=0), looked, periods)
    weeks = looked * cycle[periods % DAYS_IN_WEEK]
    open_weeks = open_exposure * float(cycle[closed % DAYS_IN_WEEK])
    dates = np.array([ships.get(label, np.nan) for label in labels])
    return History(
        labels,
        own,
        counts,
        weeks,
        periods,
        closed,
        period_days,
        cycle,
        dates,
        open_count,
        open_weeks,
    )


def _as_table(versions: Mapping[str, ArrayLike], version: str) -> Floats:
    if not isinstance(versions, Mapping):
        raise ValueError(f"versions must map labels to counts, not be a {type(versions).__name__}")
    if not isinstance(version, str) or version not in versions:
        raise ValueError(f"version {version!r} is not a key of versions")
    if (table := _plain_table(versions)) is not None:
        return table
    rows = {}
    for label, counts in versions.items():
        if not isinstance(label, str):
            raise ValueError(f"a version's label must be a string, not {label!r}")
        try:
            rows[label] = as_counts(counts)
        except (ValueError, OverflowError) as error:
            raise ValueError(f"version {label!r}: {error}") from None
    for label, row in rows.items():
        if len(row) != len(rows[version]):
            raise ValueError(
                f"every version must cover the same periods, but {label!r} has {len(row)}"
                f" and {version!r} has {len(rows[version])}"
            )
    return np.array(list(rows.values()))


def _plain_table(versions: Mapping[str, ArrayLike]) -> Floats | None:
    """Arrays of ordinary counts are checked all at once. None where each needs a closer look."""
    rows = [
        row
        for label, row in versions.items()
        if isinstance(label, str) and type(row) is np.ndarray and row.dtype.kind in "iuf"
    ]
    if len(rows) < len(versions) or {row.shape for row in rows} != {(rows[0].size,)}:
        return None
    table = np.array(rows, np.float64)
    in_range = table.min(initial=0) >= 0 and table.max(initial=0) <= _LARGEST_PLAIN_COUNT
    return table if in_range and (table == np.floor(table)).all() else None


def _as_ship_periods(ship_periods: Mapping[str, int] | None) -> dict[str, float]:
    if ship_periods is None:
        return {}
    if not isinstance(ship_periods, Mapping):
        kind = type(ship_periods).__name__
        raise ValueError(f"ship_periods must map labels to periods, not be a {kind}")
    for label, period in ship_periods.items():
        if not isinstance(label, str):
            raise ValueError(f"a label of ship_periods must be a string, not {label!r}")
        is_whole = (
            isinstance(period, Real) and abs(period) <= _FURTHEST_SHIP_PERIOD and not period % 1
        )
        if not is_whole:
            raise ValueError(
                f"ship_periods[{label!r}] must be the number of a period, counted from 0,"
                f" not {period!r}"
            )
    return {label: float(period) for label, period in ship_periods.items()}


def _as_so_far(so_far: tuple[float, float] | None) -> tuple[float, float]:
    if so_far is None:
        return 0.0, 0.0
    try:
        count, observed = so_far
        return as_count(count), as_exposure(observed)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"so_far must be a pair (count, observed): {error}") from None


def _weekday_factors(totals: Floats, exposure: Floats, periods: Indices) -> Floats:
    """How busy each day of the week is in the whole project, shrunk towards no pattern."""
    # Without the last day, whose count must act on the rate alone.
    recent = slice(-_WEEKDAY_MEMORY - 1, -1)
    totals, exposure, days = totals[recent], exposure[recent], periods[recent] % DAYS_IN_WEEK
    if not totals.any():
        return np.ones(DAYS_IN_WEEK)
    prior = _WEEKDAY_PRIOR_FAILURES + _WEEKDAY_PRIOR_WEEKS * totals.mean()
    expected = np.bincount(days, exposure, DAYS_IN_WEEK) * (totals.sum() / exposure.sum())
    ratios = (np.bincount(days, totals, DAYS_IN_WEEK) + prior) / (expected + prior)
    factors: Floats = ratios / ratios.mean()
    return factors
