"""What would have been forecast for a shipped release, a while before it shipped."""

from typing import NamedTuple

from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.retrospective.track_record import pasts
from service.analysis.targets.verdicts import Judgement, judge_by_counts

LEAD_PERIODS = 4


class Foreseen(NamedTuple):
    at: int
    judgement: Judgement


# By the name of a criterion's series. One that could not have been judged in time is left out.
Hindsight = dict[str, Foreseen]


def hindsight(*criteria: Forecasts) -> Hindsight:
    return {each.series.name: found for each in criteria if (found := _foreseen(each))}


def _foreseen(today: Forecasts) -> Foreseen | None:
    """By the counts alone. A young release is judged as soon after that as it could have been."""
    release = today.series.own_release
    assert release and release.shipped_at
    shipped_in = today.series.calendar.index(release.shipped_at)
    for then in pasts(today, today.history.open_period - shipped_in + LEAD_PERIODS):
        if then.as_of >= release.shipped_at:
            break
        ((judgement, _),) = judge_by_counts(then)
        if judgement.probability is not None:
            return Foreseen(then.as_of, judgement)
    return None
