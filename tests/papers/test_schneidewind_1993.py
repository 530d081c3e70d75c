"""Schneidewind (1993), Tables II to IV: fitted on periods 1 to 20, judged on 21 to 30."""

import numpy as np
import pytest

from online_models import NoEstimate, Schneidewind, mean_relative_error
from tests.published import SHUTTLE

TABLE_II = {"likelihood": (8, 6, 5), "gradient": (11, 8, 13), "wls": (12, 2, 7), "mse": (11, 7, 10)}
SCANNED = {1: range(1, 13), 2: range(2, 9), 3: range(1, 14)}


def fit(module, **settings):
    return Schneidewind(**settings).fit(SHUTTLE[module][:20])


def later_totals(module, **settings):
    return SHUTTLE[module].cumsum()[20:], fit(module, **settings).cumulative_failures(10)


@pytest.mark.parametrize(("criterion", "published"), TABLE_II.items())
def test_table_ii_starting_intervals(criterion, published):
    assert tuple(fit(m, criterion=criterion).parameters["s"] for m in SHUTTLE) == published


@pytest.mark.parametrize(
    "error", [mean_relative_error, lambda actual, predicted: np.square(actual - predicted).mean()]
)
def test_table_ii_best_starting_intervals_in_hindsight(error):
    best = [min(SCANNED[m], key=lambda s, m=m: error(*later_totals(m, s=s))) for m in SHUTTLE]
    assert best == [11, 6, 4]


@pytest.mark.parametrize(("module", "scanned"), SCANNED.items())
def test_scan_stops_before_the_next_s_without_an_estimate(module, scanned):
    assert f"from {scanned[0]} to {scanned[-1]};" in fit(module).record[0]
    with pytest.raises(NoEstimate):
        fit(module, s=scanned.stop)


@pytest.mark.parametrize(
    ("module", "settings", "expected"),
    [
        (1, {"s": 1}, 0.0378),
        (2, {"s": 2}, 0.202),
        (3, {"s": 1}, 0.0952),
        (2, {"criterion": "likelihood"}, 0.0412),
        (3, {"criterion": "likelihood"}, 0.0359),
    ],
)
def test_table_iii_cells_that_hold(module, settings, expected):
    assert float(f"{mean_relative_error(*later_totals(module, **settings)):.3g}") == expected


@pytest.mark.parametrize("criterion", TABLE_II)
@pytest.mark.parametrize("module", SHUTTLE)
def test_no_criterion_does_worse_than_all_the_data(module, criterion):
    aged = mean_relative_error(*later_totals(module, criterion=criterion))
    assert aged <= mean_relative_error(*later_totals(module, s=SCANNED[module][0])) + 1e-9


@pytest.mark.parametrize(
    ("module", "s", "expected"),
    [(2, 6, 7.72), (2, 2, 2.03), (3, 1, 2.99), (3, 2, 3.67)],  # The last is printed as 3.07.
)
def test_table_iv_time_to_next_failure(module, s, expected):
    assert fit(module, s=s).time_to_next_failures() == pytest.approx(expected, abs=0.005)


def test_mse_time_has_no_result_for_module_1():
    with pytest.raises(NoEstimate, match="another failure"):
        fit(1, criterion="mse_time")
