"""Test effort as exposure: what each period stated, and what the periods ahead will have."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from online_models.validation import Floats
from service.analysis.inputs.exposure import exposure_of
from service.analysis.inputs.history import Effort, History
from service.domain.series import Series

# Keeps rates finite, whatever numbers were sent.
_WIDEST_RATIO = 1e6


def with_effort(series: Series, history: History, by_period: Mapping[int, float]) -> History:
    """Exposure becomes effort, in units of what a period ahead is assumed to have.

    So every model forecasts for that effort. Without any in a closed period, nothing changes.
    """
    if not by_period:
        return history
    first, length = history.first_period, len(history.counts)
    stated = np.array([by_period.get(first + step, 0.0) for step in range(length + 1)])
    unpaused = exposure_of(series, series.pauses, first, length)
    if not (stated[:-1] * unpaused).any():
        return history
    effort = Effort(stated, unpaused, series.planned_effort)
    whole = _in_whole_periods(effort, history) / effort.assumed
    bounded = np.where(whole > 0, whole.clip(1 / _WIDEST_RATIO, _WIDEST_RATIO), 0.0)
    return replace(history, exposure=history.exposure * bounded, effort=effort)


def _in_whole_periods(effort: Effort, history: History) -> Floats:
    """A period with no stated effort and no failure was not tested, and teaches nothing.

    One with failures plainly was, and so were those before effort was first stated. They are given
    the effort of their neighbours, since leaving their failures out would be false comfort.
    """
    known, periods = effort.known, np.arange(len(history.counts))
    failed = history.representative > 0
    tested = failed | (np.maximum.accumulate(failed) & (periods < known[0]))
    tested[known] = True
    return np.where(
        tested, np.interp(periods, known, (effort.stated[known] / effort.unpaused[known])), 0.0
    )
