import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pysrat.data.nhpp import NHPPData
from pysrat.nhpp.models import ExponentialNHPP, GammaNHPP
from scipy import optimize, stats

from online_models import DelayedSShaped, GoelOkumoto, NoEstimate
from tests import musa
from tests.published import NTDS, XIE

both = pytest.mark.parametrize("model", [GoelOkumoto, DelayedSShaped])
SHAPES = {GoelOkumoto: 1, DelayedSShaped: 2}
WITHOUT_GROWTH = {("sys1", "counts"), ("sys2", "counts"), ("sys5", "counts")}
WITHOUT_GROWTH |= {("ss2", "counts"), ("ss2", "times")}


def peer_data(name, form):
    if form == "counts":
        return NHPPData.from_intervals(counts=musa.daily_counts(name))
    return NHPPData.from_intervals(intervals=musa.intervals(name), te=musa.open_interval(name))


def fit(model, name, form):
    if form == "counts":
        return model().fit(musa.daily_counts(name))
    return model().fit_times(musa.intervals(name), musa.open_interval(name))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["counts", "times"])
@pytest.mark.parametrize("name", musa.NAMES)
def test_goel_okumoto_agrees_with_pysrat(name, form):
    if (name, form) in WITHOUT_GROWTH:
        with pytest.raises(NoEstimate, match="no reliability growth"):
            fit(GoelOkumoto, name, form)
        return
    found = fit(GoelOkumoto, name, form).parameters
    with warnings.catch_warnings(action="ignore"):
        # pysrat's default tolerances stop well short of the maximum.
        peer = ExponentialNHPP().fit(
            peer_data(name, form), maxiter=100_000, reltol=1e-13, abstol=1e-10
        )
    assert [found["a"], found["b"]] == pytest.approx(peer.params_, rel=2e-3)
    assert found["log_likelihood"] == pytest.approx(peer.llf_, abs=1e-5)
    assert found["log_likelihood"] >= peer.llf_ - 1e-9


@pytest.mark.parametrize("form", ["counts", "times"])
@pytest.mark.parametrize("name", ["sys1", "sys4", "sys17", "sys27", "sys40"])
def test_s_shaped_is_the_peak_of_pysrats_gamma_likelihood_at_shape_2(name, form):
    found = fit(DelayedSShaped, name, form).parameters
    data = peer_data(name, form)

    def likelihood(a, b):
        return GammaNHPP().em_step(np.array([a, 2.0, b]), data)["llf"]

    a, b = found["a"], found["b"]
    assert found["log_likelihood"] == pytest.approx(likelihood(a, b), abs=1e-5)
    for up, down in ((1.01, 1), (0.99, 1), (1, 1.01), (1, 0.99), (1.01, 0.99), (0.99, 1.01)):
        assert likelihood(a * up, b * down) < found["log_likelihood"]


@both
def test_counts_fit_matches_a_general_optimiser(model):
    def means(a, b, periods):
        return a * np.diff(stats.gamma.cdf(b * np.arange(periods + 1), SHAPES[model]))

    def cost(logs):
        return -stats.poisson.logpmf(XIE, means(*np.exp(logs), 50)).sum()

    best = optimize.minimize(cost, np.log([500, 0.05]), method="Nelder-Mead", tol=1e-8)
    a, b = np.exp(best.x)
    fitted = model().fit(XIE)
    expected = {"a": a, "b": b, "log_likelihood": -best.fun}
    assert fitted.parameters == pytest.approx(expected, rel=1e-5)
    assert fitted.forecast(3).mean == pytest.approx(means(a, b, 53)[50:], rel=1e-5)
    assert fitted.remaining_failures == pytest.approx(a - XIE.sum(), rel=1e-4)


@both
def test_failure_free_time_lowers_the_remaining_failures(model):
    waited, not_waited = model().fit_times(NTDS, 100), model().fit_times(NTDS)
    assert waited.remaining_failures < not_waited.remaining_failures


@both
def test_time_to_next_failures_inverts_the_cumulative_forecast(model):
    fitted = model().fit(XIE)
    wait = fitted.time_to_next_failures(20)
    added = fitted.cumulative_failures(math.ceil(wait)) - XIE.sum()
    assert added[-2] < 20 <= added[-1]
    assert fitted.time_to_next_failures(10_000) is None


@both
def test_further_testing_on_counts_matches_the_forecast(model):
    fitted = model().fit(XIE)
    now = fitted.forecast().reliability(0.1)
    assert fitted.reliability(0.1) == pytest.approx(now)
    assert fitted.further_testing(now - 1e-6, 0.1) == 0
    later = math.exp(-0.1 * fitted.forecast(31).mean[30])
    assert fitted.further_testing(later, 0.1) == pytest.approx(30)


@both
def test_further_testing_on_times_integrates_the_intensity(model):
    fitted = model().fit_times(NTDS, 10)
    end = NTDS.sum() + 10 + fitted.further_testing(0.95, 30)
    a, b = fitted.parameters["a"], fitted.parameters["b"]
    shares = stats.gamma.cdf([b * end, b * (end + 30)], SHAPES[model])
    assert math.exp(-a * np.diff(shares)[0]) == pytest.approx(0.95)


@both
@pytest.mark.parametrize(
    ("counts", "reason"),
    [
        ([5] * 30, "no reliability growth"),
        (list(range(30)), "no reliability growth"),
        ([9, 0, 0, 0], "very start"),
        ([9, 3], "3 complete periods"),
        ([0, 1, 0, 0, 0], "2 failures"),
        ([1e300, 5, 1], "too large"),
    ],
)
def test_counts_without_an_estimate_say_why(model, counts, reason):
    with pytest.raises(NoEstimate, match=reason):
        model().fit(counts)


@both
@pytest.mark.parametrize(
    ("intervals", "open_interval", "reason"),
    [
        ([0.1] * 30, 0.1, "no reliability growth"),
        (list(range(30, 0, -1)), 0, "no reliability growth"),
        ([0, 0, 0], 0, "no time"),
        ([0, 0, 0], 5, "very start"),
        ([4], 9, "2 failures"),
    ],
)
def test_times_without_an_estimate_say_why(model, intervals, open_interval, reason):
    with pytest.raises(NoEstimate, match=reason):
        model().fit_times(intervals, open_interval)


@both
@pytest.mark.filterwarnings("error")
@given(
    intervals=st.lists(st.just(0.0) | st.floats(0, 1e9), max_size=20).map(sorted),
    open_interval=st.floats(0, 1e12),
)
def test_any_times_give_finite_results_or_a_reason(model, intervals, open_interval):
    try:
        fitted = model().fit_times(intervals, open_interval)
    except NoEstimate as reason:
        assert "converge" not in str(reason)
        return
    assert all(map(math.isfinite, fitted.parameters.values()))
    assert 0 <= fitted.remaining_failures < math.inf
    assert 0 <= fitted.further_testing(0.9, 100) < math.inf
