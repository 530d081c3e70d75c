"""`forecast_release`, and what it tells beside the distribution."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from online_models.release.alignment import align, shipped_earlier, with_guessed_dates
from online_models.release.campaign import growth_curves
from online_models.release.distribution import ScenarioForecast
from online_models.release.fitted import FITTED
from online_models.release.fitted_shipping import FITTED_SHIPPING
from online_models.release.history import DAYS_IN_WEEK, History, read_history
from online_models.release.life_cycle import Constants, life_cycle
from online_models.release.lineage import Lineage, first_columns, successor_of, trace_lineage
from online_models.release.overrun import overrun
from online_models.release.scenarios import Scenarios
from online_models.release.shipping import ShipConstants, around_shipping
from online_models.release.standing import fall_from_peak, measure_standing
from online_models.validation import MAX_HORIZON, Floats, as_exposures, as_horizon

# Weeks after shipping over which the date stops mattering, and the release's own life cycle leads.
HAND_OVER_WEEKS = (2.0, 12.0)
# With no earlier date, the chance given to guessed ones. Alone they forecast worse than none, but
# they allow for a release as large as the earlier ones.
GUESSED_SHARE = 0.3


class ReleaseForecast(ScenarioForecast):
    """A `Forecast` of one version's failures, with what it rests on.

    - `first_period`: where the release began, ignoring stray early reports
    - `age`: the complete periods since then; 0 if it has no failure yet
    - `earlier`: the first period of each release that it leant on, oldest first
    - `shipped_earlier`: the ship period of each release that it was lined up with, oldest first
    - `successor`: the higher version that has come into use, or None
    - `peaked`: whether its reports have plainly fallen from their highest
    - `overrun`: the latest periods in a row above their forecast, if too unlikely for chance

    >>> f = forecast_release({"3.9": [9, 4, 2, 1, 0, 0], "4.0": [0, 2, 20, 16, 4, 2]}, "4.0")
    >>> f.first_period, f.age, f.earlier, f.successor, f.peaked
    (1, 5, {'3.9': 0}, None, True)
    """

    first_period: int
    age: int
    earlier: dict[str, int]
    shipped_earlier: dict[str, int]
    successor: str | None
    peaked: bool
    _find_overrun: Callable[[], int]

    @cached_property
    def overrun(self) -> int:
        """Found when first asked for, since that takes up to twelve more forecasts."""
        return self._find_overrun()

    def __getstate__(self) -> dict[str, object]:
        """Without the history that `overrun` is found from."""
        state = vars(self) | {"overrun": self.overrun}
        state.pop("_find_overrun", None)
        return state


def forecast_release(
    versions: Mapping[str, ArrayLike],
    version: str,
    horizon: int = 1,
    *,
    ship_periods: Mapping[str, int] | None = None,
    period_days: float = 7,
    exposure: ArrayLike | None = None,
    so_far: tuple[float, float] | None = None,
    exposure_ahead: ArrayLike | None = None,
    constants: Constants = FITTED,
    ship_constants: ShipConstants = FITTED_SHIPPING,
) -> ReleaseForecast:
    """Forecast one version's failures, or raise `NoEstimate` with the reason.

    `versions` holds every version's counts over the same complete periods, with "" for failures
    that name none. `exposure` is each period's effort or observed share; 0 teaches nothing.
    `so_far` is the version's count in the current period, and the exposure gone by in it. Period 1
    of the result is still the whole current period: ask with `elapsed` for what is left of it.
    `exposure_ahead` is the exposure from period 1 on, and 1 where it ends.

    >>> f = forecast_release({"3.9": [5, 8, 4, 1], "4.0": [0, 0, 3, 6]}, "4.0", horizon=16)
    >>> f.probability_at_most(6, first=1, last=4) < f.probability_at_most(6, first=13, last=16)
    True

    `ship_periods` holds the period, counted from 0, in which each version shipped or is due. With
    its own date, a version needs no failure yet. Here users report once a version is out:

    >>> versions = {"3.9": [0, 0, 9, 7, 4, 2, 1, 1], "4.0": [0] * 8}
    >>> f = forecast_release(versions, "4.0", horizon=6, ship_periods={"3.9": 2, "4.0": 10})
    >>> bool(f.mean[2] > 3 * f.mean[1]), f.shipped_earlier
    (True, {'3.9': 2})
    """
    horizon = as_horizon(horizon)
    planned = as_exposures(exposure_ahead, what="exposure_ahead")
    history = read_history(versions, version, period_days, exposure, so_far, ship_periods)
    lineage, weeks = trace_lineage(history), _weeks_ahead(history, planned[:MAX_HORIZON])
    foresee = partial(_scenarios, lineage, constants, ship_constants)
    result = ReleaseForecast(foresee(history, weeks), weeks, history.open_weeks, horizon)

    start = int(first_columns(history.counts[[history.own]], history.weeks)[0])
    has_begun = history.counts[history.own].any()
    result.first_period = int(history.periods[start]) if has_begun else history.closed
    result.age = history.closed - result.first_period
    result.earlier = {
        history.labels[row]: int(history.periods[lineage.starts[row]])
        for row in lineage.earlier[::-1]
    }
    result.shipped_earlier = {
        history.labels[row]: int(history.ship_periods[row])
        for row in (shipped_earlier(history)[::-1] if _dated_share(history) else ())
    }
    result.successor = successor_of(history, lineage)
    result.peaked = fall_from_peak(history, start) >= 0.5
    result._find_overrun = partial(overrun, history, int(lineage.starts[history.own]), foresee)
    return result


def _scenarios(
    lineage: Lineage,
    constants: Constants,
    ship_constants: ShipConstants,
    history: History,
    weeks: Floats,
) -> Scenarios:
    share = _dated_share(history)
    if not share:
        return _by_age(history, lineage, constants)
    dated = around_shipping(history, align(history, lineage), weeks, ship_constants)
    if not shipped_earlier(history).size and lineage.lower.any():
        guessed = align(with_guessed_dates(history, lineage), lineage)
        dated = dated.mixed_with(
            around_shipping(history, guessed, weeks, ship_constants), GUESSED_SHARE
        )
    return dated if share == 1 else _by_age(history, lineage, constants).mixed_with(dated, share)


def _dated_share(history: History) -> float:
    """How much of the forecast goes by the ship date. The rest goes by the release's age."""
    if not history.is_dated:
        return 0.0
    # Without the latest period, whose count must only raise the rate.
    if not history.counts[history.own, :-1].any():
        return 1.0
    return float(np.interp(history.weeks_since_shipping, HAND_OVER_WEEKS, (1, 0)))


def _by_age(history: History, lineage: Lineage, constants: Constants) -> Scenarios:
    if lineage.stands_alone:
        return growth_curves(history, int(lineage.starts[history.own]))
    return life_cycle(measure_standing(history, lineage), constants)


def _weeks_ahead(history: History, planned: Floats) -> Floats:
    cycle = np.roll(history.weekly_cycle, -history.closed)
    weeks = np.tile(cycle, MAX_HORIZON // DAYS_IN_WEEK + 1)[:MAX_HORIZON]
    weeks[: len(planned)] *= planned
    return weeks
