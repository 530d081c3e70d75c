"""The chance of closing by age, against lifelines' Kaplan-Meier estimate."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter

from online_models import Backlog
from online_models.backlog.bugs import as_bugs
from online_models.backlog.life_table import LifeTable
from online_models.backlog.survival import Survival


def tracker(seed, bugs, periods, scale=6):
    """Young bugs are closed faster than old ones, and a good share is still open."""
    random = np.random.default_rng(seed)
    opened = random.integers(periods, size=bugs)
    closed = np.floor(opened + random.random(bugs) + scale * random.weibull(0.6, bugs))
    return opened, np.where(closed < periods, closed, np.nan)


def kaplan_meier(opened, closed, periods, ages, counts=None):
    ended = ~np.isnan(closed)
    lived = np.where(ended, closed, periods - 1) - opened
    return KaplanMeierFitter().fit(lived, ended, weights=counts).predict(ages).to_numpy()


@pytest.mark.parametrize("seed", range(3))
def test_a_life_table_with_a_band_for_each_age_is_kaplan_meier(seed):
    opened, closed = tracker(seed, 600, 40)
    counts = np.random.default_rng(seed).integers(1, 9, len(opened))
    ages, unpaused = np.arange(25.0), np.zeros(len(opened), dtype=bool)
    bands = np.arange(26.0)
    table = LifeTable.of(as_bugs(opened, closed, 40, counts), 40, (unpaused, unpaused), bands)
    survival = Survival(table.closed.sum(axis=0) / table.at_risk.sum(axis=0), bands)
    expected = kaplan_meier(opened, closed, 40, ages, counts)
    assert survival.still_open(ages) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_bands_smoothing_and_forgetting_move_the_curve_by_under_two_points(seed):
    opened, closed = tracker(seed, 40_000, 80)
    expected = kaplan_meier(opened, closed, 80, np.arange(60))
    assert Backlog().fit(opened, closed, 80).still_open(60) == pytest.approx(expected, abs=0.02)


def test_days_pooled_into_weeks_give_the_daily_curve_after_the_first_week():
    opened, closed = tracker(0, 40_000, 400, scale=42)
    expected = kaplan_meier(opened, closed, 400, np.arange(7, 300))
    curve = Backlog(period_days=1).fit(opened, closed, 400).still_open(300)
    assert curve[7:] == pytest.approx(expected, abs=0.02)


def test_newcomers_add_up_the_survival_curve():
    survival = Backlog().fit(*tracker(0, 2000, 80), 80)._fitted.evidence.habits.survival
    curve = survival.still_open(np.arange(200.0))
    assert survival.accumulated(np.arange(1.0, 201)) == pytest.approx(curve.cumsum() / curve[0])
