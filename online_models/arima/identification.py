"""Phase 2: candidate orders from the ACF and PACF."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from online_models.arima.correlation import autocorrelations, partial_autocorrelations
from online_models.arima.order import Order
from online_models.arima.significance import CRITICAL_Z
from online_models.validation import Floats

MAX_AR = 3
MAX_MA = 2
_VALUES_PER_COEFFICIENT = 6


class Identification(NamedTuple):
    acf_cutoff: int
    pacf_cutoff: int
    orders: list[Order]  # smallest first

    def __str__(self) -> str:
        acf, pacf = (
            f"last significant at lag {cutoff}" if cutoff else "not significant"
            for cutoff in (self.acf_cutoff, self.pacf_cutoff)
        )
        return (
            f"The ACF (read to lag {MAX_MA}) is {acf} and the PACF (to lag {MAX_AR}) is {pacf}. "
            f"Candidates: {', '.join(map(str, self.orders))}."
        )


def identify(differenced: Floats, d: int, *, dependent: bool) -> Identification:
    """Offer each reading of the two plots: either one cuts off, or both decay.

    `dependent` is the runs test's finding, which can see a slow drift that no single lag shows.
    """
    n = len(differenced)
    acf = autocorrelations(differenced, MAX_AR)
    bound = CRITICAL_Z / math.sqrt(n)
    q = _cutoff(acf[:MAX_MA], bound)
    p = _cutoff(partial_autocorrelations(acf), bound)
    lags = {(0, 0), (p, 0), (0, q)}
    if d:
        lags.add((0, 1))  # differencing a noisy level always leaves an MA term
    if p or q or dependent:
        lags |= {(1, 0), (0, 1), (1, 1), (1, q)}
    affordable = [pair for pair in lags if sum(pair) <= max(1, n // _VALUES_PER_COEFFICIENT)]
    affordable.sort(key=lambda pair: (sum(pair), pair))
    return Identification(q, p, [Order(ar, d, ma) for ar, ma in affordable])


def _cutoff(correlations: Sequence[float], bound: float) -> int:
    return max((lag for lag, r in enumerate(correlations, start=1) if abs(r) > bound), default=0)
