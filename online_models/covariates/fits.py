"""Every hazard fitted with subsets of the covariates, and ranked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from online_models.base import NoEstimate
from online_models.covariates.estimator import Likelihood, Masks, Peak, log_chances, log_shares
from online_models.covariates.hazards import HAZARDS
from online_models.inputs.checks import require_history
from online_models.validation import Floats, as_counts, as_exposures

Subset = tuple[str, ...]

MOST_COVARIATES = 20
MOST_PERIODS = 1000
# With more covariates than this, they are added one at a time, up to this many.
LARGEST_SUBSET = 5
_HELD_BACK = 0.2


@dataclass(frozen=True, eq=False)
class CovariateFit:
    """One hazard with one subset of the covariates, at its maximum likelihood.

    One unit more of a covariate multiplies a period's hazard by exp of its coefficient.
    `parameters` holds the hazard's and `omega`, the faults at the start. `expected` is the fitted
    failures in each period. `holdout_error` is the root mean square error, in failures, of the
    running total over the last fifth of the periods, by a fit that knew only their covariates.

    >>> hours = [1, 3, 1, 3, 1, 3, 1, 3]
    >>> fit = fit_covariates([20, 50, 12, 31, 8, 19, 5, 12], {"hours": hours}).fits[0]
    >>> round(fit.coefficients["hours"], 1), fit.predict({"hours": [1, 3]}).round()
    (0.6, array([3., 7.]))
    """

    hazard: str
    parameters: dict[str, float]
    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    log_likelihood: float
    remaining_failures: float
    holdout_error: float | None
    expected: Floats = field(repr=False)
    _hazard_values: Floats = field(repr=False)

    @property
    def covariates(self) -> Subset:
        return tuple(self.coefficients)

    @property
    def aic(self) -> float:
        return 2 * (len(self.parameters) + len(self.coefficients) - self.log_likelihood)

    def predict(self, planned: Mapping[str, ArrayLike]) -> Floats:
        """Expected failures in the periods ahead, from each covariate's planned values."""
        if missing := [name for name in self.covariates if name not in planned] or not planned:
            raise ValueError(f"planned needs values for {missing if planned else 'a covariate'}")
        return self.expected_ahead(planned, np.ones(np.size(next(iter(planned.values())))))

    def expected_ahead(self, covariates: Mapping[str, ArrayLike], exposure: Floats) -> Floats:
        """As `predict`, for periods of that exposure. One with none does not age the hazard."""
        periods = len(self.expected) + np.cumsum(exposure > 0, dtype=float)
        coefficients = [self.coefficients.get(name, 0.0) for name in covariates]
        effects = as_columns(covariates, len(exposure)) @ coefficients
        with np.errstate(all="ignore"):
            log_rates = HAZARDS[self.hazard].log_rate(periods, *self._hazard_values) + effects
            rates = np.where(exposure > 0, np.exp(log_rates) * exposure, 0.0)
            return self.remaining_failures * np.exp(log_chances(rates))


@dataclass(frozen=True)
class CovariateFits:
    """What `fit_covariates` gives. `fits` has the lowest AIC first.

    `reasons` says, for each subset that was tried and each hazard, why there is no estimate.
    `exhaustive` is false where there were too many covariates to try every subset.

    >>> fits = fit_covariates([5, 6, 7, 8, 9, 10], {"hours": [2, 2, 2, 2, 2, 2]})
    >>> fits.reasons["hours",]["geometric"]
    'a covariate is constant, or follows from the others'
    """

    fits: list[CovariateFit]
    reasons: dict[Subset, dict[str, str]]
    exhaustive: bool

    @property
    def subsets(self) -> dict[Subset, CovariateFit]:
        """The best hazard's fit for each subset that has one, the lowest AIC first."""
        best: dict[Subset, CovariateFit] = {}
        for fit in self.fits:
            best.setdefault(fit.covariates, fit)
        return best

    def __repr__(self) -> str:
        if not self.fits:
            return f"<CovariateFits: none, {next(iter(self.reasons[()].values()))}>"
        best = self.fits[0]
        return f"<CovariateFits: {len(self.fits)} fits, lowest AIC {best.hazard} {best.covariates}>"


