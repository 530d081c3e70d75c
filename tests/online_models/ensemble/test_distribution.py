"""The ensemble's answers agree with one another, at any scale."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from online_models import Ensemble, forecast

_RANDOM = np.random.default_rng(3)
HISTORIES = {
    "one period": [3],
    "quiet": [0] * 300,
    "sparse": _RANDOM.poisson(0.2, 80),
    "flat": _RANDOM.poisson(6, 80),
    "hundreds": _RANDOM.poisson(300, 40),
    "billions": _RANDOM.poisson(5e9 * _RANDOM.gamma(20, 1 / 20, 40)),
    "decaying": _RANDOM.poisson(200 * 0.9 ** np.arange(40)),
    "rising": _RANDOM.poisson(2 * 1.1 ** np.arange(40)),
    "weekdays": _RANDOM.poisson([9, 9, 9, 9, 9, 1, 1] * 10),
    "bursts": _RANDOM.poisson(([2] * 19 + [80]) * 4 + [2] * 5),
}


@pytest.fixture(scope="module", params=HISTORIES)
def ensemble(request):
    return Ensemble().fit(HISTORIES[request.param])


@pytest.mark.slow
@pytest.mark.parametrize("probability", [0.001, 0.05, 0.5, 0.95, 0.999])
def test_a_quantile_is_the_least_count_with_that_probability(ensemble, probability):
    prediction = ensemble.forecast(10_000)
    quantiles = prediction.quantile(probability)
    for period in (1, 6, 182, 183, 190, 10_000):
        count = quantiles[period - 1]
        assert count.is_integer()
        assert prediction.probability_at_most(count, period, period) >= probability - 1e-12
        assert prediction.probability_at_most(count - 1, period, period) < probability + 1e-12


def test_results_do_not_depend_on_the_horizon(ensemble):
    short, long = ensemble.forecast(3), ensemble.forecast(10_000)
    assert short.mean.tolist() == long.mean[:3].tolist()
    assert short.quantile(0.9).tolist() == long.quantile(0.9)[:3].tolist()
    assert short.probability_at_most(7, 2, 3) == long.probability_at_most(7, 2, 3)
    assert short.reliability(500) == long.reliability(500)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flat", "weekdays", "bursts"])
@pytest.mark.parametrize(("first", "last"), [(1, 1), (3, 6), (180, 191)])
def test_the_distribution_of_a_total_has_the_sum_of_the_means(name, first, last):
    prediction = forecast(HISTORIES[name], last)
    limits = np.unique(np.geomspace(1, 20_000, 500).astype(int)) - 1
    above = [1 - prediction.probability_at_most(limit, first, last) for limit in limits]
    mean = np.interp(np.arange(20_000), limits, above).sum()
    assert mean == pytest.approx(prediction.mean[first - 1 :].sum(), rel=0.002)


def test_reliability_falls_with_the_mission_and_is_never_certain(ensemble):
    prediction = ensemble.forecast()
    chances = [prediction.reliability(mission) for mission in np.geomspace(1e-4, 20_000, 40)]
    assert np.diff(chances).max() < 1e-15
    assert 0 <= chances[-1] <= chances[0] <= prediction.reliability(1e-300) < 1
    assert prediction.reliability(1) == prediction.probability_at_most(0)


def test_the_rest_of_a_period_grows_safer_as_it_runs_out():
    prediction = forecast(HISTORIES["flat"], 4)
    chances = [prediction.probability_at_most(0, elapsed=e) for e in (0, 0.5, 0.9, 1 - 1e-9)]
    assert chances == sorted(set(chances))
    assert chances[-1] == pytest.approx(1)
    almost_over = prediction.probability_at_most(18, 1, 4, elapsed=1 - 1e-9)
    assert almost_over == pytest.approx(prediction.probability_at_most(18, 2, 4))


def middle_range(prediction, first, last):
    limits = np.arange(0, 1000 * (last - first + 1), last - first + 1)
    chances = [prediction.probability_at_most(limit, first, last) for limit in limits]
    return np.ptp(np.interp([0.1, 0.9], chances, limits))


@pytest.mark.slow
def test_totals_share_the_doubt_about_the_rate_and_widen_with_the_horizon():
    random = np.random.default_rng(4)
    wandering = random.poisson(200 * np.exp(np.cumsum(random.normal(0, 0.06, 60))))
    prediction = forecast(wandering, 40)
    near, far = middle_range(prediction, 1, 9), middle_range(prediction, 32, 40)
    # Nine independent periods would be only three times as wide as one.
    assert near > 5 * middle_range(prediction, 1, 1)
    assert far > 1.3 * near


@pytest.mark.slow
@given(st.lists(st.sampled_from([0, 0, 1, 7, 10**4, 10**10, 1e300]), min_size=1, max_size=40))
def test_wild_histories_give_finite_ordered_answers(history):
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        ensemble = Ensemble()
        for count in history:
            ensemble.update(count)
        prediction = ensemble.forecast(9)
        low, high = prediction.quantile(0.05), prediction.quantile(0.95)
    assert np.isfinite([*prediction.mean, *high, *prediction.errors.values()]).all()
    assert (prediction.mean > 0).all()
    assert (low <= high).all()
    assert 0 <= prediction.reliability(2.5) < 1
