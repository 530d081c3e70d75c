"""The one answer from all the growth curves."""

import itertools
import math
import pickle

import numpy as np
import pytest

from benchmarks.curves_coverage import NOISES, WITHOUT_GROWTH, simulate
from online_models import CURVE_MODELS, NoEstimate, fit_curves, fit_curves_to_times
from tests import musa

pytestmark = pytest.mark.filterwarnings("error")

FALL = [30, 24, 15, 13, 8, 6, 3, 3, 1, 1, 0, 1]


def system_1():
    return fit_curves_to_times(musa.intervals("sys1"), musa.open_interval("sys1"))


@pytest.fixture(scope="module", params=["counts", "times"])
def average(request):
    return (fit_curves(FALL) if request.param == "counts" else system_1()).average


@pytest.mark.slow
def test_intervals_hold_in_simulation():
    random, shapes = np.random.default_rng(0), ("exponential", "delayed S", "lognormal")
    cases = itertools.product(shapes, (200, 2000), (0.85, 0.97), NOISES)
    answered = [each for case in cases if (each := simulate(*case, random))[0]]
    assert len(answered) >= 30
    for outcomes in zip(*answered, strict=True):
        actual, value, low, high = np.array(outcomes).T
        # At 90%, fewer than three in four would hold in under 1% of such samples.
        assert np.mean((low <= actual) & (actual <= high)) >= 0.75
        assert np.median(np.abs(np.log((value + 1) / (actual + 1)))) < math.log(3)


def test_histories_without_growth_seldom_get_an_answer():
    random, answers = np.random.default_rng(0), 0
    for rates, noise in [*itertools.product(WITHOUT_GROWTH.values(), ("Poisson", "bursts"))] * 25:
        try:
            CURVE_MODELS["curve_average"]().fit(NOISES[noise](8 * rates, random))
            answers += 1
        except NoEstimate:
            pass
    assert answers <= 15


@pytest.mark.parametrize(
    ("counts", "exposure", "reason"),
    [
        ([5] * 30, None, "no reliability growth"),
        ([64, 32, 16, 8, 4, 2], [32, 16, 8, 4, 2, 1], "no reliability growth"),
        ([*FALL, 0, 1, 14], None, "rising again"),
        ([7, 1], None, "3 complete periods"),
    ],
)
def test_no_answer_says_why(counts, exposure, reason):
    fits = fit_curves(counts, exposure)
    assert fits.average is None and reason in fits.reason


def test_growth_is_seen_after_a_long_quiet_start():
    assert fit_curves([0] * 100 + FALL).average.remaining_failures < 20


def test_wild_curves_do_not_carry_the_value_away():
    fits = fit_curves(musa.daily_counts("sys1"))
    singles = [fit.remaining_failures for fit in fits.curves.values() if fit.remaining_failures]
    low, high = fits.average.remaining_interval()
    assert low <= round(min(singles)) <= 1 and 400 < max(singles) <= high
    assert 1 <= fits.average.remaining_failures < 136


def test_an_endless_curve_that_fits_as_well_leaves_no_upper_bound():
    fits = system_1()
    assert next(iter(fits.curves)) in ("musa_okumoto", "geometric")
    low, high = fits.average.remaining_interval()
    assert 0 < low < fits.average.remaining_failures < high == math.inf
    assert fits.average.chance_of_no_end > 0.05
    assert fits.average.failures_interval(10_000).high < 50


def test_a_finished_history_has_a_small_bounded_answer():
    average = fit_curves([2**k for k in range(12, -1, -1)] + [0] * 6).average
    assert average.remaining_failures == 0 and average.remaining_interval().high <= 3


def test_bursts_widen_the_interval():
    means = 60 * np.exp(-np.arange(16) / 6)
    smooth = fit_curves(means.round()).average
    bursty = fit_curves((means * np.resize([1.6, 0.4, 0.4, 1.6], 16)).round()).average
    assert smooth.dispersion == 1 and bursty.dispersion > 4
    assert np.ptp(bursty.intensity_interval()) > 1.5 * np.ptp(smooth.intensity_interval())


def test_counts_of_failures_agree_with_each_other_and_with_their_times(average):
    ahead = [average.failures_in(share * average.length) for share in (0.01, 0.1, 1, 100)]
    remaining = int(average.remaining_failures)
    assert [*ahead, remaining] == sorted([*ahead, remaining])
    assert average.failures_interval(average.length).high <= average.remaining_interval().high
    wait = average.time_to_next_failures(remaining)
    assert average.failures_in(0.999 * wait) < remaining == average.failures_in(1.001 * wait)
    assert average.time_to_next_failures(remaining + 1) is None
    assert average.mean_value([0, average.length]) == pytest.approx([0, average.failures])
    assert sum(average.weights.values()) == pytest.approx(1)


def test_further_testing_is_zero_exactly_when_the_goal_is_met(average):
    mission = average.length / 100
    chance = average.reliability(mission)
    assert chance == pytest.approx(math.exp(-average.intensity * mission), abs=0.05)
    assert average.further_testing(chance - 1e-6, mission) == 0
    assert (
        0 < average.further_testing(chance + 0.01, mission) < average.further_testing(0.99, mission)
    )
    assert average.testing_to_intensity(1.001 * average.intensity) == 0
    wait = average.testing_to_intensity(average.intensity / 2)
    assert average.intensity_at([average.length + wait])[0] == pytest.approx(
        average.intensity / 2, rel=0.02
    )


def test_the_forecast_is_the_same_distribution():
    average = fit_curves(FALL).average
    ahead, high = average.forecast(6), average.failures_interval(6).high
    assert ahead.probability_at_most(high - 1, 1, 6) < 0.95 <= ahead.probability_at_most(high, 1, 6)
    assert ahead.probability_at_most(0) == pytest.approx(average.reliability(1))
    assert ahead.quantile(0.95)[0] == average.failures_interval(1).high


def test_is_deterministic_small_and_picklable():
    fits = system_1()
    said = fits.average.remaining_interval(0.5), fits.average.intensity
    stored = pickle.dumps(fits)
    for other in (system_1().average, pickle.loads(stored).average):
        assert (other.remaining_interval(0.5), other.intensity) == said
    assert len(stored) < 50_000
