import math

import numpy as np
import pytest

from online_models import NoEstimate, laplace_trend, laplace_trend_times, recent_trend
from service.demo.histories import SYSTEM_TEST


@pytest.mark.parametrize(
    ("counts", "factor", "verdict"),
    [
        ([16, 6, 2], -3.5, "growth"),
        ([2, 6, 16], 3.5, "decay"),
        ([10, 8, 6], -1, "no_trend"),
        ([8, 8, 8], 0, "no_trend"),
    ],
)
def test_counts(counts, factor, verdict):
    trend = laplace_trend(counts)
    assert (trend.factor, trend.verdict) == (pytest.approx(factor), verdict)


def test_times_leave_out_a_failure_that_ends_the_observation():
    assert laplace_trend_times([1, 1, 1, 7]).factor == pytest.approx((0.2 - 0.5) * 6)
    assert laplace_trend_times([1, 1, 1], 7).factor == pytest.approx((0.2 - 0.5) * 6)


def test_a_constant_rate_is_called_a_trend_one_time_in_twenty():
    random = np.random.default_rng(7)
    for test, samples in (
        (laplace_trend, random.poisson(3, (2000, 30))),
        (laplace_trend_times, random.exponential(3, (2000, 30))),
    ):
        alarms = np.mean([test(sample).verdict != "no_trend" for sample in samples])
        assert alarms == pytest.approx(0.05, abs=3 * math.sqrt(0.05 * 0.95 / 2000))


@pytest.mark.parametrize("test", [laplace_trend, laplace_trend_times])
@pytest.mark.parametrize("history", [[], [4], [0, 0, 0]])
def test_undefined_trend_is_no_estimate(test, history):
    with pytest.raises(NoEstimate):
        test(history)


FALL = np.geomspace(20, 1, 30)


def test_the_recent_trend_of_a_system_test_that_rose_and_then_fell():
    assert recent_trend(SYSTEM_TEST).verdict == "growth"
    assert recent_trend(SYSTEM_TEST[:72]).verdict == "decay"


@pytest.mark.parametrize("relapse", [[60], [1000], [60, 1], [9, 11, 8, 12]])
def test_a_relapse_overturns_a_long_fall(relapse):
    counts = [*FALL.round(), *relapse]
    assert recent_trend(FALL.round()).verdict == "growth"
    trend = recent_trend(counts)
    assert trend.verdict == "decay"
    assert len(relapse) < trend.periods < len(FALL)


@pytest.mark.slow
@pytest.mark.parametrize("periods", [10, 100])
@pytest.mark.parametrize(("rate", "dispersion"), [(0.5, 1e-9), (50, 1e-9), (5, 0.25), (20, 1)])
def test_steady_series_seldom_have_a_recent_trend(periods, rate, dispersion):
    random = np.random.default_rng(0)
    series = random.poisson(rate * random.gamma(1 / dispersion, dispersion, (1000, periods)))
    assert np.mean([recent_trend(c).verdict != "no_trend" for c in series if c.any()]) <= 0.1


def test_the_recent_trend_allows_for_exposure():
    effort = np.arange(20, 0, -1)
    assert recent_trend(5 * effort).verdict == "growth"
    assert recent_trend(5 * effort, effort).factor == pytest.approx(0, abs=1e-9)
    assert recent_trend([50] * 20, effort).verdict == "decay"


def test_a_pause_is_part_of_the_stretch_and_no_part_of_the_trend():
    trend = recent_trend([9] * 6 + [0, 0, 500], [1] * 6 + [0] * 3)
    assert (trend.verdict, trend.periods) == ("no_trend", 9)


@pytest.mark.parametrize(("counts", "exposure"), [([4], None), ([0, 0], None), ([4, 5], [1, 0])])
def test_too_little_for_a_recent_trend(counts, exposure):
    with pytest.raises(NoEstimate, match="needs at least"):
        recent_trend(counts, exposure)
