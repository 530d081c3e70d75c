"""The chance of getting down to a limit."""

import pickle
from math import nan

import numpy as np
import pytest

from online_models import Backlog, forecast_backlog
from online_models.backlog.bugs import as_lists
from online_models.backlog.clearing import FlowTerms, ReleaseTerms
from online_models.backlog.clearing_coefficients import FLOW, RELEASE
from online_models.backlog.earlier import Record

OPENED, CLOSED = [0, 0, 1, 3, 4, 6, 7], [1, nan, 2, 5, nan, 6, nan]
CLEARED = ([0, 1, 3, 4, 6, 8], [2, 4, 5, 7, 9, 10], 11)
STUCK = ([0, 1, 3, 4, 6, 8], [nan, 2, 4, 5, 7, 9], 11)
UNTOUCHED = ([0, 1, 3, 4, 6, 8], [nan] * 6, 11)


def within_eight_weeks(earlier):
    return forecast_backlog(OPENED, CLOSED, 8, 8, earlier=earlier).probability_down_to(0, by=8)


def record(*lists, period_days=7):
    return Record.of(as_lists(lists), period_days)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_it_never_falls_with_time_or_limit_and_is_never_below_the_chance_on_the_day(seed):
    random = np.random.default_rng(seed)
    periods, elapsed = int(random.integers(2, 60)), random.choice([0, 0.4])
    opened = random.integers(periods + 1, size=round(4 ** (1 + seed * 0.7)))
    closed = opened + np.floor(random.lognormal(random.uniform(-1, 3), 1.3, len(opened)))
    closed[closed > periods] = closed[0] = nan
    model = Backlog(period_days=(1, 7, 30)[seed % 3])
    model.fit(opened, closed, periods, earlier=[STUCK] * 20 * (seed % 2))
    ahead = model.forecast(30, elapsed=elapsed)
    times = elapsed + np.append(0, np.geomspace(1e-4, 29, 25))
    limits = sorted({-1, 0, 1, model.open // 2, model.open - 1, model.open})
    down_to, on_the_day = (
        np.array([[chance(limit, time) for time in times] for limit in limits])
        for chance in (ahead.probability_down_to, ahead.probability_at_most)
    )
    assert np.diff(down_to, axis=0).min() >= 0 and np.diff(down_to, axis=1).min() >= -1e-12
    assert (down_to >= on_the_day).all()
    assert (down_to[0] == 0).all() and (down_to[np.array(limits) >= model.open] == 1).all()
    assert down_to[1, 0] == 0 and 0 < down_to[1, 1:].min() <= down_to[1].max() < 1


def test_every_term_that_grows_with_time_or_limit_has_a_positive_weight():
    assert (tuple(FLOW), tuple(RELEASE)) == (FlowTerms._fields, ReleaseTerms._fields)
    assert min(*FLOW.values(), *(RELEASE[term] for term in RELEASE if term != "neglect")) > 0


def test_a_team_that_cleared_its_lists_is_likelier_to_clear_this_one():
    cleared = within_eight_weeks([CLEARED] * 8)
    assert cleared > 2 * within_eight_weeks([STUCK] * 8)
    assert cleared > 2 * within_eight_weeks([UNTOUCHED] * 8)
    assert cleared > within_eight_weeks([CLEARED]) > within_eight_weeks(None)


def test_the_latest_releases_count_most():
    bad, good = [STUCK] * 20, [CLEARED] * 20
    assert within_eight_weeks(bad + good) > within_eight_weeks(good + bad)


def test_earlier_lists_with_no_bug_say_nothing():
    assert within_eight_weeks([([], [], 5), ([], [], 0)]) == within_eight_weeks(None)


def test_earlier_lists_leave_the_chance_on_the_day_alone():
    alone, led = (forecast_backlog(OPENED, CLOSED, 8, 4, earlier=e) for e in ([], [CLEARED]))
    assert alone.probability_at_most(1, at=3) == led.probability_at_most(1, at=3)


def test_an_earlier_list_reads_the_same_in_days_with_counts_and_at_a_later_start():
    opened, closed, periods = np.array(STUCK[0]), np.array(STUCK[1]), STUCK[2]
    assert record((opened * 7, closed * 7, periods * 7), period_days=1) == record(STUCK)
    assert record((opened + 90, closed + 90, periods + 90)) == record(STUCK)
    twice = (np.tile(opened, 2), np.tile(closed, 2), periods)
    assert record((*STUCK, [2] * 6)) == pytest.approx(record(twice))


def test_the_oldest_bug_is_followed_from_when_those_before_it_have_left():
    # The first is the oldest at ages 1 and 2, and the second at 2 and 3. Only the first leaves.
    expected = -np.expm1(-0.2 * np.array([1, 2, 2, 3]) ** -0.7).sum()
    assert record(([0, 1], [2, nan], 5)).oldest == pytest.approx(np.log(3 / (expected + 2)))


def test_fixes_of_this_week_raise_the_chance_and_a_new_bug_lowers_it():
    def chance(opened, closed):
        ahead = forecast_backlog(opened, closed, 8, 4, elapsed=0.5, earlier=[CLEARED] * 3)
        return ahead.probability_down_to(0, by=4)

    fixed = chance(OPENED, [1, 8, 2, 5, nan, 6, nan])
    assert fixed > chance(OPENED, CLOSED) > chance([*OPENED, 8], [*CLOSED, nan])


def test_nothing_is_cleared_in_a_pause_and_the_horizon_does_not_matter():
    model = Backlog().fit(OPENED, CLOSED, 8, earlier=[CLEARED])
    paused = model.forecast(5, exposure_ahead=[0, 0])
    assert paused.probability_down_to(0, by=2) <= 1e-6
    assert paused.probability_down_to(0, by=5) == model.forecast(50).probability_down_to(0, by=3)


@pytest.mark.parametrize(("rate", "low", "high"), [(1, 0.8, 1), (30, 0, 0.01)])
def test_a_steady_team_empties_a_short_list_and_never_a_long_one(rate, low, high):
    random = np.random.default_rng(0)
    opened = random.uniform(0, 100, 100 * rate)
    closed = np.floor(opened + random.exponential(1, len(opened)))
    closed[closed >= 100] = nan
    ahead = forecast_backlog([*np.floor(opened), 99], [*closed, nan], 100, 26)
    assert low < ahead.probability_down_to(0, by=26) < high


def test_a_fitted_model_does_not_keep_the_earlier_lists():
    sizes = [len(pickle.dumps(Backlog().fit(*CLEARED, earlier=[STUCK] * n))) for n in (1, 200)]
    assert sizes[0] == sizes[1]


@pytest.mark.parametrize(
    ("earlier", "message"),
    [
        (3, "earlier must be a sequence"),
        (CLEARED, r"earlier\[0\]: it must be \(opened, closed, periods\)"),
        ([CLEARED, ([3], [1], 5)], r"earlier\[1\]: closed must not come before opened"),
        ([([0], [1], 2.5)], r"earlier\[0\]: periods must be a whole number"),
    ],
)
def test_a_bad_earlier_list_is_named(earlier, message):
    with pytest.raises(ValueError, match=message):
        within_eight_weeks(earlier)


@pytest.mark.parametrize(("limit", "by", "name"), [(nan, 1, "limit"), (0, 9, "by"), (0, nan, "by")])
def test_a_bad_question_is_named(limit, by, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        forecast_backlog(OPENED, CLOSED, 8, 8).probability_down_to(limit, by)
