"""Exposure in every count model; the open period and pauses ahead in the ensemble."""

import json
import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from online_models import (
    CURVE_MODELS,
    MODELS,
    CountModel,
    CovariateModel,
    DoubleExponentialSmoothing,
    Ensemble,
    OnlineModel,
    forecast,
)
from tests.published import XIE

pytestmark = pytest.mark.filterwarnings("error")

COUNT_MODELS = [name for name, kind in MODELS.items() if issubclass(kind, CountModel)]
ONLINE = [name for name, kind in MODELS.items() if issubclass(kind, OnlineModel)]
ONES = np.ones(len(XIE))
STEADY = np.random.default_rng(0).poisson(20, 60)
BURSTY = np.random.default_rng(0).poisson(([2] * 19 + [80]) * 4 + [2] * 5)


def means(model, counts, exposure=None):
    return forecast(counts, 4, model, exposure).mean


@pytest.mark.parametrize("model", COUNT_MODELS)
def test_exposure_of_one_changes_nothing(model):
    assert means(model, XIE, ONES).tolist() == means(model, XIE).tolist()


@pytest.mark.parametrize("model", COUNT_MODELS)
@pytest.mark.parametrize("at", [0, 20, len(XIE)])
def test_a_period_with_no_exposure_teaches_nothing(model, at):
    # A whole weekly cycle, so that the other periods keep their places in it.
    counts, exposure = np.insert(XIE, at, [0, 900, 3, 0, 0, 0, 50]), np.insert(ONES, at, [0] * 7)
    assert means(model, counts, exposure).tolist() == means(model, XIE).tolist()


@pytest.mark.parametrize("model", ["ensemble", "des", "schneidewind", "goel_okumoto", "s_shaped"])
@pytest.mark.parametrize("unit", [0.1, 40])
def test_the_unit_of_effort_only_scales_the_forecast(model, unit):
    assert unit * means(model, XIE, unit * ONES) == pytest.approx(means(model, XIE), rel=0.01)


@pytest.mark.parametrize("model", COUNT_MODELS)
def test_a_sliver_of_a_period_does_not_speak_for_a_whole_one(model):
    falling = np.round(400 * 0.97 ** np.arange(40))
    for count in (0, 1):
        with_sliver = means(model, [*falling, count], [1] * 40 + [0.001])
        assert with_sliver[0] == pytest.approx(means(model, falling)[0], rel=0.15)


CAMPAIGN = [30, 24, 15, 13, 8, 6, 3, 3, 1, 1, 0, 1]
FINITE = [
    *(MODELS[name] for name in ("rls", "schneidewind", "goel_okumoto", "s_shaped")),
    *(CURVE_MODELS[name] for name in ("curve_average", "goel_okumoto", "weibull")),
    CovariateModel,
]


@pytest.mark.slow
@pytest.mark.parametrize("model", FINITE, ids=lambda model: repr(model()))
@pytest.mark.parametrize("effort", [[40] * 12, [40, 30, 50] * 4], ids=["even", "uneven"])
def test_a_test_plan_removes_no_faults(model, effort):
    """The service states effort in units of the planned level."""
    usual = model().fit(CAMPAIGN, np.divide(effort, 40)).remaining_failures
    assert usual > 0.1
    for planned in (0.4, 4, 400):
        fitted = model().fit(CAMPAIGN, np.divide(effort, planned))
        assert fitted.remaining_failures == pytest.approx(usual, rel=0.01)


def test_a_tenth_of_the_effort_finds_the_same_failures_ten_times_later():
    usual, slow = (MODELS["goel_okumoto"]().fit(CAMPAIGN, [unit] * 12) for unit in (1, 10))
    assert slow.remaining_failures == pytest.approx(1.32, abs=0.005)
    assert slow.parameters == pytest.approx(usual.parameters)
    assert slow.time_to_next_failures() == pytest.approx(10 * usual.time_to_next_failures())


@pytest.mark.parametrize("model", FINITE[:4], ids=lambda model: model.name)
@pytest.mark.parametrize("planned", [4, 40, 4000])
def test_any_plan_finds_the_remaining_failures_in_the_end(model, planned):
    fitted = model().fit(CAMPAIGN, [40] * 12)
    found = fitted.forecast(2000, exposure_ahead=[planned] * 2000).mean.sum()
    assert found == pytest.approx(fitted.remaining_failures)


def test_exposure_ahead_keeps_its_released_name_in_the_ensemble():
    ensemble = Ensemble().fit(STEADY)
    old, new = ensemble.forecast(2, exposure=[0.5]), ensemble.forecast(2, exposure_ahead=[0.5])
    assert old.mean.tolist() == new.mean.tolist() != ensemble.forecast(2).mean.tolist()
    with pytest.raises(ValueError, match="older name"):
        ensemble.forecast(2, exposure=[0.5], exposure_ahead=[0.5])


def test_less_testing_is_not_taken_for_fewer_faults():
    effort = np.geomspace(50, 5, 40)
    counts = np.random.default_rng(1).poisson(4 * effort)
    assert means("ensemble", counts, effort) == pytest.approx(4, rel=0.3)


@pytest.mark.parametrize("first", [0, 1])
def test_a_series_may_begin_in_the_last_minutes_of_a_period(first):
    assert means("ensemble", [first, 20, 20], [0.001, 1, 1])[0] == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize("model", ONLINE)
def test_a_restored_model_remembers_the_exposure(model):
    exposure = np.resize([30, 0, 50, 2], len(XIE))
    stored = json.dumps(MODELS[model]().fit(XIE[:-2], exposure[:-2]).state())
    restored = MODELS[model]().restore(json.loads(stored))
    for count, amount in zip(XIE[-2:], exposure[-2:], strict=True):
        restored.update(count, amount)
    assert restored.state() == MODELS[model]().fit(XIE, exposure).state()


