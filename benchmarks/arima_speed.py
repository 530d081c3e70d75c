"""The ARIMA procedure against statsforecast's AutoARIMA: `python -m benchmarks.arima_speed`."""

import contextlib
import sys
import warnings
from functools import partial

import numpy as np
from statsforecast.models import AutoARIMA

from benchmarks.measuring import cpu_seconds, real_series
from online_models import Arima, ArimaTbf, FractalArima, NoEstimate
from tests import musa

TARGET = 3
ROUNDS = 3


def ours(counts: np.ndarray) -> None:
    Arima().fit(counts).forecast(1)


def theirs(counts: np.ndarray) -> None:
    with warnings.catch_warnings(action="ignore"):
        AutoARIMA().fit(counts).predict(1)


def on_intervals(model: type[ArimaTbf | FractalArima], intervals: np.ndarray) -> None:
    # A prediction is refused only after the work is done, so the time still counts.
    with contextlib.suppress(NoEstimate):
        model().fit(intervals)


def main() -> int:
    print("CPU milliseconds, median of", ROUNDS)
    print("series  periods  arima  AutoARIMA  ratio | intervals  arima_tbf  fractal_arima")
    missed = False
    for name, counts in real_series().items():
        intervals = musa.intervals(name)
        calls = (
            partial(ours, counts),
            partial(theirs, counts),
            partial(on_intervals, ArimaTbf, intervals),
            partial(on_intervals, FractalArima, intervals),
        )
        for call in calls:
            call()  # Imports and caches are not part of a fit.
        rounds = [[cpu_seconds(call) for call in calls] for _ in range(ROUNDS)]
        arima, auto, tbf, hybrid = np.median(rounds, axis=0) * 1e3
        missed |= auto / arima < TARGET
        print(
            f"{name:7} {len(counts):7} {arima:6.1f} {auto:10.1f} {auto / arima:6.0f} |"
            f" {len(intervals):9} {tbf:10.1f} {hybrid:14.1f}"
        )
    print(f"At least {TARGET} times as fast on each: {'MISSED' if missed else 'met'}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
