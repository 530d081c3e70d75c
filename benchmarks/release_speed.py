"""`forecast_release` against one AutoARIMA fit: `python -m benchmarks.release_speed`."""

import sys
from functools import partial
from itertools import product

import numpy as np

from benchmarks.arima_speed import theirs
from benchmarks.measuring import cpu_seconds, real_series, verdict
from online_models.release import forecast_release

HORIZON = 150
OWN_AGE = 30
ROUNDS = 3
# Earlier versions, periods between them, and the current one's growth a period. One that keeps
# rising is the costliest, since its past forecasts are made again to measure the overrun.
PROJECTS = ((0, 12, -0.05), (3, 12, -0.05), (3, 12, 0.1), (200, 3, -0.05), (200, 3, 0.1))


def project(earlier: int, apart: int, growth: float) -> dict[str, np.ndarray]:
    random, periods = np.random.default_rng(0), np.arange(earlier * apart + OWN_AGE)
    versions = {}
    for index in range(earlier + 1):
        ages = periods - index * apart
        rates = 10 * np.exp((growth if index == earlier else -0.1) * np.maximum(ages, 0))
        versions[f"1.{index}"] = random.poisson(np.where(ages >= 0, rates, 0))
    return versions


def milliseconds(call) -> float:
    call()  # Imports and caches are not part of the cost.
    return 1e3 * float(np.median([cpu_seconds(call) for _ in range(ROUNDS)]))


def main() -> int:
    fits = [milliseconds(partial(theirs, counts)) for counts in real_series().values()]
    print(f"AutoARIMA on about 150 periods: {min(fits):.0f} to {max(fits):.0f} ms of CPU")
    print("earlier  periods  dates  overrun     ms  share of the quickest fit")
    shares = []
    for (earlier, apart, growth), dates in product(PROJECTS, ("none", "own", "all")):
        versions = project(earlier, apart, growth)
        ships = {label: index * apart + 2 for index, label in enumerate(versions) if dates == "all"}
        if dates != "none":
            ships[f"1.{earlier}"] = earlier * apart + OWN_AGE + 4
        call = partial(forecast_release, versions, f"1.{earlier}", HORIZON, ship_periods=ships)
        cost = milliseconds(call)
        shares.append(cost / min(fits))
        print(
            f"{earlier:7} {len(versions['1.0']):8} {dates:>6} "
            f"{call().overrun:8} {cost:6.1f} {shares[-1]:6.2f}"
        )
    return int(not verdict("Faster than one AutoARIMA fit", max(shares) < 1))


if __name__ == "__main__":
    sys.exit(main())
