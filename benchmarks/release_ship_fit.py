"""Fit the constants for a known ship date: `python -m benchmarks.release_ship_fit FILE [--write]`.

FILE holds weekly tallies as JSON. For each project: `periods`; `versions`, with [week, count] pairs
by label; `shipped`, with a week by label; and optionally `cases`, whose `version`s are fitted to.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize

from benchmarks.release_fit import as_module, log_chances, stack
from benchmarks.release_histories import Project, read_tallies
from online_models.release import fitted_shipping
from online_models.release.alignment import (
    MOST_SHIPPED,
    STAGE_EDGES,
    STAGE_MIDDLES,
    Alignment,
    Signs,
    align,
)
from online_models.release.history import History, read_history
from online_models.release.lineage import trace_lineage
from online_models.release.scenarios import COURSE_CHANCES
from online_models.release.shipping import ShipConstants, courses

# Origins in weeks from the ship date, and their weights.
ORIGINS = {-26: 0.25, -12: 1.0, -8: 1.0, -4: 1.0, 0: 1.0, 4: 0.5}
LEAST_HISTORY = 26
# One case in this many is repeated with no earlier date, as many users will ask.
UNGUIDED_EVERY, UNGUIDED_WEIGHT = 5, 0.5
# A project's weight grows as its cases to this power, so that the largest do not decide.
PROJECT_POWER = 0.3
# The search ends when a step adds less than this to the mean log-likelihood.
LEAST_GAIN, MOST_STEPS, DAMPING = 1e-5, 40, 1e-4

# The rate is taken in the next week and in the middle of each stage from 12 weeks before shipping
# to 26 after. The windows are each of these, and the first 12 weeks after shipping together.
_STAGES = slice(2, 10)
_WEEKS = np.append(1, np.diff(STAGE_EDGES)[_STAGES])
_WINDOWS = np.vstack([np.eye(9), [0, 0, 0, 0, 1, 1, 1, 0, 0]])
_WINDOW_WEIGHTS = np.array([0.1, 0.1, 0.1, 1, 1.5, 0.1, 0.1, 0.1, 0.1, 1])

# The starting value and the bounds, which keep more failures from ever lowering the rate.
FREE = {
    "newcomers": (0.5, 0.05, 10),
    "newcomers_power": (0.5, 0, 1),
    "patch_power": (0.2, 0, 2),
    "growth": (2.5, 0.5, 8),
    "growth_power": (0.7, 0.3, 1),
    "trend_power": (0.3, 0, 1),
    "overlap": (0.5, 0.05, 3),
    "fade": (2.5, 0.2, 5),
    "superseded": (1, 0, 5),
    "per_release": (0.1, 0, 1),
    "per_unlikeness": (1, 0, 4),
    "per_size": (0.5, 0, 2),
    "prior_weeks": (1.5, 0.1, 20),
    "unguided_rate": (1.5, 1, 4),
    "deviation": (1, 0.05, 3),
    "shipped_deviation": (0.5, 0.05, 3),
    "lead_power": (0.3, 0, 1),
    "size_power": (0.4, 0, 1),
    "unguided_deviation": (1.3, 1, 4),
    "dispersion": (0.2, 0.02, 1),
}


class Case(NamedTuple):
    """Stacked, each field has a row for each case."""

    alignment: Alignment
    times: np.ndarray
    totals: np.ndarray  # by window
    weights: np.ndarray  # 0 for a window that has begun, or that the history does not reach


def gather(project: Project) -> list[Case]:
    cases = []
    for index, (history, weight) in enumerate(_origins(project)):
        counts = project.versions[history.labels[history.own]]
        cases.append(_case(history, counts, weight))
        if index % UNGUIDED_EVERY == 0:
            is_own = np.arange(len(history.labels)) == history.own
            alone = replace(history, ship_periods=np.where(is_own, history.ship_periods, np.nan))
            cases.append(_case(alone, counts, weight * UNGUIDED_WEIGHT))
    share = max(len(cases), 1) ** (PROJECT_POWER - 1)
    return [case._replace(weights=share * case.weights) for case in cases]


def _origins(project: Project) -> Iterator[tuple[History, float]]:
    for version in dict.fromkeys(case["version"] for case in project.peer_cases) or project.shipped:
        whole = read_history(project.versions, version, 7, None, None, project.shipped)
        for offset, weight in ORIGINS.items():
            origin = project.shipped[version] + offset
            if LEAST_HISTORY <= origin < project.periods:
                yield whole.before(origin), weight


def _case(history: History, counts: np.ndarray, weight: float) -> Case:
    alignment, now = align(history, trace_lineage(history)), history.closed
    edges = (history.ship_periods[history.own] + STAGE_EDGES).astype(int)
    firsts = np.append(now, edges[:-1][_STAGES])
    ends = firsts + _WEEKS.astype(int)
    totals = [counts[max(first, 0) : end].sum() for first, end in zip(firsts, ends, strict=True)]
    is_known = _WINDOWS @ ((firsts < now) | (ends > len(counts))) == 0
    times = np.append(alignment.since_shipping + 0.5, STAGE_MIDDLES[_STAGES])
    weights = weight * _WINDOW_WEIGHTS * is_known
    return Case(_padded(alignment), times, _WINDOWS @ totals, weights)


def _padded(alignment: Alignment) -> Alignment:
    """With releases that nobody observed added, so that all cases have as many."""

    def pad(rows: np.ndarray) -> np.ndarray:
        return np.concatenate([rows, np.zeros((MOST_SHIPPED - len(rows), *rows.shape[1:]))])

    padded = {name: pad(getattr(alignment, name)) for name in ("unlike", "failures", "weeks")}
    return alignment._replace(earlier=Signs(*map(pad, alignment.earlier)), **padded)


def fit(gathered: Sequence[Case]) -> ShipConstants:
    """By maximum likelihood, with the steps of Berndt, Hall, Hall and Hausman.

    They take the curvature from the cases' own slopes, so about ten are enough.
    """
    if not gathered:
        raise SystemExit(f"no release has a ship date and {LEAST_HISTORY} weeks of history before")
    cases = stack(gathered)
    known = np.nonzero(cases.weights)
    totals, weights = cases.totals[known][:, None], cases.weights[known] / cases.weights.sum()
    # Each constant is searched in units of its starting value.
    units, lows, highs = np.array([FREE[name] for name in ShipConstants._fields]).T

    def log_likelihoods(values: np.ndarray) -> np.ndarray:
        constants = ShipConstants(*values * units)
        rates = np.exp(courses(cases.alignment, cases.times, constants))
        means = (_WINDOWS * _WEEKS @ rates)[known]
        chances = np.exp(log_chances(totals, means, 1 / constants.dispersion)) @ COURSE_CHANCES
        return np.log(chances + 1e-300)

    values, axes = np.ones(len(units)), np.eye(len(units))
    current = log_likelihoods(values)
    for _ in range(MOST_STEPS):
        slopes = np.array([log_likelihoods(values + 1e-6 * axis) - current for axis in axes]) / 1e-6
        root = np.linalg.cholesky(slopes * weights @ slopes.T + DAMPING * axes)
        bounds = lows / units - values, highs / units - values
        step = optimize.lsq_linear(root.T, np.linalg.solve(root, slopes @ weights), bounds).x
        while (gain := weights @ ((tried := log_likelihoods(values + step)) - current)) < -1e-9:
            step /= 2
        values, current = values + step, tried
        if gain < LEAST_GAIN:
            break
    return ShipConstants(*(round(float(value), 3) for value in values * units))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--write", action="store_true", help="replace the committed constants")
    arguments = parser.parse_args()
    projects = read_tallies(arguments.file)
    constants = fit([case for project in projects for case in gather(project)])
    module = as_module(constants, len(projects), "FITTED_SHIPPING", "release_ship_fit")
    print(module, end="")
    if arguments.write:
        Path(fitted_shipping.__file__).write_text(module)


if __name__ == "__main__":
    main()
