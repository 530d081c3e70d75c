"""The backlog model, through its public interface."""

import pickle
import tracemalloc
from math import inf, nan

import numpy as np
import pytest

from online_models import Backlog, NoEstimate, forecast_backlog


def queue(seed, rate, life, periods):
    """Poisson arrivals and exponential lives, with the closings that are yet to come."""
    random = np.random.default_rng(seed)
    opened = np.repeat(np.arange(periods), random.poisson(rate, periods))
    lives = random.exponential(life, len(opened))
    return opened, np.floor(opened + random.random(len(opened)) + lives)


def tracker(seed=0, rate=4, life=5, periods=40):
    opened, closed = queue(seed, rate, life, periods)
    return opened, np.where(closed < periods, closed, nan)


def numbers(ahead):
    chances = [ahead.probability_at_most(k, ahead.horizon) for k in (0, 5, 20, 60)]
    return [*ahead.mean, *ahead.quantile(0.1), *ahead.quantile(0.9), *chances]


def test_open_includes_the_open_period_and_history_does_not():
    model = Backlog().fit([0, 0, 1, 3, 3], [1, 3, nan, 3, nan], 3, counts=[2, 3, 5, 7, 11])
    assert model.history.tolist() == [5, 8, 8]
    assert model.open == 16


def test_now_is_a_fact_and_the_next_instant_is_close_to_it():
    ahead = forecast_backlog([0, 1, 2], [1, nan, nan], 2, counts=[4, 3, 2], elapsed=0.4)
    assert [ahead.probability_at_most(limit, 0.4) for limit in (4, 5)] == [0, 1]
    assert 0 < ahead.probability_at_most(4, 0.4001) < 0.01
    assert 0.99 < ahead.probability_at_most(5, 0.4001) < 1


@pytest.mark.parametrize("opened_in", [0, 20, 39, 40])
def test_176_blockers_are_not_gone_by_tomorrow_even_for_a_fast_team(opened_in):
    opened, closed = tracker(life=1)
    counts = [*np.ones(len(opened)), 176]
    ahead = forecast_backlog([*opened, opened_in], [*closed, nan], 40, counts=counts, elapsed=0.5)
    assert ahead.probability_at_most(0, at=0.5 + 1 / 7) < 0.001


@pytest.mark.parametrize(("period_days", "periods"), [(1, 1), (1, 90), (7, 1), (7, 60), (30, 6)])
def test_a_team_that_never_closed_a_bug_is_not_expected_to_start(period_days, periods):
    opened = np.arange(176) % periods
    ahead = forecast_backlog(opened, [nan] * 176, periods, 12, period_days=period_days)
    assert (ahead.mean > 176).all()
    assert ahead.probability_at_most(0, at=12) < 0.001


def test_an_empty_backlog_is_likely_but_never_certain_to_stay_so():
    ahead = forecast_backlog([0, 1], [0, 2], 200, 52)
    assert 0.5 < ahead.probability_at_most(0, 52) < ahead.probability_at_most(0, 1) < 1
    assert ahead.probability_at_most(1e30, 1) < 1
    assert ahead.probability_at_most(-1, 1) == 0


def test_old_bugs_are_expected_to_outlast_young_ones():
    opened, closed = tracker(life=1)

    def left_after_a_month(opened_in):
        return forecast_backlog([*opened, *[opened_in] * 5], [*closed, *[nan] * 5], 40, 4).mean[3]

    assert left_after_a_month(0) > left_after_a_month(39) + 2


def test_closing_a_bug_in_the_open_period_raises_the_chance():
    opened, closed = tracker()
    before = forecast_backlog(opened, closed, 40, elapsed=0.5)
    limit = np.isnan(closed).sum()
    closed[np.isnan(closed).argmax()] = 40
    after = forecast_backlog(opened, closed, 40, elapsed=0.5)
    assert after.probability_at_most(limit) > before.probability_at_most(limit)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_one_more_bug_in_the_open_period_never_raises_a_chance(seed):
    random = np.random.default_rng(seed)
    periods = int(random.integers(1, 40))
    opened, closed = tracker(seed, random.uniform(0.2, 8), random.uniform(0.3, 30), periods)
    size, fresh = random.choice([1, 1, 40, 10**9]), random.choice([0, 1, 7, 990, 10**6])
    settings = {
        "period_days": float(random.choice([1, 7, 30])),
        "elapsed": random.random(),
        "exposure_ahead": random.choice([0, 0.3, 1, 1], 3),
    }

    def with_fresh(still_open, closed_again):
        counts = [*np.full(len(opened) + 1, size), still_open, closed_again]
        entries = [*opened, 0, periods, periods], [*closed, nan, nan, periods]
        return forecast_backlog(*entries, periods, 6, counts=counts, **settings)

    before, *afters = with_fresh(fresh, 0), with_fresh(fresh + 1, 0), with_fresh(fresh, 1)
    limits = {0, 1, 10**15, *(before.quantile(p)[i] for p in (0.01, 0.5, 0.9999) for i in (0, 5))}
    for at in (settings["elapsed"], 1, random.uniform(1, 6), 6):
        for limit in limits:
            worst = max(after.probability_at_most(limit, at) for after in afters)
            assert worst <= before.probability_at_most(limit, at) + 1e-12


