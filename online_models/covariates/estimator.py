"""Maximum likelihood for one hazard, with many subsets of the covariates at once.

Given the other parameters, the best total makes the expected failures equal those seen. That leaves
the multinomial likelihood of where they fell, which is climbed by damped Fisher scoring. A step
costs much the same for one subset as for a hundred, and scipy's optimisers take one at a time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_models.covariates.hazards import Hazard
from online_models.inputs.checks import NO_GROWTH
from online_models.validation import Floats

Masks = NDArray[np.bool_]

_MOST_STEPS = 200
_LONGEST_STEP = 2.0
_SETTLED = 1e-11  # a gain in log-likelihood, per failure
_FLAT = 1e-8  # the information, per failure, along a direction that the history says nothing of
_STARTING_HAZARDS = (1.0, 3.0)  # over the whole history
_LEVELS = np.linspace(-25, 2, 55)
_DIFFERENCE = 1e-5


class Peak(NamedTuple):
    place: Floats
    # The mean log of the share of the failures that is expected where each one fell.
    height: float
    information: Floats  # per failure, of the parameters in use
    # Why there is no estimate, if the likelihood is highest at a limit.
    boundary: str


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A place is a row: the hazard's level, perhaps its shape, and a coefficient per covariate.

    So that all are of like size, covariates are in standard deviations, and the level is the one at
    their `centres`. The model is the same.
    """

    hazard: Hazard
    counts: Floats
    covariates: Floats  # a row for each period
    centres: Floats
    log_widths: Floats

    def hazard_values(self, places: Floats) -> Floats:
        own = places[:, : self.hazard.size].copy()
        own[:, 0] -= places[:, self.hazard.size :] @ self.centres
        return own

    def log_rates(self, places: Floats) -> Floats:
        """Of the cumulative hazard within each period."""
        periods = np.arange(1.0, len(self.covariates) + 1)
        baseline = self.hazard.log_rate(periods, *self.hazard_values(places).T[:, :, None])
        effects = places[:, self.hazard.size :] @ self.covariates.T
        return np.asarray(baseline + effects + self.log_widths)

    def peaks(self, subsets: Masks) -> list[Peak]:
        """The best of several climbs for each row of `subsets`, which marks covariates."""
        starts = self._starts()
        in_use = np.hstack([np.ones((len(subsets), self.hazard.size), bool), subsets])
        places, heights, settled = self._climb(
            np.tile(starts, (len(subsets), 1)), in_use.repeat(len(starts), axis=0)
        )
        best = heights.reshape(len(subsets), -1).argmax(axis=1)
        best += len(starts) * np.arange(len(subsets))
        _, informations = self._slopes(places[best])
        peaks = []
        for row, used, whole in zip(best, in_use, informations, strict=True):
            information = whole[np.ix_(used, used)]
            boundary = self._boundary(places[row], information, settled[row])
            peaks.append(Peak(places[row], float(heights[row]), information, boundary))
        return peaks

    def _starts(self) -> Floats:
        starts = []
        for shape in self.hazard.shapes or (0.0,):
            places = np.zeros((len(_LEVELS), self.hazard.size + len(self.centres)))
            places[:, 0], places[:, 1 : self.hazard.size] = _LEVELS, shape
            totals = np.exp(self.log_rates(places)).sum(axis=1)
            starts += [places[np.abs(totals - total).argmin()] for total in _STARTING_HAZARDS]
        return np.array(starts)

    def _heights(self, places: Floats) -> Floats:
        logs, busy = log_shares(np.exp(self.log_rates(places))), self.counts > 0
        heights = logs[:, busy] @ self.counts[busy] / self.counts.sum()
        return np.where(np.isfinite(heights), heights, -np.inf)

    def _slopes(self, places: Floats) -> tuple[Floats, Floats]:
        """The score and Fisher's information, per failure."""
        size, rates = self.hazard.size, np.exp(self.log_rates(places))
        by_hazard = np.stack(
            [
                (self.log_rates(places + nudge) - self.log_rates(places - nudge)) / 2 / _DIFFERENCE
                for nudge in _DIFFERENCE * np.eye(size, places.shape[1])
            ],
            axis=2,
        )
        by_covariate = self.covariates - by_hazard[:, :, :1] * self.centres
        of_log_rates = np.concatenate([by_hazard, by_covariate], axis=2)
        of_rates = rates[:, :, None] * of_log_rates
        of_logs = of_rates / np.expm1(rates)[:, :, None] - (of_rates.cumsum(axis=1) - of_rates)
        shares = np.exp(log_shares(rates))[:, :, None]
        of_logs -= (shares * of_logs).sum(axis=1, keepdims=True)
        score = self.counts / self.counts.sum() @ of_logs
        information = (shares * of_logs).transpose(0, 2, 1) @ of_logs
        return np.nan_to_num(score, posinf=0, neginf=0), np.nan_to_num(
            information, posinf=0, neginf=0
        )

    def _climb(self, places: Floats, in_use: Masks) -> tuple[Floats, Floats, Masks]:
        heights, damping = self._heights(places), np.full(len(places), 1e-2)
        settled, unit = np.zeros(len(places), bool), np.eye(places.shape[1])
        for _ in range(_MOST_STEPS):
            if not len(rows := np.flatnonzero(~settled)):
                break
            used, (score, information) = in_use[rows], self._slopes(places[rows])
            information *= used[:, :, None] & used[:, None, :]
            # The second term keeps the matrix regular, however large its entries are.
            ridge = damping[rows, None, None] + 1e-13 * information
            steps = np.linalg.solve(information + ridge * unit, (score * used)[:, :, None])[:, :, 0]
            steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            found = self._heights(places[rows] + steps)
            gains, promised = found - heights[rows], (steps * score).sum(axis=1) / 2
            better = gains > 0
            places[rows[better]] += steps[better]
            heights[rows[better]] = found[better]
            # Levenberg and Marquardt's rule: trust the step further while it keeps its promise.
            damping[rows] *= np.where(gains > promised / 2, 0.1, np.where(better, 2, 10))
            damping[rows] = np.maximum(damping[rows], 1e-14)
            settled[rows] = ~(promised > _SETTLED)
        return places, heights, settled

    def _boundary(self, place: Floats, information: Floats, settled: bool) -> str:
        strengths, directions = np.linalg.eigh(information)
        if settled and strengths[0] > _FLAT:
            return ""
        if np.exp(self.log_rates(place[None])).sum() < 0.01:
            return NO_GROWTH
        if (np.abs(directions[self.hazard.size :, 0]) > 0.1).any():
            return "a covariate's effect grows without limit"
        return "its hazard runs to a limit of its parameters"


def log_shares(rates: Floats) -> Floats:
    """The log of the share of all the failures that is expected in each period."""
    found = -np.expm1(-rates.sum(axis=-1, keepdims=True))
    return np.asarray(log_chances(rates) - np.log(found))


def log_chances(rates: Floats) -> Floats:
    """The log of the chance that a fault is found in each period, and not before."""
    before = np.zeros_like(rates)
    before[..., 1:] = rates[..., :-1].cumsum(axis=-1)
    return np.asarray(np.log(-np.expm1(-rates)) - before)
