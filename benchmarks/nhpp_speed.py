"""Goel-Okumoto against pysrat's fit of the same model: `python -m benchmarks.nhpp_speed`."""

import sys
from functools import partial

import numpy as np
from pysrat.data.nhpp import NHPPData
from pysrat.nhpp.models import ExponentialNHPP

from benchmarks.measuring import cpu_seconds, real_series
from online_models import GoelOkumoto, NoEstimate

TARGET = 10
ROUNDS = 7


def main() -> int:
    print("series  periods  ours µs  pysrat µs   ratio  log-likelihood gained")
    missed = False
    for name, counts in real_series().items():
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