@pytest.mark.parametrize("size", [1, 10**9])
def test_a_chance_does_not_depend_on_what_was_asked_before(size):
    fresh, used = (
        forecast_backlog([0, 1, 3, 5], [2, nan, nan, nan], 5, 9, counts=[size] * 4) for _ in "12"
    )
    for at, limit in enumerate(used.quantile(0.3), 1):
        assert fresh.probability_at_most(limit, at) == used.probability_at_most(limit, at) >= 0.3


@pytest.mark.slow
def test_no_chance_rises_where_more_bugs_coarsen_the_rounding():
    def chances(fresh):
        ahead = forecast_backlog([0, 0, 5], [1, nan, nan], 5, counts=[9, 3, fresh], elapsed=0.5)
        return [ahead.probability_at_most(limit) for limit in range(0, 400, 9)]

    assert np.diff([chances(fresh) for fresh in range(0, 700, 3)], axis=0).max() <= 1e-12


@pytest.mark.parametrize("rate", [0.3, 4, 200])
def test_mean_quantiles_and_chances_describe_one_distribution(rate):
    opened, closed = tracker(rate=rate, periods=41)
    ahead = forecast_backlog(opened, closed, 40, 4, elapsed=0.8)
    limits = np.arange(ahead.quantile(0.99999)[3] + 1)
    chances = np.array([ahead.probability_at_most(limit, 4) for limit in limits])
    assert np.diff(chances).min() >= -1e-12
    assert (1 - chances).sum() == pytest.approx(ahead.mean[3], rel=0.01)
    for level in (0.05, 0.5, 0.95):
        assert ahead.quantile(level)[3] == np.argmax(chances >= level)


def test_order_counts_and_pickling_change_no_number():
    opened, closed = tracker()
    expected = numbers(forecast_backlog(opened, closed, 40, 5))
    order = np.random.default_rng(1).permutation(len(opened))
    assert numbers(forecast_backlog(opened[order], closed[order], 40, 5)) == expected
    pairs, counts = np.unique([opened, np.nan_to_num(closed, nan=-1)], axis=1, return_counts=True)
    model = Backlog().fit(pairs[0], np.where(pairs[1] < 0, nan, pairs[1]), 40, counts=counts)
    assert numbers(pickle.loads(pickle.dumps(model)).forecast(5)) == expected


def test_the_fitted_model_does_not_grow_with_the_bugs():
    few, many = (len(pickle.dumps(Backlog().fit(*tracker(rate=r), 40))) for r in (1, 1000))
    assert few == many


def test_billions_of_bugs_are_forecast_in_proportion():
    opened, closed = tracker()
    millions, billions = (
        forecast_backlog(opened, closed, 40, 4, counts=np.full(len(opened), size))
        for size in (10**6, 10**9)
    )
    assert billions.mean == pytest.approx(1000 * millions.mean, rel=0.01)
    assert billions.quantile(0.9) == pytest.approx(1000 * millions.quantile(0.9), rel=0.02)


