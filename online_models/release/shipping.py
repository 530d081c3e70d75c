"""The courses that a release's rate may take when its ship date is known.

Releases in general take a usual course around their ship dates. A project's own earlier releases
correct it, stage by stage: by what they had, over what the usual course would have expected.
"""

import math
from typing import NamedTuple

import numpy as np

from online_models.release.alignment import STAGE_EDGES, STAGE_MIDDLES, Alignment, Signs
from online_models.release.history import DAYS_IN_WEEK, History
from online_models.release.scenarios import COURSE_CHANCES, Scenarios, fan_out
from online_models.release.standing import LATEST, QUIET_RATE, YEAR
from online_models.validation import Floats

_QUARTER = 13.0
_SKEW = -0.15  # the high courses lie a little further from the middle than the low ones
_MOST_KEPT = 0.99  # of today's rate, which may be 0
_MOST_FOLLOWED = 0.9  # of the way up to earlier releases that agree
_TREND_NOISE = 1.0  # failures a week, below which a ratio of two rates says little
_MOST_POINTS = 8  # at which the rate is taken within a period longer than a week


class ShipConstants(NamedTuple):
    """What is fitted to real releases around their ship dates. Rates are per week."""

    # The usual course has two parts. Users who move up from lower versions:
    newcomers: float  # their rate on shipping, where the lower versions have one failure a week
    newcomers_power: float  # of the lower versions' rate
    patch_power: float  # of one plus the patch number, by which they are divided
    # And those who report on it already:
    growth: float  # their rate until shipping, where it has been one failure a week
    growth_power: float  # of its lasting rate
    trend_power: float  # of its latest rate over its lasting one
    # Both parts:
    overlap: float  # the share of the first just before shipping, and of the second just after
    fade: float  # they fall as (1 + quarters from the ship date) to minus this power
    superseded: float  # fall of the log rate, if higher versions had all the reports
    # The weight of an earlier release falls by these, in logs:
    per_release: float  # for each release since
    per_unlikeness: float  # for another line, and again for another kind
    per_size: float  # times the log ratios of its rate, and the lower versions', then to now
    prior_weeks: float  # of the usual course, that the earlier releases are weighed against
    unguided_rate: float  # factor on the rate of a release that is like none before it
    # The deviation between the courses' log rates:
    deviation: float  # before shipping, 12 weeks ahead, at about one failure a week
    shipped_deviation: float  # the same, after shipping
    lead_power: float  # of the time ahead
    size_power: float  # of the expected rate, by which it is divided
    unguided_deviation: float  # its factor for a release that is like none before it
    dispersion: float  # variance of the gamma factor


def around_shipping(
    history: History, alignment: Alignment, weeks: Floats, constants: ShipConstants
) -> Scenarios:
    """`weeks` is the observed time in each period ahead. The ship date keeps to the calendar."""
    period, now = history.period_days / DAYS_IN_WEEK, alignment.since_shipping.item()
    weeks = weeks[: math.ceil((max(-now, 0) + YEAR) / period)]
    points = min(math.ceil(period), _MOST_POINTS)
    times = now + (np.arange(len(weeks) * points) + 0.5) * period / points
    log_rates = courses(alignment, times, constants)
    log_rates = np.log(np.exp(log_rates).reshape(len(weeks), points, -1).mean(axis=1))
    # A knot in the middle of each period, so that the step on the ship date stays sharp.
    knots = weeks.cumsum() - weeks / 2 - history.open_weeks
    rows = np.flatnonzero(weeks) if weeks.any() else np.zeros(1, np.intp)
    return Scenarios(
        COURSE_CHANCES,
        np.append(knots[rows], knots[rows[-1]] + 1),
        log_rates[np.append(rows, rows[-1])],
        constants.dispersion,
    )


