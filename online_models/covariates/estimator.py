"""Maximum likelihood for one hazard, with many subsets of the covariates at once.

Given the other parameters, the best total makes the expected failures equal those seen. That leaves
the multinomial likelihood of where they fell, maximised by damped Fisher scoring. A step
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
    params: Floats
    # The mean log of the share of the failures that is expected where each one fell.
    log_likelihood: float
    information: Floats  # per failure, of the parameters in use
    # Why there is no estimate, if the likelihood is highest at a limit.
    boundary: str


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`params` are a row: the hazard's level, perhaps its shape, and each covariate's coefficient.

    So that all are of like size, covariates are in standard deviations, and the level is the one at
    their `centres`. The model is the same.
    """

    hazard: Hazard
    counts: Floats
    covariates: Floats  # a row for each period
    centres: Floats
    log_widths: Floats

    def hazard_values(self, param_rows: Floats) -> Floats:
        own = param_rows[:, : self.hazard.size].copy()
        own[:, 0] -= param_rows[:, self.hazard.size :] @ self.centres
        return own

    def log_rates(self, param_rows: Floats) -> Floats:
        """Of the cumulative hazard within each period."""
        periods = np.arange(1.0, len(self.covariates) + 1)
        baseline = self.hazard.log_rate(periods, *self.hazard_values(param_rows).T[:, :, None])
        effects = param_rows[:, self.hazard.size :] @ self.covariates.T
        return np.asarray(baseline + effects + self.log_widths)

    def peaks(self, subsets: Masks) -> list[Peak]:
        """The best of several searches for each row of `subsets`, which marks covariates."""
        starts = self._starts()
        in_use = np.hstack([np.ones((len(subsets), self.hazard.size), bool), subsets])
        param_rows, log_likelihoods, settled = self._maximise(
            np.tile(starts, (len(subsets), 1)), in_use.repeat(len(starts), axis=0)
        )
        best = log_likelihoods.reshape(len(subsets), -1).argmax(axis=1)
        best += len(starts) * np.arange(len(subsets))
        _, informations = self._slopes(param_rows[best])
        peaks = []
        for row, used, whole in zip(best, in_use, informations, strict=True):
            information = whole[np.ix_(used, used)]
            boundary = self._boundary(param_rows[row], information, settled[row])
            peaks.append(Peak(param_rows[row], float(log_likelihoods[row]), information, boundary))
        return peaks

    def _starts(self) -> Floats:
        starts = []
        for shape in self.hazard.shapes or (0.0,):
            param_rows = np.zeros((len(_LEVELS), self.hazard.size + len(self.centres)))
            param_rows[:, 0], param_rows[:, 1 : self.hazard.size] = _LEVELS, shape
            totals = np.exp(self.log_rates(param_rows)).sum(axis=1)
            starts += [param_rows[np.abs(totals - total).argmin()] for total in _STARTING_HAZARDS]
        return np.array(starts)

    def _log_likelihoods(self, param_rows: Floats) -> Floats:
        logs, busy = log_shares(np.exp(self.log_rates(param_rows))), self.counts > 0
        log_likelihoods = logs[:, busy] @ self.counts[busy] / self.counts.sum()
        return np.where(np.isfinite(log_likelihoods), log_likelihoods, -np.inf)

    def _slopes(self, param_rows: Floats) -> tuple[Floats, Floats]:
        """The score and Fisher's information, per failure."""
        size, rates = self.hazard.size, np.exp(self.log_rates(param_rows))
        by_hazard = np.stack(
            [
                (self.log_rates(param_rows + nudge) - self.log_rates(param_rows - nudge))
                / 2
                / _DIFFERENCE
                for nudge in _DIFFERENCE * np.eye(size, param_rows.shape[1])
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

    def _maximise(self, param_rows: Floats, in_use: Masks) -> tuple[Floats, Floats, Masks]:
        log_likelihoods, damping = self._log_likelihoods(param_rows), np.full(len(param_rows), 1e-2)
        settled, unit = np.zeros(len(param_rows), bool), np.eye(param_rows.shape[1])
        for _ in range(_MOST_STEPS):
            if not len(rows := np.flatnonzero(~settled)):
                break
            used, (score, information) = in_use[rows], self._slopes(param_rows[rows])
            information *= used[:, :, None] & used[:, None, :]
            # The second term keeps the matrix regular, however large its entries are.
            ridge = damping[rows, None, None] + 1e-13 * information
            steps = np.linalg.solve(information + ridge * unit, (score * used)[:, :, None])[:, :, 0]
            steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            found = self._log_likelihoods(param_rows[rows] + steps)
            gains, promised = found - log_likelihoods[rows], (steps * score).sum(axis=1) / 2
            better = gains > 0
            param_rows[rows[better]] += steps[better]
            log_likelihoods[rows[better]] = found[better]
            # Levenberg and Marquardt's rule: trust the step further while it keeps its promise.
            damping[rows] *= np.where(gains > promised / 2, 0.1, np.where(better, 2, 10))
            damping[rows] = np.maximum(damping[rows], 1e-14)
            settled[rows] = ~(promised > _SETTLED)
        return param_rows, log_likelihoods, settled

    def _boundary(self, params: Floats, information: Floats, settled: bool) -> str:
        strengths, directions = np.linalg.eigh(information)
        if settled and strengths[0] > _FLAT:
            return ""
        if np.exp(self.log_rates(params[None])).sum() < 0.01:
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
