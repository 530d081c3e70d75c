"""What the ensemble has learnt, and how one more period changes it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from online_models.base import NoEstimate
from online_models.distributions import negative_binomial
from online_models.ensemble import papers, trackers
from online_models.ensemble.bursts import BurstRecord
from online_models.ensemble.newest import Members, Observation
from online_models.ensemble.projection import Beliefs
from online_models.ensemble.recent import UNKNOWN, RecentPeriods
from online_models.ensemble.scores import TrackerScores
from online_models.ensemble.weekday import CYCLE, WeekdayPattern
from online_models.ensemble.year_end import YearEndRecord
from online_models.inputs.checks import LARGEST_TOTAL
from online_models.validation import (
    Floats,
    as_count,
)

# Reports avoid nights and weekends, so a part of a period is more dispersed than the whole. This
# is the dispersion added to one half.
UNEVENNESS = 0.5
# The trackers start afresh from a period with this many times the exposure of all before it.
# Otherwise a series that began in the last hour of a week would long be ruled by that hour.
FRESH_START = 2.0

_LEAST_SHARE = 1e-15  # of a period, taken as seen when none of it has gone by
_BASELINE_FIRST_COUNT = 6.0  # nothing predicts a first period, so its baseline is a modest count


class Period(NamedTuple):
    failures: float
    exposure: float
    year_end: float
    weekday: int  # in the weekly cycle


class _Consensus(NamedTuple):
    """The trackers' joint view of one period."""

    each: trackers.Prediction
    weights: Floats
    mean: float
    total_dispersion: float

    @classmethod
    def of(cls, each: trackers.Prediction, weights: Floats) -> "_Consensus":
        return cls(
            each, weights, float(weights.dot(each.mean)), float(weights.dot(each.total_dispersion))
        )

    def for_period(self, seen: Observation) -> "_Consensus":
        each = self.each.scaled(seen.exposure, seen.dispersion)
        return self if each is self.each else self.of(each, self.weights)


