"""Fits the backlog model's regression: `python -m benchmarks.backlog_fit FOLDER`.

It prints online_models/backlog/coefficients.py. The fit maximises the likelihood of the backlogs
that followed, with an elastic-net penalty, by Gauss-Newton steps from zero.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.backlog_data import SIMULATED, Series, read, steady_teams
from online_models.backlog.bugs import as_bugs
from online_models.backlog.evidence import Evidence
from online_models.backlog.prospects import TERMS, Baseline, Prospects
from online_models.backlog.survivors import EXACT_UP_TO, paces, survivors
from online_models.validation import Floats

WEEKS_AHEAD = (1, 4, 12)
SEVERE_WEIGHT, SIMULATED_WEIGHT = 2, 0.5
LASSO, RIDGE = 10.0, 40.0
STEPS, STEP_LENGTH = 8, 0.8
OUTLIER = 1e-5  # added to each likelihood, so that one mass closing cannot rule the fit
NUDGE = 1e-4
STEEPEST = 25  # A steeper slope is a jump in the rounding of large backlogs.
OUTPUTS = len(Prospects._fields)


class Cases(NamedTuple):
    """A row for each series, origin and span."""

    counts: Floats
    hazards: Floats
    newcomers: Floats
    terms: Floats
    outcome: Floats
    weight: Floats

    @classmethod
    def of(cls, series: Series) -> "Cases":
        rows = []
        for origin in (*series.early_origins(), *series.origins()):
            opened, closed, counts = series.known_at(origin)
            evidence = Evidence.of(as_bugs(opened, closed, origin, counts), np.ones(origin), 7)
            spans = np.array([w for w in WEEKS_AHEAD if origin + w <= series.periods], dtype=float)
            baseline = Baseline.of(evidence.habits, evidence.cohorts, spans, 1)
            for span, *expected in zip(spans, *baseline, strict=True):
                rows.append((evidence.cohorts.counts, *expected, series.open_at(origin + span)))
        weight = SIMULATED_WEIGHT if series.family == SIMULATED else 1
        weight *= (SEVERE_WEIGHT if series.severe else 1) / len(rows)
        return cls(*map(np.array, zip(*rows, strict=True)), np.full(len(rows), weight))

    def log_likelihoods(self, corrections: Floats) -> Floats:
        prospects = Baseline(self.hazards, self.newcomers, self.terms).corrected(corrections)
        pace = paces(prospects.pace_sigma, prospects.sweep)
        small = self.counts.sum(axis=1) <= EXACT_UP_TO
        chances = np.zeros(len(small))
        for rows in filter(np.any, (small, ~small)):
            left = survivors(self.counts[rows], prospects.hazards[rows], pace[rows])
            mean, shape = prospects.newcomers[rows, None], prospects.newcomer_shape[rows, None]
            needed = self.outcome[rows, None] - left.values
            arriving = np.exp(stats.nbinom.logpmf(needed, shape, shape / (shape + mean)))
            chances[rows] = (left.chances * arriving).sum(axis=1)
        return np.log(chances + OUTLIER)

    def normal_equations(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The information in the cases, and the slope of their log-likelihood."""
        corrections = self.terms @ coefficients
        nudged = [self.log_likelihoods(corrections + NUDGE * unit) for unit in np.eye(OUTPUTS)]
        slopes = (nudged - self.log_likelihoods(corrections)).T / NUDGE
        slopes[np.abs(slopes) > STEEPEST] = 0
        scores = (self.terms[:, :, None] * slopes[:, None, :]).reshape(len(slopes), -1)
        return (scores.T * self.weight) @ scores, self.weight @ scores


def fit(real: Sequence[Cases]) -> Floats:
    """A row for each of the baseline's terms, and a column for each field of the prospects."""
    each_series = [*real, *map(Cases.of, steady_teams())]
    weights = np.concatenate([cases.weight for cases in real])
    coefficients = np.zeros((2 * len(TERMS), OUTPUTS))
    for _ in range(STEPS):
        parts = [cases.normal_equations(coefficients) for cases in each_series]
        information, slope = (sum(part) / weights.mean() for part in zip(*parts, strict=True))
        best = elastic_net(information, slope, coefficients.ravel())
        coefficients += STEP_LENGTH * (best.reshape(coefficients.shape) - coefficients)
    return coefficients.round(3) + 0.0


def elastic_net(information: Floats, slope: Floats, start: Floats) -> Floats:
    """The penalised maximum of a quadratic around `start`, by coordinate ascent."""
    penalised = np.where(np.arange(len(start)) < OUTPUTS, 0.01, 1.0)  # The constants are free.
    best, slope = start.copy(), slope.copy()
    for _ in range(200):
        for i, curvature in enumerate(information.diagonal()):
            pull = slope[i] + curvature * best[i]
            shrunk = np.sign(pull) * max(abs(pull) - LASSO * penalised[i], 0)
            change = shrunk / (curvature + RIDGE * penalised[i]) - best[i]
            best[i] += change
            slope -= change * information[i]
    return best


def as_module(coefficients: Floats) -> str:
    lines = [
        '"""The regression\'s coefficients, as `python -m benchmarks.backlog_fit` prints them.',
        "",
        f"Columns: {', '.join(Prospects._fields)}.",
        '"""',
    ]
    for name, table in zip(("STEADY", "WITH_REACH"), np.split(coefficients, 2), strict=True):
        rows = zip(TERMS, table.tolist(), strict=True)
        lines += ["", f"{name} = {{", *(f'    "{term}": {tuple(row)},' for term, row in rows), "}"]
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds backlog.json")
    print(as_module(fit([Cases.of(series) for series in read(parser.parse_args().folder)])))
    return 0


if __name__ == "__main__":
    sys.exit(main())
