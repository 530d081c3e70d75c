"""What the model benchmarks share."""

import time
from collections.abc import Callable

import numpy as np

from tests import musa

PERIODS = 150


def real_series() -> dict[str, np.ndarray]:
    """Each of Musa's daily histories that is long enough, regrouped to about 150 periods."""
    chosen = {}
    for name in musa.NAMES:
        daily = musa.daily_counts(name)
        if len(daily) >= PERIODS:
            days = round(len(daily) / PERIODS)
            chosen[name] = daily[: len(daily) // days * days].reshape(-1, days).sum(axis=1)
    return chosen


def cpu_seconds(call: Callable[[], object]) -> float:
    calls, start = 0, time.process_time()
    while (spent := time.process_time() - start) < 0.05:
        call()
        calls += 1
    return spent / calls


def verdict(claim: str, met: bool) -> bool:
    print(f"{claim}: {'met' if met else 'MISSED'}")
    return met
