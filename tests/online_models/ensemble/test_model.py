"""The ensemble's interface: state, refitted members, weights and errors."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from online_models import MODELS, NoEstimate, forecast
from online_models.ensemble import Ensemble, papers
from online_models.ensemble.storing import LAYOUT

FAMILIES = {"level", "decay", "growth", "weekday"}
ONLINE = {"des", "rls"}
REFITTED = {"schneidewind", "arima", "goel_okumoto", "s_shaped"}
DECAYING = np.random.default_rng(1).poisson(60 * 0.96 ** np.arange(60)).tolist()


def updated(history, **settings):
    ensemble = Ensemble(**settings)
    for count in history:
        ensemble.update(count)
    return ensemble


def answers(prediction):
    return (
        prediction.mean.tolist(),
        prediction.quantile(0.9).tolist(),
        prediction.probability_at_most(9, 2, 5),
        prediction.reliability(0.3),
        prediction.weights,
        prediction.errors,
    )


def test_needs_one_period_and_no_more():
    with pytest.raises(NoEstimate, match="1 complete period"):
        Ensemble().fit([]).forecast()
    assert forecast([0]).mean[0] > 0


def test_fit_equals_updates_and_a_refit_made_elsewhere():
    refitted = pickle.loads(pickle.dumps(Ensemble().refit(DECAYING)))
    assert answers(updated(DECAYING).forecast(8, refitted)) == answers(forecast(DECAYING, 8))
    assert len(pickle.dumps(refitted)) < 2000


def test_every_member_has_a_weight_and_an_error():
    prediction = forecast(DECAYING)
    assert set(prediction.weights) == FAMILIES | ONLINE | REFITTED
    assert sum(prediction.weights.values()) == pytest.approx(1)
    assert set(prediction.errors) == {"ensemble", *prediction.weights}


def test_unknown_errors_are_left_out():
    assert forecast([4]).errors == {}
    assert set(forecast([4, 5]).errors) == {"ensemble", *FAMILIES}


def test_refitted_members_take_part_only_with_a_refit_of_the_same_counts():
    ensemble = updated(DECAYING)
    online = answers(ensemble.forecast(8))
    assert set(ensemble.forecast().weights) == FAMILIES | ONLINE
    for other in (DECAYING[:-1], [*DECAYING[:-1], DECAYING[-1] + 1]):
        assert answers(ensemble.forecast(8, Ensemble().refit(other))) == online

    outdated = Ensemble().fit(DECAYING[:-1])
    outdated.update(DECAYING[-1])
    assert answers(outdated.forecast(8)) == online


def test_models_already_fitted_are_used_as_given():
    fitted = {name: MODELS[name]().fit(DECAYING) for name in REFITTED}
    assert Ensemble().refit(DECAYING, fitted) == Ensemble().refit(DECAYING)
    members = Ensemble().refit(DECAYING, fitted | {"arima": None}).members
    assert set(members) == REFITTED - {"arima"}


def test_refitted_members_are_tried_on_periods_that_they_have_not_seen():
    members = Ensemble().refit(DECAYING).members
    changed = Ensemble().refit([*DECAYING[:-12], *(count + 1 for count in DECAYING[-12:])]).members
    for name in REFITTED - {"arima"}:
        assert changed[name].trial_means == members[name].trial_means
        assert changed[name].course != members[name].course
    assert changed["arima"].trial_means[0] == members["arima"].trial_means[0]


def test_a_paper_model_gains_weight_where_it_predicts_best():
    exact = np.round(1e6 * 0.87 ** np.arange(40))
    bent = np.concatenate([exact[:28], np.full(12, exact[28])])
    assert forecast(exact).weights["goel_okumoto"] > papers.PRIOR
    assert forecast(bent).weights["goel_okumoto"] < papers.PRIOR / 10


@pytest.mark.parametrize("name", ["ensemble", "des", "rls"])
def test_errors_are_those_of_the_forecasts_made_at_the_time(name):
    model, misses = MODELS[name]().fit(DECAYING[:-13]), []
    for previous, count in zip(DECAYING[-13:-1], DECAYING[-12:], strict=True):
        model.update(previous)
        misses.append(abs(model.forecast().mean[0] - count))
    assert forecast(DECAYING).errors[name] == pytest.approx(np.mean(misses), rel=1e-3)


def test_settings_reach_the_members():
    members = {"des": {"alpha": 0.1}, "schneidewind": {"method": 1}}
    history = [0, 0, 0, 0, 5, 20, *DECAYING]  # a ramp-up that method 2 leaves out
    usual, other = forecast(history).errors, forecast(history, members=members).errors
    assert {name for name in ONLINE | REFITTED if usual[name] != other[name]} == set(members)


def test_bad_settings_are_refused_at_once():
    with pytest.raises(ValueError, match="'fractal' is not a member"):
        Ensemble({"fractal": {}})
    with pytest.raises(ValueError, match="method"):
        Ensemble({"schneidewind": {"method": 9}})


def test_state_stays_small_and_continues_exactly():
    history = np.random.default_rng(2).poisson(4, 600)
    history[::50] = 90
    text = json.dumps(updated(history[:551]).state(), allow_nan=False)
    restored = Ensemble().restore(json.loads(text))
    for count in history[551:]:
        restored.update(count)
    assert restored.state() == updated(history).state()
    assert len(text) < 4500


@pytest.mark.parametrize(
    "change",
    [
        {"layout": LAYOUT + 1},
        {"layout": None},
        {"trackers": "AAAA"},
        {"scores": "not base64!"},
        {"bursts": "AADAfwAAwH8AAMB/"},  # three NaNs
        {"recent": None},
        {"members": {}},
        {"periods": -1},
        {"newest": [3, 0, 0, 0]},
        {"learnt": [5, 0]},
        {"layout": 5},
    ],
    ids=str,
)
def test_foreign_or_damaged_state_is_refused_and_changes_nothing(change):
    ensemble = updated([1, 2, 3])
    before = ensemble.state()
    with pytest.raises(ValueError, match="state"):
        ensemble.restore(updated(DECAYING).state() | change)
    assert ensemble.state() == before


@pytest.mark.parametrize("length", [0, 5, 12, 13, 40])
def test_many_periods_at_once_equal_one_at_a_time(length):
    periods = np.resize([[9, 1, 0], [0, 0, 0], [40, 0.5, 0], [3, 1, 0.5], [7, 2, 0]], (length, 3))
    at_once, in_turn = Ensemble(), Ensemble()
    at_once.update_many(*periods.T)
    for period in periods:
        in_turn.update(*period)
    for each in (at_once, in_turn):
        each.update(4)
    assert at_once.state() == in_turn.state()


def test_a_state_of_layout_5_is_migrated():
    """The file holds a history, and the state and forecast that release 0.1.0 made of it."""
    released = json.loads(Path(__file__).with_name("ensemble_layout_5.json").read_text())
    restored = Ensemble().restore(released["state"])
    assert restored.forecast(4).mean == pytest.approx(released["mean"], rel=0.01)
    assert restored.forecast().errors == pytest.approx(released["errors"], rel=1e-12)

    restored = Ensemble().restore(json.loads(json.dumps(restored.state())))
    for count in (3, 0, 2):
        restored.update(count)
    replayed = updated([*released["history"], 3, 0, 2])
    assert restored.forecast(4).mean == pytest.approx(replayed.forecast(4).mean, rel=0.01)
