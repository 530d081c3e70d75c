"""Fit the release model's constants: `python -m benchmarks.release_fit FOLDER [--write]`.

FOLDER holds one CSV file for each project, with `created_at` and `version` for each bug, or a
`releases.json` of weekly tallies.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from benchmarks.release_histories import Project, read_projects
from online_models.release import fitted
from online_models.release.history import read_history
from online_models.release.life_cycle import Constants, courses
from online_models.release.lineage import trace_lineage
from online_models.release.standing import KNOTS, Standing, measure_standing

# The first and last week ahead, the window's weight, and about how steady its totals are: the
# negative binomial shape under which an error of the mean is judged.
WINDOWS = (
    (1, 1, 0.5, 3.0),
    (1, 4, 1.0, 2.6),
    (5, 8, 1.0, 1.3),
    (13, 16, 1.0, 0.7),
    (25, 28, 0.5, 0.45),
    (49, 52, 0.3, 0.3),
)
_FIRST, _LAST, _WEIGHT, _STEADINESS = np.array(WINDOWS).T
_MIDDLE_KNOTS = np.searchsorted(KNOTS, (_FIRST - 1 + _LAST) / 2)

# The starting value and the bounds. Those at 0 keep more failures from ever raising a chance.
OF_THE_MEAN = {
    "latest_share": (0.5, 0, 0.9),
    "onset": (0.5, 0.2, 2),
    "fade": (0, -5, 5),
    "yearly_fade": (-1, -6, 0),
    "trend": (0.5, 0, 3),
    "patch": (0, -3, 3),
    "preview": (0, -3, 3),
    "cadence": (0, -3, 3),
    "inflow": (0.3, 0, 2),
    # The fit hardly tells 0.3 from 0.5, and a project with regular releases needs the higher.
    "earlier": (0.5, 0.4, 2),
    "successor": (-0.5, -5, 0),
    "project_trend": (0, -3, 3),
}
OF_THE_SPREAD = {
    "spread": (1, 0, 5),
    "yearly_spread": (2, 0, 8),
    "skew": (0.4, 0.01, 1),
    # A wider gamma factor piles up near zero, and would promise quiet in the very next week.
    "rate_doubt": (0.2, 0.02, 0.25),
    "sparse_doubt": (0.3, 0, 1.5),
}
ROUNDS = 2
# Added after the fit, which leaves the chances of young releases about 6 points too high.
YOUNG_CAUTION = 0.5


class Cases(NamedTuple):
    standing: Standing  # stacked, a row for each case
    totals: np.ndarray  # a column for each window
    weights: np.ndarray  # 0 where the history ends before the window does


def gather(projects: Sequence[Project]) -> Cases:
    standings, totals, weights = [], [], []
    for project in projects:
        complete = []
        for version, origin in project.origins():
            history = read_history(project.seen_at(origin), version, 7, None, None)
            lineage = trace_lineage(history)
            if not lineage.stands_alone:
                ahead = project.versions[version][origin:]
                standings.append(measure_standing(history, lineage))
                totals.append([ahead[first - 1 : last].sum() for first, last, *_ in WINDOWS])
                complete.append(len(ahead) >= _LAST)
        # Every project counts the same, however many versions it has.
        weights += [_WEIGHT * row / len(complete) for row in complete]
    if not standings:
        raise SystemExit("no project has two versions with failures, so there is nothing to fit")
    return Cases(stack(standings), np.array(totals), np.array(weights) / np.mean(weights))


def stack(rows: Sequence):
    """Named tuples of arrays, at any depth, as one whose arrays have a row for each."""
    if isinstance(rows[0], tuple):
        return type(rows[0])(*map(stack, zip(*rows, strict=True)))
    return np.array(rows)


def fit(projects: Sequence[Project]) -> Constants:
    """The mean by quasi-likelihood and the spread by likelihood, in turn.

    Likelihood alone would follow the many releases that end at once, and miss the few that swell.
    """
    cases = gather(projects)
    starts = {name: row[0] for name, row in (OF_THE_MEAN | OF_THE_SPREAD).items()}
    constants = Constants(young_caution=0, **starts)
    for _ in range(ROUNDS):
        constants = _improve(constants, OF_THE_MEAN, _mean_deviances, cases)
        constants = _improve(constants, OF_THE_SPREAD, _surprises, cases)
    constants = constants._replace(young_caution=YOUNG_CAUTION)
    return Constants(*(round(float(value), 3) for value in constants))


def _improve(constants: Constants, free: dict, losses, cases: Cases) -> Constants:
    def changed(values: np.ndarray) -> Constants:
        return constants._replace(**dict(zip(free, values, strict=True)))

    def loss(values: np.ndarray) -> float:
        return float(np.mean(cases.weights * losses(changed(values), cases)))

    start = [getattr(constants, name) for name in free]
    bounds = [row[1:] for row in free.values()]
    best = optimize.minimize(loss, start, method="SLSQP", bounds=bounds, options={"ftol": 1e-6})
    return changed(best.x)


def _window_means(constants: Constants, cases: Cases) -> tuple[np.ndarray, ...]:
    chances, log_rates, dispersion = courses(cases.standing, constants)
    means = np.exp(log_rates[:, _MIDDLE_KNOTS]) * (_LAST - _FIRST + 1)[:, None]
    return chances[:, None], means, 1 / dispersion[..., None]


def _mean_deviances(constants: Constants, cases: Cases) -> np.ndarray:
    chances, means, _ = _window_means(constants, cases)
    return -log_chances(cases.totals, (chances * means).sum(axis=-1), _STEADINESS)


def _surprises(constants: Constants, cases: Cases) -> np.ndarray:
    chances, means, shape = _window_means(constants, cases)
    each = np.exp(log_chances(cases.totals[..., None], means, shape))
    return -np.log((chances * each).sum(axis=-1) + 1e-300)


def log_chances(counts: np.ndarray, means: np.ndarray, shape: np.ndarray) -> np.ndarray:
    ways = special.gammaln(counts + shape) - special.gammaln(shape) - special.gammaln(counts + 1)
    return ways - counts * np.log1p(shape / means) - shape * np.log1p(means / shape)


def as_module(
    constants: NamedTuple, projects: int, name: str = "FITTED", script: str = "release_fit"
) -> str:
    kind = type(constants)
    values = "".join(f"    {field}={value},\n" for field, value in constants._asdict().items())
    return (
        f'"""Written by `benchmarks.{script}`, from {projects} projects."""\n'
        f"\nfrom {kind.__module__} import {kind.__name__}\n"
        f"\n{name} = {kind.__name__}(\n{values})\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="replace the committed constants")
    arguments = parser.parse_args()
    projects = read_projects(arguments.folder)
    module = as_module(fit(projects), len(projects))
    print(module, end="")
    if arguments.write:
        Path(fitted.__file__).write_text(module)


if __name__ == "__main__":
    main()
