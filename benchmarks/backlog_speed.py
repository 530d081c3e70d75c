"""The backlog model against statsforecast's AutoARIMA: `python -m benchmarks.backlog_speed`."""

import pickle
import sys
import warnings

import numpy as np
from statsforecast.models import AutoARIMA

from benchmarks.measuring import cpu_seconds, verdict
from online_models import Backlog, forecast_backlog

BUGS, PERIODS, HORIZON, RELEASES = 20_000, 500, 12, 40
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
ROUNDS = 3


def main() -> int:
    random = np.random.default_rng(0)
    opened = random.integers(PERIODS, size=BUGS)
    closed = opened + np.floor(random.lognormal(1, 2.5, BUGS))
    closed[closed >= PERIODS] = np.nan
    earlier = [(opened[n::RELEASES], closed[n::RELEASES], PERIODS) for n in range(RELEASES)]
    model = Backlog().fit(opened, closed, PERIODS)

    def ours() -> None:
        ahead = forecast_backlog(opened, closed, PERIODS, HORIZON, earlier=earlier)
        ahead.probability_down_to(0, by=HORIZON)
        for level in LEVELS:
            ahead.quantile(level)

    def theirs() -> None:
        with warnings.catch_warnings(action="ignore"):
            AutoARIMA().fit(model.history)

    def search_for_a_date() -> None:
        ahead = model.forecast(130, elapsed=0.5)
        for at in np.linspace(1, 130, 100):
            ahead.probability_at_most(model.open, at)

    calls = (ours, theirs, search_for_a_date)
    mine, peer, search = np.median([[cpu_seconds(c) for c in calls] for _ in range(ROUNDS)], axis=0)
    print(f"{BUGS} bugs, {PERIODS} periods, {model.open} open; CPU time, median of {ROUNDS}")
    print(f"fit, quantiles and clearing {mine * 1e3:.0f} ms; AutoARIMA's fit {peer * 1e3:.0f} ms")
    print(f"130 periods ahead and 100 chances {search * 1e3:.0f} ms")
    print(f"pickled model {len(pickle.dumps(model))} bytes")
    return 0 if verdict(f"faster than AutoARIMA ({peer / mine:.1f} times)", mine < peer) else 1


if __name__ == "__main__":
    sys.exit(main())
