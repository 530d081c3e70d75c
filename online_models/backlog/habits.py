"""What the complete periods say of a team: its arrivals, its closing, and how steady both are."""

from typing import NamedTuple

import numpy as np

from online_models.backlog.life_table import BANDS, LifeTable
from online_models.backlog.survival import Survival
from online_models.validation import Floats

# Half-lives of evidence, in weeks that were not paused.
_LATEST, _RECENT, _USUAL = 1.0, 6.0, 26.0
_YOUNG_WEEKS = 4.0
_PRIOR_BUGS = 0.5  # added to the arrivals, so that a quiet past never promises a silent future
_STEADYING = 2.0  # bugs added to both sides of a ratio, so that a few cannot swing it
_LARGEST_LOG_RATIO = 1.5


class Signs(NamedTuple):
    """How the recent past departs from the usual, and how steady it is. 0 is unremarkable."""

    latest_closing: float
    recent_closing: float
    typical_closing: float  # with sweeps played down
    young_closing: float
    closing_unevenness: float
    latest_inflow: float
    recent_inflow: float
    typical_inflow: float  # with bursts played down
    inflow_unevenness: float
    latest_arrivals: float  # those closed at once included
    recent_arrivals: float
    pile_up: float
    growth: float  # periods in which the backlog grew, less those in which it shrank
    restlessness: float  # how far its changes stray
    youth: float  # of the series, whose first weeks say little of how steady it is


class Habits(NamedTuple):
    survival: Survival
    arrivals: float  # bugs opened in a period
    inflow: float  # those of them that are still open at its end
    signs: Signs

    @classmethod
    def of(cls, table: LifeTable, exposure: Floats, period_weeks: float) -> "Habits":
        """Needs a period with some exposure. Those with none are left out."""
        seen = exposure > 0
        table, exposure = LifeTable(*(column[seen] for column in table)), exposure[seen]
        weeks_ago = (exposure.sum() - exposure.cumsum()) * period_weeks
        latest, recent, usual = (0.5 ** (weeks_ago / life) for life in (_LATEST, _RECENT, _USUAL))
        survival = Survival.estimate(table, usual, exposure, period_weeks)

        arrivals = table.at_risk[:, 0]
        inflow = arrivals - table.closed[:, 0]
        arrival_rate, inflow_rate = (
            float((usual @ counts + _PRIOR_BUGS) / (usual @ exposure))
            for counts in (arrivals, inflow)
        )
        due_arrivals, due_inflow = arrival_rate * exposure, inflow_rate * exposure

        by_band = table.closed[:, 1:]
        due_by_band = table.at_risk[:, 1:] * survival.chances[1:] * exposure[:, None]
        closings, due_closings = by_band.sum(axis=1), due_by_band.sum(axis=1)
        young = BANDS[1:] <= max(_YOUNG_WEEKS / period_weeks, 1)
        backlog, change = table.open_at_end, inflow - closings

        def against(counts: Floats, due: Floats, weights: Floats) -> float:
            return _log_ratio(float(weights @ counts), float(weights @ due))

        signs = Signs(
            latest_closing=against(closings, due_closings, latest),
            recent_closing=against(closings, due_closings, recent),
            typical_closing=against(_capped(closings, due_closings), due_closings, recent),
            young_closing=against(by_band @ young, due_by_band @ young, recent),
            closing_unevenness=_unevenness(closings, due_closings, usual, period_weeks),
            latest_inflow=against(inflow, due_inflow, latest),
            recent_inflow=against(inflow, due_inflow, recent),
            typical_inflow=against(_capped(inflow, due_inflow), due_inflow, usual),
            inflow_unevenness=_unevenness(inflow, due_inflow, usual, period_weeks),
            latest_arrivals=against(arrivals, due_arrivals, latest),
            recent_arrivals=against(arrivals, due_arrivals, recent),
            pile_up=_log_ratio(backlog[-1], _mean(backlog, usual * exposure)),
            growth=_mean(np.sign(change), usual * exposure),
            youth=float(np.clip(np.log(_USUAL / (exposure.sum() * period_weeks)) / 2, 0, 2)),
            restlessness=_restlessness(change, inflow + closings, usual),
        )
        return cls(survival, arrival_rate, inflow_rate, signs)


def _mean(values: Floats, weights: Floats) -> float:
    return float(weights @ values / weights.sum())


def _restlessness(change: Floats, traffic: Floats, weights: Floats) -> float:
    """The log of how far the backlog's changes stray, against those of independent flows."""
    straying = _mean(np.abs(change - _mean(change, weights)), weights)
    return float(np.clip(np.log((straying + 0.3) / np.sqrt(_mean(traffic, weights) + 0.1)), -1, 2))


def _log_ratio(above: float, below: float) -> float:
    ratio = np.log((above + _STEADYING) / (below + _STEADYING))
    return float(np.clip(ratio, -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO))


def _capped(counts: Floats, expected: Floats) -> Floats:
    capped: Floats = np.minimum(counts, expected + 2 * np.sqrt(expected) + 1)
    return capped


def _unevenness(counts: Floats, expected: Floats, weights: Floats, period_weeks: float) -> float:
    """The log of how much more the counts vary than Poisson ones would."""
    level = (weights @ counts + _PRIOR_BUGS) / (weights @ expected + _PRIOR_BUGS)
    # On the scale of square roots, Poisson counts have a variance of a quarter.
    misses = 4 * (np.sqrt(counts + 0.375) - np.sqrt(level * expected + 0.375)) ** 2
    prior = 2 / period_weeks
    return float(min(np.log((weights @ misses + prior) / (weights.sum() + prior)), 4.0))
