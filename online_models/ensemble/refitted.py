"""The costly part of the ensemble: members that need the whole history."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from online_models.arima import Arima
from online_models.base import CountModel, Model, NoEstimate, RefittedModel
from online_models.ensemble import papers
from online_models.ensemble.recent import WINDOW
from online_models.validation import Floats

# Scored on fewer periods than this, a member would get its weight for nothing.
_LEAST_TRIAL = 4


class RefittedMember(NamedTuple):
    trial_means: tuple[float, ...]  # for the last periods, from a fit that had not seen them
    course: papers.Course  # from the fit on the whole history


@dataclass(frozen=True)
class RefittedMembers:
    """Holds only for the history that it was made from. Members with no estimate are absent."""

    periods: int
    last_counts: tuple[float, ...]
    members: Mapping[str, RefittedMember]


def refit(
    counts: Floats, settings: papers.Settings, fitted: Mapping[str, Model | None]
) -> RefittedMembers:
    trial = min(WINDOW, len(counts) // 2)
    members = {}
    for kind in papers.REFITTED if trial >= _LEAST_TRIAL else ():
        options = settings.get(kind.name, {})
        try:
            model = fitted[kind.name] if kind.name in fitted else kind(**options).fit(counts)
            if isinstance(model, CountModel) and (course := papers.course_of(model)):
                means = _trial_means(kind(**options), counts, len(counts) - trial)
                members[kind.name] = RefittedMember(tuple(means.tolist()), course)
        except NoEstimate:
            continue
    return RefittedMembers(len(counts), tuple(counts[-WINDOW:].tolist()), members)


def _trial_means(model: RefittedModel, counts: Floats, origin: int) -> Floats:
    """One-step means of the periods from `origin` on, with the parameters as they were there."""
    model.fit(counts[:origin])
    if isinstance(model, Arima):
        return model.rolling_means(counts, origin)
    # A growth curve's means do not depend on the counts in between.
    return model.forecast(len(counts) - origin).mean
