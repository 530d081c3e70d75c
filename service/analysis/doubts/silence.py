"""Tells failures that stopped abruptly, as when a feed dies, from failures that faded away."""

import math
from typing import NamedTuple

import numpy as np

from online_models.validation import Floats
from service.domain.clock import DAY

# A silence is abrupt if failures that went on as before had less than this chance of causing it.
_TOO_UNLIKELY = 0.01
# The stretch before the silence that shows how they went on.
_FEWEST_PERIODS, _ENOUGH_FAILURES, _MOST_PERIODS = 16, 60, 104
# Steep falls are considered only if the last periods are low, in number and against the peak.
_FADED_FAILURES, _FADED_SHARE = 6, 0.33
# Nights and long weekends are shorter than this.
_BREAK = 4 * DAY
_HABIT_PERIODS = 400
_MOST_QUIET_PERIODS = 2000


class Silence(NamedTuple):
    # The index of the first quiet period, and the failures per period before it.
    start: int
    rate: float


def abrupt_silence(counts: Floats, exposure: Floats, period_millis: int) -> Silence | None:
    """The last entry of each array is the open period's."""
    busy = np.flatnonzero(counts)
    if not len(busy):
        return None
    start = int(busy[-1]) + 1
    quiet = exposure[start:][:_MOST_QUIET_PERIODS]
    gaps = np.diff(busy[busy >= start - _HABIT_PERIODS]) - 1
    is_habit = np.count_nonzero(gaps >= len(quiet) - 1) >= 2
    if quiet.sum() * period_millis < _BREAK and (quiet.sum() < 1 or is_habit):
        return None
    # A period that was barely observed says little of the rate.
    before = np.flatnonzero(exposure[busy[0] : start] > 0.5)[-_MOST_PERIODS:] + busy[0]
    if len(before) < 2:
        return None
    peak = np.convolve(counts[before], np.ones(4) / 4).max()
    has_faded = counts[before[-3:]].mean() <= min(_FADED_SHARE * peak, _FADED_FAILURES)
    enough = int(np.searchsorted(counts[before[::-1]].cumsum(), _ENOUGH_FAILURES)) + 1
    before = before[-max(enough, _FEWEST_PERIODS) :]
    if _chance(counts[before], exposure[before], quiet, has_faded) >= _TOO_UNLIKELY:
        return None
    return Silence(start, float(counts[before].sum() / exposure[before].sum()))


def _chance(counts: Floats, exposure: Floats, quiet: Floats, has_faded: bool) -> float:
    """The chance of no failure in the quiet periods, averaged over the courses of the rate."""
    # One bulk filing would otherwise make any silence look ordinary.
    counts = np.minimum(counts, 4 * np.quantile(counts, 0.75) + 4)
    dispersion = max(2 * float(np.mean(np.diff(np.sqrt(counts / exposure + 3 / 8)) ** 2)), 1.001)
    priors, courses = _courses(len(counts), len(quiet), has_faded)
    past, ahead = courses[:, : len(counts)] * exposure, courses[:, len(counts) :] @ quiet
    scores = np.log(past / past.sum(axis=1, keepdims=True)) @ counts / dispersion
    weights = priors * np.exp(scores - scores.max())
    # Clustered failures leave more periods empty, as in a negative binomial.
    clustering = dispersion * math.log(dispersion) / (dispersion - 1)
    # The last failure is left out, since the stretch was chosen to end with one.
    chances = (1 + clustering * ahead / past.sum(axis=1)) ** -((counts.sum() - 1) / dispersion)
    return float(weights @ chances / weights.sum())


def _courses(length: int, ahead: int, has_faded: bool) -> tuple[Floats, Floats]:
    """Priors, and rates for `length` past periods and those ahead. Time 0 is the last busy one.

    A rate is about steady, or falls by a constant share or a constant amount. A fall may span the
    whole stretch or only its end, which is given little weight since a cut feed looks much like it.
    """
    time = np.arange(1.0 - length, ahead + 1)
    courses = [(6.0, np.exp(np.minimum(slope * time / length, 5))) for slope in (-0.5, 0, 0.5)]
    courses.append((1.0, np.exp(-1.5 * time / length)))
    for duration in {min(5, length), min(8, length), length} if has_faded else ():
        falling = np.maximum(time, -duration) / duration
        prior = 1 if duration == length else 0.03
        courses += [(prior, np.exp(-fall * falling)) for fall in (2, 3, 4)]
        courses += [(prior, np.maximum(end - falling, 0)) for end in (1 / duration, 0.4)]
    priors, rates = zip(*courses, strict=True)
    return np.array(priors), np.array(rates)
