"""The procedure's statistics against statsmodels and scipy."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp
from statsmodels.stats.diagnostic import acorr_ljungbox, lilliefors
from statsmodels.tsa import stattools

from online_models.arima.box_cox import likeliest_power
from online_models.arima.correlation import autocorrelations, partial_autocorrelations
from online_models.arima.polynomials import reflect_roots, roots_beyond
from online_models.arima.significance import (
    CRITICAL_KPSS,
    box_pierce_test,
    kpss_statistic,
    lilliefors_test,
    runs_test,
)
from tests import musa


@pytest.fixture(params=musa.NAMES)
def logs(request):
    intervals = musa.intervals(request.param)
    return np.log(intervals[intervals > 0])


def test_runs_test(logs):
    assert runs_test(logs) == pytest.approx(runstest_1samp(logs, "mean", correction=False))


@pytest.mark.parametrize(("n", "above"), [(10, 5), (11, 3), (12, 7)])
def test_runs_test_is_exact_on_short_series(n, above):
    series = [np.isin(np.arange(n), chosen) * 1.0 for chosen in combinations(range(n), above)]
    runs = [np.count_nonzero(np.diff(values)) for values in series]
    frequency = Counter(runs)
    for values, seen in zip(series, runs, strict=True):
        fewer = sum(count for total, count in frequency.items() if total <= seen)
        more = sum(count for total, count in frequency.items() if total >= seen)
        expected = min(1, 2 * min(fewer, more) / len(series))
        assert runs_test(values).p_value == pytest.approx(expected)


def test_lilliefors_test(logs):
    distance, p_value = lilliefors(logs, pvalmethod="approx")
    ours = lilliefors_test(logs)
    assert ours.statistic == pytest.approx(distance)
    assert min(ours.p_value, 0.1) == pytest.approx(min(p_value, 0.1))


def test_lilliefors_test_rejects_one_normal_sample_in_twenty():
    samples = np.random.default_rng(1).normal(size=(2000, 60))
    assert 0.035 < np.mean([lilliefors_test(sample).rejected for sample in samples]) < 0.065


@pytest.mark.filterwarnings("ignore")  # statsmodels warns of p-values beyond its table
def test_kpss(logs):
    statistic, _, _, critical = stattools.kpss(logs, nlags=int(4 * (len(logs) / 100) ** 0.25))
    assert kpss_statistic(logs) == pytest.approx(statistic)
    assert critical["5%"] == CRITICAL_KPSS


def test_box_pierce_test(logs):
    table = acorr_ljungbox(logs, lags=[min(10, len(logs) // 5)], boxpierce=True, model_df=2)
    expected = table["bp_stat"].item(), table["bp_pvalue"].item()
    assert box_pierce_test(logs, 2) == pytest.approx(expected)


def test_acf_and_pacf(logs):
    acf = autocorrelations(logs, 6)
    assert acf == pytest.approx(stattools.acf(logs, nlags=6)[1:])
    assert partial_autocorrelations(acf) == pytest.approx(stattools.pacf(logs, 6, "ldb")[1:])


@pytest.mark.slow
def test_box_cox_power(logs):
    values, choices = np.exp(logs), np.linspace(0, 1, 21).tolist()
    expected = max(choices, key=lambda power: stats.boxcox_llf(power, values))
    assert likeliest_power(values, choices) == expected


def test_root_check_agrees_with_the_roots():
    for coefficients in np.random.default_rng(2).uniform(-1, 1, size=(300, 3)):
        moduli = np.abs(np.roots([*coefficients[::-1], 1]))
        assert roots_beyond(coefficients, 1.1) == (moduli.min() > 1.1)
        reflected = np.abs(np.roots([*reflect_roots(coefficients)[::-1], 1]))
        assert np.sort(reflected) == pytest.approx(np.sort(np.maximum(moduli, 1 / moduli)))
