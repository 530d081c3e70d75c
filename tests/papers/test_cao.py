"""Cao and Zhu (2010)."""

import numpy as np
import pytest

from benchmarks.paper_tables import CAO_TABLE_2, cao_errors, cao_predictions
from online_models import Fractal, FractalArima, NoEstimate
from tests import musa

SYSTEM_1 = musa.intervals("sys1")
WINDOW, ORDER, PUBLISHED = CAO_TABLE_2["sys1"]


@pytest.fixture(scope="module")
def predictions():
    return cao_predictions(SYSTEM_1, WINDOW, ORDER)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "recomputed"), [("fractal", 0.057), ("no time passes", 0.040)])
def test_table_2_mean_absolute_error_on_system_1(predictions, model, recomputed):
    error, _, _ = cao_errors(SYSTEM_1, predictions[model])
    assert error == pytest.approx(recomputed, abs=5e-4)
    assert error > PUBLISHED["fractal"][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model", "fewest"),
    [("fractal", Fractal(), WINDOW), ("hybrid", FractalArima(order=ORDER), WINDOW + 8)],
)
def test_models_give_the_papers_prediction_unless_it_is_before_the_last_failure(
    predictions, name, model, fewest
):
    predicted = predictions[name][fewest - WINDOW :]
    assert (predicted < 0).any()
    for known, interval in enumerate(predicted, start=fewest):
        if interval > 0:
            assert model.fit(SYSTEM_1[:known]).next_interval == pytest.approx(interval, rel=1e-4)
        else:
            with pytest.raises(NoEstimate, match="not after the last failure"):
                model.fit(SYSTEM_1[:known])


def test_musas_data_set_3_is_the_logarithm_of_system_40():
    table_3 = {45: 11.0129, 46: 10.8621, 47: 9.4372, 48: 6.6644, 53: 12.6078, 54: 7.1546}
    logs = np.log(musa.intervals("sys40"))
    # The paper counts from zero.
    assert {number: logs[number] for number in table_3} == pytest.approx(table_3, abs=1e-4)
