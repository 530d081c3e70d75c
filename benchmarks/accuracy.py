"""The ensemble against other forecasters on real counts: `python -m benchmarks.accuracy [FOLDER]`.

Each forecaster is stopped at several points of each series and sees only what came before.
"""

import argparse
import csv
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from online_models import Forecast, forecast
from online_models.distributions.forecast import PoissonForecast
from online_models.validation import Floats, as_counts

PROBABILITIES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
SHORTEST_PAST = 10
AHEAD = 4
TARGET_FIRST, TARGET_LAST = 5, 8
TIMED_PERIODS = 150
LONGEST_DAILY = 250  # Musa's longer sets are sparse by the day, and are read by the week
MEASURES = ("quantile loss", "RMSE, 1 period", f"RMSE, {AHEAD} periods")
NHPP_MODELS = (
    "Exponential",
    "Gamma",
    "Pareto2",
    "TruncatedNormal",
    "LogNormal",
    "TruncatedLogistic",
    "LogLogistic",
    "TruncatedExtremeValueMax",
    "LogExtremeValueMax",
    "TruncatedExtremeValueMin",
    "LogExtremeValueMin",
)


class Guess(NamedTuple):
    means: Floats  # of the periods ahead
    quantiles: Floats  # of the next period


Peer = Callable[[Floats], Guess]


def guess_from(prediction: Forecast) -> Guess:
    quantiles = [prediction.quantile(probability)[0] for probability in PROBABILITIES]
    return Guess(prediction.mean[:AHEAD], np.array(quantiles))


def mean_of_eight(past: Floats) -> Guess:
    return guess_from(PoissonForecast(np.full(AHEAD, past[-8:].mean())))


def statsforecast_peer(name: str) -> Peer:
    def guess(past: Floats) -> Guess:
        from statsforecast import models

        result = getattr(models, name)().forecast(y=past, h=AHEAD, level=[50, 90])
        bounds = [result[key][0] for key in ("lo-90", "lo-50", "mean", "hi-50", "hi-90")]
        return Guess(np.maximum(result["mean"], 0), np.maximum(bounds, 0).round())

    return guess


def best_of_pysrat(past: Floats) -> Guess:
    from pysrat.data.nhpp import NHPPData  # type: ignore[import-untyped]
    from pysrat.nhpp import models  # type: ignore[import-untyped]

    data = NHPPData.from_intervals(counts=past.astype(int))
    candidates = []
    for name in NHPP_MODELS:
        try:
            model = getattr(models, f"{name}NHPP")().fit(data)
        except (ArithmeticError, ValueError, RuntimeError):
            continue
        means = np.diff(model.mvf(len(past) + np.arange(AHEAD + 1.0)))
        if np.isfinite([model.aic_, *means]).all():
            candidates.append((model.aic_, means.tolist()))
    return guess_from(PoissonForecast(min(candidates)[1]))


PEERS: dict[str, Peer] = {
    **{name: statsforecast_peer(name) for name in ("AutoARIMA", "AutoETS", "AutoTheta")},
    "pysrat": best_of_pysrat,
    "mean8": mean_of_eight,
}


def read_column(text: str, column: str) -> Floats:
    rows = csv.DictReader(text.splitlines())
    if column not in (rows.fieldnames or ()):
        raise ValueError(f"has no column {column!r}")
    return as_counts([row[column] for row in rows])