def courses(alignment: Alignment, times: Floats, constants: ShipConstants) -> Floats:
    """Log rates by time and course, for one or many alignments. Times are from the ship date."""
    now = alignment.since_shipping
    stages = np.searchsorted(STAGE_EDGES[1:-1], times, side="right")
    factor, unguided, least = (
        np.take_along_axis(by_stage, stages, -1)
        for by_stage in (*_project_habit(alignment, constants), alignment.least)
    )
    shapes, latest = _shapes(now, times, constants), alignment.own.latest_rate
    newcomers, reporters = _sizes(alignment.own, constants)
    # One that has plainly passed its peak does not surge again, unless this project's releases do.
    settled = alignment.fallen * unguided
    rate = _usual_rate((newcomers, (1 - settled) * reporters), shapes)
    rate *= factor * constants.unguided_rate**unguided
    rate += settled * latest * shapes[1] / np.where(now > 0, shapes[1][..., :1], constants.growth)
    # Releases that all take one course are too rare for a fit to see that they should be followed.
    # Only upwards: where they were calmer, this release's own signs stand.
    rate += _MOST_FOLLOWED * alignment.agreement * np.maximum(least - rate, 0)
    # Today's rate gives way soon, and at once on the ship date.
    ahead = np.maximum(times - now, 0)
    kept = _MOST_KEPT * 0.5 ** (ahead / LATEST) * ((times < 0) | (now > 0))
    rate += kept * (latest - rate)

    previous_rate = factor * _usual_rate(_sizes(alignment.previous, constants), shapes)
    deviation = (
        np.where(times < 0, constants.deviation, constants.shipped_deviation)
        * ((np.minimum(ahead, YEAR) + 1) / _QUARTER) ** constants.lead_power
        / (previous_rate + QUIET_RATE) ** constants.size_power
        * constants.unguided_deviation**unguided
    )
    return fan_out(np.log(rate), deviation, _SKEW)


def _project_habit(alignment: Alignment, constants: ShipConstants) -> tuple[Floats, Floats]:
    """For each stage: the factor on the usual course, and the share of it that is the prior's."""
    own, earlier = alignment.previous, alignment.earlier
    size_gap = _gap(earlier.lasting_rate, own.lasting_rate)
    size_gap += _gap(earlier.lower_rate, own.lower_rate)
    weights = np.exp(
        -constants.per_release * np.arange(size_gap.shape[-1])
        - constants.per_unlikeness * alignment.unlike
        - constants.per_size * size_gap
    )
    shapes = _shapes(alignment.since_shipping, STAGE_MIDDLES, constants)
    newcomers, reporters = (
        _weighted(weights * size, alignment.weeks) for size in _sizes(earlier, constants)
    )
    prior = constants.prior_weeks * _usual_rate(_sizes(own, constants), shapes)
    expected = _usual_rate((newcomers, reporters), shapes)
    factor = (_weighted(weights, alignment.failures) + prior) / (expected + prior)
    observed = _weighted(weights, alignment.weeks)
    return factor, constants.prior_weeks / (observed + constants.prior_weeks)


def _gap(rate: Floats, other: Floats) -> Floats:
    gap: Floats = np.abs(np.log((rate + QUIET_RATE) / (other + QUIET_RATE)))
    return gap


def _sizes(signs: Signs, constants: ShipConstants) -> tuple[Floats, Floats]:
    """The level of the newcomers' part, and that of the present reporters'."""
    newcomers = (
        constants.newcomers
        * (signs.lower_rate + QUIET_RATE) ** constants.newcomers_power
        / (1 + signs.patch_number) ** constants.patch_power
    )
    trend = (signs.latest_rate + _TREND_NOISE) / (signs.lasting_rate + _TREND_NOISE)
    reporters = signs.lasting_rate**constants.growth_power * trend**constants.trend_power
    left = np.exp(-constants.superseded * signs.higher_share)
    return left * newcomers, left * reporters


def _shapes(now: Floats, times: Floats, constants: ShipConstants) -> tuple[Floats, Floats]:
    """What each part's level is multiplied by at those times."""
    before = times < 0
    faded = (1 + np.minimum(np.abs(times), 2 * YEAR) / _QUARTER) ** -constants.fade
    already = (1 + np.clip(now, 0, 2 * YEAR) / _QUARTER) ** -constants.fade
    unshipped = constants.growth * np.where(before, 1, constants.overlap * faded)
    return (
        faded * np.where(before, constants.overlap, 1),
        np.maximum(unshipped, (now > 0) * faded / already),
    )


def _usual_rate(sizes: tuple[Floats, Floats], shapes: tuple[Floats, Floats]) -> Floats:
    return sizes[0] * shapes[0] + sizes[1] * shapes[1]


def _weighted(weights: Floats, rows: Floats) -> Floats:
    total: Floats = (weights[..., None, :] @ rows)[..., 0, :]
    return total
