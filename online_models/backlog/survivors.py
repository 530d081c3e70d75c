"""How many of the bugs that are open now will still be. Each row is one question.

All bugs share an unknown pace of closing, which multiplies their odds of being closed. Given the
pace, each is closed independently.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from online_models.validation import Floats

EXACT_UP_TO = 24  # bugs
_SCORES = np.linspace(-4, 4, 25)  # of the standard normal distribution
PACE_WEIGHTS = special.softmax(-(_SCORES**2) / 2)
_SWEEPS = np.maximum(_SCORES - 1.3, 0) ** 1.5  # about one pace in ten is a sweep
_OFFSETS = np.arange(-6.0, 7.0)
_TINY, _LARGEST_HAZARD = 1e-15, 30.0


class Survivors(NamedTuple):
    """Possible numbers of bugs, which may repeat, and the chance of each."""

    values: Floats
    chances: Floats


def paces(sigma: Floats, sweep: Floats) -> Floats:
    """Log-normal, but for a longer upper tail: old bugs are closed in sweeps."""
    return np.exp(sigma[:, None] * _SCORES + sweep[:, None] * _SWEEPS)


def staying_open(hazards: Floats, pace: Floats) -> Floats:
    """For each row, pace and cohort, the chance that a bug stays open.

    The pace multiplies the odds and not the hazard, because some bugs outlast even a sweep.
    """
    odds = np.expm1(np.minimum(hazards, _LARGEST_HAZARD))
    return 1 / (1 + pace[:, :, None] * odds[:, None, :])


def survivors(counts: Floats, hazards: Floats, pace: Floats) -> Survivors:
    """`counts` and `hazards` have a column for each cohort."""
    staying = staying_open(hazards, pace)
    if counts.sum(axis=1).max() <= EXACT_UP_TO:
        return _bug_by_bug(counts, staying)
    return _pooled(counts, staying)


def _bug_by_bug(counts: Floats, staying: Floats) -> Survivors:
    """Exact, because one old bug among young ones decides the chance that none is left."""
    ends = counts.cumsum(axis=1)
    bugs = np.arange(ends[:, -1].max())
    cohort = (ends[:, None, :] <= bugs[:, None]).sum(axis=2)
    padded = np.concatenate([staying, np.zeros_like(staying[:, :, :1])], axis=2)
    each = np.take_along_axis(padded, cohort[:, None, :], axis=2).transpose(2, 0, 1)
    chances = np.zeros((len(bugs) + 1, *staying.shape[:2]))
    chances[0] = 1
    for taken, stays in enumerate(each, 1):
        moved = chances[:taken] * stays
        chances[:taken] -= moved
        chances[1 : taken + 1] += moved
    mixed = np.ascontiguousarray(np.vecdot(chances, PACE_WEIGHTS).T)
    return Survivors(np.broadcast_to(np.arange(len(bugs) + 1.0), mixed.shape), mixed)


def _pooled(counts: Floats, staying: Floats) -> Survivors:
    """At each pace, a binomial distribution with the right mean, on a few points around it."""
    total = counts.sum(axis=1)[:, None, None]
    share = np.clip(staying @ counts[:, :, None] / total, _TINY, 1 - _TINY)
    step = np.ceil(np.sqrt(total * share * (1 - share)) / 2)
    values = np.round(total * share) + step * _OFFSETS
    possible = (values > 0) & (values <= total)
    stay = np.clip(values, 0, total)
    go = total - stay
    # Stirling's form of the binomial probability, which stays accurate for billions of bugs.
    logs = -special.kl_div(stay, total * share) - special.kl_div(go, total * (1 - share))
    weights = possible * np.exp(logs) / np.sqrt((stay + 1 / 6) * (go + 1 / 6))
    # Pooling would overstate the chance that none is left, so that one is exact.
    none_left = np.exp(np.log(np.maximum(1 - staying, _TINY)) @ counts[:, :, None])
    others = (1 - none_left) * weights / weights.sum(axis=2, keepdims=True)
    chances = np.concatenate([none_left, others], axis=2) * PACE_WEIGHTS[:, None]
    stay = np.concatenate([np.zeros_like(none_left), stay], axis=2)
    return Survivors(stay.reshape(len(counts), -1), chances.reshape(len(counts), -1))
