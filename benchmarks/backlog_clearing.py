"""Fits and measures the chance of getting down to a limit.

`python -m benchmarks.backlog_clearing FOLDER` prints the accuracy, as shipped and with each family
of trackers left out. With `--fit` it prints online_models/backlog/clearing_coefficients.py instead.
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from benchmarks.backlog_data import SIMULATED, STEADY_TEAMS, Series, read, steady_teams
from online_models import forecast_backlog
from online_models.backlog.bugs import EarlierList
from online_models.backlog.clearing import COEFFICIENTS, FlowTerms, ReleaseTerms
from online_models.validation import Floats

WEEKS = (2, 4, 8, 13)
EMPTIED, ABOVE_NONE = "release lists, to none", "release lists, to a higher limit"
SEVERE, ALL_BUGS = "severe backlogs", "whole backlogs"
# What one project of each kind weighs in the fit.
WEIGHTS = {EMPTIED: 1, ABOVE_NONE: 0.1, SEVERE: 0.3, ALL_BUGS: 0.1, SIMULATED: 0.4}
# As `STEADY_TEAMS`. Hardly any real backlog is empty as often as these.
QUICK_TEAMS = ((0.2, 1), (0.3, 3), (1, 0.5), (1, 1.5), (3, 0.7), (5, 0.3))
ORIGINS = 24
LEAST_VARIANCE = 0.01
RIDGE, NEWTON_STEPS = 5.0, 10


class BugList(NamedTuple):
    """The times, in weeks, at which bugs entered and left. `left` is infinite if one never did."""

    entered: Floats
    left: Floats

    def known_at(self, origin: int) -> tuple[Floats, Floats, int]:
        known = self.entered < origin
        left = np.where(self.left < origin, np.floor(self.left), np.nan)
        return np.floor(self.entered[known]), left[known], origin

    def open_at(self, origin: float) -> int:
        return int(((self.entered < origin) & (self.left >= origin)).sum())

    def fewest(self, origin: int) -> Floats:
        """The fewest that were open at any moment of each of `WEEKS` from then."""
        left = np.sort(self.left)
        dips = left[(origin <= left) & (left < origin + WEEKS[-1])]
        levels = np.sort(self.entered).searchsorted(dips, "right") - left.searchsorted(
            dips, "right"
        )
        now = self.open_at(origin)
        return np.array([levels[dips < origin + weeks].min(initial=now) for weeks in WEEKS])


class Case(NamedTuple):
    """One list, week and limit. The arrays have a row for each of `WEEKS`."""

    kind: str
    project: str
    family: str
    terms: Floats
    floor: Floats
    reached: Floats
    peers: dict[str, list[float]]

    def chances(self, coefficients: Floats) -> Floats:
        chances: Floats = special.expit(np.maximum(self.terms @ coefficients, self.floor))
        return chances


def _questions(
    bugs: BugList, origin: int, earlier: Sequence[EarlierList] = ()
) -> Iterator[tuple[int, Floats, Floats, Floats, list[float]]]:
    """For several limits: the terms, their floor, the outcome, and the chance on the day."""
    ahead = forecast_backlog(*bugs.known_at(origin), WEEKS[-1], earlier=earlier)
    now, fewest = bugs.open_at(origin), bugs.fewest(origin)
    for limit in {0, 1, 2, now // 2, int(now * 0.8), int(now * 0.95), now - 1}:
        if 0 <= limit < now:
            terms, floor = zip(*(ahead._clearing(limit, weeks) for weeks in WEEKS), strict=True)
            on_the_day = [ahead.probability_at_most(limit, weeks) for weeks in WEEKS]
            yield (
                limit,
                np.array(terms),
                np.array(floor),
                (fewest <= limit).astype(float),
                on_the_day,
            )


def release_cases(folder: Path) -> Iterator[Case]:
    for project, releases in json.loads((folder / "clearing.json").read_text()).items():
        shipped: list[tuple[Floats, Floats, int]] = []
        for release in sorted(releases, key=lambda one: one["shipped"]):
            left = np.nan_to_num(np.array(release["left"], float), nan=np.inf)
            bugs = BugList(np.array(release["entered"]), left)
            for case in release["cases"]:
                earlier = [one for one in shipped if one[2] <= case["origin"]]
                for limit, terms, floor, reached, day in _questions(bugs, case["origin"], earlier):
                    kind = ABOVE_NONE if limit else EMPTIED
                    peers = {"on_the_day": day} if limit else case["peers"]
                    yield Case(kind, project, project.split("_")[0], terms, floor, reached, peers)
            if bugs.entered.min() < release["shipped"] + 1:
                shipped.append(bugs.known_at(release["shipped"] + 1))


def backlog_cases(folder: Path) -> Iterator[Case]:
    """Backlogs that no release ends. They are known to the week, so times within it are drawn."""
    random = np.random.default_rng(0)
    for number, series in enumerate([*read(folder), *steady_teams(STEADY_TEAMS + QUICK_TEAMS)]):
        kind = SIMULATED if series.family == SIMULATED else SEVERE if series.severe else ALL_BUGS
        bugs = _timed(series, random)
        last = min(max(series.peers), series.periods - WEEKS[-1])
        for origin in np.linspace(min(series.peers), last, ORIGINS).astype(int).tolist():
            if bugs.open_at(origin):
                for _, terms, floor, reached, day in _questions(bugs, origin):
                    peers = {"on_the_day": day}
                    yield Case(kind, str(number), series.family, terms, floor, reached, peers)


def _timed(series: Series, random: np.random.Generator) -> BugList:
    weeks = np.repeat([series.opened, series.closed], series.counts.astype(int), axis=1)
    entered, left = np.sort(np.nan_to_num(weeks + random.random(weeks.shape), nan=np.inf), axis=0)
    return BugList(entered, left)


def fit(cases: Sequence[Case]) -> Floats:
    """Ridge logistic regression, by Newton's method. The constants are free.

    Emptied lists weigh by the inverse of their project's variance. Otherwise the teams that often
    clear theirs would decide, and those that hardly ever do would be promised too much.
    """
    _, project, sizes = np.unique(
        [case.kind + case.project for case in cases], return_inverse=True, return_counts=True
    )
    weights = np.array([WEIGHTS[case.kind] for case in cases]) / sizes[project]
    is_emptied = np.array([case.kind == EMPTIED for case in cases])
    share = (np.bincount(project, [case.reached.mean() for case in cases]) / sizes)[project]
    precision = 1 / np.maximum(share * (1 - share), LEAST_VARIANCE)[is_emptied]
    weights[is_emptied] *= precision / np.average(precision, weights=weights[is_emptied])
    weights = np.repeat(weights / weights[is_emptied].mean(), len(WEEKS))
    terms = np.concatenate([case.terms for case in cases])
    reached = np.concatenate([case.reached for case in cases])
    penalty = RIDGE * np.diag([n != "constant" for n in FlowTerms._fields + ReleaseTerms._fields])
    coefficients = np.zeros(len(penalty))
    for _ in range(NEWTON_STEPS):
        chances = special.expit(terms @ coefficients)
        information = (terms.T * weights * chances * (1 - chances)) @ terms + penalty
        slope = terms.T @ (weights * (reached - chances)) - penalty @ coefficients
        coefficients += np.linalg.solve(information, slope)
    return coefficients.round(3)


def as_module(coefficients: Floats) -> str:
    lines = ['"""As `python -m benchmarks.backlog_clearing FOLDER --fit` prints them."""']
    values = iter(coefficients.tolist())
    for name, terms in (("FLOW", FlowTerms), ("RELEASE", ReleaseTerms)):
        lines += ["", f"{name} = {{", *(f'    "{t}": {next(values)},' for t in terms._fields), "}"]
    return "\n".join(lines)


def accuracy(cases: Sequence[Case], chances: Floats) -> str:
    """Brier scores over the best peer's, as a geometric mean across projects, and calibration."""
    reached = np.array([case.reached for case in cases])
    projects = np.array([case.project for case in cases])

    def log_brier(stated: Floats) -> Floats:
        squares = (stated - reached) ** 2
        means = [squares[projects == project].mean(axis=0) for project in set(projects)]
        mean: Floats = np.log(np.add(means, 1e-9)).mean(axis=0)
        return mean

    peers = [log_brier(np.array([case.peers[peer] for case in cases])) for peer in cases[0].peers]
    ratios = np.exp(log_brier(chances) - np.min(peers, axis=0))
    bins = np.minimum(chances * 5, 4).astype(int).ravel()
    error = np.abs(np.bincount(bins, (chances - reached).ravel())).sum() / chances.size
    promised = reached[chances >= 0.8]
    return (
        f"{' '.join(f'{ratio:.3f}' for ratio in ratios)}; calibration {error:.3f}; "
        f"{promised.sum():.0f} of {promised.size} chances of 0.8 or more came true"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds clearing.json and backlog.json")
    parser.add_argument("--fit", action="store_true")
    arguments = parser.parse_args()
    cases = [*release_cases(arguments.folder), *backlog_cases(arguments.folder)]
    if arguments.fit:
        print(as_module(fit(cases)))
        return 0
    families = {case.family for case in cases}
    without = {f: fit([case for case in cases if case.family != f]) for f in families}
    print(f"Brier score over the best peer's, within {WEEKS} weeks")
    for kind in WEIGHTS:
        some = [case for case in cases if case.kind == kind]
        shipped = np.array([case.chances(COEFFICIENTS) for case in some])
        left_out = np.array([case.chances(without[case.family]) for case in some])
        print(f"{kind}, {len(some)} cases\n  as shipped {accuracy(some, shipped)}")
        print(f"  left out   {accuracy(some, left_out)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
