"""From where a release stands to the courses that its rate may take."""

from typing import NamedTuple

import numpy as np

from online_models.release.earlier import Earlier
from online_models.release.scenarios import COURSE_CHANCES, Scenarios, fan_out
from online_models.release.standing import KNOTS, QUIET_RATE, YEAR, Standing
from online_models.validation import Floats

_QUARTER = 13.0
_YOUTH_HALF_LIFE = 8.0

# These are chosen and not fitted: real releases nearly always fade in the end, so a fit would
# promise that of one that shows no sign of it.
HOLD_AGES = (26.0, 52.0)  # weeks over which a release that holds its rate stops being due to fade
OUTLIVING_AGES = (4.0, 16.0)  # the same, where the earlier releases had calmed down by its age
OUTLIVING_FAILURES = (15.0, 45.0)  # recent failures, from too few to show that to enough
HOLD_RATIOS = (0.5, 0.85)  # its rate over its average, from plainly fading to plainly holding
# Releases that all take the same course are too rare for a fit to see that they should be followed.
# Each pair is how far at most, and the disagreement that halves it. Bad news is believed sooner.
FOLLOW_UP, FOLLOW_DOWN = (0.9, 0.75), (0.5, 0.35)


class Constants(NamedTuple):
    """What is fitted to real releases. Effects are on the log rate, once they have fully set in."""

    latest_share: float  # of today's rate; the lasting rate is the rest
    onset: float  # effects set in as (t / (t + 13 weeks)) to this power
    fade: float  # common to all releases
    yearly_fade: float  # the same, in proportion to the time ahead
    trend: float  # this and the effects below multiply their namesakes in `Standing`
    patch: float  # beside a feature release
    preview: float
    cadence: float
    inflow: float  # pull towards the rate of this and all lower versions together
    earlier: float  # pull towards the earlier releases' rate at the same age
    successor: float  # if higher versions had all the reports
    project_trend: float
    young_caution: float  # added for a new release, and halved every 8 weeks of its age
    spread: float  # deviation between the courses' log rates
    yearly_spread: float
    skew: float  # how much further the low courses lie from the middle than the high ones
    rate_doubt: float  # variance of the gamma factor
    sparse_doubt: float  # added to it, over one plus the failures seen lately


def life_cycle(standing: Standing, constants: Constants) -> Scenarios:
    chances, log_rates, dispersion = courses(standing, constants)
    return Scenarios(chances, KNOTS, log_rates, dispersion.item())


def courses(standing: Standing, constants: Constants) -> tuple[Floats, Floats, Floats]:
    """Chances, log rates by knot and course, and the dispersion, for one or many standings."""
    share = constants.latest_share
    rate = share * standing.latest_rate + (1 - share) * standing.lasting_rate
    onset = (KNOTS / (KNOTS + _QUARTER)) ** constants.onset
    change = _usual_change(standing, constants, rate, onset)
    up, down = (
        most / (1 + (standing.earlier.disagreement / halved_at) ** 4)
        for most, halved_at in (FOLLOW_UP, FOLLOW_DOWN)
    )
    gap = _earlier_change(standing.earlier) - change
    change += np.where(gap > 0, up, down) * gap

    deviation = (1 - down) * (constants.spread * onset + constants.yearly_spread * KNOTS / YEAR)
    changes = fan_out(change, deviation, constants.skew)
    # Each course has a twin that never falls below today's rate.
    changes = np.concatenate([changes, np.maximum(changes, 0)], axis=-1)
    holds = chance_of_holding(standing)
    chances = np.concatenate([(1 - holds) * COURSE_CHANCES, holds * COURSE_CHANCES], axis=-1)
    dispersion = constants.rate_doubt + constants.sparse_doubt / (1 + standing.evidence)
    return chances, np.log(rate)[..., None] + changes, dispersion


def chance_of_holding(standing: Standing) -> Floats:
    """The longer a release has kept up its rate, the less it is expected to fade."""
    outliving = (
        standing.earlier.calm**3  # nearly all of them, or it is no surprise
        * np.interp(standing.age, OUTLIVING_AGES, (0, 1))
        * np.interp(standing.evidence, OUTLIVING_FAILURES, (0, 1))
    )
    overdue = np.maximum(np.interp(standing.age, HOLD_AGES, (0, 1)), outliving)
    chance: Floats = overdue * np.interp(standing.hold, np.log(HOLD_RATIOS), (0, 1))
    return chance


def _earlier_change(earlier: Earlier) -> Floats:
    """The log of the rate at each knot over today's, as the earlier releases went."""
    return np.log((earlier.rate_ahead + QUIET_RATE) / (earlier.rate_today + QUIET_RATE))


def _usual_change(standing: Standing, constants: Constants, rate: Floats, onset: Floats) -> Floats:
    """The log of the expected rate at each knot over today's, as releases go in general."""
    effects = (
        constants.fade
        + constants.trend * standing.trend
        + constants.patch * standing.patch
        + constants.preview * standing.preview
        + constants.cadence * standing.cadence
        + constants.successor * standing.higher_rate / (standing.higher_rate + rate + QUIET_RATE)
        + constants.project_trend * standing.project_trend
        + constants.young_caution * 0.5 ** (standing.age / _YOUTH_HALF_LIFE)
    )
    inflow, earlier = constants.inflow * onset, constants.earlier * standing.earlier.trust * onset
    pull = inflow * np.log1p((standing.lower_rate + QUIET_RATE) / rate)
    pull += earlier * np.log((standing.earlier.rate_ahead + QUIET_RATE) / (rate + QUIET_RATE))
    # Pulls that added up to more than 1 would turn a higher rate today into a lower one ahead.
    pull /= np.maximum(inflow + earlier, 1)
    change: Floats = onset * effects + pull + constants.yearly_fade * KNOTS / YEAR
    return change
