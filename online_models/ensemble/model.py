"""The ensemble's interface. The work is in `learning`, `refitted`, `combining` and `storing`."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from online_models.base import Model, OnlineModel, Parameters, State
from online_models.ensemble import papers, storing
from online_models.ensemble.combining import combine
from online_models.ensemble.learning import Learnt
from online_models.ensemble.mixture import EnsembleForecast
from online_models.ensemble.recent import WINDOW
from online_models.ensemble.refitted import RefittedMembers, refit
from online_models.ensemble.storing import LAYOUT as LAYOUT  # released here
from online_models.inputs.checks import LARGEST_TOTAL
from online_models.validation import (
    as_counts,
    as_exposure,
    as_exposures,
    as_horizon,
    as_year_end,
    as_year_ends,
)


class Ensemble(OnlineModel):
    """Rate trackers and the papers' count models, weighted by recent out-of-sample scores.

    `members` maps a paper model's name to its settings. `update` advances the online members;
    `refit` does the work for the others, and `fit` does both.

    More failures in the last complete period, or in the current one, never raise a chance:

    >>> ensemble = Ensemble().fit([14, 11, 12, 8, 9, 6, 7, 3, 4, 2])
    >>> quiet, busy = (ensemble.forecast(8, so_far=(count, 0.5)) for count in (0, 30))
    >>> quiet.probability_at_most(12, 5, 8) > busy.probability_at_most(12, 5, 8)
    True
    """

    name = "ensemble"

    _keeps_errors = True

    def __init__(self, members: papers.Settings | None = None) -> None:
        self.members = {name: dict(options) for name, options in (members or {}).items()}
        kinds = {kind.name: kind for kind in (*papers.ONLINE, *papers.REFITTED)}
        for name, options in self.members.items():
            if name not in kinds:
                raise ValueError(f"{name!r} is not a member; choose from {', '.join(kinds)}")
            kinds[name](**options)  # so that a bad setting shows now, not at the first refit
        self.reset()

    def reset(self) -> None:
        self._learnt = Learnt(self.members)
        self._refitted: RefittedMembers | None = None

    def update(self, count: float, exposure: float = 1.0, year_end: float = 0.0) -> None:
        """Learn a complete period. `year_end` is its share in the year-end lull, from 0 to 1."""
        period = self._learnt.open_period(count, as_exposure(exposure), as_year_end(year_end))
        self._refitted = None
        self._learnt.add(period, with_errors=self._keeps_errors)

    def update_many(
        self,
        history: ArrayLike,
        exposure: ArrayLike | None = None,
        year_end: ArrayLike | None = None,
    ) -> None:
        """The same as `update` for each period in turn, in about half the time."""
        counts = as_counts(history)
        exposures = as_exposures(exposure, len(counts))
        periods = np.column_stack([counts, exposures, as_year_ends(year_end, len(counts))])
        observed_from_here = np.cumsum(exposures[::-1] > 0)[::-1].tolist()
        try:
            for (count, *calendar), left in zip(periods.tolist(), observed_from_here, strict=True):
                self._keeps_errors = left <= WINDOW
                # Defaults are left unsaid, because a subclass's methods may not take them.
                self.update(count, *(() if calendar == [1, 0] else calendar))
        finally:
            self._keeps_errors = True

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
        counts = np.minimum(as_counts(history), LARGEST_TOTAL)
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
        self.update_many(counts, exposures, year_ends)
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
        """Forecast the periods ahead, of which the first is the current one. It changes nothing.

        `refitted` is left out if it was made from other counts. `so_far` is the current period's
        count and the exposure gone by in it. It is evidence about the rate, and is not added to
        the forecast. `exposure_ahead` and `year_end` describe the periods ahead, and are 1 and 0
        after their last value. `exposure` is an older name for `exposure_ahead`.
        """
        horizon = as_horizon(horizon)
        if exposure is not None and exposure_ahead is not None:
            raise ValueError("give exposure_ahead alone: exposure is an older name for it")
        planned = exposure if exposure_ahead is None else exposure_ahead
        exposures, year_ends = as_exposures(planned, what="exposure_ahead"), as_year_ends(year_end)
        return combine(
            self._learnt, refitted or self._refitted, horizon, so_far, exposures, year_ends
        )

    @property
    def parameters(self) -> Parameters:
        """The trackers' weighted rate for an average day, its drift and their dispersion."""
        shares, beliefs, _ = self._learnt.members({}, {}).mixture()
        return {
            "rate": float(shares @ np.exp(beliefs.level + beliefs.surge)),
            "drift": float(shares @ beliefs.drift),
            "dispersion": float(shares @ beliefs.dispersion),
        }

    def state(self) -> State:
        return storing.to_state(self._learnt)

    def restore(self, state: Mapping[str, Any]) -> Self:
        """Continue from a `state`. One that is damaged or of unknown layout raises `ValueError`."""
        self._learnt, self._refitted = storing.from_state(state, self.members), None
        return self
