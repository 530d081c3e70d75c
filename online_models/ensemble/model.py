"""The ensemble: learns period by period, and combines its members into one forecast."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from online_models.base import Model, NoEstimate, OnlineModel, Parameters, State
from online_models.distributions import negative_binomial
from online_models.ensemble import papers, trackers
from online_models.ensemble.bursts import BurstRecord
from online_models.ensemble.mixture import EnsembleForecast
from online_models.ensemble.newest import Members, Observation
from online_models.ensemble.packing import Learner, pack, unpack
from online_models.ensemble.projection import Beliefs, Calendar, Projection
from online_models.ensemble.recent import UNKNOWN, RecentPeriods
from online_models.ensemble.refitted import RefittedMembers, refit
from online_models.ensemble.scores import TrackerScores
from online_models.ensemble.weekday import CYCLE, WeekdayPattern
from online_models.ensemble.year_end import YearEndRecord
from online_models.validation import (
    Floats,
    as_count,
    as_counts,
    as_exposure,
    as_exposures,
    as_horizon,
    as_year_end,
    as_year_ends,
)

# Raise this with any change to a constant or a formula: a stored state must equal a replayed one.
LAYOUT = 6
_LAYOUT_WITHOUT_EXPOSURE = 5

# Reports avoid nights and weekends, so a part of a period is more dispersed than the whole. This
# is the dispersion added to one half.
UNEVENNESS = 0.5
# The trackers start afresh from a period with this many times the exposure of all before it.
# Otherwise a series that began in the last hour of a week would long be ruled by that hour.
FRESH_START = 2.0

_LARGEST_COUNT = 2.0**53
_NEGLIGIBLE_WEIGHT = 1e-4
_LEAST_SHARE = 1e-15  # of a period, taken as seen when none of it has gone by
_BASELINE_FIRST_COUNT = 6.0  # nothing predicts a first period, so its baseline is a modest count


class _Period(NamedTuple):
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


class Ensemble(OnlineModel):
    """Rate trackers and the papers' count models, weighted by recent out-of-sample scores.

    `members` maps a paper model's name to its settings. `update` advances the online members;
    `refit` does the work for the others, and `fit` does both.

    More failures in the last closed period, or in the open one, never raise a chance:

    >>> ensemble = Ensemble().fit([14, 11, 12, 8, 9, 6, 7, 3, 4, 2])
    >>> quiet, busy = (ensemble.forecast(8, so_far=(count, 0.5)) for count in (0, 30))
    >>> quiet.probability_at_most(12, 5, 8) > busy.probability_at_most(12, 5, 8)
    True
    """

    name = "ensemble"

    def __init__(self, members: papers.Settings | None = None) -> None:
        self.members = {name: dict(options) for name, options in (members or {}).items()}
        kinds = {kind.name: kind for kind in (*papers.ONLINE, *papers.REFITTED)}
        for name, options in self.members.items():
            if name not in kinds:
                raise ValueError(f"{name!r} is not a member; choose from {', '.join(kinds)}")
            kinds[name](**options)  # so that a bad setting shows now, not at the first refit
        self.reset()

    def reset(self) -> None:
        self._periods = 0
        # The last closed period that had any exposure. It is learnt in full only when the next
        # one comes, and until then it moves forecasts as `newest` describes.
        self._newest: _Period | None = None
        self._learnt = 0  # periods learnt in full
        self._exposure = 0.0  # their total
        self._surprise = 0.0  # the rate in the last of them, if it was far above its forecast
        self._trackers = trackers.Trackers()
        self._scores = TrackerScores()
        self._weekday = WeekdayPattern()
        self._bursts = BurstRecord()
        self._year_end = YearEndRecord()
        self._online = {k.name: k(**self.members.get(k.name, {})) for k in papers.ONLINE}
        self._advantages = dict.fromkeys(self._online, 0.0)
        self._recent = RecentPeriods((self.name, *trackers.FAMILIES, *self._online))
        self._refitted: RefittedMembers | None = None
        self._known_consensus: _Consensus | None = None

    def update(self, count: float, exposure: float = 1.0, year_end: float = 0.0) -> None:
        """Learn a closed period. `year_end` is how much of it lay in the year-end lull, 0 to 1."""
        period = self._open_period(count, as_exposure(exposure), as_year_end(year_end))
        self._periods += 1
        self._refitted = None
        if not period.exposure:
            return
        before = None if self._is_empty() else self._members({}, {})
        if self._newest:
            self._learn(self._newest)
        self._newest, self._known_consensus = period, None
        self._record(period, before)

    def refit(
        self,
        history: ArrayLike,
        fitted: Mapping[str, Model | None] | None = None,
        exposure: ArrayLike | None = None,
        year_end: ArrayLike | None = None,
    ) -> RefittedMembers:
        """Fit and try out the members that need the whole history. Uses no online state.

        A member that `fitted` maps to None is left out. The models in it are of no use, because
        they have seen the newest count, and members must not.
        """
        counts = np.minimum(as_counts(history), _LARGEST_COUNT)
        exposures = as_exposures(exposure, len(counts))
        left_out = {name for name, model in (fitted or {}).items() if model is None}
        return refit(counts, exposures, as_year_ends(year_end, len(counts)), self.members, left_out)

    def fit(
        self,
        history: ArrayLike,
        exposure: ArrayLike | None = None,
        year_end: ArrayLike | None = None,
    ) -> Self:
        counts = as_counts(history)
        exposures = as_exposures(exposure, len(counts))
        year_ends = as_year_ends(year_end, len(counts))
        self.reset()
        for count, *calendar in np.column_stack([counts, exposures, year_ends]).tolist():
            # Defaults are left unsaid, because a subclass's methods may not take them.
            self.update(count, *(() if calendar == [1, 0] else calendar))
        plain = exposure is None and year_end is None
        self._refitted = self.refit(counts, *(() if plain else (None, exposures, year_ends)))
        return self

    def forecast(
        self,
        horizon: int = 1,
        refitted: RefittedMembers | None = None,
        *,
        so_far: tuple[float, float] | None = None,
        exposure_ahead: ArrayLike | None = None,
        year_end: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> EnsembleForecast:
        """Forecast the periods ahead, of which the first is the open one. It changes nothing.

        `refitted` is left out if it was made from other counts. `so_far` is the open period's
        count and the exposure gone by in it. It is evidence about the rate, and is not added to
        the forecast. `exposure_ahead` and `year_end` describe the periods ahead, and are 1 and 0
        after their last value. `exposure` is an older name for `exposure_ahead`.
        """
        horizon = as_horizon(horizon)
        if exposure is not None and exposure_ahead is not None:
            raise ValueError("give exposure_ahead alone: exposure is an older name for it")
        planned = exposure if exposure_ahead is None else exposure_ahead
        exposures, year_ends = as_exposures(planned, what="exposure_ahead"), as_year_ends(year_end)
        courses, advantages, errors = self._paper_members(refitted or self._refitted)
        members = self._members(courses, advantages)
        families = trackers.by_family(members.shares[: trackers.SIZE])
        by_name = [*families.tolist(), *members.shares[trackers.SIZE :].tolist()]
        if so_far is not None:
            count, observed = so_far
            lull = float(year_ends[0]) if len(year_ends) else 0.0
            period = self._open_period(count, as_exposure(observed), lull)
            members = members.given(self._observation(period))

        shares, beliefs, baseline = members.mixture()
        kept = np.resize(members.shares > _NEGLIGIBLE_WEIGHT, len(shares))
        projection = Projection(
            Beliefs(*np.array(beliefs)[:, kept]),
            Beliefs(*np.array(baseline)[:, kept]),
            np.array(self._weekday.factors(self._periods % CYCLE)),
            trackers.least_rate(self._exposure + (self._newest.exposure if self._newest else 0)),
        )
        factor = self._year_end_factor()
        return EnsembleForecast(
            horizon,
            projection,
            shares[kept] / shares[kept].sum(),
            self._bursts.risk(),
            calendar=Calendar.of(exposures, 1 - year_ends * (1 - factor)),
            weights=dict(zip((*trackers.FAMILIES, *courses), by_name, strict=True)),
            errors=errors,
            year_end_factor=factor,
        )

    @property
    def parameters(self) -> Parameters:
        """The trackers' weighted rate for an average day, its drift and their dispersion."""
        shares, beliefs, _ = self._members({}, {}).mixture()
        return {
            "rate": float(shares @ np.exp(beliefs.level + beliefs.surge)),
            "drift": float(shares @ beliefs.drift),
            "dispersion": float(shares @ beliefs.dispersion),
        }

    def state(self) -> State:
        return {
            "layout": LAYOUT,
            "periods": self._periods,
            "newest": list(self._newest or ()),
            "learnt": [self._learnt, self._exposure],
            "surprise": self._surprise,
            "advantages": dict(self._advantages),
            "members": {name: model.state() for name, model in self._online.items()},
        } | {name: pack(part.memory) for name, part in self._parts().items()}

    def restore(self, state: Mapping[str, Any]) -> Self:
        """Continue from a `state`. One that is damaged or of unknown layout raises `ValueError`."""
        if state.get("layout") not in (LAYOUT, _LAYOUT_WITHOUT_EXPOSURE):
            raise ValueError(f"the state has layout {state.get('layout')!r}, not {LAYOUT}")
        loaded = Ensemble(self.members)
        try:
            loaded._load(state if state["layout"] == LAYOUT else loaded._migrated(state))
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"the ensemble's state is damaged: {error!r}") from None
        vars(self).update(vars(loaded))
        return self

    def _migrated(self, state: Mapping[str, Any]) -> State:
        """In layout 5, every period had an exposure of 1, no year end, and was learnt in full."""
        self._recent.restore_without_exposure(state["recent"])
        return {
            **state,
            "newest": [],
            "learnt": [state["periods"]] * 2,
            "recent": pack(self._recent.memory),
            "year_end": pack(self._year_end.memory),
        }

    def _load(self, state: Mapping[str, Any]) -> None:
        self._periods, self._surprise = int(state["periods"]), float(state["surprise"])
        learnt, exposure = state["learnt"]
        self._learnt, self._exposure = int(learnt), float(exposure)
        if state["newest"]:
            count, exposure, year_end, weekday = state["newest"]
            self._newest = _Period(
                as_count(count), as_exposure(exposure), as_year_end(year_end), int(weekday) % CYCLE
            )
        for name, model in self._online.items():
            model.restore(state["members"][name])
            self._advantages[name] = float(state["advantages"][name])
        amounts = (self._periods, self._learnt, self._exposure, self._surprise)
        if (
            min(amounts) < 0
            or not math.isfinite(sum((*amounts, *self._advantages.values())))
            or bool(self._learnt) != bool(self._exposure)
            or (self._newest and not self._newest.exposure)
        ):
            raise ValueError("a number in it is out of range")
        for name, part in self._parts().items():
            part.memory = unpack(state[name], like=part.memory)

    def _parts(self) -> dict[str, Learner]:
        return {
            "trackers": self._trackers,
            "scores": self._scores,
            "weekday": self._weekday,
            "bursts": self._bursts,
            "recent": self._recent,
            "year_end": self._year_end,
        }

    def _open_period(self, count: float, exposure: float, year_end: float) -> _Period:
        failures = min(as_count(count), _LARGEST_COUNT)
        return _Period(failures, exposure, year_end, self._periods % CYCLE)

    def _is_empty(self) -> bool:
        return not self._newest and not self._learnt

    def _starts_afresh(self, period: _Period) -> bool:
        return period.exposure > FRESH_START * self._exposure

    def _observation(self, period: _Period) -> Observation:
        """A period's count, set against the usual exposure and the year-end dip learnt so far."""
        # The newest period is left out of the usual exposure unless there is no other.
        usual = self._exposure / self._learnt if self._learnt else (self._newest or period).exposure
        whole = max(period.exposure, usual)
        exposure = max(period.exposure, _LEAST_SHARE * whole)
        dispersion = UNEVENNESS * (whole / exposure - 1)
        if period.year_end:
            dip = self._year_end.dip()
            exposure *= dip.share(period.year_end)
            dispersion += dip.dispersion(period.year_end)
        weekday_factor = self._weekday.factors(period.weekday)[0]
        return Observation(period.failures, exposure, whole, dispersion, weekday_factor)

    def _consensus(self) -> _Consensus:
        """For one unit of exposure in the first period that has not been learnt in full."""
        if self._known_consensus is None:
            weekday = self._newest.weekday if self._newest else self._periods % CYCLE
            each = self._trackers.predict(self._weekday.factors(weekday)[0])
            self._known_consensus = _Consensus.of(each, self._scores.weights())
        return self._known_consensus

    def _learn(self, period: _Period) -> None:
        """Learn a period in full: it now moves the weights and the dispersions too."""
        unit, fresh = self._consensus(), self._starts_afresh(period)
        if period.year_end and not fresh:
            self._year_end.update(*self._against_usual(period))
        seen = self._observation(period)
        self._learnt += 1
        self._exposure += period.exposure
        if fresh:
            self._trackers.start(seen.failures, seen.exposure)
            self._surprise = 0.0
        else:
            self._score_and_learn(unit, seen, period.weekday)
        for model in self._online.values():
            model.update(seen.failures, seen.exposure)

    def _score_and_learn(self, unit: _Consensus, seen: Observation, weekday: int) -> None:
        count, rate = seen.failures, seen.failures / seen.whole
        each, _, mean, total_dispersion = unit.for_period(seen)
        for name, model in self._online.items():
            if (own := papers.next_mean(model)) is not None:
                self._advantages[name] = papers.add_score(
                    self._advantages[name], count, own * seen.exposure, mean, total_dispersion
                )
        # One count far above the forecast may be a bulk filing. A second in a row is believed.
        threshold = trackers.burst_threshold(unit.mean * seen.whole, unit.total_dispersion)
        confirmed = min(rate, self._surprise) if count > threshold else 0.0
        believed = count if confirmed else min(count, threshold)
        self._surprise = rate if count > threshold else 0.0
        self._bursts.update(
            count, math.inf if confirmed else threshold, (count - mean) / seen.whole
        )
        self._scores.update(
            negative_binomial.log_likelihoods(count, each.mean, each.total_dispersion)
        )
        lowest = max(trackers.JUMP_SHARE * confirmed, trackers.least_rate(self._exposure))
        self._trackers.update(each, count, believed, seen.whole, lowest)
        if (usual := self._recent.cycle_rate()) is not None:
            self._weekday.update(weekday, believed, usual * seen.exposure)

    def _record(self, period: _Period, before: Members | None) -> None:
        """Note the error of each online member. `before` is what the trackers had forecast."""
        seen = self._observation(period)
        if before is None or self._starts_afresh(period):
            self._recent.add(seen.failures, seen.exposure)
            return
        weighted = before.shares * before.rates(seen.weekday_factor)
        families = trackers.by_family(weighted) / trackers.by_family(before.shares)
        rates = [weighted.sum(), *families.tolist(), *map(papers.next_mean, self._online.values())]
        errors = [
            UNKNOWN if rate is None else abs(rate * seen.exposure - seen.failures) for rate in rates
        ]
        _, _, reference, total_dispersion = self._consensus().for_period(seen)
        self._recent.add(seen.failures, seen.exposure, [reference, total_dispersion, *errors])

    def _against_usual(self, period: _Period) -> tuple[float, float, float, float]:
        """A period's count, its mean and dispersion at any other time of year, and its `year_end`."""
        unit, seen = self._consensus(), self._observation(period._replace(year_end=0.0))
        _, _, mean, total_dispersion = unit.for_period(seen)
        # A bulk filing in the holidays says no more than that there was no dip.
        count = min(seen.failures, trackers.burst_threshold(mean, unit.total_dispersion))
        return count, mean, total_dispersion, period.year_end

    def _year_end_factor(self) -> float:
        newest = self._newest
        if newest and newest.year_end and not self._starts_afresh(newest):
            return self._year_end.dip_after(*self._against_usual(newest)).factor_ahead
        return self._year_end.dip().factor_ahead

    def _paper_members(
        self, refitted: RefittedMembers | None
    ) -> tuple[dict[str, papers.Course], dict[str, float], dict[str, float]]:
        """The course and the advantage of each one that has an estimate, and everyone's errors."""
        advantages, errors = dict(self._advantages), self._recent.mean_errors()
        if self._newest and self._starts_afresh(self._newest):
            return {}, advantages, errors
        courses = {
            name: c for name, model in self._online.items() if (c := papers.course_of(model))
        }
        if (
            refitted is None
            or refitted.periods != self._periods
            or not self._recent.ends_with(refitted.last_counts)
        ):
            return courses, advantages, errors
        for name, (rates, course) in refitted.members.items():
            advantage = before_newest = error = 0.0
            trial = zip(rates, self._recent.last(len(rates)), strict=True)
            for rate, (count, exposure, reference, total_dispersion) in trial:
                mean, before_newest = rate * exposure, advantage
                if reference != UNKNOWN:
                    advantage = papers.add_score(
                        advantage, count, mean, reference, total_dispersion
                    )
                error += abs(mean - count)
            courses[name], advantages[name] = course, before_newest
            errors[name] = error / len(rates)
        return courses, advantages, errors

    def _members(
        self, courses: Mapping[str, papers.Course], advantages: Mapping[str, float]
    ) -> Members:
        """The trackers and then the paper models, as they see the open period before it begins."""
        newest = self._newest
        if self._is_empty():
            raise NoEstimate("needs at least 1 closed period, and has 0")
        consensus = self._consensus()
        if newest and self._starts_afresh(newest):
            exposure = self._observation(newest).exposure
            level = trackers.first_beliefs(newest.failures, exposure).level
            baseline = trackers.first_beliefs(_BASELINE_FIRST_COUNT, exposure)
            return Members(consensus.weights, baseline, level, level, surprise=0.0)
        shares, beliefs = consensus.weights, consensus.each.beliefs
        if courses:
            shares = np.append(shares, [papers.odds(advantages[name]) for name in courses])
            shares, beliefs = shares / shares.sum(), _with_courses(consensus, [*courses.values()])
        members = Members.of(shares, beliefs, self._surprise)
        return members.given(self._observation(newest)).next_period() if newest else members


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
