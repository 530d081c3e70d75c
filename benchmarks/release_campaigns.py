"""The release model with no other versions: `python -m benchmarks.release_campaigns [FOLDER]`.

FOLDER holds test histories as `period,failures` CSV files. Without it, the histories are the eight
of Musa's that the prior was not chosen on. The peers are the ensemble, and the growth curve with
the best likelihood at each origin.
"""

import argparse
import contextlib
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.measuring import verdict
from benchmarks.release_scores import WINDOWS, quantile_loss
from online_models import DelayedSShaped, Forecast, GoelOkumoto, NoEstimate, forecast
from online_models.distributions.forecast import PoissonForecast
from online_models.release import forecast_release
from tests import musa

MEASURES = (
    *("RMSE 1-4", "RMSE 5-8", "MAE 1-4", "MAE 5-8", "quantile 1-4", "quantile 5-8"),
    *("ready 0.5", "ready 0.8"),
)
CONFIDENCES = (0.5, 0.8)
FIRST_ORIGIN = 8
HELD_OUT = ("sys2", "sys4", "sys5", "sys6", "sys17", "ss1b", "ss2", "ss4")


def best_growth_curve(past: np.ndarray, horizon: int) -> Forecast:
    """Both curves have two parameters. Where neither sees growth, their limit is a constant."""
    curves = []
    for kind in (GoelOkumoto, DelayedSShaped):
        with contextlib.suppress(NoEstimate):
            curves.append(kind().fit(past))
    if not curves:
        return PoissonForecast(np.full(horizon, past.mean()))
    return max(curves, key=lambda curve: curve.parameters["log_likelihood"]).forecast(horizon)


FORECASTERS: dict[str, Callable[[np.ndarray, int], Forecast]] = {
    "release": lambda past, horizon: forecast_release({"": past}, "", horizon),
    "ensemble": forecast,
    "growth curve": best_growth_curve,
}


def ready_errors(made: Forecast, past: np.ndarray, future: np.ndarray) -> list[float]:
    """How far off the first window is that holds at most half the average rate so far.

    The window is a tenth of the history, or 4 periods. A date not in sight counts as the history's
    end, and errors are shares of its length.
    """
    length = len(past) + len(future)
    window = max(length // 10, 4)
    limit, ends = past.mean() * window / 2, range(window, len(future) + 1)
    actual = next((end for end in ends if future[end - window : end].sum() <= limit), len(future))
    chance = cache(lambda end: made.probability_at_most(limit, end - window + 1, end))
    dates = [
        next((end for end in ends if chance(end) >= confidence), len(future))
        for confidence in CONFIDENCES
    ]
    return [abs(date - actual) / length for date in dates]


def series_errors(counts: np.ndarray, name: str, origins: int) -> np.ndarray:
    """One forecaster's `MEASURES` on one history."""
    first = max(FIRST_ORIGIN, int(np.argmax(counts.cumsum() >= 3)) + 1)
    misses, losses, dates = [], [], []
    for origin in np.unique(np.linspace(first, len(counts) - 8, origins).astype(int)):
        past, future = counts[:origin], counts[origin:]
        made = FORECASTERS[name](past, len(future))
        totals = [(future[a - 1 : b].sum(), a, b) for a, b in WINDOWS[:2]]
        misses.append([made.mean[a - 1 : b].sum() - total for total, a, b in totals])
        losses.append([quantile_loss(made, *total) for total in totals])
        dates.append(ready_errors(made, past, future))
    rmse = np.sqrt(np.mean(np.square(misses), axis=0))
    return np.concatenate([rmse, *(np.mean(np.abs(x), axis=0) for x in (misses, losses, dates))])


def read_histories(folder: Path | None) -> list[np.ndarray]:
    if folder is None:
        return [musa.daily_counts(name) for name in HELD_OUT]
    paths = sorted(folder.glob("*.csv"))
    return [np.loadtxt(path, delimiter=",", skiprows=1, usecols=1) for path in paths]


def errors(histories: Iterable[np.ndarray], name: str, origins: int) -> np.ndarray:
    return np.array([series_errors(counts, name, origins) for counts in histories])


def summary(table: np.ndarray) -> np.ndarray:
    """Geometric means over histories, but plain means of the dates' errors, which may be 0."""
    return np.append(np.exp(np.log(table[:, :-2]).mean(axis=0)), table[:, -2:].mean(axis=0))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--origins", type=int, default=20)
    arguments = parser.parse_args()
    histories = read_histories(arguments.folder)
    rows = {name: summary(errors(histories, name, arguments.origins)) for name in FORECASTERS}
    print(f"{len(histories)} histories".ljust(13), *(f"{measure:>12}" for measure in MEASURES))
    for name, row in rows.items():
        print(f"{name:13}", *(f"{value:12.3f}" for value in row))
    met = bool((rows["release"] <= rows["ensemble"]).all())
    return int(not verdict("No worse than the ensemble on any measure", met))


if __name__ == "__main__":
    sys.exit(main())
