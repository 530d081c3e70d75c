import math
import pickle

import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

from online_models import Fractal, FractalArima, NoEstimate
from tests import musa

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SYSTEM_1 = musa.intervals("sys1")
both = pytest.mark.parametrize("model", [Fractal, FractalArima])


def next_log_time(times, window):
    numbers = np.arange(1, len(times) + 1)
    line = np.polyfit(np.log(numbers[-window:]), np.log(times[-window:]), 1)
    return np.polyval(line, math.log(len(times) + 1))


@both
def test_continues_a_power_law(model):
    intervals = np.diff(3 * np.arange(42) ** 1.5)
    fitted = model().fit(intervals[:40])
    assert fitted.next_interval == pytest.approx(intervals[40])
    assert fitted.parameters["slope"] == pytest.approx(1.5)
    assert fitted.parameters["intercept"] == pytest.approx(math.log(3))


def test_intensity_is_the_slope_of_the_power_law_now():
    fitted = Fractal().fit(np.diff(np.arange(11) ** 2), open_interval=10.25)
    assert fitted.intensity == pytest.approx(1 / (2 * math.sqrt(110.25)))


@pytest.mark.parametrize("window", [2, 3, 5])
def test_fractal_is_a_least_squares_line_through_the_window(window):
    times = SYSTEM_1.cumsum()
    expected = math.exp(next_log_time(times, window)) - times[-1]
    assert Fractal(window=window).fit(SYSTEM_1).next_interval == pytest.approx(expected)


def test_hybrid_multiplies_by_the_predicted_error():
    times = SYSTEM_1.cumsum()
    errors = [math.log(times[n]) - next_log_time(times[:n], 5) for n in range(5, len(times))]
    correction = ARIMA(errors, order=(0, 0, 1), trend="n").fit().forecast(1)[0]
    expected = math.exp(next_log_time(times, 5) + correction) - times[-1]
    fitted = FractalArima(order=(0, 0, 1)).fit(SYSTEM_1)
    assert fitted.next_interval == pytest.approx(expected, rel=0.002)


def test_hybrid_records_its_choices():
    fitted = FractalArima().fit(SYSTEM_1)
    order = ",".join(map(str, fitted.parameters["order"]))
    assert f"ARIMA({order}) has the lowest BIC" in fitted.record[3]
    assert "runs test" in fitted.record[1]


@both
def test_a_prediction_that_has_passed_is_not_a_forecast(model):
    predicted = model().fit(SYSTEM_1).next_interval
    assert model().fit(SYSTEM_1, 0.99 * predicted).next_interval == pytest.approx(predicted)
    with pytest.raises(NoEstimate, match="has passed"):
        model().fit(SYSTEM_1, 1.01 * predicted)


@pytest.mark.parametrize("ending", [[1e5], [0] * 5], ids=["long interval", "ties"])
def test_a_prediction_before_the_last_failure_is_not_a_forecast(ending):
    with pytest.raises(NoEstimate, match="not after the last failure"):
        Fractal().fit([*SYSTEM_1, 1, 1, 1, *ending])


def test_failures_at_time_zero_keep_their_numbers():
    intervals = np.array([0, 0, 0, 4, 5, 6, 7, 8.0])
    expected = math.exp(next_log_time(intervals.cumsum(), 5)) - intervals.sum()
    assert Fractal().fit(intervals).next_interval == pytest.approx(expected)
    with pytest.raises(NoEstimate, match="5 failures after time zero, and has 4"):
        Fractal().fit(intervals[:-1])


def test_hybrid_needs_errors_to_learn_from():
    with pytest.raises(NoEstimate, match="8 earlier fractal predictions, and has 7"):
        FractalArima().fit(SYSTEM_1[:12])


@both
@pytest.mark.parametrize("window", [1, 2.5, 1001, None])
def test_bad_window_is_an_error(model, window):
    with pytest.raises(ValueError, match="window must be"):
        model(window=window)


@both
def test_a_long_history_leaves_a_small_model(model):
    fitted = model().fit(np.random.default_rng(8).uniform(9, 11, size=200_000))
    assert fitted.next_interval == pytest.approx(10, abs=2)
    assert len(pickle.dumps(fitted)) < 2000
