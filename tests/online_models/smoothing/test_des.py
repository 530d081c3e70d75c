import math

import pytest

from online_models import DoubleExponentialSmoothing, NoEstimate


def test_starts_from_the_first_two_periods():
    with pytest.raises(NoEstimate, match="at least 2 complete periods, and has 1"):
        DoubleExponentialSmoothing().fit([9]).forecast()
    assert DoubleExponentialSmoothing().fit([9, 7]).parameters == {"level": 7, "trend": -2}


def test_floors_the_forecast_but_not_the_state():
    model = DoubleExponentialSmoothing().fit([10, 2, 0])
    assert model.parameters == pytest.approx({"level": -2.4, "trend": -7.64})
    assert model.forecast(2).mean.tolist() == [0, 0]


def test_a_floored_forecast_promises_nothing():
    model = DoubleExponentialSmoothing().fit([10, 2])
    assert model.forecast().reliability(1) is None
    with pytest.raises(NoEstimate, match="floored"):
        model.further_testing(0.99, 1)


def test_reliability_takes_the_forecast_as_the_rate():
    ahead = DoubleExponentialSmoothing().fit([6, 5]).forecast()
    assert ahead.reliability(0.25) == pytest.approx(math.exp(-1))


def test_further_testing_ends_where_the_requirement_is_met():
    model = DoubleExponentialSmoothing().fit([11, 10])
    assert model.further_testing(math.exp(-1), mission=0.5) == pytest.approx(7)
    assert model.forecast(8).mean[7] == pytest.approx(2)
    assert model.further_testing(0.5, mission=0.01) == 0


@pytest.mark.parametrize("history", [[5, 5], [5, 6]])
def test_further_testing_never_ends_without_a_falling_trend(history):
    assert DoubleExponentialSmoothing().fit(history).further_testing(0.9, 1) is None


@pytest.mark.parametrize(("reliability", "mission"), [(0, 1), (1, 1), (0.9, 0), (0.9, math.inf)])
def test_impossible_requirement_is_refused(reliability, mission):
    with pytest.raises(ValueError, match="must"):
        DoubleExponentialSmoothing().fit([6, 5]).further_testing(reliability, mission)


@pytest.mark.parametrize("setting", [{"alpha": 0}, {"alpha": "x"}, {"beta": -1}, {"beta": 1.1}])
def test_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        DoubleExponentialSmoothing(**setting)


def test_stored_format_stays_readable():
    stored = {"warm_up": 0, "level": 7.0, "trend": -2.0}
    assert DoubleExponentialSmoothing().fit([9, 7]).state() == stored
    assert DoubleExponentialSmoothing().restore(stored).forecast(2).mean.tolist() == [5, 3]


@pytest.mark.parametrize("damage", [{"level": None}, {"trend": math.nan}, {"warm_up": 3}])
def test_damaged_state_is_refused(damage):
    model = DoubleExponentialSmoothing()
    with pytest.raises(ValueError, match=next(iter(damage))):
        model.restore(model.state() | damage)
