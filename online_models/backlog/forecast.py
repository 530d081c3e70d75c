"""The distribution of open bugs at any time ahead."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import NamedTuple

import numpy as np

from online_models.backlog.clearing import Clearing
from online_models.backlog.evidence import Evidence
from online_models.backlog.life_table import Cohorts
from online_models.backlog.newcomers import Newcomers
from online_models.backlog.prospects import Baseline, Prospects
from online_models.backlog.survivors import PACE_WEIGHTS, Survivors, paces, staying_open, survivors
from online_models.distributions.forecast import BaseForecast
from online_models.validation import Floats

LEAST_CHANCE = 1e-6  # of any outcome in the future, and of its opposite
# Against the current period, the learnt arrival rate counts as this many weeks and bugs more.
_RATE_WORTH_WEEKS, _RATE_WORTH_BUGS = 4.0, 2.0
_KEPT = 256  # distributions, so that memory is bounded at any horizon
_ROWS_AT_ONCE = 256


class _OpenBugs(NamedTuple):
    """The sum of two independent parts."""

    survivors: Survivors
    newcomers: Newcomers

    def at_most(self, limit: float) -> float:
        return float(self.survivors.chances @ self.newcomers.at_most(limit - self.survivors.values))


def _quantiles(rows: list[_OpenBugs], probability: float) -> Floats:
    """By bisection of all rows at once, with their newcomers' tables laid end to end."""
    values, chances = np.array([row.survivors for row in rows]).swapaxes(0, 1)
    steps, most = np.array([(row.newcomers.step, row.newcomers.most) for row in rows]).T[..., None]
    tables = [np.concatenate([[0.0], row.newcomers.cumulative]) for row in rows]
    table, starts = np.concatenate(tables), np.cumsum([0, *map(len, tables[:-1])])[:, None]
    low, high = np.full(len(rows), -1.0), values.max(axis=1) + most[:, 0]
    while True:
        middle = np.floor((low + high) / 2)
        if not (unsettled := (low < middle) & (middle < high)).any():
            quantiles: Floats = high
            return quantiles
        cells = np.maximum(np.minimum(middle[:, None] - values, most) / steps + 1, 0)
        enough = (table[starts + cells.astype(np.intp)] * chances).sum(axis=1) >= probability
        low, high = np.where(enough, low, middle), np.where(enough & unsettled, middle, high)


