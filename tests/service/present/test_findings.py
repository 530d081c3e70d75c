"""What stands side by side in one report agrees."""

import pytest

from service.analysis.forecasts.growth import Growth
from service.present import findings
from tests.service.web.site import FALLING, report

CURVES = Growth(None, 7, 2, 31)
LEVELLED = (90, 70, 50, 40, 30, 20) + (9, 11) * 35
DIED_OUT = (12, 9, 7, 4, 3, 2, 1) + (0, 0, 0, 0, 0, 0, 0, 1) * 9


@pytest.mark.parametrize(
    ("counts", "trend", "is_given"),
    [
        (FALLING, "failures are becoming rarer, over the last", True),
        (DIED_OUT, "failures are becoming rarer, over the whole history", True),
        (LEVELLED, "no sign that reliability is growing", False),
        (FALLING[::-1], "failures are becoming more frequent", False),
    ],
)
def test_remaining_failures_are_given_only_beside_a_falling_trend(counts, trend, is_given):
    made = report(counts)
    assert str(findings.trend(made)).startswith(trend)
    told = findings.remaining_failures(findings.credible_growth(made, CURVES))
    assert told.startswith("About 7 " if is_given else "Not known. The growth curves need")


def test_fewer_cannot_remain_than_are_forecast_for_one_period():
    made = report([10 * count for count in FALLING])
    assert findings.current_total(made).expected > 4
    assert "leave fewer" in findings.credible_growth(made, Growth(None, 2, 0, 9)).reason


@pytest.mark.parametrize("so_far", [0, 4, 22, 300])
def test_a_periods_forecast_is_never_below_its_count(so_far):
    total = findings.current_total(report((9, 11) * 10, so_far=so_far))
    lower, upper = total.interval()
    assert so_far <= lower <= total.expected <= upper


def test_a_week_that_goes_as_forecast_keeps_its_forecast():
    # Two and a half days have gone.
    assert findings.current_total(report((14,) * 20, so_far=5)).expected == pytest.approx(14, 0.05)
