"""The ensemble's error one period ahead, with and without effort.

`python -m benchmarks.effort FILE...` takes CSV tables of period, failures and then effort.
"""

import csv
import sys
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from online_models import forecast
from service.analysis.inputs.effort import with_effort
from service.analysis.inputs.history import history_of
from service.config.catalog import Catalog
from service.config.schema import Config, SeriesConfig

FIRST_ORIGIN = 5
WAYS = ("without", "recent", "planned")


def predicted(counts: list[int], effort: list[float], planned: float | None) -> tuple[float, ...]:
    """The mean and the 90% interval for the period after these, as the product works them out."""
    entry = SeriesConfig(name="s", start="2001-01-01", planned_effort=planned)
    series = Catalog(Config()).series_for(entry)
    periods = range(series.first_period, series.first_period + len(counts))
    history = history_of(
        series, dict(zip(periods, counts, strict=True)), series.calendar.start(periods.stop)
    )
    history = with_effort(series, history, dict(zip(periods, effort, strict=False)))
    ahead = forecast(history.counts, exposure=history.exposure)
    return ahead.mean[0], ahead.quantile(0.05)[0], ahead.quantile(0.95)[0]


def scores(path: Path) -> dict[str, tuple[float, float, np.ndarray]]:
    """For each way: the RMSE, the MAE, and whether each outcome was inside the interval."""
    with path.open() as file:
        rows = list(csv.reader(file))[1:]
    counts, effort = [int(row[1]) for row in rows], [float(row[2]) for row in rows]
    origins = [at for at in range(FIRST_ORIGIN, len(rows)) if effort[at] and any(counts[:at])]
    actual, found = np.array([counts[at] for at in origins]), {}
    for way in WAYS:
        mean, lower, upper = np.array(
            [
                predicted(
                    counts[:at],
                    [] if way == "without" else effort[:at],
                    effort[at] if way == "planned" else None,
                )
                for at in origins
            ]
        ).T
        inside = (lower <= actual) & (actual <= upper)
        found[way] = np.sqrt(np.mean((mean - actual) ** 2)), np.abs(mean - actual).mean(), inside
    return found


def main() -> None:
    results = {Path(name).stem: scores(Path(name)) for name in sys.argv[1:]}
    print(f"{'RMSE':24}{'origins':>9}", *(f"{way:>9}" for way in WAYS))
    for name, found in results.items():
        print(f"{name:24}{len(found['without'][2]):9}", *(f"{found[w][0]:9.2f}" for w in WAYS))
    for label, at in (("RMSE", 0), ("MAE", 1)):
        ratios = (
            geometric_mean(found[way][at] / found["without"][at] for found in results.values())
            for way in WAYS
        )
        print(f"{label + ' over without':33}", *(f"{ratio:9.2f}" for ratio in ratios))
    covered = (np.concatenate([found[way][2] for found in results.values()]) for way in WAYS)
    print(f"{'90% coverage':33}", *(f"{inside.mean():9.2f}" for inside in covered))


if __name__ == "__main__":
    main()
