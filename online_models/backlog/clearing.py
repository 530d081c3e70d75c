"""The chance that a list of open bugs gets down to a limit at some moment of a span.

Two logistic regressions are blended by how many earlier lists there are. Without any, the list is
taken to go on as it has, and gets there by a dip in the usual flow. With many, it is taken as a
release's list, which gets there if the team works off its oldest bugs. No term falls with the span
or the limit, and the weights of those that move with them are positive, so the chance never falls.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from online_models.backlog.clearing_coefficients import FLOW, RELEASE
from online_models.backlog.earlier import YARDSTICK_AGEING
from online_models.backlog.evidence import LEAVINGS_HALF_LIFE, Evidence
from online_models.validation import Floats

COEFFICIENTS = np.array([*FLOW.values(), *RELEASE.values()])
_PRIOR_BUGS = 0.3  # added to the leavings and to the bugs that must go
_BETWEEN_KNOTS = 0.05  # of the log-odds: more than a peak between two knots can rise above them

_Chances = Callable[[list[float]], list[float]]


class FlowTerms(NamedTuple):
    constant: float
    best_day: float  # the log-odds of at most the limit, at the likeliest moment of the span
    leaving: float  # the log of the yardstick's hazard over the span, for the deciding bug
    repeats: float  # a list that turns over quickly has many tries


class ReleaseTerms(NamedTuple):
    constant: float
    leaving: float
    throughput: float  # the log of recent leavings for each bug that must go
    slack: float  # 0 for a limit of none, and towards 1 above: the last bug is the hardest
    oldest: float
    neglect: float


class Clearing(NamedTuple):
    """The regression's terms, and log-odds below which the chance cannot be."""

    terms: Floats
    floor: float

    @classmethod
    def of(
        cls,
        evidence: Evidence,
        gone: float,
        limit: float,
        span: float,
        at_most: _Chances,
    ) -> "Clearing":
        """More than `limit` bugs are open. `span` and `gone`, of the current period, are in steps.

        `at_most` gives the chance of at most the limit at the end of each of some spans.
        """
        weeks, record = span * evidence.step_weeks, evidence.record
        fading = 0.5 ** (gone * evidence.step_weeks / LEAVINGS_HALF_LIFE)
        leavings = evidence.leavings * fading + evidence.left * math.sqrt(fading) + _PRIOR_BUGS
        weekly = leavings * math.log(2) / LEAVINGS_HALF_LIFE
        traffic = weekly + evidence.habits.arrivals / evidence.step_weeks
        best_day = _best_day(at_most, weeks, traffic, evidence.step_weeks)

        age, power = _deciding_age(evidence, gone, limit), 1 - YARDSTICK_AGEING
        hazard = age**power * math.expm1(power * math.log1p(weeks / age))
        leaving = math.log(max(hazard, 1e-300))
        turnovers = weeks * weekly / evidence.open
        flow = FlowTerms(1, best_day, leaving, math.log1p(special.expit(best_day) * turnovers))
        release = ReleaseTerms(
            constant=1,
            leaving=leaving,
            throughput=math.log(leavings / (evidence.open - limit + _PRIOR_BUGS)),
            slack=limit / (limit + 1),
            oldest=record.oldest,
            neglect=record.neglect,
        )
        terms = np.append(np.multiply(flow, 1 - record.weight), np.multiply(release, record.weight))
        return cls(terms, best_day + _BETWEEN_KNOTS * (1 + abs(best_day)))

    def probability(self) -> float:
        return float(special.expit(max(self.terms @ COEFFICIENTS, self.floor)))


def _deciding_age(evidence: Evidence, gone: float, limit: float) -> float:
    """In weeks, of the oldest bug that must go if the `limit` older ones stay."""
    counts, ages = evidence.cohorts
    position = np.searchsorted(counts[::-1].cumsum(), limit, side="right")
    steps = np.append(ages[::-1] + 0.5 + gone, gone / 2)[position]
    return float(steps * evidence.step_weeks + 0.5)


def _best_day(at_most: _Chances, weeks: float, traffic: float, step_weeks: float) -> float:
    """The greatest log-odds up to then, interpolated between knots that double.

    The knots do not depend on `weeks`, so the result never falls with it. The first comes before
    much can have happened, at `traffic` openings and closings a week.
    """
    first, wanted = math.floor(-math.log2(2 * max(traffic, 1))), math.log2(weeks)
    knots = np.arange(first, max(math.ceil(wanted), first) + 1)
    best = np.maximum.accumulate(special.logit(at_most((2.0**knots / step_weeks).tolist())))
    return float(np.interp(wanted, knots, best)) + min(wanted - first, 0) * math.log(2)
