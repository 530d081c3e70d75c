"""Schneidewind's model, which ages out old failure counts (1993)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from online_models.base import NoEstimate
from online_models.curves.classic.aging_criteria import CRITERIA
from online_models.curves.classic.aging_fits import Equations, Periods
from online_models.curves.classic.curve import ClassicCurve, exponential_share
from online_models.curves.growth_model import GrowthFit, GrowthModel
from online_models.inputs.checks import NO_GROWTH, as_positive_integer, require_history
from online_models.inputs.rates import in_equal_periods
from online_models.trend import laplace_test

# Any history has a last few periods that happen to fall; they alone must not forecast the end.
_SHORTEST_WINDOW = 5
# Candidates times periods. Every s is tried up to 2,000 periods, and 20 of them at 200,000.
_MOST_WORK = 4_000_000
_FEWEST_CANDIDATES = 20


class Schneidewind(GrowthModel[ClassicCurve]):
    """The failure rate is αe^(−βt), estimated with less regard for the periods before s.

    Method 1 uses every count, method 2 ignores those before s, and method 3 pools them.
    `criterion` chooses s, counted from 1, unless `s` is given.

    >>> model = Schneidewind().fit([14, 11, 12, 8, 9, 6, 7, 3, 4, 2])
    >>> model.forecast(3).mean.round(1).tolist()
    [2.6, 2.2, 1.8]
    """

    name = "schneidewind"

    def __init__(
        self, method: int = 2, criterion: str = "likelihood", *, s: int | None = None
    ) -> None:
        if method not in (1, 2, 3):
            raise ValueError(f"method must be 1, 2 or 3, not {method!r}")
        if criterion not in CRITERIA:
            raise ValueError(f"criterion must be one of {', '.join(CRITERIA)}, not {criterion!r}")
        if s is not None:
            s = as_positive_integer(s, "s")
            if (method == 1 and s != 1) or (method == 3 and s == 1):
                raise ValueError(f"method {method} cannot start at s = {s}")
        self.method, self.criterion, self.s = method, criterion, s

    def fit(self, history: ArrayLike, exposure: ArrayLike | None = None) -> Self:
        self._fit = None
        counts, period = in_equal_periods(history, exposure)
        total, periods = require_history(counts), len(counts)
        equations = Equations(counts, pool_earlier=self.method == 3)
        given = 1 if self.method == 1 else self.s
        if given is None:
            fits = equations.solve(self._candidates(equations, periods))
            scores = CRITERIA[self.criterion](counts, fits)
            best = int(scores.argmin())
            if not np.isfinite(scores[best]):
                raise NoEstimate("mse_time needs a fit that expects another failure, and none does")
            record = [
                f"Tried {len(scores)} values of s from {fits.start[0]} to {fits.start[-1]}; "
                f"the {self.criterion} criterion chose {fits.start[best]}."
            ]
        elif given <= periods and equations.has_root[given - 1]:
            fits, best, record = equations.solve(np.array([given])), 0, []
        else:
            raise NoEstimate(f"no reliability growth can be estimated from period {given} on")

        origin = int(fits.origin[best])
        if laplace_test(counts[origin:]).verdict != "growth":
            record.append(f"The fall in periods {origin + 1} to {periods} could be chance.")
        size, beta = float(fits.size[best]), float(fits.beta[best])
        length = (periods - origin) * period
        self._fit = GrowthFit(
            ClassicCurve(exponential_share, size, beta / period, length, total, period),
            {"s": int(fits.start[best]), "alpha": size * beta, "beta": beta},
            tuple(record),
        )
        return self

    def _candidates(self, equations: Equations, periods: int) -> Periods:
        """From the first s that has an estimate, stopping before the next that has none."""
        earliest = 2 if self.method == 3 else 1
        latest = max(earliest, periods - _SHORTEST_WINDOW + 1)
        has_root = equations.has_root[earliest - 1 : latest]
        if not has_root.any():
            raise NoEstimate(NO_GROWTH)
        skipped = int(has_root.argmax())
        run = int(np.append(has_root[skipped:], False).argmin())
        tried = min(run, max(_FEWEST_CANDIDATES, _MOST_WORK // periods))
        return earliest + skipped + np.linspace(0, run - 1, tried).round().astype(np.intp)