def musa_series() -> Iterator[tuple[str, Floats]]:
    for file in sorted((resources.files("pysrat") / "datasets" / "musa").iterdir(), key=str):
        if file.name.endswith("g.csv"):
            counts = read_column(file.read_text(), "fault")
            if len(counts) > LONGEST_DAILY:
                counts = counts[: len(counts) // 7 * 7].reshape(-1, 7).sum(axis=1)
            yield file.name.removesuffix("g.csv"), counts


def folder_series(folder: Path) -> Iterator[tuple[str, Floats]]:
    for file in sorted(folder.glob("*.csv")):
        try:
            yield file.stem, read_column(file.read_text(encoding="utf-8-sig"), "failures")
        except (OSError, ValueError) as error:
            raise ValueError(f"{file}: {error}") from None


def losses(guess: Guess, future: Floats) -> list[float]:
    """Pinball loss, and the squared errors of the next period and of the total ahead."""
    over = guess.quantiles - future[0]
    pinball = over * ((over > 0) - PROBABILITIES)
    misses = np.cumsum(guess.means - future[:AHEAD])
    return [float(pinball.mean()), misses[0] ** 2, misses[-1] ** 2]


def covered(prediction: Forecast, count: float) -> float:
    """How much of a count lies in the central 90%; one at the edge is partly inside."""
    below, through = (prediction.probability_at_most(limit) for limit in (count - 1, count))
    ranks = np.linspace(below, through, 201)
    return float(np.mean(np.abs(ranks - 0.5) <= 0.45))


@dataclass
class Tally:
    """Results over all series. `ratios` holds, for each peer, a row of loss ratios a series."""

    ratios: dict[str, list[Floats]] = field(default_factory=dict)
    failures: dict[str, int] = field(default_factory=dict)
    coverage: list[float] = field(default_factory=list)
    targets: list[tuple[float, bool]] = field(default_factory=list)

    def add_series(self, counts: Floats, peers: Sequence[str], origins: int) -> None:
        pairs: dict[str, list[list[list[float]]]] = {}
        stops = np.linspace(SHORTEST_PAST, len(counts) - AHEAD, origins).round().astype(int)
        for stop in np.unique(stops):
            past, future = counts[:stop], counts[stop:]
            prediction = forecast(past, horizon=TARGET_LAST)
            self._check_calibration(prediction, past, future)
            ours = losses(guess_from(prediction), future)
            for name in peers:
                if (guess := self._ask(name, past)) is not None:
                    pairs.setdefault(name, []).append([ours, losses(guess, future)])
        for name, rows in pairs.items():
            own, theirs = np.mean(rows, axis=0)
            # A series that either gets exactly right has no ratio.
            if own.all() and theirs.all():
                self.ratios.setdefault(name, []).append((own / theirs) ** (1, 0.5, 0.5))

    def _ask(self, name: str, past: Floats) -> Guess | None:
        """A peer's guess. Where it has none, that origin is left out for both sides."""
        try:
            with warnings.catch_warnings(action="ignore"):
                guess = PEERS[name](past)
            if np.isfinite(np.concatenate(guess)).all():
                return guess
        except (ArithmeticError, ValueError, RuntimeError):
            pass
        self.failures[name] = self.failures.get(name, 0) + 1
        return None

    def _check_calibration(self, prediction: Forecast, past: Floats, future: Floats) -> None:
        self.coverage.append(covered(prediction, future[0]))
        if len(future) >= TARGET_LAST:
            window = future[TARGET_FIRST - 1 : TARGET_LAST]
            usual = past[-8:].mean() * len(window)
            for limit in np.unique(np.floor(usual * np.array([0.5, 1, 1.5]))):
                chance = prediction.probability_at_most(limit, TARGET_FIRST, TARGET_LAST)
                self.targets.append((chance, bool(window.sum() <= limit)))

    def report(self) -> Iterator[str]:
        yield "Ensemble's loss over the peer's, geometric mean of the series; below 1 is better"
        yield f"{'':10}" + "".join(f"{title:>17}" for title in (*MEASURES, "series"))
        for name, rows in self.ratios.items():
            cells = "".join(f"{ratio:17.3f}" for ratio in np.exp(np.log(rows).mean(axis=0)))
            yield f"{name:10}{cells}{len(rows):17}"
        for name, times in self.failures.items():
            yield f"{name} gave no forecast at {times} origins"
        yield f"90% intervals cover {np.mean(self.coverage):.3f} at {len(self.coverage)} origins"
        if self.targets:
            yield from calibration_table(self.targets)


def calibration_table(targets: ArrayLike) -> Iterator[str]:
    stated, met = np.array(targets, dtype=float).T
    fifths = np.digitize(stated, [0.2, 0.4, 0.6, 0.8])
    error = np.abs(np.bincount(fifths, stated - met)).sum() / len(stated)
    yield f"Targets on periods {TARGET_FIRST} to {TARGET_LAST}: calibration error {error:.3f}"
    for fifth in np.unique(fifths):
        group = fifths == fifth
        yield f"  stated {stated[group].mean():.2f}, met {met[group].mean():.2f} of {group.sum()}"


def least_cpu_seconds(work: Callable[[Floats], object], counts: Floats) -> float:
    spent = []
    for _ in range(3):
        start = time.process_time()
        work(counts)
        spent.append(time.process_time() - start)
    return min(spent)


def time_report(all_counts: Sequence[Floats]) -> str:
    """Timed on the longest series, so as near as the data allows to `TIMED_PERIODS`."""
    from statsforecast.models import AutoARIMA

    periods = min(TIMED_PERIODS, max(map(len, all_counts)))
    timed = [counts[:periods] for counts in all_counts if len(counts) >= periods]
    with warnings.catch_warnings(action="ignore"):
        ours = np.array([least_cpu_seconds(lambda y: forecast(y, TARGET_LAST), y) for y in timed])
        theirs = np.array([least_cpu_seconds(AutoARIMA().fit, y) for y in timed])
    return (
        f"One forecast on {periods} periods: {1000 * ours.mean():.0f} ms, "
        f"{ours.sum() / theirs.sum():.2f} of an AutoARIMA fit "
        f"({len(timed)} series, worst {(ours / theirs).max():.2f})"
    )


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, help="of period,failures CSV files (default: pysrat's data)"
    )
    parser.add_argument("--origins", type=int, default=10, help="for each series (default: 10)")
    parser.add_argument(
        "--without", action="append", default=[], choices=PEERS, help="pysrat is by far the slowest"
    )
    args = parser.parse_args(argv)
    if args.origins < 1:
        parser.error("--origins must be at least 1")
    try:
        found = dict(folder_series(args.folder) if args.folder else musa_series())
    except ValueError as error:
        parser.error(str(error))

    shortest = SHORTEST_PAST + AHEAD
    usable = {name: counts for name, counts in found.items() if len(counts) >= shortest}
    for name in sorted(found.keys() - usable.keys()):
        print(f"{name}: skipped, fewer than {shortest} periods", file=sys.stderr)
    if not usable:
        parser.error(f"{args.folder} has no CSV file with at least {shortest} periods")

    tally = Tally()
    for name, counts in usable.items():
        print(f"{name}: {len(counts)} periods", file=sys.stderr)
        tally.add_series(counts, [peer for peer in PEERS if peer not in args.without], args.origins)
    print(*tally.report(), sep="\n")
    if "AutoARIMA" not in args.without:
        print(time_report(list(usable.values())))
    return 0


if __name__ == "__main__":
    sys.exit(main())