def fit_covariates(
    counts: ArrayLike, covariates: Mapping[str, ArrayLike], exposure: ArrayLike | None = None
) -> CovariateFits:
    """Fit the discrete proportional-hazards NHPP of Shibata, Rinsaka and Dohi.

    A fault that is still there escapes period i with chance (1 − h(i)) ** exp(β · x(i)), where h is
    one of `HAZARDS` and x(i) holds that period's covariates. `exposure`, each period's length,
    multiplies the exponent; a period with 0 is left out. The likelihood is the full Poisson one.

    Every subset of up to 5 covariates is tried. Of more, up to 20, the best is added in turn while
    the AIC falls. A history that is valid but too short gives reasons, and raises nothing.

    >>> hours, staff = [1, 3, 1, 3, 1, 3, 1, 3], [4, 4, 5, 5, 3, 3, 4, 4]
    >>> fits = fit_covariates([20, 50, 12, 31, 8, 19, 5, 12], {"hours": hours, "staff": staff})
    >>> fits.fits[0].hazard, list(fits.subsets)[:2]
    ('geometric', [('hours',), ('hours', 'staff')])
    """
    return fit_hazards(list(HAZARDS), counts, covariates, exposure)


def fit_hazards(
    hazards: Sequence[str],
    counts: ArrayLike,
    covariates: Mapping[str, ArrayLike],
    exposure: ArrayLike | None,
) -> CovariateFits:
    failures, names = as_counts(counts), tuple(covariates)
    widths, values = as_exposures(exposure, len(failures)), as_columns(covariates, len(failures))
    if len(names) > MOST_COVARIATES:
        raise ValueError(f"at most {MOST_COVARIATES} covariates can be tried, not {len(names)}")
    kept = widths > 0
    try:
        search = _Search(hazards, failures[kept], names, values[kept], widths[kept])
    except NoEstimate as reason:
        return CovariateFits([], {(): dict.fromkeys(hazards, str(reason))}, exhaustive=True)
    exhaustive = len(names) <= LARGEST_SUBSET
    with np.errstate(all="ignore"):
        if exhaustive:
            search.fit([s for size in range(len(names) + 1) for s in combinations(names, size)])
        else:
            search.add_in_turn()
    return CovariateFits(sorted(search.fits, key=lambda fit: fit.aic), search.reasons, exhaustive)