def test_the_longest_horizon_needs_little_memory_and_agrees_with_a_short_one():
    model = Backlog().fit(*tracker(), 40)
    tracemalloc.start()
    try:
        ahead = model.forecast(10_000)
        chance = ahead.probability_at_most(model.open, 10_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10e6
    assert 0 < chance < 1
    assert np.isfinite(ahead.mean).all()
    assert ahead.mean[:3] == pytest.approx(model.forecast(3).mean)


@pytest.mark.parametrize("period_days", [1, 7])
def test_bugs_opened_and_closed_in_a_pause_teach_nothing(period_days):
    opened, closed = tracker()
    settings = {"exposure": np.arange(40) != 37, "period_days": period_days}
    quiet = forecast_backlog(opened, closed, 40, 4, **settings)
    busy = forecast_backlog([*opened, *[37] * 99], [*closed, *[37] * 99], 40, 4, **settings)
    assert numbers(busy) == numbers(quiet)


def test_a_quiet_pause_is_not_taken_for_fewer_arrivals():
    opened, closed = tracker(rate=10, life=1e9)
    before = forecast_backlog(opened, closed, 40, 8).mean[7] - len(opened)
    paused = forecast_backlog(opened, closed, 60, 8, exposure=np.arange(60) < 40)
    watched = forecast_backlog(opened, closed, 60, 8)
    assert paused.mean[7] - len(opened) == pytest.approx(before, rel=0.05)
    assert watched.mean[7] - len(opened) < before / 2


def test_half_the_exposure_means_twice_the_arrivals():
    opened, closed = tracker(rate=10, life=1e9, periods=200)
    whole, half = (
        forecast_backlog(opened, closed, 200, 4, exposure=[share] * 200).mean[3] - len(opened)
        for share in (1, 0.5)
    )
    assert half / whole == pytest.approx(2, rel=0.2)


def test_a_pause_ahead_puts_the_forecast_off_by_its_length():
    model = Backlog().fit(*tracker(), 40)
    plain, paused = model.forecast(3), model.forecast(6, exposure_ahead=[0, 0.5, 0, 0.5])
    assert paused.mean[0] == pytest.approx(model.open)
    assert 0.99 < paused.probability_at_most(model.open, 1) < 1
    assert paused.mean[3:] == pytest.approx(plain.mean)
    assert paused.probability_at_most(15, 4.5) == pytest.approx(plain.probability_at_most(15, 1.5))


@pytest.mark.parametrize("period_days", [1, 28])
def test_days_and_months_agree_with_weeks(period_days):
    opened, closed = tracker(rate=2, life=40, periods=728)

    def in_twelve_weeks(days):
        entries = opened // days, closed // days
        return forecast_backlog(*entries, 728 // days, 84 // days, period_days=days).mean[-1]

    assert in_twelve_weeks(period_days) == pytest.approx(in_twelve_weeks(7), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "life"), [(0.5, 4), (3, 3), (150, 5), (40, 1e6)])
def test_a_steady_team_gets_no_false_comfort(rate, life):
    """The 95% bound may be broken one time in twenty; 8 of 40 would be a one-in-1,000 event."""
    broken = 0
    for seed in range(40):
        opened, closed = queue(seed, rate, life, 72)
        known = opened < 60
        ahead = forecast_backlog(opened[known], np.where(closed < 60, closed, nan)[known], 60, 12)
        broken += ahead.probability_at_most((closed >= 72).sum() - 1, 12) >= 0.95
    assert broken < 8


def test_one_week_of_history_is_not_taken_for_a_steady_rate():
    def width(periods):
        opened = np.arange(periods)
        ahead = forecast_backlog(opened, [nan] * periods, periods, 4, counts=[50] * periods)
        return ahead.quantile(0.95)[3] - ahead.quantile(0.05)[3]

    assert width(1) > 1.5 * width(30)


def test_it_beats_its_peers_on_real_trackers_and_is_calibrated(run_scorer):
    result = run_scorer("score_backlog.py")
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"opened": [0], "closed": [nan], "periods": 0}, "needs a complete period"),
        ({"opened": [], "closed": []}, "no bug has been opened"),
        ({"counts": [0, 0]}, "no bug has been opened"),
        ({"exposure": [0, 0]}, "every complete period was paused"),
        ({"counts": [1e16, 1]}, "too large"),
    ],
)
def test_no_estimate_says_why(arguments, reason):
    with pytest.raises(NoEstimate, match=reason):
        forecast_backlog(**{"opened": [0, 1], "closed": [1, nan], "periods": 2} | arguments)


def test_a_failed_fit_leaves_no_earlier_fit_behind():
    model = Backlog().fit([0], [nan], 1)
    with pytest.raises(NoEstimate):
        model.fit([], [], 1)
    with pytest.raises(NoEstimate, match="not been fitted"):
        model.forecast()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("opened", bad) for bad in ([0, 3], [-1, 0], [0, 0.5], [0, nan], [[0, 1]], ["a", "b"])),
        ("opened", np.array(["2026-01-01", "2026-01-02"], dtype="datetime64[D]")),
        *(("closed", bad) for bad in ([1], [1, 0], [1, 3], [1, inf], [1, 1.5])),
        *(("counts", bad) for bad in ([1], [1, -1], [1, 0.5], [1, nan])),
        *(("periods", bad) for bad in (-1, 2.5, 10**9)),
        *(("exposure", bad) for bad in ([1], [1, 2], [1, nan], 1)),
        *(("exposure_ahead", bad) for bad in ([-1], [2], [nan])),
        *(("elapsed", bad) for bad in (-0.1, 1, nan, None)),
        *(("period_days", bad) for bad in (0, nan, inf, "7")),
        *(("horizon", bad) for bad in (0, 1.5, 10_001)),
    ],
)
def test_bad_input_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} ") as refusal:
        forecast_backlog(**{"opened": [0, 1], "closed": [1, nan], "periods": 2, name: value})
    assert not isinstance(refusal.value, NoEstimate)


def test_bad_questions_are_refused_by_name():
    ahead = forecast_backlog([0], [nan], 1, horizon=2, elapsed=0.5)
    for at in (0.4, 2.1, nan):
        with pytest.raises(ValueError, match=r"^at must be from 0\.5"):
            ahead.probability_at_most(0, at)
    with pytest.raises(ValueError, match=r"^limit"):
        ahead.probability_at_most(nan)
    with pytest.raises(ValueError, match=r"^probability"):
        ahead.quantile(1)
