"""How often the averaged curves' 90% intervals hold: `python -m benchmarks.curves_coverage [DATA]`.

DATA holds published histories in `counts/` and `tbf/`, and real versions in `releases.json`.
Without it only the simulations run. The peer is the one curve with the lowest AIC.
"""

import argparse
import csv
import itertools
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.measuring import verdict
from benchmarks.release_histories import read_projects
from online_models import CurveFits, fit_curves, fit_curves_to_times
from online_models.curves import futures

PERIODS = 30
CUTS = (0.5, 0.7, 0.9)
LEAST_COVERAGE, MOST_ABOVE, MOST_FALSE_GROWTH = 0.85, 0.075, 0.1

# The distribution of a failure's time. The last two are none of the fitted curves.
SHAPES = {
    "exponential": stats.expon(),
    "delayed S": stats.gamma(2),
    "Weibull 0.7": stats.weibull_min(0.7),
    "Weibull 2.5": stats.weibull_min(2.5),
    "lognormal": stats.lognorm(1),
    "half-Cauchy": stats.halfcauchy(),
    "inverse Gaussian": stats.invgauss(1),
}
SIZES = (40, 200, 2000)
FOUND = (0.7, 0.85, 0.97)
WITHOUT_GROWTH = {
    "steady": np.ones(PERIODS),
    "rise to a plateau": 1 - np.exp(-np.arange(1, PERIODS + 1) / 4),
    "rising": np.linspace(0.5, 1.5, PERIODS),
}
ENDLESS = {
    "logarithmic": np.diff(np.log1p(np.arange(PERIODS + 1) / 3)),
    "square root": np.diff(np.sqrt(np.arange(PERIODS + 1))),
}


def waves(means: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The rate wanders by about 30% around the curve, for a few periods at a time."""
    noise = np.convolve(random.normal(size=len(means) + 3), np.ones(4) / 2, "valid")
    return random.poisson(means * np.exp(0.3 * noise - 0.3**2 / 2))


NOISES: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "Poisson": lambda means, random: random.poisson(means),
    "bursts": lambda means, random: random.poisson(random.gamma(means / 3, 3)),  # variance × 4
    "waves": waves,
}


class Outcome(NamedTuple):
    actual: float
    value: float
    low: float
    high: float


def outcome(answers, time: float, actual: float) -> Outcome | None:
    if answers is None:
        return None
    if time < math.inf:
        return Outcome(actual, answers.failures_in(time), *answers.failures_interval(time))
    value = answers.remaining_failures
    return Outcome(actual, math.inf if value is None else value, *answers.remaining_interval())


def lowest_aic(fits: CurveFits, time: float, actual: float) -> Outcome | None:
    """What a user of one curve would be told: its estimate, with Poisson noise around it."""
    if fits.average is None or not fits.curves:
        return None
    mean = next(iter(fits.curves.values())).failures_in(time)
    return Outcome(actual, mean, *stats.poisson.ppf([0.05, 0.95], mean))


def report(label: str, outcomes: Iterable[Outcome | None]) -> tuple[float, float]:
    """Print a row, and give the shares of answers that held and that were exceeded."""
    asked = list(outcomes)
    actual, value, low, high = np.array([each for each in asked if each]).T
    above, below = np.mean(actual > high), np.mean(actual < low)
    factor = np.exp(np.median(np.abs(np.log((value + 1) / (actual + 1)))))
    print(
        f"{label:32} {len(asked):5} {len(actual):8} {1 - above - below:6.0%} {above:6.0%}"
        f" {below:6.0%} {np.mean(high == math.inf):9.0%} {np.mean(actual > value):11.0%}"
        f" {factor:7.2f}"
    )
    return 1 - above - below, above


def heading(title: str) -> None:
    print(f"\n{title:32} cases answered   held  above  below unbounded above value  factor")


def simulate(shape: str, size: int, found: float, noise: str, random: np.random.Generator):
    """The remaining failures, those in a quarter as long again, and the present intensity."""
    times = SHAPES[shape]
    step, ahead = times.ppf(found) / PERIODS, PERIODS // 4
    edges = np.append(step * np.arange(10 * PERIODS), math.inf)
    counts = NOISES[noise](size / found * np.diff(times.cdf(edges)), random)
    average, future = fit_curves(counts[:PERIODS]).average, counts[PERIODS:]
    rate = size / found * step * times.pdf(step * PERIODS)
    return (
        outcome(average, math.inf, future.sum()),
        outcome(average, ahead, future[:ahead].sum()),
        average and Outcome(rate, average.intensity, *average.intensity_interval()),
    )


def simulations(repeats: int, random: np.random.Generator) -> bool:
    cases = list(itertools.product(SHAPES, SIZES, FOUND, NOISES)) * repeats
    results = [simulate(*case, random) for case in cases]
    heading("Simulated: remaining failures")
    for place, kinds in enumerate((SHAPES, SIZES, FOUND, NOISES)):
        for kind in kinds:
            chosen = (r[0] for r, case in zip(results, cases, strict=True) if case[place] == kind)
            report(f"{('', 'failures ', 'share found ', '')[place]}{kind}", chosen)
    heading("Simulated: all")
    labels = "remaining failures", "failures in a quarter more", "intensity"
    rows = [report(label, (result[i] for result in results)) for i, label in enumerate(labels)]
    return honest("Simulated", rows)


def without_an_end(repeats: int, random: np.random.Generator) -> bool:
    print("\nSimulated without an end           cases  given a number  and an upper bound")
    numbers = []
    for name, rates in (WITHOUT_GROWTH | ENDLESS).items():
        for noise, draw in NOISES.items():
            means = (size * rates / rates.sum() for size in SIZES * repeats)
            told = [outcome(fit_curves(draw(each, random)).average, math.inf, 0) for each in means]
            number = np.mean([bool(each) and each.value < math.inf for each in told])
            bound = np.mean([bool(each) and each.high < math.inf for each in told])
            numbers += [number] if name in WITHOUT_GROWTH else []
            print(f"{name:24} {noise:8} {len(told):6} {number:15.0%} {bound:19.0%}")
    claim = f"Without growth, {np.mean(numbers):.1%} got a number; at most {MOST_FALSE_GROWTH:.0%}"
    return verdict(claim, np.mean(numbers) <= MOST_FALSE_GROWTH)


def cut_histories(data: Path, share: float) -> Iterator[tuple[CurveFits, float, float]]:
    """Fits to the first part of each history's time, the time left, and the failures in it."""
    for path in sorted(data.glob("counts/*.csv")):
        counts = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
        cut = round(share * len(counts))
        yield fit_curves(counts[:cut]), len(counts) - cut, counts[cut:].sum()
    with (data / "tbf_censoring.csv").open() as file:
        quiet = {row["dataset"]: row["final_censored_interval"] for row in csv.DictReader(file)}
    for path in sorted(data.glob("tbf/*.csv")):
        times = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1].cumsum()
        end = times[-1] + float(quiet[path.stem] or 0)
        seen = times[times <= share * end]
        fits = fit_curves_to_times(np.diff(seen, prepend=0), share * end - seen[-1])
        yield fits, (1 - share) * end, len(times) - len(seen)


