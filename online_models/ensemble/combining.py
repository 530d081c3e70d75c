"""From what the members have learnt to one forecast."""

import numpy as np

from online_models.ensemble import papers, trackers
from online_models.ensemble.learning import Learnt
from online_models.ensemble.mixture import EnsembleForecast
from online_models.ensemble.projection import Beliefs, Calendar, Projection
from online_models.ensemble.recent import UNKNOWN
from online_models.ensemble.refitted import RefittedMembers
from online_models.ensemble.weekday import CYCLE
from online_models.validation import (
    Floats,
    as_exposure,
)

_NEGLIGIBLE_WEIGHT = 1e-4


def combine(
    learnt: Learnt,
    refitted: RefittedMembers | None,
    horizon: int,
    so_far: tuple[float, float] | None,
    exposures: Floats,
    year_ends: Floats,
) -> EnsembleForecast:
    """The arguments are those of `Ensemble.forecast`, checked."""
    courses, advantages, errors = _paper_members(learnt, refitted)
    members = learnt.members(courses, advantages)
    families = trackers.by_family(members.shares[: trackers.SIZE])
    by_name = [*families.tolist(), *members.shares[trackers.SIZE :].tolist()]
    if so_far is not None:
        count, observed = so_far
        lull = float(year_ends[0]) if len(year_ends) else 0.0
        period = learnt.open_period(count, as_exposure(observed), lull)
        members = members.given(learnt.observation(period))

    shares, beliefs, baseline = members.mixture()
    kept = np.resize(members.shares > _NEGLIGIBLE_WEIGHT, len(shares))
    projection = Projection(
        Beliefs(*np.array(beliefs)[:, kept]),
        Beliefs(*np.array(baseline)[:, kept]),
        np.array(learnt.weekday.factors(learnt.periods % CYCLE)),
        trackers.least_rate(learnt.exposure + (learnt.newest.exposure if learnt.newest else 0)),
    )
    factor = learnt.year_end_factor()
    return EnsembleForecast(
        horizon,
        projection,
        shares[kept] / shares[kept].sum(),
        learnt.bursts.risk(),
        calendar=Calendar.of(exposures, 1 - year_ends * (1 - factor)),
        weights=dict(zip((*trackers.FAMILIES, *courses), by_name, strict=True)),
        errors=errors,
        year_end_factor=factor,
    )


def _paper_members(
    learnt: Learnt, refitted: RefittedMembers | None
) -> tuple[dict[str, papers.Course], dict[str, float], dict[str, float]]:
    """The course and the advantage of each one that has an estimate, and everyone's errors."""
    advantages, errors = dict(learnt.advantages), learnt.recent.mean_errors()
    if learnt.newest and learnt.starts_afresh(learnt.newest):
        return {}, advantages, errors
    courses = {name: c for name, model in learnt.online.items() if (c := papers.course_of(model))}
    if (
        refitted is None
        or refitted.periods != learnt.periods
        or not learnt.recent.ends_with(refitted.last_counts)
    ):
        return courses, advantages, errors
    for name, (rates, course) in refitted.members.items():
        advantage = before_newest = error = 0.0
        trial = zip(rates, learnt.recent.last(len(rates)), strict=True)
        for rate, (count, exposure, reference, total_dispersion) in trial:
            mean, before_newest = rate * exposure, advantage
            if reference != UNKNOWN:
                advantage = papers.add_score(advantage, count, mean, reference, total_dispersion)
            error += abs(mean - count)
        courses[name], advantages[name] = course, before_newest
        errors[name] = error / len(rates)
    return courses, advantages, errors
