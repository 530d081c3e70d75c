import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from online_models import GoelOkumoto, NoEstimate, Schneidewind
from tests.published import SHUTTLE, XIE

pytestmark = pytest.mark.filterwarnings("error")

CRITERIA = ["likelihood", "gradient", "wls", "mse", "mse_time"]


@pytest.mark.parametrize("settings", [{"method": 1}, {"s": 1}, {"method": 3, "s": 2}])
@pytest.mark.parametrize(
    "counts", [XIE, [10**9, 1, 0, 0], [1001] + [1000] * 500], ids=["usual", "steep", "nearly flat"]
)
def test_all_the_data_is_goel_okumoto(settings, counts):
    found = Schneidewind(**settings).fit(counts).parameters
    expected = GoelOkumoto().fit(counts).parameters
    assert found["beta"] == pytest.approx(expected["b"], rel=1e-5)
    assert found["alpha"] == pytest.approx(expected["a"] * expected["b"], rel=1e-6)


def test_method_2_ignores_the_counts_before_s():
    aged, cut = Schneidewind(s=25).fit(XIE), Schneidewind(method=1).fit(XIE[24:])
    assert aged.forecast(3).mean == pytest.approx(cut.forecast(3).mean)
    assert aged.cumulative_failures(3) == pytest.approx(cut.cumulative_failures(3) + XIE[:24].sum())


@pytest.mark.parametrize("s", [3, 20, 40, 48])
def test_method_3_maximises_the_pooled_likelihood(s):
    edges = np.append(0, np.arange(s - 1, len(XIE) + 1))
    grouped = np.append(XIE[: s - 1].sum(), XIE[s - 1 :])

    def cost(beta):
        shares = -np.diff(np.exp(-beta * edges))
        return -grouped @ np.log(shares / shares.sum())

    best = optimize.minimize_scalar(cost, bounds=(1e-6, 1), options={"xatol": 1e-10}).x
    found = Schneidewind(method=3, s=s).fit(XIE).parameters
    assert found["beta"] == pytest.approx(best, rel=1e-5)
    assert found["alpha"] == pytest.approx(best * XIE.sum() / -math.expm1(-best * 50), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", [2, 3])
@pytest.mark.parametrize("criterion", CRITERIA)
@given(counts=st.lists(st.sampled_from([0, 0, 1, 2, 9, 10**8]), min_size=3, max_size=30))
def test_every_criterion_gives_the_fit_of_its_s_or_a_reason(method, criterion, counts):
    try:
        chosen = Schneidewind(method, criterion).fit(counts)
    except NoEstimate as reason:
        assert "converge" not in str(reason)
        return
    fixed = Schneidewind(method, s=chosen.parameters["s"]).fit(counts)
    assert chosen.parameters == pytest.approx(fixed.parameters)
    assert 0 <= chosen.remaining_failures < math.inf


def test_mse_time_agrees_with_a_plain_loop_over_equation_20():
    counts = SHUTTLE[2][:20]

    def mse_time(s):
        found = Schneidewind(s=s).fit(counts).parameters
        alpha, beta = found["alpha"], found["beta"]
        errors = []
        for i in range(s, 20):
            reached = math.log(alpha / (alpha - beta * (1 + counts[s - 1 : i].sum()))) / beta
            errors.append(reached - (i - s + 1) - (np.flatnonzero(counts[i:])[0] + 1))
        return np.mean(np.square(errors))

    chosen = Schneidewind(criterion="mse_time").fit(counts).parameters["s"]
    assert chosen == min(range(2, 9), key=mse_time)


@pytest.mark.parametrize("method", [1, 2, 3])
@pytest.mark.parametrize("counts", [[4] * 20, list(range(20))], ids=["flat", "rising"])
def test_no_downward_trend_is_no_estimate(method, counts):
    with pytest.raises(NoEstimate, match="no reliability growth"):
        Schneidewind(method).fit(counts)


def test_one_low_period_after_a_rise_does_not_forecast_the_end():
    with pytest.raises(NoEstimate, match="no reliability growth"):
        Schneidewind().fit([1, 2, 3, 5, 8, 12, 20, 30, 45, 9])


def test_record_warns_of_a_fall_that_could_be_chance():
    assert "could be chance" in Schneidewind(s=2).fit(SHUTTLE[2][:20]).record[-1]
    assert "could be chance" not in Schneidewind().fit(XIE).record[-1]


def test_remaining_failures_are_the_curve_less_those_seen():
    model = Schneidewind(s=6).fit(SHUTTLE[2][:20])
    size = model.parameters["alpha"] / model.parameters["beta"]
    assert model.remaining_failures == pytest.approx(size - SHUTTLE[2][5:20].sum())
    assert model.time_to_next_failures(2) is None


def test_further_testing_ends_where_the_forecast_meets_the_requirement():
    model = Schneidewind().fit(XIE)
    reached = math.exp(-0.5 * model.forecast(8).mean[7])
    assert model.further_testing(reached, mission=0.5) == pytest.approx(7)


@pytest.mark.parametrize("criterion", ["likelihood", "wls"])
def test_very_long_history_tries_few_values_of_s(criterion):
    counts = np.random.default_rng(1).poisson(40 * np.exp(-2e-5 * np.arange(200_000)))
    model = Schneidewind(criterion=criterion).fit(counts)
    assert model.record[0].startswith("Tried 20 values of s from 1 to")
    assert model.forecast().mean[0] == pytest.approx(40 * math.exp(-4), rel=0.2)


@pytest.mark.parametrize(
    "settings",
    [{"method": 4}, {"criterion": "aic"}, {"s": 0}, {"method": 1, "s": 2}, {"method": 3, "s": 1}],
)
def test_bad_setting_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Schneidewind(**settings)


def test_s_past_the_history_is_no_estimate():
    with pytest.raises(NoEstimate, match="from period 51"):
        Schneidewind(s=51).fit(XIE)