def published(data: Path) -> bool:
    heading("Published: the rest")
    ours, peers = [], []
    for share in CUTS:
        cases = list(cut_histories(data, share))
        ours += (own := [outcome(fits.average, time, actual) for fits, time, actual in cases])
        peers += (peer := [lowest_aic(*case) for case in cases])
        report(f"cut at {share:.0%}", own)
        report("  lowest AIC", peer)
    rows = [report("all cuts", ours)]
    report("  lowest AIC", peers)
    return honest("Published", rows)


def versions(data: Path, most: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Past and future of versions with 20 failures so far, which were followed for 2 more years."""
    for project in read_projects(data):
        cases = []
        for name, row in project.versions.items():
            start = int((row > 0).argmax())
            for origin in (start + age for age in (8, 13, 20, 26, 52)):
                if name and row[:origin].sum() >= 20 and origin + 104 <= len(row):
                    cases.append((row[start:origin], row[origin:]))
        yield from cases[:: math.ceil(len(cases) / most) or 1]


def releases(data: Path) -> bool:
    heading("Real versions, by the week")
    cases = [(fit_curves(past), future) for past, future in versions(data, most=30)]
    rows = [
        report("next 13 weeks", (outcome(f.average, 13, rest[:13].sum()) for f, rest in cases)),
        report("remaining", (outcome(f.average, math.inf, rest.sum()) for f, rest in cases)),
    ]
    report("next 13 weeks, lowest AIC", (lowest_aic(f, 13, rest[:13].sum()) for f, rest in cases))
    return honest("Real versions", rows)


def honest(what: str, rows: list[tuple[float, float]]) -> bool:
    return verdict(
        f"{what}: at least {LEAST_COVERAGE:.0%} held, and at most {MOST_ABOVE:.1%} above",
        all(held >= LEAST_COVERAGE and above <= MOST_ABOVE for held, above in rows),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path)
    parser.add_argument("--repeats", type=int, default=8, help="of each simulation, or 0")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--without-setbacks", action="store_true")
    given = parser.parse_args()
    if given.without_setbacks:
        futures.SETBACK_SHARE = 1e-9
    random = np.random.default_rng(given.seed)
    met = []
    if given.repeats:
        met += [simulations(given.repeats, random), without_an_end(5 * given.repeats, random)]
    if given.data:
        met += [published(given.data), releases(given.data)]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