class BacklogForecast(BaseForecast):
    """Open bugs at the end of each period ahead. Period 1 is the current one.

    A list is likelier to be empty at some moment of the next four weeks than at their end:

    >>> from math import nan
    >>> from online_models import forecast_backlog
    >>> ahead = forecast_backlog([0, 1, 3, 4, 6, 7], [1, 1, 5, 4, 7, nan], periods=8, horizon=4)
    >>> ahead.probability_down_to(0, by=4) > ahead.probability_at_most(0, at=4)
    True
    >>> ahead.interval(0.9).low.tolist()
    [0.0, 0.0, 0.0, 0.0]
    """

    def __init__(self, evidence: Evidence, exposure: Floats, elapsed: float) -> None:
        self._evidence, self._elapsed = evidence, elapsed
        self._times = np.append(elapsed, np.arange(1.0, len(exposure) + 1))
        # Bugs arrive, age and are closed on a clock that counts steps, and stands still in a pause.
        speeds = exposure / evidence.periods_per_step
        self._spans = np.append(0.0, (np.diff(self._times) * speeds).cumsum())
        self._gone = float(elapsed * speeds[0])
        self._surge = self._surge_shown() if exposure[0] else 1.0
        self._known: dict[float, _OpenBugs] = {}
        self.mean: Floats = np.concatenate([*map(self._means, _in_chunks(self._spans[1:]))])

    def probability_at_most(self, limit: float, at: float = 1) -> float:
        """The chance of at most `limit` open bugs, `at` periods after the current period's start.

        At `elapsed` this is the fact, 0 or 1. Any later, it is neither.
        """
        whole, span = _as_limit(limit), self._span(at, "at")
        if at == self._elapsed or whole < 0:
            return float(self._evidence.open <= whole)
        return self._at_most(whole, span)

    def probability_down_to(self, limit: float, by: float = 1) -> float:
        """The chance of at most `limit` open bugs at some moment from now until `by`.

        `by` counts periods from the current period's start. The chance is 1 if no more are open
        now. It never falls with `by` or `limit`, and is never below `probability_at_most`.
        """
        whole, span = _as_limit(limit), self._span(by, "by")
        if by == self._elapsed or not 0 <= whole < self._evidence.open:
            return float(self._evidence.open <= whole)
        on_the_day = self._at_most(whole, span)
        if not span:
            return on_the_day
        return _uncertain(max(self._clearing(whole, span).probability(), on_the_day))

    def _clearing(self, limit: float, span: float) -> Clearing:
        def at_most(spans: list[float]) -> list[float]:
            return [_uncertain(each.at_most(limit)) for each in self._after(spans)]

        return Clearing.of(self._evidence, self._gone, limit, span, at_most)

    def _quantile(self, probability: float) -> Floats:
        chunks = _in_chunks(self._spans[1:])
        return np.concatenate([_quantiles(self._after(c.tolist()), probability) for c in chunks])

    def _span(self, time: float, name: str) -> float:
        if not isinstance(time, Real) or not self._elapsed <= time <= self.horizon:
            raise ValueError(
                f"{name} must be from {self._elapsed:g} (now) to {self.horizon} (the horizon), "
                f"not {time!r}"
            )
        return float(np.interp(time, self._times, self._spans))

    def _at_most(self, limit: float, span: float) -> float:
        return _uncertain(self._after([span])[0].at_most(limit))

    def _surge_shown(self) -> float:
        """The factor by which the current period's arrivals move the rate."""
        rate = self._evidence.habits.arrivals
        worth = _RATE_WORTH_WEEKS / self._evidence.step_weeks * rate + _RATE_WORTH_BUGS
        return (worth + self._evidence.arrived) / (worth + self._gone * rate)

    def _prospects(self, spans: Floats) -> tuple[Prospects, Floats]:
        """Also each span's chance that a bug of the current period stays open, at each pace."""
        # The current period's bugs get a cohort with a count of 0, so that they move no correction.
        counts, ages = self._evidence.cohorts
        cohorts = Cohorts(np.append(counts, 0), np.append(ages + self._gone, 0))
        baseline = Baseline.of(self._evidence.habits, cohorts, spans, self._evidence.step_weeks)
        prospects = baseline.corrected()
        pace = paces(prospects.pace_sigma, prospects.sweep)
        fresh = staying_open(prospects.hazards[:, -1:], pace)[:, :, 0]
        older = prospects._replace(
            hazards=prospects.hazards[:, :-1], newcomers=prospects.newcomers * self._surge
        )
        return older, fresh

    def _means(self, spans: Floats) -> Floats:
        prospects, fresh = self._prospects(spans)
        pace = paces(prospects.pace_sigma, prospects.sweep)
        older = staying_open(prospects.hazards, pace) @ self._evidence.cohorts.counts
        means: Floats = (older + self._evidence.fresh * fresh) @ PACE_WEIGHTS + prospects.newcomers
        return means

    def _after(self, spans: list[float]) -> list[_OpenBugs]:
        known = self._known
        if missing := [span for span in spans if span not in known]:
            known = known | dict(zip(missing, self._distributions(np.array(missing)), strict=True))
            if len(known) <= _KEPT:
                self._known = known
        return [known[span] for span in spans]

    def _distributions(self, spans: Floats) -> Iterator[_OpenBugs]:
        """Each is the same whatever is asked with it, so sums use `vecdot`: `@` rounds by shape."""
        prospects, fresh = self._prospects(spans)
        pace = paces(prospects.pace_sigma, prospects.sweep)
        counts = np.repeat(self._evidence.cohorts.counts[None], len(spans), axis=0)
        values, chances = survivors(counts, prospects.hazards, pace)
        for row in range(len(spans)):
            mean, shape = float(prospects.newcomers[row]), float(prospects.newcomer_shape[row])
            newcomers = Newcomers.of(mean, shape, self._evidence.fresh, fresh[row], PACE_WEIGHTS)
            yield _OpenBugs(Survivors(values[row], chances[row]), newcomers)


def _in_chunks(spans: Floats) -> list[Floats]:
    return [spans[at : at + _ROWS_AT_ONCE] for at in range(0, len(spans), _ROWS_AT_ONCE)]


def _as_limit(limit: float) -> float:
    if not isinstance(limit, Real) or not math.isfinite(limit):
        raise ValueError(f"limit must be a finite number, not {limit!r}")
    return float(math.floor(limit))


def _uncertain(chance: float) -> float:
    return min(max(chance, LEAST_CHANCE), 1 - LEAST_CHANCE)
