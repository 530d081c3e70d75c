"""The costly part of the ensemble: members that need the whole history."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from online_models.arima import Arima
from online_models.base import NoEstimate, RefittedModel
from online_models.ensemble import papers
from online_models.ensemble.projection import Steps
from online_models.ensemble.recent import WINDOW
from online_models.inputs.dates import TimesForCounts
from online_models.validation import Floats

# Scored on fewer periods than this, a member would get its weight for nothing.
_LEAST_TRIAL = 4
# A refit cannot know the series' year-end dip, so it skips periods with more of the lull than this.
_MOST_YEAR_END = 0.25


class RefittedMember(NamedTuple):
    trial_means: tuple[float, ...]  # for the last periods, from a fit that had not seen them
    course: papers.Course  # from the fit on all but the newest period, and starting at that one


@dataclass(frozen=True)
class RefittedMembers:
    """Holds only for the history that it was made from. Members with no estimate are absent."""

    periods: int
    last_counts: tuple[float, ...]
    members: Mapping[str, RefittedMember]


def refit(
    counts: Floats,
    exposure: Floats,
    year_end: Floats,
    settings: papers.Settings,
    left_out: Collection[str],
) -> RefittedMembers:
    periods, observed = len(counts), exposure > 0
    counts, exposure = counts[observed], np.where(year_end > _MOST_YEAR_END, 0, exposure)[observed]
    trial = min(WINDOW, len(counts) // 2)
    members = {}
    for kind in papers.REFITTED if trial >= _LEAST_TRIAL else ():
        if kind.name in left_out:
            continue
        options = settings.get(kind.name, {})
        try:
            # A fit can answer more failures with a steeper fall, so it must not see the newest.
            if course := papers.course_of(kind(**options).fit(counts[:-1], exposure[:-1])):
                means = _trial_means(kind(**options), counts, exposure, len(counts) - trial)
                members[kind.name] = RefittedMember(tuple(means.tolist()), course)
        # A part of a history of huge counts can look like Unix times, though the whole does not.
        except (NoEstimate, TimesForCounts):
            continue
    return RefittedMembers(periods, tuple(counts[-WINDOW:].tolist()), members)


def _trial_means(model: RefittedModel, counts: Floats, exposure: Floats, origin: int) -> Floats:
    """One-step rates of the periods from `origin` on, with the parameters as they were there."""
    model.fit(counts[:origin], exposure[:origin])
    # A skipped period gets the rate of the next. The last has no next, so it is never skipped.
    exposure = np.append(exposure[:-1], 1.0)
    steps: Steps = np.append(0, np.cumsum(exposure[origin:-1] > 0))
    if isinstance(model, Arima):
        start = int(np.count_nonzero(exposure[:origin]))
        return model.rolling_means(counts, start, exposure)[steps]
    # A growth curve's means do not depend on the counts in between.
    return model.forecast(len(steps)).mean[steps]
