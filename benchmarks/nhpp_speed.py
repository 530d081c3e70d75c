"""Goel-Okumoto against pysrat's fit of the same model: `python -m benchmarks.nhpp_speed`."""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from pysrat.data.nhpp import NHPPData
from pysrat.nhpp.models import ExponentialNHPP

from online_models import GoelOkumoto, NoEstimate
from tests import musa

TARGET = 10
PERIODS = 150
ROUNDS = 7


def series() -> dict[str, np.ndarray]:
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
    while (spent := time.process_time() - start) < 0.03:
        call()
        calls += 1
    return spent / calls


def main() -> int:
    print("series  periods  ours µs  pysrat µs   ratio  log-likelihood gained")
    missed = False
    for name, counts in series().items():
        # pysrat's input is built outside the timing; ours is validated inside it.
        ours = partial(GoelOkumoto().fit, counts)
        theirs = partial(ExponentialNHPP().fit, NHPPData.from_intervals(counts=counts))
        try:
            gained = ours().parameters["log_likelihood"] - theirs().llf_
        except NoEstimate as reason:
            print(f"{name:7} {len(counts):7}  {reason}")
            continue
        rounds = [(cpu_seconds(ours), cpu_seconds(theirs)) for _ in range(ROUNDS)]
        our_time, their_time = np.median(rounds, axis=0)
        ratio = their_time / our_time
        missed |= ratio < TARGET or gained < -1e-9
        print(
            f"{name:7} {len(counts):7} {our_time * 1e6:8.0f} {their_time * 1e6:10.0f}"
            f" {ratio:7.1f} {gained:22.6f}"
        )
    verdict = "MISSED" if missed else "met"
    print(f"At least {TARGET} times as fast on each, with no lower likelihood: {verdict}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