@pytest.mark.parametrize("model", COUNT_MODELS)
@pytest.mark.parametrize("exposure", [[1], [1, -1], [1, math.nan], [1, 1e300], [[1, 1]], 1, "ab"])
def test_bad_exposure_is_refused(model, exposure):
    with pytest.raises(ValueError, match="exposure"):
        forecast([3, 4], 1, model, exposure)


@pytest.mark.parametrize("model", ONLINE)
@pytest.mark.parametrize("exposure", [-1, math.nan, math.inf, None])
def test_a_bad_update_changes_nothing(model, exposure):
    fitted = MODELS[model]().fit([3, 4])
    state = fitted.state()
    with pytest.raises(ValueError, match="exposure"):
        fitted.update(1, exposure)
    assert fitted.state() == state


@pytest.mark.parametrize("base", [DoubleExponentialSmoothing, Ensemble])
def test_a_subclass_that_knows_nothing_of_exposure_works(base, monkeypatch):
    class Doubling(base):
        def update(self, count):
            super().update(2 * count)

        def fit(self, history):
            return super().fit(history)

    monkeypatch.setitem(MODELS, "doubling", Doubling)
    assert means("doubling", [5, 5, 5])[0] == pytest.approx(10, rel=0.1)


PERIODS = st.tuples(
    st.sampled_from([0, 1, 7, 10**4, 1e300]),
    st.sampled_from([0, 1e-300, 1e-12, 0.3, 1, 1, 1e15]),
    st.sampled_from([0, 0, 0.5, 1]),
)


@example([(1e300, 0.001, 0)] * 7 + [(1e300, 1e-12, 1), (0, 1e15, 0)] * 4, (0, 1, 0))
@given(st.lists(PERIODS, max_size=20), PERIODS)
def test_wild_exposures_give_finite_answers(periods, ahead):
    ensemble = Ensemble().fit(*zip((3, 1, 0), *periods, strict=True))
    prediction = ensemble.forecast(
        3, so_far=ahead[:2], exposure_ahead=[ahead[1]], year_end=[ahead[2]]
    )
    assert np.isfinite([*prediction.mean, *prediction.quantile(0.9)]).all()
    assert 0 <= prediction.probability_at_most(5, 1, 3) < 1
    assert Ensemble().restore(ensemble.state()).state() == ensemble.state()


def test_an_open_period_that_has_not_begun_is_no_evidence():
    ensemble = Ensemble().fit(STEADY)
    assert ensemble.forecast(8, so_far=(0, 0)).mean == pytest.approx(ensemble.forecast(8).mean)


def test_the_open_period_changes_the_forecast_and_not_the_model():
    ensemble = Ensemble().fit(STEADY)
    state, usual = ensemble.state(), ensemble.forecast(2).mean
    assert (ensemble.forecast(2, so_far=(30, 0.5)).mean > usual).all()
    assert ensemble.forecast(2, so_far=(10, 0.5)).mean == pytest.approx(usual, rel=0.03)
    assert ensemble.state() == state
    assert ensemble.forecast(2).mean.tolist() == usual.tolist()


def test_quiet_counts_for_more_as_it_lasts_and_a_weekend_for_little():
    ensemble = Ensemble().fit(STEADY)
    rates = [ensemble.forecast(2, so_far=(0, days / 7)).mean[1] for days in range(8)]
    assert (np.diff(rates) < 0).all()
    assert rates[2] > 0.95 * rates[0]


def test_a_whole_open_period_is_worth_about_a_closed_one():
    still_open = Ensemble().fit(STEADY).forecast(5, so_far=(30, 1))
    assert still_open.mean[1:] == pytest.approx(forecast([*STEADY, 30], 4).mean, rel=0.05)


@pytest.mark.parametrize("so_far", [(-1, 0.5), (1.5, 0.5), (1, -0.1), (1, math.nan)])
def test_a_bad_open_period_is_refused(so_far):
    with pytest.raises(ValueError, match=r"count|exposure"):
        Ensemble().fit([3]).forecast(so_far=so_far)


@pytest.mark.parametrize("history", [STEADY, BURSTY], ids=["steady", "bursty"])
@pytest.mark.parametrize("start", [0, 400])
def test_a_pause_ahead_brings_no_failures(history, start):
    ensemble, exposure = Ensemble().fit(history), [1] * start + [1, 0, 0, 0.5]
    usual, paused = (
        ensemble.forecast(start + 5),
        ensemble.forecast(start + 5, exposure_ahead=exposure),
    )
    assert paused.mean == pytest.approx(usual.mean * [*exposure, 1])
    assert paused.quantile(0.99)[start + 1 : start + 3].tolist() == [0, 0]
    assert paused.probability_at_most(0, start + 2, start + 3) == pytest.approx(1)
    limit, half = usual.mean[start], start + 4
    assert paused.probability_at_most(limit, start + 1, start + 3) == pytest.approx(
        usual.probability_at_most(limit, start + 1, start + 1)
    )
    high = paused.quantile(0.9)[half - 1]
    below, through = (paused.probability_at_most(high - less, half, half) for less in (1, 0))
    assert below < 0.9 <= through
    assert high < usual.quantile(0.9)[half - 1]


def test_an_ordinary_calendar_ahead_changes_no_chance():
    ensemble = Ensemble().fit(BURSTY)
    usual, told = (
        ensemble.forecast(500),
        ensemble.forecast(500, exposure_ahead=[1] * 300, year_end=[0]),
    )
    for last in (1, 4, 250, 500):
        assert told.probability_at_most(6 * last, 1, last, elapsed=0.3) == pytest.approx(
            usual.probability_at_most(6 * last, 1, last, elapsed=0.3)
        )
