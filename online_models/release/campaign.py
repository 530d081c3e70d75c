"""A release with no other version to compare with: growth curves under a prior.

A campaign's periods may be days, weeks or test runs, so time is measured in spans: the campaign's
own length so far, and a few periods more.
"""

from typing import NamedTuple

import numpy as np

from online_models.release.history import History, weeks_since
from online_models.release.scenarios import Scenarios
from online_models.release.standing import quiet_weeks
from online_models.validation import Floats


class Curve(NamedTuple):
    """A rate of t^ramp · e^(−bt), fitted with weights that fade with a count's age."""

    ramp: int
    memory: float  # as a share of the campaign's length


GOEL_OKUMOTO, S_SHAPED = Curve(ramp=0, memory=0.05), Curve(ramp=1, memory=0.5)
LEAST_MEMORY_PERIODS = 2
SPAN_PADDING_PERIODS = 4

# How far the log rate falls in a span at today's slope, and the normal prior on that.
_FALLS = np.array([-3, -1.5, -0.75, 0, 0.5, 1, 1.6, 2.4, 3.5, 5, 7])
PRIOR_FALL, PRIOR_FALL_DEVIATION = 2.3, 0.8
_LOG_PRIOR = np.log(np.gradient(_FALLS)) - ((_FALLS - PRIOR_FALL) / PRIOR_FALL_DEVIATION) ** 2 / 2
PRIOR_FAILURES = 0.5
LARGEST_RISE = 0.2  # of the log rate: a curve that is still climbing would do so without bound
LEAST_DISPERSION = 0.05

HOLD_PERIODS = (8, 36)  # over which a campaign that holds its rate stops being due to calm down
HOLD_CHANCES = (0.3, 1.0)  # that it never does, at those two ages
HOLD_RATIOS = (0.7, 1.0)  # its recent rate over its average, from plainly falling to holding

_KNOTS = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 5])  # in spans
_PRIOR_PAIRS = 4


class _Campaign(NamedTuple):
    counts: Floats
    weeks: Floats
    lags: Floats
    age: float
    period: float
    span: float
    prior_share: float  # below 1 after a long silence since a stray report
    dispersion: float

    def weights(self, curve: Curve) -> Floats:
        return np.exp(-self.lags / (curve.memory * self.age + LEAST_MEMORY_PERIODS * self.period))


def growth_curves(history: History, start: int) -> Scenarios:
    counts, weeks = history.own_since(start)
    # Periods longer than a week count as their weeks, or a year would be a young campaign.
    age, period = float(weeks.sum()), min(float(history.weeks[start:].mean()), 1.0)
    campaign = _Campaign(
        counts,
        weeks,
        weeks_since(weeks),
        age,
        period,
        span=age + SPAN_PADDING_PERIODS * period,
        prior_share=age / (age + quiet_weeks(history, start)),
        dispersion=_dispersion(counts[:-1], weeks[:-1]),
    )
    # The curves keep equal shares. Were they to compete, a bad period could favour the lower one.
    fits = [_posterior(campaign, curve) for curve in (GOEL_OKUMOTO, S_SHAPED)]
    chances = np.concatenate([chances for chances, _, _ in fits]) / len(fits)
    log_rates = np.hstack([log_rates for _, log_rates, _ in fits])
    evidence = max(evidence for _, _, evidence in fits)

    recent = campaign.weights(GOEL_OKUMOTO)
    failures, time = recent @ counts, recent @ weeks
    ratio = (failures + 0.5) / (counts.sum() * time / age + 0.5)
    overdue = np.interp(age / period, HOLD_PERIODS, HOLD_CHANCES)
    holds = overdue * np.interp(ratio, HOLD_RATIOS, (0, 1))
    # Each course has a twin that never falls below its rate today, or the plain average of late.
    longer = campaign.weights(S_SHAPED)
    average = (longer @ counts + PRIOR_FAILURES * campaign.prior_share) / (longer @ weeks)
    floor = np.maximum(log_rates[0], np.log(average))
    return Scenarios(
        np.append((1 - holds) * chances, holds * chances),
        _KNOTS * campaign.span,
        np.hstack([log_rates, np.maximum(log_rates, floor)]),
        dispersion=LEAST_DISPERSION + 1 / evidence,
    )


def _posterior(campaign: _Campaign, curve: Curve) -> tuple[Floats, Floats, float]:
    """Each fall's chance and log rates ahead, and the failures that they rest on, in effect."""
    counts, weeks, lags, age, _, span, prior_share, dispersion = campaign
    weights = campaign.weights(curve) / dispersion
    today, decays = age - weeks[-1] / 2, (_FALLS + curve.ramp) / span
    past = np.maximum(1 - lags / today, 0) ** curve.ramp * np.exp(decays[:, None] * lags)
    failures = float(weights @ counts) + PRIOR_FAILURES * prior_share / dispersion
    time = past @ (weights * weeks)
    log_chances = _LOG_PRIOR + decays * ((weights * counts) @ lags) - failures * np.log(time)
    chances = np.exp(log_chances - log_chances.max())

    # A slope is followed for about one span, which is as long as it has been seen.
    ahead = -span * np.expm1(-_KNOTS - weeks[-1] / 2 / span)[:, None]
    changes = curve.ramp * np.log1p(ahead / today) - decays * ahead
    changes = np.where(changes > 0, LARGEST_RISE * np.tanh(changes / LARGEST_RISE), changes)
    return chances / chances.sum(), np.log(failures / time) + changes, failures


def _dispersion(counts: Floats, weeks: Floats) -> float:
    """How many failures are worth one independent one, from how neighbouring periods differ."""
    pairs = counts[1:] + counts[:-1]
    shares = np.clip(weeks[1:] / (weeks[1:] + weeks[:-1]), 0.01, 0.99)
    squares = (counts[1:] - pairs * shares) ** 2 / (np.maximum(pairs, 1) * shares * (1 - shares))
    prior = 1.3 + 0.1 * counts.sum() / max(len(counts), 1)
    ratio = (squares.sum() + _PRIOR_PAIRS * prior) / (np.count_nonzero(pairs) + _PRIOR_PAIRS)
    # Neighbours also rise and fall together, which their differences cannot show.
    return 2 * max(float(ratio), 1.0)
