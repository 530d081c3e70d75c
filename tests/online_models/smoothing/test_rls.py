import math
from fractions import Fraction

import numpy as np
import pytest

from online_models import RecursiveLeastSquares
from tests.published import GUO

HALVING = [512, 256, 128, 64, 32, 16, 8]


def printed_recursion(counts, forgetting):
    """Guo's equations (6) to (8), in exact arithmetic."""
    estimate = np.array([Fraction(0), Fraction(0)])
    covariance = np.eye(2, dtype=object) * Fraction(10**4)
    total = 0
    for count in counts:
        regressor = np.array([total, 1], dtype=object)
        total += int(count)
        gain = covariance @ regressor / (forgetting + regressor @ covariance @ regressor)
        estimate = estimate + gain * (total - regressor @ estimate)
        covariance = (covariance - np.outer(gain, regressor @ covariance)) / forgetting
    return [float(value) for value in estimate]


@pytest.mark.parametrize("forgetting", ["0.56", "0.95", "1"])
@pytest.mark.parametrize(
    "counts",
    [GUO[:2], GUO[:6], GUO[:60], [50_000_000, *GUO[:60]]],
    ids=["2 days", "6 days", "60 days", "total in the millions"],
)
def test_equals_the_printed_recursion_in_exact_arithmetic(counts, forgetting):
    found = RecursiveLeastSquares(float(forgetting)).fit(counts).parameters
    expected = printed_recursion(counts, Fraction(forgetting))
    assert [found["theta"], found["delta"]] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("earlier_total", [0, 30, 50_000_000])
def test_recovers_after_thousands_of_quiet_periods(earlier_total):
    model = RecursiveLeastSquares().fit([earlier_total, 5, 3] + [0] * 20_000)
    assert all(map(math.isfinite, model.state().values()))
    assert model.forecast().mean[0] < 1e-9
    assert model.forecast().reliability(1) is None
    model.update(5)
    assert 1 < model.forecast().mean[0] < 5
    for count in GUO[:98]:
        model.update(count)
    assert model.forecast(5).mean == pytest.approx(
        RecursiveLeastSquares().fit(GUO[:98]).forecast(5).mean
    )


def test_recovers_the_curve_behind_exact_counts():
    model = RecursiveLeastSquares().fit(HALVING)
    expected = {"theta": 0.5, "delta": 512, "a": 1024, "b": math.log(2)}
    assert model.parameters == pytest.approx(expected, rel=1e-3)
    assert model.remaining_failures == pytest.approx(8, rel=1e-2)
    assert model.cumulative_failures(2) == pytest.approx([1020, 1022], abs=0.02)
    assert model.time_to_next_failures(6) == pytest.approx(2, rel=1e-2)
    assert model.time_to_next_failures(9) is None


@pytest.mark.parametrize("counts", [HALVING[::-1], [4] * 100, [0] * 10])
def test_has_no_curve_without_decay(counts):
    model = RecursiveLeastSquares().fit(counts)
    assert set(model.parameters) == {"theta", "delta"}
    assert model.remaining_failures is None


def test_a_curve_already_overtaken_gives_no_remaining_failures():
    model = RecursiveLeastSquares().fit([10, 10, 10, 5, 0, 0, 0, 0, 0, 0, 0, 0, 3])
    assert model.parameters["a"] > 35
    overtaken = RecursiveLeastSquares().restore(model.state() | {"mean_lag": 100.0})
    assert overtaken.parameters["a"] < 38
    assert overtaken.remaining_failures is None


def test_explosive_theta_saturates_and_keeps_the_near_forecast():
    mean = RecursiveLeastSquares().fit(HALVING[::-1]).forecast(10_000).mean
    assert mean[0] == pytest.approx(1024, rel=1e-3)
    assert mean[-1] == 2.0**53


def test_stored_format_stays_readable():
    stored = {
        "warm_up": 0,
        "total": 100.0,
        "weight": 2.0,
        "mean_count": 10.0,
        "mean_lag": 12.0,
        "spread": 8.0,
        "co_spread": -4.0,
    }
    model = RecursiveLeastSquares().restore(stored)
    assert model.state() == stored
    assert model.forecast(2).mean.tolist() == [4, 2]


@pytest.mark.parametrize("damage", [{"spread": 0}, {"total": "9"}, {"mean_lag": math.inf}])
def test_damaged_state_is_refused(damage):
    model = RecursiveLeastSquares()
    with pytest.raises(ValueError, match=next(iter(damage))):
        model.restore(model.state() | damage)


@pytest.mark.parametrize("forgetting", [0, 1.01, math.nan])
def test_bad_forgetting_is_refused(forgetting):
    with pytest.raises(ValueError, match="forgetting"):
        RecursiveLeastSquares(forgetting)
