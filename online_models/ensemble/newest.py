"""How the last complete period and the current one count: more failures never raise a chance.

Full learning cannot promise that. A high count also shifts weight to members with wide
distributions, and those give more chance to low counts as well as to high ones. So the two newest
periods are kept from it. Weights and dispersions come from a baseline, in which those periods went
just as expected, and their counts do only two things:

1. They move each member's rate, by a formula that rises with every count.
2. A burst moves weight from each member to a copy of it whose rate is no lower.

A negative binomial of a given dispersion gives every limit less chance as its mean rises, so
neither can raise the chance of any limit in any window.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from online_models.ensemble import trackers
from online_models.ensemble.projection import SURGE_PERSISTENCE, Beliefs
from online_models.validation import Floats

# The chance that a huge burst is the start of a lasting rise, rather than a bulk filing.
RELAPSE_CHANCE = 1 / 3
# A surprise cannot move weight to quicker members here, so each member reacts more than it would.
GAIN = 1.3
_LEAST_LASTING = 0.05  # the share of a change that goes to the level must be above zero
_ALMOST_NONE = 1e-300  # stands in for zero under a logarithm


class Observation(NamedTuple):
    """A period's count, and what is known of how it came about."""

    failures: float
    exposure: float  # less the year-end dip
    whole: float  # the exposure of a whole period: this one's, or the usual one if that is more
    dispersion: float  # on top of each member's own
    weekday_factor: float


class Members(NamedTuple):
    """Every member's view of one period. Only the last five fields depend on the newest counts."""

    shares: Floats
    baseline: Beliefs
    level: Floats  # the log rate in the long run
    current: Floats  # the log rate now, with the surge
    surprise: float  # the rate of the period before, if that was a burst
    relapse_chance: float = 0.0
    relapse_rate: float = 0.0

    @classmethod
    def of(cls, shares: Floats, beliefs: Beliefs, surprise: float) -> Self:
        return cls(shares, beliefs, beliefs.level, beliefs.level + beliefs.surge, surprise)

    def given(self, seen: Observation) -> Self:
        """The view of the same period, once that much of it has been seen."""
        base, count = self.baseline, seen.failures
        weekday = base.cyclic * (seen.weekday_factor - 1) + 1.0
        base_current = base.level + base.surge
        base_rate, log_rate_variance = np.exp(base_current) * weekday, base.log_rate_variance()
        total_dispersion = float(
            self.shares.dot(log_rate_variance + (log_rate_variance + 1.0) * base.dispersion)
        )

        def threshold(rates: Floats) -> float:
            return trackers.burst_threshold(
                float(self.shares.dot(rates)) * seen.whole, total_dispersion
            )

        # As in full learning, a burst is cut down to the threshold unless it follows another.
        believed: float | Floats = max(count, _ALMOST_NONE)
        if not self.surprise and count > (cap := threshold(np.exp(self.current) * weekday)):
            believed = np.where(trackers.believes_bursts(base), count, cap)

        # Over the baseline, the new rate is a weighted mean of the old one and the one seen. Its
        # weights come from the baseline, so it rises with both. The level follows a root of it.
        expected = base_rate * seen.exposure
        evidence = GAIN * log_rate_variance / ((base.dispersion + seen.dispersion) * expected + 1.0)
        due = evidence * expected
        gained, total = np.log(evidence) + np.log(believed), np.log1p(due)
        lasting = np.maximum(
            (base.level_variance + base.covariance) / log_rate_variance, _LEAST_LASTING
        )
        current = base_current + np.logaddexp(self.current - base_current, gained) - total
        rise = np.logaddexp((self.level - base.level) / lasting, gained) - total

        rate = count / seen.whole
        jump = max(trackers.JUMP_SHARE * min(rate, self.surprise), _ALMOST_NONE)
        floor = np.log(np.maximum(base.volatility * (believed / seen.whole), jump))
        excess = 1 - threshold(base_rate) / count if count else 0.0
        return self._replace(
            baseline=trackers.sharpened(base, due),
            level=np.maximum(base.level + lasting * rise, floor),
            current=np.maximum(current, floor),
            surprise=rate if excess > 0 else 0.0,
            relapse_chance=max(self.relapse_chance, RELAPSE_CHANCE * excess),
            relapse_rate=max(self.relapse_rate, trackers.JUMP_SHARE * rate),
        )

    def next_period(self) -> Self:
        level = self.level + self.baseline.drift
        current = level + SURGE_PERSISTENCE * (self.current - self.level)
        return self._replace(baseline=trackers.aged(self.baseline), level=level, current=current)

    def rates(self, weekday_factor: float) -> Floats:
        """Each member's expected failures per unit of exposure."""
        rates = np.exp(self.current)
        if self.relapse_chance:
            rates += self.relapse_chance * np.maximum(self.relapse_rate - rates, 0.0)
        return rates * (1 + self.baseline.cyclic * (weekday_factor - 1))

    def mixture(self) -> tuple[Floats, Beliefs, Beliefs]:
        """Shares, beliefs and baseline. After a burst, each member comes twice."""
        beliefs = self.baseline._replace(level=self.level, surge=self.current - self.level)
        if not self.relapse_chance:
            return self.shares, beliefs, self.baseline
        floor = math.log(self.relapse_rate)
        level = np.maximum(self.level, floor)
        relapsed = beliefs._replace(
            level=level,
            surge=np.maximum(self.current, floor) - level,
            drift=np.maximum(beliefs.drift, 0.0),
        )
        return (
            np.outer([1 - self.relapse_chance, self.relapse_chance], self.shares).ravel(),
            Beliefs(*np.hstack([beliefs, relapsed])),
            Beliefs(*np.tile(self.baseline, 2)),
        )
