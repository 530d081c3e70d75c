import csv
import math
from importlib.metadata import distribution

import numpy as np
import pytest
from pysrat.data import DMetricsData
from pysrat.nhpp import MFCloglogNHPP
from scipy import stats

from online_models.covariates import HAZARDS, fit_covariates

# As the textbooks write them, for period i.
TEXTBOOK = {
    "geometric": lambda i, b: b + 0 * i,
    "negative_binomial_2": lambda i, b: i * b**2 / (1 + b * (i - 1)),
    "discrete_weibull_2": lambda i, b: 1 - b ** (i**2 - (i - 1) ** 2),
    "discrete_weibull_iii": lambda i, c, b: 1 - np.exp(-c * i**b),
    "s_distribution": lambda i, p, pi: p * (1 - pi**i),
    "truncated_logistic": lambda i, c, d: (1 - np.exp(-1 / d)) / (1 + np.exp(-(i - c) / d)),
    "salvia_bollinger": lambda i, c: 1 - c / i,
    "generalized_salvia_bollinger": lambda i, c, alpha: 1 - c / ((i - 1) * alpha + 1),
}


def columns_of(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def means(omega, hazards, effects):
    escapes = (1 - hazards) ** np.exp(effects)
    return omega * (1 - escapes) * np.concatenate([[1], escapes.cumprod()[:-1]])


def campaign(covariates=1, periods=20, seed=1):
    """Only x0 has an effect, of 0.5."""
    rng = np.random.default_rng(seed)
    values = {f"x{n}": rng.uniform(0, 3, periods) for n in range(covariates)}
    return rng.poisson(means(2000, np.full(periods, 0.04), 0.5 * values["x0"])), values


@pytest.fixture(scope="module")
def bundled():
    path = distribution("pysrat").locate_file("pysrat/datasets/dmetrics/dmetrics3.csv")
    columns = columns_of(path)
    counts, covariates = columns["fault"], {name: columns[name] for name in ("ctc", "cov")}
    return counts, covariates, fit_covariates(counts, covariates)


@pytest.mark.slow
@pytest.mark.parametrize("hazard", ["geometric", "discrete_weibull_2"])
@pytest.mark.parametrize("subset", [("ctc",), ("ctc", "cov")])
def test_the_likelihood_is_that_of_pysrats_cloglog_model(hazard, subset, bundled):
    counts, covariates, fits = bundled
    (fit,) = (f for f in fits.fits if (f.hazard, f.covariates) == (hazard, subset))
    periods = np.arange(1.0, len(counts) + 1)
    data = DMetricsData.from_arrays(
        metrics=np.column_stack([covariates[name] for name in subset]),
        fault=counts,
        # Any constant may be added, and from a large one pysrat's search diverges.
        offset=np.log((2 * periods - 1) / len(counts) ** 2) * (hazard == "discrete_weibull_2"),
    )
    peer = MFCloglogNHPP().fit(data)
    assert peer.llf_ - 1e-6 <= fit.log_likelihood <= peer.llf_ + 0.01
    assert fit.aic == pytest.approx(peer.aic_, abs=0.02)


def test_every_hazards_parameters_give_its_likelihood_and_forecast_by_the_textbook():
    seen = set()
    for growth in (0, 0.5):
        x, i = np.tile([0.0, 4, 1, 3, 2], 5), np.arange(1.0, 26)
        truth = means(3000, 0.05 * i**growth, -0.3 * x)
        counts = np.random.default_rng(0).poisson(truth[:22])
        for fit in fit_covariates(counts, {"x": x[:22]}).fits:
            omega, *own = fit.parameters.values()
            expected = means(omega, TEXTBOOK[fit.hazard](i, *own), fit.coefficients.get("x", 0) * x)
            assert [*fit.expected, *fit.predict({"x": x[22:]})] == pytest.approx(expected, rel=1e-5)
            likelihood = stats.poisson.logpmf(counts, expected[:22]).sum()
            assert fit.log_likelihood == pytest.approx(likelihood, rel=1e-6)
            seen.add(fit.hazard)
    assert seen == set(HAZARDS)


def test_the_first_data_set_of_c_sfrat_has_the_likelihood_that_it_gives(shared_data):
    columns = columns_of(shared_data / "effort" / "csfrat_ds1.csv")
    fits = fit_covariates(columns["failures"], dict(list(columns.items())[2:])).fits
    (fit,) = (f for f in fits if f.hazard == "geometric" and len(f.covariates) == 3)
    assert fit.log_likelihood == pytest.approx(-28.4042, abs=1e-4)


@pytest.mark.slow
def test_of_many_covariates_few_subsets_are_tried_and_the_one_that_matters_is_found():
    fits = fit_covariates(*campaign(covariates=7))
    best = fits.fits[0]
    assert not fits.exhaustive
    assert len(fits.subsets.keys() | fits.reasons.keys()) <= 1 + 5 * 7
    assert abs(best.coefficients["x0"] - 0.5) < 4 * best.standard_errors["x0"] < 0.25


def test_the_held_back_error_is_that_of_a_fit_that_never_saw_the_end():
    counts, values = campaign()
    whole, earlier = (
        next(
            fit
            for fit in fit_covariates(counts[:end], {"x0": values["x0"][:end]}).fits
            if fit.hazard == "geometric" and fit.covariates
        )
        for end in (20, 16)
    )
    misses = (earlier.predict({"x0": values["x0"][16:]}) - counts[16:]).cumsum()
    assert whole.holdout_error == pytest.approx(math.sqrt((misses**2).mean()), rel=1e-3)


@pytest.mark.slow
def test_neither_a_covariates_unit_nor_its_origin_changes_the_geometric_fit():
    counts, values = campaign()
    plain, moved = (
        min(f.aic for f in fit_covariates(counts, {"x": x}).fits if f.hazard == "geometric")
        for x in (values["x0"], 1e6 * values["x0"] - 2e8)
    )
    assert moved == pytest.approx(plain, abs=1e-5)


def test_exposure_is_a_periods_length():
    fits = fit_covariates([800, 0, 600, 100, 75], {}, exposure=[1, 0, 2, 1, 2])
    (fit,) = (fit for fit in fits.fits if fit.hazard == "geometric")
    assert fit.parameters == pytest.approx({"omega": 1600, "b": 0.5}, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("counts", "x", "reason"),
    [
        ([2, 4, 5, 8, 9, 13, 15, 20], [1, 2, 1, 2, 1, 2, 1, 2], "no reliability growth"),
        ([30, 0, 14, 0, 8, 0, 3, 0], [1, 0, 1, 0, 1, 0, 1, 0], "without limit"),
        ([30, 20, 14, 9, 8, 5], [3] * 6, "constant"),
        ([30, 20, 9], [1, 2, 1], "needs at least 4 periods"),
    ],
)
def test_a_fit_at_a_boundary_has_a_reason_and_no_estimate(counts, x, reason):
    fits = fit_covariates(counts, {"x": x})
    assert reason in fits.reasons["x",]["geometric"]
    assert ("geometric", ("x",)) not in {(fit.hazard, fit.covariates) for fit in fits.fits}


@pytest.mark.parametrize("x", [[1, 2], [1, 2, math.nan], [1, 2, "many"]])
def test_a_bad_covariate_is_named(x):
    with pytest.raises(ValueError, match="covariate 'x'"):
        fit_covariates([5, 3, 1], {"x": x})
