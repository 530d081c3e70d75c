import math
import pickle

import numpy as np
import pytest
from scipy import stats

from online_models import ArimaTbf, NoEstimate
from tests import musa

pytestmark = pytest.mark.filterwarnings("error")

SYSTEM_40 = musa.intervals("sys40")


@pytest.mark.parametrize("open_interval", [0, 1e3, 1e6, 1e7])
def test_is_conditional_on_the_open_interval(open_interval):
    logs = np.log(SYSTEM_40)
    lognormal = stats.lognorm(logs.std(), scale=math.exp(logs.mean()))
    survived = lognormal.sf(open_interval)
    fitted = ArimaTbf(order=(0, 0, 0), box_cox=0).fit(SYSTEM_40, open_interval)
    assert fitted.next_interval == pytest.approx(lognormal.isf(survived / 2))
    assert fitted.reliability(1e8) == pytest.approx(lognormal.sf(open_interval + 1e8) / survived)


@pytest.mark.parametrize("name", musa.NAMES)
def test_reliability_falls_from_below_one_through_a_half_at_the_prediction(name):
    open_interval = musa.open_interval(name)
    fitted = ArimaTbf().fit(musa.intervals(name), open_interval)
    wait = fitted.next_interval - open_interval
    chances = [fitted.reliability(wait * share) for share in np.logspace(-6, 1, 30)]
    assert chances[0] < 1 and (np.diff(chances) < 0).all()
    assert fitted.reliability(wait) == pytest.approx(0.5)


def test_promises_no_safe_spell_after_a_failure():
    fitted = ArimaTbf().fit(SYSTEM_40)
    assert fitted.reliability(1.0) == pytest.approx(math.exp(-fitted.intensity), abs=1e-12)
    assert fitted.reliability(1e-300) is None


def test_finds_the_rate_of_a_poisson_process():
    fitted = ArimaTbf().fit(np.random.default_rng(7).exponential(50, size=1000))
    assert fitted.intensity == pytest.approx(1 / 50, rel=0.15)
    assert fitted.reliability(50) == pytest.approx(math.exp(-1), abs=0.05)


def test_ties_add_to_the_intensity_but_not_to_the_arrivals():
    single = ArimaTbf().fit(SYSTEM_40)
    paired = ArimaTbf().fit(np.column_stack((SYSTEM_40, 0 * SYSTEM_40)).ravel())
    assert paired.next_interval == single.next_interval
    assert paired.intensity == pytest.approx(2 * single.intensity)
    assert "less 101 of length zero" in paired.record[0]


@pytest.mark.parametrize("name", ["sys40", "ss3"])
@pytest.mark.parametrize("unit", [1e-30, 1 / 3600, 1e30])
def test_the_unit_does_not_matter(name, unit):
    intervals = musa.intervals(name)
    expected = ArimaTbf().fit(intervals, 5000).next_interval
    rescaled = ArimaTbf().fit(intervals * unit, 5000 * unit).next_interval
    assert rescaled / unit == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("history", "open_interval", "reason"),
    [
        ([0] * 30 + [3, 1, 4], 0, "at least 8 intervals above zero, and has 3"),
        ([60] * 30, 0, "perfectly regular"),
        ([59, 61, 60, 62, 58, 60, 61, 59], 600, "far beyond"),
        (SYSTEM_40, 1e300, "far beyond"),
    ],
)
def test_reasons(history, open_interval, reason):
    with pytest.raises(NoEstimate, match=reason):
        ArimaTbf().fit(history, open_interval)


def test_a_negative_prediction_is_not_a_forecast():
    with pytest.raises(NoEstimate, match="below zero"):
        ArimaTbf(order=(0, 2, 0), box_cox=1).fit([90, 81, 70, 62, 50, 41, 30, 5])


@pytest.mark.parametrize("mission", [0, -1, math.inf, math.nan])
def test_bad_mission_is_an_error(mission):
    with pytest.raises(ValueError, match="mission"):
        ArimaTbf().fit(SYSTEM_40).reliability(mission)


def test_a_long_history_is_cut_to_the_window_and_leaves_a_small_model():
    intervals = np.resize(musa.intervals("sys5"), 200_000)
    fitted = ArimaTbf().fit(intervals)
    assert fitted.next_interval == ArimaTbf().fit(intervals[-1000:]).next_interval
    assert len(pickle.dumps(fitted)) < 3000
