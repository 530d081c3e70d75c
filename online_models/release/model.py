"""`forecast_release`, and what it tells beside the distribution."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from online_models.release.campaign import growth_curves
from online_models.release.distribution import ScenarioForecast
from online_models.release.fitted import FITTED
from online_models.release.history import DAYS_IN_WEEK, History, read_history
from online_models.release.life_cycle import Constants, life_cycle
from online_models.release.lineage import Lineage, first_columns, successor_of, trace_lineage
from online_models.release.overrun import overrun
from online_models.release.scenarios import Scenarios
from online_models.release.standing import measure_standing
from online_models.validation import MAX_HORIZON, Floats, as_exposures, as_horizon


class ReleaseForecast(ScenarioForecast):
    """A `Forecast` of one version's failures, with what it rests on."""

    first_period: int  # where the release began, ignoring stray early reports
    age: int  # closed periods since then
    earlier: dict[str, int]  # the first period of each release that it leant on, oldest first
    successor: str | None  # the version that its users are moving to
    overrun: int  # the latest periods in a row above their forecast, if too unlikely for chance


def forecast_release(
    versions: Mapping[str, ArrayLike],
    version: str,
    horizon: int = 1,
    *,
    period_days: float = 7,
    exposure: ArrayLike | None = None,
    so_far: tuple[float, float] | None = None,
    exposure_ahead: ArrayLike | None = None,
    constants: Constants = FITTED,
) -> ReleaseForecast:
    """Forecast one version's failures, or raise `NoEstimate` with the reason.

    `versions` holds every version's counts over the same closed periods, with "" for failures that
    name none. `exposure` is each closed period's effort or observed share; 0 teaches nothing.
    `so_far` is the version's count in the open period, and the exposure gone by in it. Period 1 of
    the result is still the whole open period: ask with `elapsed` for what is left of it.
    `exposure_ahead` is the exposure from period 1 on, and 1 where it ends.

    >>> f = forecast_release({"3.9": [5, 8, 4, 1], "4.0": [0, 0, 3, 6]}, "4.0", horizon=16)
    >>> f.first_period, f.age, f.earlier, f.successor
    (2, 2, {'3.9': 0}, None)
    >>> f.probability_at_most(6, first=1, last=4) < f.probability_at_most(6, first=13, last=16)
    True
    """
    horizon = as_horizon(horizon)
    planned = as_exposures(exposure_ahead, what="exposure_ahead")
    history = read_history(versions, version, period_days, exposure, so_far)
    lineage = trace_lineage(history)
    result = ReleaseForecast(
        _scenarios(history, lineage, constants),
        _weeks_ahead(history, planned[:MAX_HORIZON]),
        history.open_weeks,
        horizon,
    )
    start = int(first_columns(history.counts[[history.own]], history.weeks)[0])
    result.first_period = int(history.periods[start])
    result.age = history.closed - result.first_period
    result.earlier = {
        history.labels[row]: int(history.periods[lineage.starts[row]])
        for row in lineage.earlier[::-1]
    }
    result.successor = successor_of(history, lineage)
    result.overrun = overrun(
        history, int(lineage.starts[history.own]), lambda past: _scenarios(past, lineage, constants)
    )
    return result


def _scenarios(history: History, lineage: Lineage, constants: Constants) -> Scenarios:
    if lineage.stands_alone:
        return growth_curves(history, int(lineage.starts[history.own]))
    return life_cycle(measure_standing(history, lineage), constants)


def _weeks_ahead(history: History, planned: Floats) -> Floats:
    cycle = np.roll(history.weekly_cycle, -history.closed)
    weeks = np.tile(cycle, MAX_HORIZON // DAYS_IN_WEEK + 1)[:MAX_HORIZON]
    weeks[: len(planned)] *= planned
    return weeks
