"""What each member expects of the periods ahead, and of totals over them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_models.ensemble.weekday import CYCLE
from online_models.validation import Floats

Steps = NDArray[np.int64]

SURGE_PERSISTENCE = 0.75  # share of a passing surge or lull that is left a period later
TREND_DAMPING = 0.97
TREND_REACH = round(1 / (1 - TREND_DAMPING))  # a damped trend adds up to this many periods of it
MAX_RISE = math.log(8)  # or a member with hardly any weight would dominate distant means
# Unbounded wandering would pile the distribution up at zero, and so promise that every target is
# met by waiting long enough.
MAX_WANDER = 0.5
# From this step on, trends have died out and only the weekly cycle moves.
SETTLED = 26 * CYCLE


class Beliefs(NamedTuple):
    """One entry for each member. Its log rate in the next period is `level + surge`."""

    level: Floats
    surge: Floats
    level_variance: Floats
    covariance: Floats
    surge_variance: Floats
    drift: Floats  # change of the level in a period
    volatility: Floats  # variance that the level gains in a period
    surge_size: Floats  # variance of surges in the long run
    dispersion: Floats  # of a single period around its rate
    cyclic: Floats  # 1 if it follows the weekday pattern, else 0

    def log_rate_variance(self) -> Floats:
        """The variance of the log rate in the next period."""
        return self.level_variance + self.surge_variance + (self.covariance + self.covariance)


class Calendar(NamedTuple):
    """What is known of the periods ahead. Both arrays are as long, and 1 holds after their end."""

    exposure: Floats
    scale: Floats  # the multiplier of the rate: the exposure, less the year-end dip

    @classmethod
    def of(cls, exposure: Floats, share: Floats) -> "Calendar":
        """`share` is what the year-end dip leaves of the rate. Either may be the shorter."""
        rows = np.ones((2, max(len(exposure), len(share))))
        rows[0, : len(exposure)], rows[1, : len(share)] = exposure, share
        return cls(rows[0], rows[0] * rows[1])

    def over(self, horizon: int) -> Floats:
        """Both arrays as rows, with a column for each period of the horizon."""
        rows = np.ones((2, horizon))
        rows[:, : len(self.scale)] = self.exposure[:horizon], self.scale[:horizon]
        return rows


class Stretch(NamedTuple):
    """A stretch of time, spread over the distinct steps on which it has any exposure."""

    steps: Steps
    lengths: Floats  # in periods
    exposure: Floats
    scale: Floats


def distinct_steps(horizon: int) -> Steps:
    """For each period ahead, the first step that has the same forecast. Step 0 is period 1."""
    steps = np.arange(horizon)
    return np.minimum(steps, SETTLED + steps % CYCLE)


@dataclass(frozen=True)
class Projection:
    """Results have a row for each step and a column for each member.

    Means come from `beliefs`. Dispersions come from `baseline`, which the newest counts have not
    moved; `newest` says why.
    """

    beliefs: Beliefs
    baseline: Beliefs
    weekday_factors: Floats  # starting with that of the next period
    least_rate: float

    def rates(self, steps: Steps, beliefs: Beliefs) -> Floats:
        """Expected failures per unit of exposure."""
        ahead = _ahead(steps)
        trend = beliefs.drift * ((1 - TREND_DAMPING**ahead) / (1 - TREND_DAMPING))
        left = SURGE_PERSISTENCE**ahead
        # Surges to come are even in the log, so they raise the mean by half their variance.
        surge = beliefs.surge * left + beliefs.surge_size * ((1 - left * left) / 2)
        rates = np.exp(beliefs.level + np.minimum(trend, MAX_RISE) + surge)
        weekday = 1 + beliefs.cyclic * (self.weekday_factors[steps % CYCLE, None] - 1)
        return np.maximum(rates, self.least_rate) * weekday

    def dispersions(self, steps: Steps) -> Floats:
        ahead = _ahead(steps)
        log_rate_variance = self._log_rate_variance(SURGE_PERSISTENCE**ahead, 1.0) + self._wander(
            ahead
        )
        return log_rate_variance + (1 + log_rate_variance) * self.baseline.dispersion

    def running_totals(self, stretch: Stretch) -> tuple[Floats, Floats, Floats]:
        """Mean, baseline mean and dispersion of the total from the stretch's start to each step."""
        steps, lengths, exposure, scale = stretch
        ahead, largest = _ahead(steps), float(exposure.max())
        # Relative exposures keep the squares below in range, however short or long the time is.
        means = self.rates(steps, self.baseline) * (exposure / largest)[:, None]
        totals = means.cumsum(axis=0)
        squared = totals * totals
        # One over the number of periods that, in effect, share the total.
        lumpiness = (means * means / np.maximum(lengths, 1)[:, None]).cumsum(axis=0) / squared
        surge_left = (means * SURGE_PERSISTENCE**ahead).cumsum(axis=0) / totals
        # Two periods share whatever wandering came before the earlier one.
        wandered = means * self._wander(ahead)
        wander = (means * (2 * wandered.cumsum(axis=0) - wandered)).cumsum(axis=0) / squared
        log_rate_variance = (
            self._log_rate_variance(surge_left, _surge_overlap(1 / lumpiness)) + wander
        )
        return (
            (self.rates(steps, self.beliefs) * scale[:, None]).cumsum(axis=0),
            totals * largest,
            log_rate_variance + (1 + log_rate_variance) * self.baseline.dispersion * lumpiness,
        )

    def _log_rate_variance(self, surge_left: Floats, overlap: float | Floats) -> Floats:
        """Variance of the log rate from what is unknown today and from surges still to come."""
        beliefs = self.baseline
        today = beliefs.level_variance + surge_left * (
            2 * beliefs.covariance + surge_left * beliefs.surge_variance
        )
        return today + beliefs.surge_size * np.maximum(overlap - surge_left * surge_left, 0)

    def _wander(self, ahead: Floats) -> Floats:
        unbounded = self.baseline.volatility * ahead
        return unbounded / (1 + unbounded / MAX_WANDER)


