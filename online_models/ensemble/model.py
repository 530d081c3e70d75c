"""The ensemble: learns period by period, and combines its members into one forecast."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from online_models.base import Model, NoEstimate, OnlineModel, Parameters, State
from online_models.ensemble import negative_binomial, papers, trackers
from online_models.ensemble.bursts import BurstRecord
from online_models.ensemble.mixture import EnsembleForecast
from online_models.ensemble.outlook import Beliefs, Outlook
from online_models.ensemble.packing import Learner, pack, unpack
from online_models.ensemble.recent import UNKNOWN, RecentPeriods
from online_models.ensemble.refitted import RefittedMembers, refit
from online_models.ensemble.scores import TrackerScores
from online_models.ensemble.weekday import CYCLE, WeekdayPattern
from online_models.validation import Floats, as_count, as_counts, as_horizon

# Raise this with any change to a constant or a formula: a stored state must equal a replayed one.
LAYOUT = 5

_LARGEST_COUNT = 2.0**53
_NEGLIGIBLE_WEIGHT = 1e-4


class _Consensus(NamedTuple):
    """The trackers' joint view of the next period."""

    each: trackers.Prediction
    weights: Floats
    mean: float
    spread: float


class Ensemble(OnlineModel):
    """Rate trackers and the papers' count models, weighted by recent out-of-sample scores.

    `members` maps a paper model's name to its settings. `update` advances the online members;
    `refit` does the work for the others, and `fit` does both.
    """

    name = "ensemble"

    def __init__(self, members: papers.Settings | None = None) -> None:
        self._settings = {name: dict(options) for name, options in (members or {}).items()}
        kinds = {kind.name: kind for kind in (*papers.ONLINE, *papers.REFITTED)}
        for name, options in self._settings.items():
            if name not in kinds:
                raise ValueError(f"{name!r} is not a member; choose from {', '.join(kinds)}")
            kinds[name](**options)  # so that a bad setting shows now, not at the first refit
        self.reset()

    def reset(self) -> None:
        self._periods = 0
        self._surprise = 0.0  # the last count, if it was far above its forecast
        self._trackers = trackers.Trackers()
        self._scores = TrackerScores()
        self._weekday = WeekdayPattern()
        self._bursts = BurstRecord()
        self._online = {k.name: k(**self._settings.get(k.name, {})) for k in papers.ONLINE}
        self._advantages = dict.fromkeys(self._online, 0.0)
        self._recent = RecentPeriods((self.name, *trackers.FAMILIES, *self._online))
        self._refitted: RefittedMembers | None = None

    def update(self, count: float) -> None:
        count = min(as_count(count), _LARGEST_COUNT)
        if self._periods:
            self._score_and_learn(count)
        else:
            self._trackers.start(count)
            self._recent.add_first(count)
        for model in self._online.values():
            model.update(count)
        self._periods += 1
        self._refitted = None

    def refit(
        self, history: ArrayLike, fitted: Mapping[str, Model | None] | None = None
    ) -> RefittedMembers:
        """Fit and try out the members that need the whole history. Uses no online state.

        `fitted` holds those already fitted on this history, or None for one with no estimate.
        """
        counts = np.minimum(as_counts(history), _LARGEST_COUNT)
        return refit(counts, self._settings, fitted or {})

    def fit(self, history: ArrayLike) -> Self:
        super().fit(history)
        self._refitted = self.refit(history)
        return self

    def forecast(
        self, horizon: int = 1, refitted: RefittedMembers | None = None
    ) -> EnsembleForecast:
        """Forecast the periods ahead. `refitted` is left out if it was made from other counts."""
        horizon = as_horizon(horizon)
        if not self._periods:
            raise NoEstimate("needs at least 1 closed period, and has 0")
        consensus = self._consensus()
        courses, advantages, errors = self._paper_members(refitted or self._refitted)
        shares = np.append(consensus.weights, [papers.odds(advantages[name]) for name in courses])
        shares /= shares.sum()
        families = trackers.by_family(shares[: trackers.SIZE])
        by_name = [*families.tolist(), *shares[trackers.SIZE :].tolist()]
        weights = dict(zip((*trackers.FAMILIES, *courses), by_name, strict=True))

        kept = shares > _NEGLIGIBLE_WEIGHT
        outlook = Outlook(
            Beliefs(*self._beliefs(consensus, list(courses.values()))[:, kept]),
            np.array(self._weekday.factors(self._periods % CYCLE)),
            trackers.least_rate(self._periods),
        )
        shares = shares[kept] / shares[kept].sum()
        return EnsembleForecast(horizon, outlook, shares, self._bursts.risk(), weights, errors)

    @property
    def parameters(self) -> Parameters:
        """The trackers' weighted rate for an average day, its drift and their dispersion."""
        if not self._periods:
            raise NoEstimate("needs at least 1 closed period, and has 0")
        weights, beliefs = self._scores.weights(), self._trackers.beliefs()
        return {
            "rate": float(weights @ np.exp(beliefs.level + beliefs.surge)),
            "drift": float(weights @ beliefs.drift),
            "dispersion": float(weights @ beliefs.dispersion),
        }

    def state(self) -> State:
        return {
            "layout": LAYOUT,
            "periods": self._periods,
            "surprise": self._surprise,
            "advantages": dict(self._advantages),
            "members": {name: model.state() for name, model in self._online.items()},
        } | {name: pack(part.memory) for name, part in self._parts().items()}

    def restore(self, state: Mapping[str, Any]) -> Self:
        """Continue from a `state`. One that is damaged or of another layout raises `ValueError`."""
        if state.get("layout") != LAYOUT:
            raise ValueError(f"the state has layout {state.get('layout')!r}, not {LAYOUT}")
        loaded = Ensemble(self._settings)
        try:
            loaded._load(state)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"the ensemble's state is damaged: {error!r}") from None
        vars(self).update(vars(loaded))
        return self

    def _load(self, state: Mapping[str, Any]) -> None:
        self._periods, self._surprise = int(state["periods"]), as_count(state["surprise"])
        for name, model in self._online.items():
            model.restore(state["members"][name])
            self._advantages[name] = float(state["advantages"][name])
        if self._periods < 0 or not math.isfinite(sum(self._advantages.values())):
            raise ValueError("'periods' or 'advantages' is out of range")
        for name, part in self._parts().items():
            part.memory = unpack(state[name], like=part.memory)

    def _parts(self) -> dict[str, Learner]:
        return {
            "trackers": self._trackers,
            "scores": self._scores,
            "weekday": self._weekday,
            "bursts": self._bursts,
            "recent": self._recent,
        }

    def _consensus(self) -> _Consensus:
        each = self._trackers.predict(self._weekday.factors(self._periods % CYCLE)[0])
        weights = self._scores.weights()
        return _Consensus(
            each, weights, float(weights.dot(each.mean)), float(weights.dot(each.spread))
        )

    def _score_and_learn(self, count: float) -> None:
        consensus = self._consensus()
        each, _, mean, spread = consensus
        self._score_means(consensus, count)
        # One count far above the forecast may be a bulk filing. A second in a row is believed.
        threshold = trackers.burst_threshold(mean, spread)
        confirmed = min(count, self._surprise) if count > threshold else 0.0
        believed = count if confirmed else min(count, threshold)
        self._surprise = count if count > threshold else 0.0
        self._bursts.update(count, math.inf if confirmed else threshold, mean)
        self._scores.update(negative_binomial.log_likelihoods(count, each.mean, each.spread))
        lowest = max(trackers.JUMP_SHARE * confirmed, trackers.least_rate(self._periods + 1))
        self._trackers.update(each, count, believed, lowest)
        if (usual := self._recent.cycle_mean()) is not None:
            self._weekday.update(self._periods % CYCLE, believed, usual)

    def _score_means(self, consensus: _Consensus, count: float) -> None:
        """Record every online member's error, and score the papers' models."""
        each, weights, reference, spread = consensus
        family_means = trackers.by_family(weights * each.mean) / trackers.by_family(weights)
        errors = [abs(mean - count) for mean in family_means.tolist()]
        total, total_odds = reference, 1.0
        for name, model in self._online.items():
            mean, advantage = papers.next_mean(model), self._advantages[name]
            errors.append(UNKNOWN if mean is None else abs(mean - count))
            if mean is not None:
                odds = papers.odds(advantage)
                total += odds * papers.restrained(mean, reference)
                total_odds += odds
                self._advantages[name] = papers.add_score(advantage, count, mean, reference, spread)
        self._recent.add(count, reference, spread, [abs(total / total_odds - count), *errors])

    def _paper_members(
        self, refitted: RefittedMembers | None
    ) -> tuple[dict[str, papers.Course], dict[str, float], dict[str, float]]:
        """The course and the advantage of each one that has an estimate, and everyone's errors."""
        courses = {
            name: c for name, model in self._online.items() if (c := papers.course_of(model))
        }
        advantages, errors = dict(self._advantages), self._recent.mean_errors()
        if (
            refitted is None
            or refitted.periods != self._periods
            or not self._recent.ends_with(refitted.last_counts)
        ):
            return courses, advantages, errors
        for name, (means, course) in refitted.members.items():
            advantage = error = 0.0
            trial = zip(means, self._recent.last(len(means)), strict=True)
            for mean, (count, reference, spread) in trial:
                advantage = papers.add_score(advantage, count, mean, reference, spread)
                error += abs(mean - count)
            courses[name], advantages[name], errors[name] = course, advantage, error / len(means)
        return courses, advantages, errors

    def _beliefs(self, consensus: _Consensus, courses: list[papers.Course]) -> Floats:
        """The fields of `Beliefs` as rows: the trackers, then a column for each course."""
        own = np.array(self._trackers.beliefs())
        typical = Beliefs(*(own @ consensus.weights))
        borrowed = [
            typical._replace(
                level=np.log(papers.restrained(course.mean, consensus.mean)),
                surge=np.zeros(()),
                drift=np.array(course.drift),
                cyclic=np.zeros(()),
            )
            for course in courses
        ]
        return np.column_stack([own, *map(np.array, borrowed)])
