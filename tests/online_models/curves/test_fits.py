"""The single growth curves: their estimates, intervals and measures of fit."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

from online_models import (
    CURVE_MODELS,
    CURVES,
    MODELS,
    DelayedSShaped,
    GoelOkumoto,
    NoEstimate,
    fit_curves,
    fit_curves_to_times,
    forecast,
)
from tests import musa
from tests.curve_peers import PYSRAT, MusaSet
from tests.online_models.test_contract import AWKWARD
from tests.published import NTDS, XIE

pytestmark = pytest.mark.filterwarnings("error")

HUMP = [3, 9, 12, 11, 9, 6, 4, 3]
FALL = [41, 25, 19, 13, 10, 6, 6, 3, 3, 2, 2, 1]


def cut_off(law):
    return lambda t, a, location, scale: (
        a * (1 - law.sf(t, location, scale) / law.sf(0, location, scale))
    )


# The formulas of docs/explanation/classic-models.md.
TEXTBOOK = {
    "goel_okumoto": lambda t, a, b: a * (1 - np.exp(-b * t)),
    "s_shaped": lambda t, a, b: a * (1 - (1 + b * t) * np.exp(-b * t)),
    "inflection_s_shaped": lambda t, a, b, c: a * (1 - np.exp(-b * t)) / (1 + c * np.exp(-b * t)),
    "gamma": lambda t, a, shape, rate: a * stats.gamma.cdf(rate * t, shape),
    "weibull": lambda t, a, shape, scale: a * stats.weibull_min.cdf(t / scale, shape),
    "truncated_normal": cut_off(stats.norm),
    "truncated_gumbel_max": cut_off(stats.gumbel_r),
    "truncated_gumbel_min": cut_off(stats.gumbel_l),
    "pareto": lambda t, a, shape, scale: a * stats.lomax.cdf(t / scale, shape),
    "lognormal": lambda t, a, mu, sigma: a * stats.lognorm.cdf(t / math.exp(mu), sigma),
    "log_logistic": lambda t, a, shape, scale: a * stats.fisk.cdf(t / scale, shape),
    "frechet": lambda t, a, shape, scale: a * stats.invweibull.cdf(t / scale, shape),
    "musa_okumoto": lambda t, a, b: a * np.log1p(b * t),
    "crow_amsaa": lambda t, a, b: a * t**b,
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_parameters_are_the_textbooks_at_the_peak_of_the_poisson_likelihood(name):
    counts = FALL if name in ("pareto", "musa_okumoto", "goel_okumoto") else HUMP
    widths = np.resize([2.0, 2.5, 1.5], len(counts))
    edges = np.append(0, widths.cumsum())
    fit = fit_curves(counts, widths).curves[name]

    def likelihood(parameters):
        return stats.poisson.logpmf(counts, np.diff(TEXTBOOK[name](edges, **parameters))).sum()

    assert fit.log_likelihood == pytest.approx(likelihood(fit.parameters), abs=1e-8)
    assert fit.aic == pytest.approx(2 * len(fit.parameters) - 2 * fit.log_likelihood)
    for key, value in fit.parameters.items():
        for factor in (0.999, 1.001):
            assert likelihood(fit.parameters | {key: factor * value}) < fit.log_likelihood
    times = np.array([1.0, 10, 40])
    before, at, after = (TEXTBOOK[name](times + d, **fit.parameters) for d in (-1e-4, 0, 1e-4))
    assert fit.mean_value(times) == pytest.approx(at)
    assert fit.intensity_at(times) == pytest.approx((after - before) / 2e-4, rel=1e-5, abs=1e-9)
    remaining = fit.parameters["a"] - sum(counts) if CURVES[name].finite else None
    assert fit.remaining_failures == pytest.approx(remaining)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "form"), [("sys17", "counts"), ("sys3", "times"), ("sys40", "times")]
)
def test_no_lower_than_pysrat_or_at_a_true_boundary(name, form):
    history = MusaSet(name, form)
    fits = history.ours()
    assert 5 < len(PYSRAT.keys() & fits.curves.keys()) < len(PYSRAT)
    for curve in PYSRAT:
        peer = history.theirs(curve).llf_
        if curve in fits.curves:
            assert fits.curves[curve].log_likelihood >= peer - 1e-6
        else:
            assert (
                history.at_the_limit(curve) >= max(peer, history.where_ours_stopped(curve)) - 1e-6
            )


@pytest.mark.parametrize("model", [GoelOkumoto, DelayedSShaped])
def test_agrees_with_the_models_of_the_same_name(model):
    for theirs, fits in (
        (model().fit(XIE), fit_curves(XIE)),
        (model().fit_times(NTDS, 30), fit_curves_to_times(NTDS, 30)),
    ):
        ours = fits.curves[model.name]
        found = ours.parameters | {"log_likelihood": ours.log_likelihood}
        assert found == pytest.approx(theirs.parameters, rel=1e-5)


def test_gives_sfrats_further_testing_on_system_1():
    fit = fit_curves_to_times(musa.intervals("sys1")).curves["goel_okumoto"]
    assert fit.further_testing(0.9, 600) == pytest.approx(8263.14, abs=0.05)


def test_crow_amsaa_has_its_closed_form():
    fit, end = fit_curves_to_times(NTDS, 40).curves["crow_amsaa"], NTDS.sum() + 40
    power = len(NTDS) / np.log(end / NTDS.cumsum()).sum()
    assert fit.parameters == pytest.approx({"a": len(NTDS) / end**power, "b": power}, rel=1e-5)


def test_geometric_matches_a_general_optimiser():
    intervals, rest = musa.intervals("sys3"), musa.open_interval("sys3")

    def cost(logs):
        rates = np.exp(logs[0] + logs[1] * np.arange(len(intervals) + 1))
        return rates @ np.append(intervals, rest) - np.log(rates[:-1]).sum()

    best = optimize.minimize(cost, [-5, -0.1], method="Nelder-Mead", tol=1e-10)
    fit = fit_curves_to_times(intervals, rest).curves["geometric"]
    first, factor = np.exp(best.x)
    assert fit.parameters == pytest.approx({"D": first, "k": factor}, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-best.fun)
    assert fit.reliability(100) == pytest.approx(math.exp(-100 * first * factor**38), rel=1e-5)
    assert "musa_okumoto" in fit_curves(FALL).reasons["geometric"]


@pytest.mark.parametrize("question", ["remaining", "intensity"])
def test_an_intervals_ends_lose_the_chi_square_allowance(question):
    fit, end = fit_curves(HUMP).curves["weibull"], len(HUMP)

    def profile(value):
        def cost(logs):
            shape, scale = np.exp(logs)
            left = math.exp(-((end / scale) ** shape))
            unit = left if question == "remaining" else left * shape / end * (end / scale) ** shape
            means = -value / unit * np.diff(np.exp(-((np.arange(end + 1) / scale) ** shape)))
            return -stats.poisson.logpmf(HUMP, means).sum()

        return -optimize.minimize(cost, [0.6, 1.5], method="Nelder-Mead", tol=1e-6).fun

    for value in getattr(fit, f"{question}_interval")(0.8):
        lost = 2 * (fit.log_likelihood - profile(value))
        assert lost == pytest.approx(stats.chi2.ppf(0.8, 1), abs=1e-3)


def test_an_interval_is_unbounded_when_a_constant_rate_cannot_be_rejected():
    fit = fit_curves([12, 11, 10, 9, 9, 8]).curves["goel_okumoto"]
    low, high = fit.remaining_interval()
    assert 0 < low < fit.remaining_failures < high == math.inf
    assert fit.intensity_interval().high < 15
    assert fit.remaining_interval(0.3).high < math.inf


@pytest.mark.parametrize(
    ("counts", "curve", "reason"),
    [
        ([5] * 20, "goel_okumoto", "no reliability growth"),
        ([5] * 20, "musa_okumoto", "no reliability growth"),
        (list(range(1, 20)), "weibull", "no end in sight"),
        (HUMP, "pareto", "becomes goel_okumoto"),
        ([9, 3, 1], "weibull", "4 complete periods"),
        ([0, 4, 5, 0, 0, 0], "gamma", "spread over at least 3"),
        ([9, 0, 0, 0], "crow_amsaa", "very start"),
    ],
)
def test_no_estimate_says_why(counts, curve, reason):
    fits = fit_curves(counts)
    assert reason in fits.reasons[curve] and curve not in fits.curves
    with pytest.raises(NoEstimate, match=reason):
        CURVE_MODELS[curve]().fit(counts)


def test_a_first_failure_at_time_zero_rules_out_only_the_curves_that_cannot_have_one():
    fits = fit_curves_to_times([0, *musa.intervals("sys2")], 9000)
    assert "time zero" in fits.reasons["weibull"]
    assert {"goel_okumoto", "musa_okumoto", "geometric"} <= fits.curves.keys()
    assert fits.average.remaining_failures > 0


def test_a_period_without_exposure_teaches_nothing_and_the_unit_only_rescales():
    plain = fit_curves(FALL)
    other = fit_curves([*FALL[:3], 99, *FALL[3:], 7], [40] * 3 + [0] + [40] * 9 + [0])
    assert list(other.curves) == list(plain.curves)
    for ours, theirs in zip(
        [*other.curves.values(), other.average],
        [*plain.curves.values(), plain.average],
        strict=True,
    ):
        assert ours.failures_in(120) == pytest.approx(theirs.failures_in(3), rel=1e-5)
        assert 40 * ours.intensity == pytest.approx(theirs.intensity, rel=1e-5)


def test_goodness_of_fit_rejects_a_true_curve_as_often_as_it_says_and_a_false_one_always():
    random, means = np.random.default_rng(0), 20 * np.exp(-np.arange(30) / 12)
    model = CURVE_MODELS["goel_okumoto"]()
    tests = [model.fit(random.poisson(means)).answers.goodness_of_fit() for _ in range(300)]
    assert stats.kstest([test.p_value for test in tests], "uniform").pvalue > 0.001
    assert fit_curves(10 * np.array(HUMP)).curves["goel_okumoto"].goodness_of_fit().p_value < 1e-6
    assert fit_curves([4, 2, 1, 0]).curves["goel_okumoto"].goodness_of_fit() is None


def test_one_failure_in_a_sliver_of_effort_does_not_reject_a_curve():
    widths = np.array([4, 0.01, 4, 0.01, 4, 0.01, 4, 0.01, 4])
    model = CURVE_MODELS["goel_okumoto"]()
    for sliver in (1, 3, 5, 7):
        counts = np.array([30, 0, 20, 0, 13, 0, 9, 0, 6])
        counts[sliver] = 1
        assert model.fit(counts, widths).answers.goodness_of_fit().p_value > 0.5


def test_the_held_back_error_comes_from_a_fit_that_never_saw_the_end():
    misses = np.cumsum(FALL[9:]) - GoelOkumoto().fit(FALL[:9]).forecast(3).mean.cumsum()
    error = fit_curves(FALL).curves["goel_okumoto"].holdout_error(0.25)
    assert error == pytest.approx(math.sqrt(np.mean(misses**2)), rel=1e-5)
    assert fit_curves([9, 3, 1]).curves["goel_okumoto"].holdout_error() is None


def test_a_curve_that_has_yet_to_peak_does_not_call_its_quiet_start_success():
    fit = fit_curves([1, 3, 4, 6, 7, 7, 8, 9]).curves["s_shaped"]
    wait = fit.testing_to_intensity(1.01 * fit.intensity)
    assert not fit.falling
    assert fit.intensity_at([8 + wait - 0.1])[0] > 1.01 * fit.intensity


def test_a_long_history_is_pooled_but_keeps_its_own_likelihood():
    counts = np.random.default_rng(0).poisson(2 * np.exp(-np.linspace(0, 3, 20_000)))
    fits, exact = fit_curves(counts), GoelOkumoto().fit(counts)
    fit = fits.curves["goel_okumoto"]
    assert fit.log_likelihood == pytest.approx(exact.parameters["log_likelihood"], abs=0.01)
    assert fit.remaining_failures == pytest.approx(exact.remaining_failures, rel=1e-3)
    assert len(pickle.dumps(fits)) < counts.nbytes / 2


@pytest.mark.slow
@pytest.mark.parametrize("counts", AWKWARD.values(), ids=AWKWARD)
def test_any_counts_give_finite_results_or_a_reason(counts):
    fits = fit_curves(counts)
    assert sorted([*fits.curves, *fits.reasons]) == sorted(CURVES)
    assert (fits.average is None) != (fits.reason is None)
    for fit in fits.curves.values():
        said = fit.parameters, fit.aic, fit.remaining_failures, fit.goodness_of_fit()
        json.dumps([*said, fit.testing_to_intensity(1e-3)], allow_nan=False)
    for answers in filter(None, [*list(fits.curves.values())[:1], fits.average]):
        low, high = answers.failures_interval(3)
        assert 0 <= low <= answers.failures_in(3) <= high


def test_every_curve_is_a_model_of_counts_and_none_joins_the_daemon():
    assert CURVE_MODELS.keys() & MODELS.keys() == {"goel_okumoto", "s_shaped"}
    fits = fit_curves(HUMP)
    assert forecast(HUMP, 2, "weibull").mean.sum() == pytest.approx(
        fits.curves["weibull"].failures_in(2)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_curves([3, -1, 2]), "not negative"),
        (lambda: fit_curves([3, 2, 1], [1, 1]), "each of the 3 counts"),
        (lambda: fit_curves_to_times([1, 2], -1), "open_interval"),
        (lambda: fit_curves(FALL).average.remaining_interval(90), "between 0 and 1"),
        (lambda: fit_curves(FALL).average.failures_in(0), "above 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.slow
def test_intervals_survive_a_profile_with_several_peaks():
    fit = fit_curves([1305, 82823, 477, 1368, 109], [1, 50, 0.3, 1, 1e-9]).curves["lognormal"]
    assert fit.remaining_interval().low <= fit.remaining_failures <= fit.remaining_interval().high
    assert fit.intensity_interval().low <= fit.intensity <= fit.intensity_interval().high
    assert fit.failures_interval(fit.length / 4).low <= fit.failures_in(fit.length / 4)
