"""Values that other tools and the literature give for the models the papers compare against."""

import numpy as np
import pytest

from online_models import GoelOkumoto, JelinskiMoranda, NoEstimate
from tests import musa
from tests.published import NTDS


def test_goel_okumoto_on_system_1_as_in_sfrat():
    model = GoelOkumoto().fit_times(musa.intervals("sys1"))
    assert model.parameters["a"] == pytest.approx(142.880914, abs=5e-7)
    assert model.parameters["b"] == pytest.approx(3.42037841e-5, abs=5e-14)
    assert model.further_testing(0.9, mission=600) == pytest.approx(8263.14, abs=0.005)


def test_goel_okumoto_on_tohmas_counts_as_in_rsrat(shared_data):
    counts = np.loadtxt(shared_data / "counts" / "tohma.csv", delimiter=",", skiprows=1)[:, 1]
    found = GoelOkumoto().fit(counts).parameters
    assert found["a"] == pytest.approx(497.29, abs=0.005)
    assert found["b"] == pytest.approx(0.0308, abs=5e-5)
    assert found["log_likelihood"] == pytest.approx(-359.8777, abs=5e-5)


def test_goel_okumoto_has_no_estimate_on_system_1_by_day():
    with pytest.raises(NoEstimate, match="no reliability growth"):
        GoelOkumoto().fit(musa.daily_counts("sys1"))


def test_jelinski_moranda_on_ntds():
    found = JelinskiMoranda().fit(NTDS).parameters
    assert found["N"] == pytest.approx(31.2, abs=0.05)
    assert found["phi"] == pytest.approx(0.00685, abs=5e-6)
