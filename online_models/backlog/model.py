"""The backlog model: fit it to bugs, then forecast how many will be open."""

from collections.abc import Iterable
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from online_models.backlog.bugs import EarlierList, as_bugs, as_lists, as_periods, as_shares
from online_models.backlog.earlier import Record
from online_models.backlog.evidence import Evidence
from online_models.backlog.forecast import BacklogForecast
from online_models.backlog.life_table import open_at_end
from online_models.base import Estimator, NoEstimate, Parameters
from online_models.validation import Floats, as_horizon


class _Fitted(NamedTuple):
    evidence: Evidence
    history: Floats


class Backlog(Estimator):
    """Open bugs, from the rate of arrivals and the chance of closing by age.

    A fitted model is picklable, and its size does not depend on the number of bugs. Here 176 bugs
    are open, and five sevenths of the current week have gone by:

    >>> from math import nan
    >>> model = Backlog().fit([0, 0, 1, 2], [1, nan, nan, nan], periods=2, counts=[9, 90, 80, 6])
    >>> model.open, model.history.tolist()
    (176, [99.0, 170.0])
    >>> model.forecast(4, elapsed=5 / 7).probability_at_most(0, at=6 / 7) < 0.001
    True
    """

    def __init__(self, *, period_days: float = 7) -> None:
        if not isinstance(period_days, Real) or not 0.01 <= period_days <= 366:
            raise ValueError(f"period_days must be from 0.01 to 366, not {period_days!r}")
        self._period_days: float = float(period_days)
        self._state: _Fitted | None = None

    def fit(
        self,
        opened: ArrayLike,
        closed: ArrayLike,
        periods: int,
        *,
        counts: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        earlier: Iterable[EarlierList] | None = None,
    ) -> Self:
        """Learn from `periods` complete periods, or raise `NoEstimate` with the reason.

        For each entry, `opened` and `closed` are period numbers, with NaN while it is open, and
        `counts` is how many bugs it stands for. Number `periods` is the current one. `exposure` is
        the share of each complete period that was not paused, and a period with 0 teaches nothing.

        `earlier` holds `(opened, closed, periods)` for the list of each earlier release, oldest
        first, each up to its shipping. `counts` may follow. Only `probability_down_to` uses them.
        """
        self._state = None
        periods = as_periods(periods)
        bugs = as_bugs(opened, closed, periods, counts)
        shares = as_shares(exposure, "exposure", periods)
        record = Record.of(as_lists(earlier), self._period_days)
        if not periods:
            raise NoEstimate("needs a complete period, and has none")
        if not shares.any():
            raise NoEstimate("every complete period was paused")
        if not bugs.counts.any():
            raise NoEstimate("no bug has been opened")
        evidence = Evidence.of(bugs, shares, self._period_days, record)
        self._state = _Fitted(evidence, open_at_end(bugs, periods))
        return self

    @property
    def parameters(self) -> Parameters:
        """Bugs opened in a period, and how many earlier lists were learnt from."""
        evidence = self._fitted.evidence
        return {
            "arrival_rate": evidence.habits.arrivals / evidence.periods_per_step,
            "earlier_lists": evidence.record.lists,
        }

    @property
    def open(self) -> int:
        """Bugs open now, with the current period's openings and closings."""
        return int(self._fitted.evidence.open)

    @property
    def history(self) -> Floats:
        """Bugs open at the end of each complete period."""
        return self._fitted.history.copy()

    def still_open(self, periods: int) -> Floats:
        """The survival curve: the share of bugs open as each of their first `periods` ends."""
        evidence = self._fitted.evidence
        ages = (np.arange(as_periods(periods)) + 0.5) / evidence.periods_per_step - 0.5
        # A bug lives through only half of its first step, on average.
        return evidence.habits.survival.still_open(np.where(ages < 0, 2 * ages, ages))

    def forecast(
        self, horizon: int = 1, *, elapsed: float = 0.0, exposure_ahead: ArrayLike | None = None
    ) -> BacklogForecast:
        """Forecast from what is open now. Period 1 is the current one, and `elapsed` of it is gone.

        `exposure_ahead` is the share of each period ahead that is not paused, and is 1 after its
        last value. Its first value holds for what remains of the current period.
        """
        horizon = as_horizon(horizon)
        if not isinstance(elapsed, Real) or not 0 <= elapsed < 1:
            raise ValueError(f"elapsed must be at least 0 and below 1, not {elapsed!r}")
        given = as_shares(exposure_ahead, "exposure_ahead")[:horizon]
        exposure = np.append(given, np.ones(horizon - len(given)))
        return BacklogForecast(self._fitted.evidence, exposure, float(elapsed))

    @property
    def _fitted(self) -> _Fitted:
        if self._state is None:
            raise NoEstimate("the model has not been fitted")
        return self._state


def forecast_backlog(
    opened: ArrayLike,
    closed: ArrayLike,
    periods: int,
    horizon: int = 1,
    *,
    period_days: float = 7,
    counts: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    elapsed: float = 0.0,
    exposure_ahead: ArrayLike | None = None,
    earlier: Iterable[EarlierList] | None = None,
) -> BacklogForecast:
    """Forecast open bugs, or raise `NoEstimate` with the reason. `Backlog` explains the arguments.

    >>> from math import nan
    >>> ahead = forecast_backlog([0, 0, 1, 3], [1, nan, 1, nan], periods=4, horizon=12)
    >>> len(ahead.mean), ahead.probability_at_most(0, at=4) < 0.2
    (12, True)

    The same list is likelier to be cleared by a team that has cleared its earlier ones:

    >>> def cleared(earlier):
    ...     ahead = forecast_backlog([0, 0, 1, 3], [1, nan, 1, nan], 4, 12, earlier=[earlier] * 5)
    ...     return ahead.probability_down_to(0, by=12)
    >>> cleared(([0, 2, 5], [3, 6, 7], 8)) > 2 * cleared(([0, 2, 5], [nan, 3, 6], 8))
    True
    """
    model = Backlog(period_days=period_days)
    model.fit(opened, closed, periods, counts=counts, exposure=exposure, earlier=earlier)
    return model.forecast(horizon, elapsed=elapsed, exposure_ahead=exposure_ahead)
