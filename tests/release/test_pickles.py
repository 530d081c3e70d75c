"""What release 0.2.0 pickled gives the answers that it gave then."""

import lzma
import pickle
from pathlib import Path

import pytest

import online_models as om
from tests.release.pickled_models import CLOSED, COUNTS, EFFORT, OPENED, answers

FIXTURE = pickle.loads(lzma.decompress(Path(__file__).with_name("pickles_0.2.0.xz").read_bytes()))
# Corrected since: they were counted per unit of effort.
CORRECTED = {"rls, with effort"}


def about(expected):
    """Intervals are searched for, and a search may stop elsewhere on another processor."""
    return {
        key: pytest.approx(value, rel=1e-3, abs=1e-9) if isinstance(value, float) else value
        for key, value in expected.items()
    }


def loaded(name):
    pickles, _ = FIXTURE[name]
    return pickle.loads(pickles[0])


@pytest.mark.parametrize("name", [name for name in FIXTURE if name not in CORRECTED])
def test_it_answers_as_it_did_even_once_stored_again(name):
    pickles, expected = FIXTURE[name]
    for stored in pickles:
        found = answers(pickle.loads(pickle.dumps(pickle.loads(stored))))
        assert {key: found[key] for key in expected} == about(expected)


def test_rls_with_effort_answers_like_one_fitted_today():
    today = answers(om.RecursiveLeastSquares().fit(COUNTS, EFFORT))
    assert answers(loaded("rls, with effort")) == about(today)


def test_settings_are_kept():
    assert repr(loaded("arima, set").clone()) == repr(om.Arima(order=(1, 0, 0), box_cox=0.5))
    assert repr(loaded("arima_tbf").clone()) == repr(om.ArimaTbf())
    assert loaded("ensemble, updated").clone().members == {"rls": {"forgetting": 0.8}}


def test_a_backlog_is_cautious_about_getting_down_to_a_limit():
    today = om.Backlog().fit(OPENED, CLOSED, 12).forecast(8)
    ahead = loaded("backlog").forecast(8)
    chance = ahead.probability_down_to(5, by=8)
    assert ahead.probability_at_most(5, at=8) < chance < today.probability_down_to(5, by=8)


class WithSlots(om.RecursiveLeastSquares):
    __slots__ = ("label",)


def test_a_subclass_keeps_its_own_attributes():
    model = WithSlots().fit(COUNTS)
    model.label, model._spread = "shop", 3
    copy = pickle.loads(pickle.dumps(model))
    assert (copy.label, copy._spread, copy.state()) == ("shop", 3, model.state())