class Learnt:
    """The online members and their scores. `settings` are those of the papers' models."""

    def __init__(self, settings: papers.Settings) -> None:
        self.periods = 0
        # The last complete period that had any exposure. It is learnt in full only when the next
        # one comes, and until then it moves forecasts as the module `newest` describes.
        self.newest: Period | None = None
        self.periods_in_full = 0
        self.exposure = 0.0  # their total
        self.surprise = 0.0  # the rate in the last of them, if it was far above its forecast
        self.trackers = trackers.Trackers()
        self.scores = TrackerScores()
        self.weekday = WeekdayPattern()
        self.bursts = BurstRecord()
        self.year_end = YearEndRecord()
        self.online = {kind.name: kind(**settings.get(kind.name, {})) for kind in papers.ONLINE}
        self.advantages = dict.fromkeys(self.online, 0.0)
        self.recent = RecentPeriods(("ensemble", *trackers.FAMILIES, *self.online))
        self._known_consensus: _Consensus | None = None
        self._newest_seen: Observation | None = None

    def add(self, period: Period, *, with_errors: bool = True) -> None:
        """The members' errors cost as much as the learning, and only the latest are kept."""
        self.periods += 1
        if not period.exposure:
            return
        before = self.members({}, {}) if with_errors and not self._is_empty() else None
        if self.newest:
            self._learn(self.newest)
        self.newest, self._known_consensus = period, None
        self._record(period, before)

    def open_period(self, count: float, exposure: float, year_end: float) -> Period:
        failures = min(as_count(count), LARGEST_TOTAL)
        return Period(failures, exposure, year_end, self.periods % CYCLE)

    def _is_empty(self) -> bool:
        return not self.newest and not self.periods_in_full

    def starts_afresh(self, period: Period) -> bool:
        return period.exposure > FRESH_START * self.exposure

    def observation(self, period: Period) -> Observation:
        """A period's count, set against the usual exposure and the year-end dip learnt so far."""
        # The newest period is left out of the usual exposure unless there is no other.
        usual = (
            self.exposure / self.periods_in_full
            if self.periods_in_full
            else (self.newest or period).exposure
        )
        whole = max(period.exposure, usual)
        exposure = max(period.exposure, _LEAST_SHARE * whole)
        dispersion = UNEVENNESS * (whole / exposure - 1)
        if period.year_end:
            dip = self.year_end.dip()
            exposure *= dip.share(period.year_end)
            dispersion += dip.dispersion(period.year_end)
        weekday_factor = self.weekday.factor(period.weekday)
        return Observation(period.failures, exposure, whole, dispersion, weekday_factor)

    def _consensus(self) -> _Consensus:
        """For one unit of exposure in the first period that has not been learnt in full."""
        if self._known_consensus is None:
            weekday = self.newest.weekday if self.newest else self.periods % CYCLE
            each = self.trackers.predict(self.weekday.factor(weekday))
            self._known_consensus = _Consensus.of(each, self.scores.weights())
        return self._known_consensus

    def _learn(self, period: Period) -> None:
        """Learn a period in full: it now moves the weights and the dispersions too."""
        unit, fresh = self._consensus(), self.starts_afresh(period)
        if period.year_end and not fresh:
            self.year_end.update(*self._against_usual(period))
            self._newest_seen = None
        seen = self._newest_seen or self.observation(period)
        self.periods_in_full += 1
        self.exposure += period.exposure
        if fresh:
            self.trackers.start(seen.failures, seen.exposure)
            self.surprise = 0.0
        else:
            self._score_and_learn(unit, seen, period.weekday)
        for model in self.online.values():
            model.update(seen.failures, seen.exposure)

    def _score_and_learn(self, unit: _Consensus, seen: Observation, weekday: int) -> None:
        count, rate = seen.failures, seen.failures / seen.whole
        each, _, mean, total_dispersion = unit.for_period(seen)
        for name, model in self.online.items():
            if (own := papers.next_mean(model)) is not None:
                self.advantages[name] = papers.add_score(
                    self.advantages[name], count, own * seen.exposure, mean, total_dispersion
                )
        # One count far above the forecast may be a bulk filing. A second in a row is believed.
        threshold = trackers.burst_threshold(unit.mean * seen.whole, unit.total_dispersion)
        confirmed = min(rate, self.surprise) if count > threshold else 0.0
        believed = count if confirmed else min(count, threshold)
        self.surprise = rate if count > threshold else 0.0
        self.bursts.update(count, math.inf if confirmed else threshold, (count - mean) / seen.whole)
        self.scores.update(
            negative_binomial.log_likelihoods(count, each.mean, each.total_dispersion)
        )
        lowest = max(trackers.JUMP_SHARE * confirmed, trackers.least_rate(self.exposure))
        self.trackers.update(each, count, believed, seen.whole, lowest)
        if (usual := self.recent.cycle_rate()) is not None:
            self.weekday.update(weekday, believed, usual * seen.exposure)

    def _record(self, period: Period, before: Members | None) -> None:
        """Note the error of each online member. `before` is what the trackers had forecast."""
        seen = self._newest_seen = self.observation(period)
        if before is None or self.starts_afresh(period):
            self.recent.add(seen.failures, seen.exposure)
            return
        weighted = before.shares * before.rates(seen.weekday_factor)
        families = trackers.by_family(weighted) / trackers.by_family(before.shares)
        rates = [weighted.sum(), *families.tolist(), *map(papers.next_mean, self.online.values())]
        errors = [
            UNKNOWN if rate is None else abs(rate * seen.exposure - seen.failures) for rate in rates
        ]
        _, _, reference, total_dispersion = self._consensus().for_period(seen)
        self.recent.add(seen.failures, seen.exposure, [reference, total_dispersion, *errors])

    def _against_usual(self, period: Period) -> tuple[float, float, float, float]:
        """A period's count, its mean and dispersion outside the lull, and its `year_end`."""
        unit, seen = self._consensus(), self.observation(period._replace(year_end=0.0))
        _, _, mean, total_dispersion = unit.for_period(seen)
        # A bulk filing in the holidays says no more than that there was no dip.
        count = min(seen.failures, trackers.burst_threshold(mean, unit.total_dispersion))
        return count, mean, total_dispersion, period.year_end

    def year_end_factor(self) -> float:
        newest = self.newest
        if newest and newest.year_end and not self.starts_afresh(newest):
            return self.year_end.dip_after(*self._against_usual(newest)).factor_ahead
        return self.year_end.dip().factor_ahead

    def members(
        self, courses: Mapping[str, papers.Course], advantages: Mapping[str, float]
    ) -> Members:
        """The trackers and then the paper models, as they see the current period at its start."""
        newest = self.newest
        if self._is_empty():
            raise NoEstimate("needs at least 1 complete period, and has 0")
        consensus = self._consensus()
        if newest and self.starts_afresh(newest):
            exposure = self.observation(newest).exposure
            level = trackers.first_beliefs(newest.failures, exposure).level
            baseline = trackers.first_beliefs(_BASELINE_FIRST_COUNT, exposure)
            return Members(consensus.weights, baseline, level, level, surprise=0.0)
        shares, beliefs = consensus.weights, consensus.each.beliefs
        if courses:
            shares = np.append(shares, [papers.odds(advantages[name]) for name in courses])
            shares, beliefs = shares / shares.sum(), _with_courses(consensus, [*courses.values()])
        members = Members.of(shares, beliefs, self.surprise)
        return members.given(self.observation(newest)).next_period() if newest else members


def _with_courses(consensus: _Consensus, courses: list[papers.Course]) -> Beliefs:
    """The trackers' beliefs, then an entry for each course, which borrows their uncertainty."""
    own = np.array(consensus.each.beliefs)
    typical = Beliefs(*np.repeat((own @ consensus.weights)[:, None], len(courses), axis=1))
    borrowed = typical._replace(
        level=np.log([papers.restrained(course.mean, consensus.mean) for course in courses]),
        surge=np.zeros(len(courses)),
        drift=np.array([course.drift for course in courses]),
        cyclic=np.zeros(len(courses)),
    )
    return Beliefs(*np.hstack([own, np.array(borrowed)]))
