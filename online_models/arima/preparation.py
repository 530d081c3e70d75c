"""Phase 1: test for dependence, then transform towards normality and difference to stationarity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from online_models.arima import box_cox
from online_models.arima.correlation import is_constant
from online_models.arima.order import MAX_DIFFERENCES
from online_models.arima.significance import (
    CRITICAL_KPSS,
    kpss_statistic,
    lilliefors_test,
    runs_test,
)
from online_models.validation import Floats


class Prepared(NamedTuple):
    series: Floats  # transformed, not yet differenced
    power: float
    differences: int
    dependent: bool
    account: str


def prepare(
    values: Floats, powers: Sequence[float], power: float | None, differences: int | None
) -> Prepared:
    """Prepare positive values. A `power` or `differences` of None is chosen from the data."""
    runs = runs_test(values)
    dependence = f"The runs test finds {'' if runs.rejected else 'no '}serial dependence ({runs})."
    normality = "" if power is None else f"The transformation is set to the {box_cox.NAMES[power]}."
    if power is None:
        power, normality = _choose_power(values, powers)
    series = box_cox.transform(values, power)
    stationarity = f"Differencing is set to d = {differences}."
    if differences is None:
        differences, stationarity = _choose_differences(series)
    account = f"{dependence} {normality} {stationarity}"
    return Prepared(series, power, differences, runs.rejected, account)


def _choose_power(values: Floats, powers: Sequence[float]) -> tuple[float, str]:
    normality = lilliefors_test(values)
    if not normality.rejected:
        return 1.0, "The Lilliefors test accepts normality, so nothing is transformed."
    power = box_cox.likeliest_power(values, powers)
    still = lilliefors_test(box_cox.transform(values, power)).rejected
    return power, (
        f"The Lilliefors test rejects normality ({normality}); Box-Cox picks the "
        f"{box_cox.NAMES[power]}, which {'still fails' if still else 'passes'} it."
    )


def _choose_differences(series: Floats) -> tuple[int, str]:
    statistics = []
    for differences in range(MAX_DIFFERENCES + 1):
        differenced = np.diff(series, differences)
        statistics.append(kpss_statistic(differenced))
        # A model with differences has no constant, so a straight line takes one more.
        straight = differences == 1 and is_constant(differenced)
        if statistics[-1] <= CRITICAL_KPSS and not straight:
            break
    found = ", then ".join(f"{statistic:.2f}" for statistic in statistics)
    limit = ", the most allowed" if statistics[-1] > CRITICAL_KPSS else ""
    return differences, f"KPSS is {found} against {CRITICAL_KPSS}, so d = {differences}{limit}."