def _ahead(steps: Steps) -> Floats:
    return np.minimum(steps, float(SETTLED))[:, None]


def _surge_overlap(periods: Floats) -> Floats:
    """The mean correlation of surges between any two of that many consecutive periods."""
    kept, lost = SURGE_PERSISTENCE, 1 - SURGE_PERSISTENCE
    return ((1 + kept) / lost - 2 * kept / lost**2 * (1 - kept**periods) / periods) / periods


def stretch_between(start: float, end: float, calendar: Calendar) -> Stretch:
    """Both times are in periods from the end of the history."""
    known = len(calendar.scale)
    if start >= known:
        steps, lengths = _cover(start, end)
        return Stretch(steps, lengths, lengths, lengths)
    periods = np.arange(math.floor(start), math.ceil(min(end, known)))
    lengths = np.minimum(periods + 1.0, end) - np.maximum(periods, start)
    exposure, scale = calendar.exposure[periods], calendar.scale[periods]
    steps = np.minimum(periods, SETTLED + periods % CYCLE)
    rows = np.array([exposure > 0, exposure, scale]) * lengths
    if end > known:
        later, lengths = _cover(known, end)
        steps, rows = np.append(steps, later), np.hstack([rows, [lengths] * 3])
    lengths, exposure, scale = (np.bincount(steps, row).astype(float) for row in rows)
    steps = np.flatnonzero(exposure)
    return Stretch(steps, lengths[steps], exposure[steps], scale[steps])


def _cover(start: float, end: float) -> tuple[Steps, Floats]:
    """The distinct steps between two times, and how much of the time falls on each."""
    steps = np.arange(min(math.floor(start), SETTLED), min(math.ceil(end), SETTLED))
    lengths = np.minimum(steps + 1.0, end) - np.maximum(steps, start)
    if end <= SETTLED:
        return steps, lengths
    repeats = _time_on_each_weekday(end) - _time_on_each_weekday(max(start, SETTLED))
    weekdays = np.flatnonzero(repeats > 0)
    return np.concatenate([steps, SETTLED + weekdays]), np.concatenate([lengths, repeats[weekdays]])


def _time_on_each_weekday(time: float) -> Floats:
    cycles, rest = divmod(float(time), CYCLE)
    times: Floats = cycles + np.clip(rest - np.arange(CYCLE), 0.0, 1.0)
    return times
