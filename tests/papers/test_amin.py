"""Amin, Grunske and Colman (2013)."""

import numpy as np
import pytest

from benchmarks.paper_tables import AMIN_TABLE_1, in_sample_error, positive_intervals
from online_models import ArimaTbf
from online_models.arima.order import Order
from online_models.arima.polynomials import roots_beyond
from online_models.arima.procedure import select_model
from tests import musa

SYSTEM_40 = musa.intervals("sys40")


def test_procedure_arrives_at_the_papers_model_of_system_40():
    parameters = ArimaTbf().fit(SYSTEM_40).parameters
    assert len(SYSTEM_40) == 101
    assert parameters["box_cox"] == 0
    assert parameters["order"] == [0, 1, 1]
    assert parameters["ar"] == []
    assert parameters["ma"] == pytest.approx([-0.8404], abs=5e-5)  # published: -0.8426
    assert parameters["log_likelihood"] == pytest.approx(-197.124, abs=5e-4)
    assert parameters["adequate"] == 1


def test_phases_decide_as_in_the_papers_example():
    preparation, identification, *_ = ArimaTbf().fit(SYSTEM_40).record
    for finding in ("finds serial dependence", "rejects normality", "logarithm", "d = 1"):
        assert finding in preparation
    assert all(str(order) in identification for order in AMIN_TABLE_1)


def test_lowest_aic_of_the_papers_five_candidates():
    aic = {order: select_model(SYSTEM_40, (), 0.0, order).estimate.aic for order in AMIN_TABLE_1}
    assert len(aic) == 5
    assert min(aic, key=aic.get) == (0, 1, 1)


def test_table_2_holds_base_10_logarithms():
    actual = [4.937, 4.948, 6.259, 3.619, 3.505, 5.299, 5.552, 5.715, 5.539, 4.496, 5.424]
    assert np.log10(SYSTEM_40[90:]) == pytest.approx(actual, abs=0.001)


@pytest.mark.parametrize(("name", "recomputed"), [("sys5", 2.67), ("sys40", 3.05)])
def test_table_4_in_sample(name, recomputed):
    error, _ = in_sample_error(positive_intervals(name), Order(0, 1, 1))
    assert error == pytest.approx(recomputed, abs=0.005)  # published: 2.64 and 2.71


def test_a_sum_of_coefficients_below_one_is_not_enough():
    explosive = np.array([-1.5, 0.2])
    assert explosive.sum() < 1
    assert not roots_beyond(-explosive, 1.0)
