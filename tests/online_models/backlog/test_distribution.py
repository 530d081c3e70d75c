"""The two parts of the backlog's distribution, against scipy and against simulation."""

import numpy as np
import pytest
from scipy import stats

from online_models.backlog.newcomers import Newcomers
from online_models.backlog.survivors import PACE_WEIGHTS, paces, staying_open, survivors

HAZARDS = np.array([[0.9, 0.3, 0.05]])
PACE = paces(np.array([0.6]), np.array([0.3]))


@pytest.mark.parametrize("counts", [(1, 0, 1), (5, 9, 3), (20, 10, 8), (900, 300, 4000)])
def test_survivors_match_a_simulation(counts):
    random = np.random.default_rng(0)
    pace = random.choice(len(PACE_WEIGHTS), 50_000, p=PACE_WEIGHTS)
    drawn = random.binomial(counts, staying_open(HAZARDS, PACE)[0, pace]).sum(axis=1)
    values, chances = survivors(np.array([counts], dtype=float), HAZARDS, PACE)
    assert chances.sum() == pytest.approx(1)
    for limit in np.quantile(drawn, [0.05, 0.25, 0.5, 0.75, 0.95]):
        assert chances[values <= limit].sum() == pytest.approx(np.mean(drawn <= limit), abs=0.03)


@pytest.mark.parametrize("young", [3, 60])
def test_one_stuck_bug_bounds_the_chance_of_none_however_fast_the_rest_go(young):
    hazards = np.array([[9.0, 0.01]])
    values, chances = survivors(np.array([[young, 1.0]]), hazards, PACE)
    stuck_is_closed = PACE_WEIGHTS @ (1 - staying_open(hazards, PACE)[0, :, 1])
    assert 0 < chances[values == 0].sum() <= stuck_is_closed


@pytest.mark.parametrize(("mean", "fresh"), [(0.2, 0), (6, 9), (900, 40), (30, 5000)])
def test_newcomers_match_scipy_and_round_only_towards_more_bugs(mean, fresh):
    shape, staying, weights = 3.0, np.array([0.2, 0.7]), np.array([0.4, 0.6])
    newcomers = Newcomers.of(mean, shape, fresh, staying, weights)
    left = np.arange(fresh + 1)
    chances = stats.binom.pmf(left[:, None], fresh, staying) @ weights

    def exact(limits):
        return stats.nbinom.cdf(limits[:, None] - left, shape, shape / (shape + mean)) @ chances

    limits = np.linspace(0, 3 * mean + fresh, 12).round()
    ours, rounding = newcomers.at_most(limits), 2 * (newcomers.step - 1)
    assert (ours <= exact(limits) + 1e-9).all()
    assert (ours >= exact(limits - rounding) - 1e-9).all()
