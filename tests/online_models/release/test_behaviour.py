"""What the release forecast makes of simulated projects."""

import numpy as np
import pytest

from benchmarks.release_stubborn import CONFIDENCE, simulate
from online_models.release import forecast_release

APART = 26


def regular_project(shape, age, seed, earlier=5):
    """Releases that all follow `shape`. The one to forecast is 9.0."""
    random, versions = np.random.default_rng(seed), {}
    for index, label in enumerate([*range(1, earlier + 1), 9]):
        ages = np.arange(earlier * APART + age) - index * APART + 0.5
        versions[f"{label}.0"] = random.poisson(np.where(ages > 0, shape(np.abs(ages)), 0))
    return versions


def hump(ages):
    return 4 * (ages < 24) + 25 * np.exp(-((ages - 12) ** 2) / 30)


@pytest.mark.parametrize("seed", range(3))
def test_it_expects_the_rise_peak_and_fade_of_earlier_releases(seed):
    mean = forecast_release(regular_project(hump, 3, seed), "9.0", 30).mean
    assert 5 <= mean.argmax() <= 12
    assert mean.max() > 1.5 * mean[0]
    assert mean[-1] < mean.max() / 3


@pytest.mark.parametrize("seed", range(3))
def test_the_same_start_lasts_longer_where_earlier_releases_did(seed):
    totals = []
    for lifetime in (4, 30):
        versions = regular_project(lambda ages, t=lifetime: 20 * np.exp(-ages / t), 2, seed)
        versions["9.0"][-2:] = 18, 16
        totals.append(forecast_release(versions, "9.0", 16).mean[12:].sum())
    assert totals[1] > 2 * totals[0]


def test_a_busy_successor_hastens_the_fade():
    versions = {"1.0": [9, 5, 2, 1, 0, 0, 0, 0], "2.0": [0, 0, 6, 8, 7, 6, 5, 5]}
    newcomer = [0, 0, 0, 0, 0, 4, 9, 12]
    followed = forecast_release(versions | {"3.0": newcomer}, "2.0", 16)
    unlabelled = forecast_release(versions | {"": newcomer}, "2.0", 16)
    assert followed.mean[-1] < 0.8 * unlabelled.mean[-1]


@pytest.mark.slow
@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("course", ["flat", "rising"])
def test_the_decline_gives_way_for_a_release_that_does_not_calm_down(course, alone):
    for age in (4, 13, 26):
        assert simulate(course, age, alone, runs=12)[:, 1].mean() < CONFIDENCE
    ratio, chance, _ = simulate(course, 52, alone, runs=12).mean(axis=0)
    assert ratio > 0.75
    assert chance < 1 / 3


@pytest.mark.parametrize("earlier", [0, 5])
def test_a_run_above_the_forecast_is_an_overrun_until_it_ends(earlier):
    def overrun(*latest):
        versions = regular_project(lambda ages: 30 * np.exp(-ages / 8), 20, 0, earlier)
        versions["9.0"][-len(latest) :] = latest
        return forecast_release(versions, "9.0").overrun

    assert overrun(0, 20, 25, 30, 35) == 4
    assert overrun(0, 20, 25, 30, 0) == 0
    assert overrun(0, 0, 200) == 0


@pytest.mark.parametrize("earlier", [0, 5])
def test_a_release_that_fades_as_usual_seldom_overruns(earlier):
    projects = [
        regular_project(lambda ages: 30 * np.exp(-ages / 8), 6 + seed % 20, seed, earlier)
        for seed in range(60)
    ]
    assert np.mean([forecast_release(p, "9.0").overrun > 0 for p in projects]) <= 0.1


def test_an_overrun_by_day_survives_quiet_weekends():
    weeks = [3, 3, 2, 2, 1, 1, 0, 4, 6, 8, 10]
    days = np.outer(weeks, [1, 1, 1, 1, 1, 0, 0]).ravel()
    assert forecast_release({"": days}, "", period_days=1).overrun == 4 * 7


def test_by_day_it_learns_the_weekend():
    days = np.tile([6, 6, 6, 6, 6, 0, 0], 8)[:-3]
    friday, saturday, sunday, monday = forecast_release({"": days}, "", 4, period_days=1).mean
    assert max(saturday, sunday) < min(friday, monday) / 2


@pytest.mark.parametrize("earlier", [0, 5])
def test_days_weeks_and_months_tell_the_same_story(earlier):
    weekly = regular_project(
        lambda ages: 40 * np.exp(-ages / 15), 22 + 2 * (not earlier), 0, earlier
    )
    random = np.random.default_rng(0)
    daily = {k: random.multinomial(row, [1 / 7] * 7).ravel() for k, row in weekly.items()}
    monthly = {k: row.reshape(-1, 4).sum(axis=1) for k, row in weekly.items()}
    by_week = forecast_release(weekly, "9.0", 12).mean.sum()
    by_day = forecast_release(daily, "9.0", 84, period_days=1).mean.sum()
    by_month = forecast_release(monthly, "9.0", 3, period_days=28).mean.sum()
    assert [by_day, by_month] == pytest.approx([by_week] * 2, rel=0.5)