class _Search:
    def __init__(
        self, hazards: Sequence[str], counts: Floats, names: Subset, values: Floats, widths: Floats
    ) -> None:
        self._hazards = {name: HAZARDS[name] for name in hazards}
        self._total = require_history(counts)
        if len(counts) > MOST_PERIODS:
            raise NoEstimate(f"takes at most {MOST_PERIODS} periods, and has {len(counts)}")
        self._counts, self._names, self._log_widths = counts, names, np.log(widths)
        varies = np.ptp(values, axis=0) > 1e-9 * np.abs(values).max(axis=0)
        self._scales = np.where(varies, values.std(axis=0), 1.0)
        self._values = np.where(varies, values, 0.0) / self._scales
        self._constant = self._total * (math.log(self._total) - 1)
        self._constant -= float(special.gammaln(counts + 1).sum())
        self.fits: list[CovariateFit] = []
        self.reasons: dict[Subset, dict[str, str]] = {}

    def add_in_turn(self) -> None:
        chosen: Subset = ()
        lowest = self.fit([chosen])[chosen]
        while len(chosen) < LARGEST_SUBSET:
            others = (name for name in self._names if name not in chosen)
            scores = self.fit([tuple(n for n in self._names if n in (*chosen, o)) for o in others])
            chosen = min(scores, key=scores.__getitem__)
            if scores[chosen] >= lowest:
                return
            lowest = scores[chosen]

    def fit(self, subsets: Sequence[Subset]) -> dict[Subset, float]:
        """Gives each subset's lowest AIC, even at a boundary: a further covariate may leave it."""
        scores = dict.fromkeys(subsets, math.inf)
        masks = np.array([[name in subset for name in self._names] for subset in subsets], bool)
        centres = self._values.mean(axis=0)
        for name, hazard in self._hazards.items():
            whole = Likelihood(hazard, self._counts, self._values, centres, self._log_widths)
            peaks, errors = whole.peaks(masks), self._holdout_errors(whole, masks)
            for subset, mask, peak, error in zip(subsets, masks, peaks, errors, strict=True):
                size = 1 + hazard.size + len(subset)
                if not (reason := self._unfit((self._values - centres)[:, mask], size)):
                    scores[subset] = min(
                        scores[subset], 2 * (size - self._total * peak.log_likelihood)
                    )
                if reason := reason or peak.boundary:
                    self.reasons.setdefault(subset, {})[name] = reason
                else:
                    self.fits.append(self._fit_at(peak, name, whole, mask, error))
        return scores

    def _unfit(self, centred: Floats, parameters: int) -> str:
        if len(centred) <= parameters:
            return f"needs at least {parameters + 1} periods, and has {len(centred)}"
        if centred.size and np.linalg.matrix_rank(centred, tol=1e-6) < centred.shape[1]:
            return "a covariate is constant, or follows from the others"
        return ""

    def _holdout_errors(self, whole: Likelihood, masks: Masks) -> list[float | None]:
        """A fit that runs to a boundary predicts as its limit does."""
        kept = len(self._counts) - max(round(_HELD_BACK * len(self._counts)), 1)
        counts = self._counts[:kept]
        if np.count_nonzero(counts) < 2:
            return [None] * len(masks)
        earlier = replace(
            whole, counts=counts, covariates=self._values[:kept], log_widths=self._log_widths[:kept]
        )
        rates = np.exp(whole.log_rates(np.array([peak.params for peak in earlier.peaks(masks)])))
        totals = counts.sum() / -np.expm1(-rates[:, :kept].sum(axis=1, keepdims=True))
        misses = (totals * np.exp(log_chances(rates)[:, kept:]) - self._counts[kept:]).cumsum(
            axis=1
        )
        errors = np.sqrt((misses**2).mean(axis=1))
        enough = kept > 1 + whole.hazard.size + masks.sum(axis=1)
        return [
            float(e) if ok else None
            for e, ok in zip(errors, enough & np.isfinite(errors), strict=True)
        ]

    def _fit_at(
        self, peak: Peak, hazard: str, whole: Likelihood, mask: Masks, error: float | None
    ) -> CovariateFit:
        size, rates = whole.hazard.size, np.exp(whole.log_rates(peak.params[None])[0])
        names, scales = (
            [n for n, used in zip(self._names, mask, strict=True) if used],
            self._scales[mask],
        )
        standard_errors = np.sqrt(np.linalg.inv(peak.information).diagonal()[size:] / self._total)
        remaining, own = (
            self._total / np.expm1(rates.sum()),
            whole.hazard_values(peak.params[None])[0],
        )
        parameters = {"omega": self._total + remaining, **whole.hazard.parameters(*own)}
        return CovariateFit(
            hazard,
            {name: float(value) for name, value in parameters.items()},
            dict(zip(names, (peak.params[size:][mask] / scales).tolist(), strict=True)),
            dict(zip(names, (standard_errors / scales).tolist(), strict=True)),
            self._constant + self._total * peak.log_likelihood,
            float(remaining),
            error,
            self._total * np.exp(log_shares(rates)),
            own,
        )


def as_columns(covariates: Mapping[str, ArrayLike], periods: int) -> Floats:
    columns = np.zeros((periods, len(covariates)))
    for at, (name, given) in enumerate(covariates.items()):
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"covariate {name!r} must hold numbers: {error}") from None
        if values.shape != (periods,) or not (np.abs(values) < 1e100).all():
            raise ValueError(
                f"covariate {name!r} needs a finite number for each of {periods} periods"
            )
        columns[:, at] = values
    return columns
