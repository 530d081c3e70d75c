import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from online_models import Arima, NoEstimate
from tests import musa
from tests.published import XIE

pytestmark = pytest.mark.filterwarnings("error")

PHASES = ["Preparation", "Identification", "Estimation", "Diagnostics", "Selection", "Prediction"]


@pytest.mark.parametrize("history", [XIE, [4] * 12, range(20)], ids=["real", "constant", "line"])
@pytest.mark.parametrize("order", [None, (1, 0, 0)])
def test_record_has_every_phase(history, order):
    record = Arima(order=order).fit(history).record
    assert [step.split(":")[0] for step in record] == PHASES


@pytest.mark.parametrize("power", [0, 0.5, 1])
@pytest.mark.parametrize("rate", [0.1, 2, 300])
def test_forecast_of_independent_counts_is_their_mean(power, rate):
    counts = np.random.default_rng(3).negative_binomial(1, 1 / (1 + rate), size=200)
    mean = Arima(order=(0, 0, 0), box_cox=power).fit(counts).forecast(5).mean
    assert mean == pytest.approx(counts.mean())


def test_forecasts_of_dependent_skewed_counts_are_unbiased_near_and_far():
    random, level, counts = np.random.default_rng(4), 0.0, []
    for shock in random.normal(0, 0.6, size=6000):
        level = 0.7 * level + shock
        counts.append(round(30 * np.exp(level)))
    fitted = Arima().fit(counts[:1000])
    assert fitted.parameters["box_cox"] == 0
    # Transformed back without correction, these would be 16% and 30% too low.
    later = np.mean(counts[1000:])
    assert fitted.rolling_means(counts, 1000).mean() == pytest.approx(later, rel=0.05)
    assert fitted.forecast(100).mean[-1] == pytest.approx(np.mean(counts[:1000]), rel=0.05)


def test_recognises_an_autoregression():
    random, level, counts = np.random.default_rng(5), 0.0, []
    for shock in random.normal(0, 20, size=800):
        level = -0.6 * level + shock
        counts.append(round(500 + level))
    parameters = Arima().fit(counts).parameters
    assert parameters["order"] == [1, 0, 0]
    least_squares, _ = np.polyfit(counts[:-1], counts[1:], 1)
    assert parameters["ar"] == pytest.approx([least_squares], abs=0.005)


def test_mean_of_a_random_walk_levels_off():
    mean = Arima(order=(0, 1, 0), box_cox=0).fit(XIE).forecast(10_000).mean
    assert mean[-1] == mean[100] < XIE.max()


def test_growth_stops_at_a_ceiling():
    counts = 2 ** np.arange(20)
    mean = Arima(order=(0, 2, 0), box_cox=0).fit(counts).forecast(10_000).mean
    assert mean[0] > counts[-1]
    assert mean[-1] == 100 * counts[-1]


def test_constant_and_straight_histories_continue():
    assert Arima().fit([4] * 12).forecast(3).mean == pytest.approx([4, 4, 4])
    assert Arima().fit(range(12, 1, -1)).forecast(3).mean == pytest.approx([1, 0, 0])


def test_a_long_quiet_spell_does_not_make_failure_impossible():
    assert Arima().fit([*XIE, *[0] * 100]).forecast(50).mean.min() > 0


@pytest.mark.parametrize(
    ("history", "reason"),
    [
        ([3, 1, 4, 1, 5, 9, 2], "at least 8 periods, and has 7"),
        ([0] * 30, "no failures in the last 30"),
        ([1e200] * 30, "too large"),
    ],
)
def test_reasons(history, reason):
    with pytest.raises(NoEstimate, match=reason):
        Arima().fit(history)


def test_says_so_when_no_candidate_passes():
    weekly = np.random.default_rng(6).poisson(np.tile([30, 3, 3, 3, 3, 3, 3], 20))
    fitted = Arima().fit(weekly)
    assert fitted.parameters["adequate"] == 0
    assert "No candidate passes" in fitted.record[4]
    assert "correlated residuals" in fitted.record[4]


def test_a_set_order_that_fails_a_check_is_flagged():
    fitted = Arima(order=(0, 2, 1)).fit(XIE)
    assert fitted.parameters["order"] == [0, 2, 1]
    assert fitted.parameters["adequate"] == 0
    assert "not invertible" in fitted.record[4]


def test_a_set_order_without_a_maximum_has_no_estimate():
    with pytest.raises(NoEstimate, match=r"ARIMA\(1,0,0\) cannot be estimated"):
        Arima(order=(1, 0, 0)).fit([0, 9] * 20)


@pytest.mark.parametrize("order", [(1, 1), (-1, 0, 0), (0, 3, 0), (6, 0, 0), (1.5, 0, 0), "011", 1])
def test_bad_order_is_an_error(order):
    with pytest.raises(ValueError, match="order must be"):
        Arima(order=order)


def test_bad_power_is_an_error():
    with pytest.raises(ValueError, match="box_cox must be one of"):
        Arima(box_cox=0.3)


@pytest.mark.parametrize("order", [None, (0, 0, 0), (2, 0, 1), (0, 1, 1), (1, 2, 1)], ids=str)
def test_rolling_means_start_with_the_forecast_and_never_look_ahead(order):
    fitted = Arima(order=order).fit(XIE[:35])
    means = fitted.rolling_means(XIE, 35)
    assert len(means) == 15
    assert means[0] == pytest.approx(fitted.forecast().mean[0])
    for position in range(35, 50):
        altered = XIE.copy()
        altered[position:] = 500
        seen = position - 35 + 1
        assert fitted.rolling_means(altered, 35)[:seen].tolist() == means[:seen].tolist()


def test_rolling_means_follow_the_model():
    fitted = Arima(order=(1, 0, 0), box_cox=1).fit(XIE[:35])
    (ar,), level = fitted.parameters["ar"], fitted.parameters["mean"] - 1
    assert fitted.rolling_means(XIE, 35) == pytest.approx(level + ar * (XIE[34:-1] - level))


def test_rolling_means_check_their_start():
    fitted = Arima(order=(0, 1, 1)).fit(XIE)
    assert len(fitted.rolling_means(XIE, len(XIE))) == 0
    assert len(fitted.rolling_means(XIE, 1)) == len(XIE) - 1
    for start in (-1, 0, len(XIE) + 1):
        with pytest.raises(ValueError, match="start must be"):
            fitted.rolling_means(XIE, start)


def test_a_long_history_is_cut_to_the_window_and_leaves_a_small_model():
    counts = np.resize(musa.daily_counts("sys5"), 200_000)
    fitted = Arima().fit(counts)
    assert fitted.parameters == Arima().fit(counts[-1000:]).parameters
    assert len(pickle.dumps(fitted)) < 3000


@given(
    pattern=st.lists(st.integers(0, 10**12) | st.integers(0, 2), min_size=1, max_size=30),
    length=st.integers(8, 60),
)
def test_any_history_with_a_failure_has_a_finite_forecast(pattern, length):
    counts = np.resize(pattern, length)
    counts[0] += 1
    mean = Arima().fit(counts).forecast(10_000).mean
    assert np.isfinite(mean.sum()) and mean.min() >= 0
