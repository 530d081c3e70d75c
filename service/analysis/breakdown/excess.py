"""Whether one component, severity or version has more recent failures than chance explains."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from online_models.validation import Floats

# Each field's chance of naming a value in a steady project, the most useful field first. They sum
# to well under 1 in 20, since real clumps have a longer tail than the negative binomial.
_FALSE_ALARMS = {"component": 0.01, "severity": 0.002, "version": 0.002}
_FEWEST_PAST_PERIODS, _AMPLE_PERIODS = 3, 16
# An excess is worth a sentence from this ratio, and this share of the recent failures.
_LEAST_RATIO, _LEAST_SHARE = 1.5, 0.05
# A value with more of the past failures than this is the series, and explains nothing.
_NEARLY_ALL = 0.8
# Until a project shows its own dispersion it has this one, with the weight of so many failures.
_USUAL_DISPERSION, _USUAL_WEIGHT = 3.0, 10
_STRETCHES = (1, 2, 4)


class Table(NamedTuple):
    """Failures by past period and recent day: of each value, then with any label, then all."""

    values: list[str]
    past: Floats
    recent: Floats


def standing_out(
    tables: Mapping[str, Table], past_exposure: Floats, recent_exposure: float
) -> tuple[str, str] | None:
    """The field and the value, if there is one."""
    if len(past_exposure) < _FEWEST_PAST_PERIODS or not recent_exposure:
        return None
    for field, false_alarms in _FALSE_ALARMS.items():
        if table := tables.get(field):
            chances, excess = _chances(table, past_exposure, recent_exposure, field == "version")
            if (unlikely := chances * len(chances) <= false_alarms).any():
                return field, table.values[int(np.argmax(excess * unlikely))]
    return None


def _chances(
    table: Table, past_exposure: Floats, recent_exposure: float, take_turns: bool
) -> tuple[Floats, Floats]:
    """For each value: the chance of so many in a steady project, and its excess.

    It must have outgrown both its own past and the other values. The chance is 1 where the excess
    is too small to matter, or has an ordinary cause.
    """
    past, recent = table.past.sum(axis=1), table.recent.sum(axis=1)
    before, dispersion = past[:-2], _dispersion(table)
    # Where bugs come in clumps, a single day may hold a clump of any size.
    second, busiest = np.sort(table.recent[:-2], axis=1)[:, -2:].T
    now = recent[:-2] - (busiest - second) * (1 - 1 / dispersion)
    # If people take to labelling, every value rises. So it is compared with the other labelled
    # failures, unless there are hardly any.
    peers = np.where(before < _NEARLY_ALL * past[-2], -2, -1)
    peers_before = past[peers] - before
    by_peers = (recent[peers] - recent[:-2] + 1) / (peers_before + 1)
    by_time = recent_exposure / past_exposure.sum()
    chances = np.maximum(
        _at_least(now, before, by_time, dispersion),
        _at_least(now, before, by_peers, dispersion * (1 + before / (peers_before + 1))),
    )
    expected = before * by_time
    excess = recent[:-2] - expected
    matters = now >= _LEAST_RATIO * before * np.maximum(by_time, by_peers)
    matters &= (excess >= _LEAST_SHARE * recent[-1]) & (before < _NEARLY_ALL * past[-1])
    # A value that only took the place of one that vanished is that one, renamed.
    vanished = -excess[recent[:-2] < 0.1 * expected].min(initial=0)
    matters &= (excess > 2 * vanished) | (expected > vanished / 4)
    if take_turns:
        # Every version rises on its way in, so it must be an old one, and the others must hold up.
        half = len(past_exposure) // 2
        was_there = table.past[:-2, :half].sum(axis=1) >= np.maximum(before / 3, 5)
        matters &= was_there & (by_peers >= 0.75 * by_time)
    return np.where(matters, chances, 1), excess


def _at_least(now: Floats, before: Floats, growth: Floats | float, dispersion: Floats) -> Floats:
    """The negative binomial's tail, for a rate that is known only from the count `before`."""
    mean, spread = (before + dispersion / 2) * growth, dispersion * (1 + growth)
    tail: Floats = betainc(np.maximum(now, 1e-9), mean / (spread - 1), 1 - 1 / spread)
    return tail


def _dispersion(table: Table) -> Floats:
    """For each value, the variance of its count over the mean: its own or the field's, if higher.

    It is measured by period and over longer stretches, since a burst may last for weeks.
    """
    # A regression that began a little before the recent periods must not pass for usual scatter.
    past = table.past[:, : max(table.past.shape[1] - _STRETCHES[-1], _AMPLE_PERIODS)]
    counts, sizes = past[:-2], past[-1]
    totals, periods, size = counts.sum(axis=1), len(sizes), max(sizes.sum(), 1)
    dispersion: Floats = np.ones(len(counts))
    for length in (length for length in _STRETCHES if length < periods):
        starts = np.arange(0, periods, length)
        shares = np.add.reduceat(sizes, starts) / size
        squares = ((np.add.reduceat(counts, starts, axis=1) - np.outer(totals, shares)) ** 2).sum(1)
        # What the squares would be if failures came one by one, and how far they are above that.
        plain = totals * (1 - totals / size) * (1 - shares @ shares)
        surplus = squares - plain
        if periods < _AMPLE_PERIODS:
            # A short past has seen few of the bursts that there are.
            pooled = surplus.sum() * _AMPLE_PERIODS / periods
        else:
            # One value's old regression must not hide another's new one.
            pooled = surplus.sum() - surplus.max()
        field = (pooled + (_USUAL_DISPERSION - 1) * _USUAL_WEIGHT) / (plain.sum() + _USUAL_WEIGHT)
        dispersion = np.maximum(dispersion, 1 + np.maximum(surplus / (plain + 4), field))
    return dispersion
