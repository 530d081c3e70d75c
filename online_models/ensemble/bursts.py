"""Bulk filings that keep coming back.

The trackers look past a burst, which is right for the rate. But its failures count against a
target all the same, so bursts that recur are added back as a chance event of their own.
"""

import math
from typing import NamedTuple

import numpy as np

from online_models.ensemble.packing import STORED
from online_models.validation import Floats

DISCOUNT = 0.99  # rare events need a long memory
# Only counts this many times the burst threshold; the trackers' own tails cover smaller ones.
LEAST_RATIO = 1.5
SIZE_DISPERSION = 0.25


class BurstRisk(NamedTuple):
    rate: float  # bursts in a period
    size: float  # failures that one adds on average, per unit of exposure

    def split(self, shares: Floats, length: float) -> Floats:
        """Shares of the members without a burst in that time, then with at least one."""
        if not self.rate:
            return shares
        chance = -math.expm1(-self.rate * length)
        return np.concatenate([shares * (1 - chance), shares * chance])

    def add_to(
        self,
        means: Floats,
        baseline: Floats,
        dispersions: Floats,
        length: float,
        exposure: float | Floats,
    ) -> tuple[Floats, Floats]:
        """The members' means and dispersions along the last axis, in the order of `split`.

        `exposure` is that of one period. The `baseline` means set the dispersions, so that those do
        not depend on the newest counts.
        """
        if not self.rate:
            return means, dispersions
        expected, size = self.rate * length, self.size * exposure
        # The mean and variance of a Poisson number of bursts, given that there is one.
        number = expected / -math.expm1(-expected) if expected else 1.0
        variance = number * max(1 + expected - number, 0.0)
        totals = baseline + number * size
        from_bursts = (variance + number * SIZE_DISPERSION) * (size / totals) ** 2
        widened = dispersions * (baseline / totals) ** 2 + from_bursts
        return (
            np.concatenate([means, means + number * size], -1),
            np.concatenate([dispersions, widened], -1),
        )


class BurstRecord:
    """Discounted sums of periods, of large bursts, and of the failures that those added."""

    def __init__(self) -> None:
        self.memory = np.zeros(3, STORED)

    def update(self, count: float, threshold: float, excess: float) -> None:
        """`excess` is how far the count was above its forecast, per unit of exposure."""
        periods, bursts, failures = (DISCOUNT * value for value in self.memory.tolist())
        if count > LEAST_RATIO * threshold:
            bursts, failures = bursts + 1, failures + excess
        self.memory[:] = periods + 1, bursts, failures

    def risk(self) -> BurstRisk:
        periods, bursts, failures = self.memory.tolist()
        # One burst is put down to a one-off, such as a migration from another tracker.
        if bursts <= 1:
            return BurstRisk(0.0, 0.0)
        return BurstRisk((bursts - 1) / periods, failures / bursts)
