import math

import numpy as np
import pytest

from online_models import NoEstimate, laplace_trend, laplace_trend_times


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
