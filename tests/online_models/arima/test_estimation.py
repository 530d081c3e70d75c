"""Likelihoods, estimates and predictions against statsmodels."""

import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_pacf

from online_models import Arima, ArimaTbf
from online_models.arima.estimation import ArimaEstimator
from online_models.arima.newton import maximise
from online_models.arima.polynomials import from_partials, to_partials
from online_models.arima.predictor import Predictor
from tests import musa

# statsmodels warns about its starting values and its convergence.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def logs(name):
    intervals = musa.intervals(name)
    return np.log(intervals[intervals > 0])


def fit(series, order):
    p, d, q = order
    return ArimaEstimator(series, d, with_mean=d == 0).fit(p, q, every_start=True)


def reference(series, order):
    """Differenced first: statsmodels starts an integrated series from an approximate prior."""
    p, d, q = order
    return ARIMA(np.diff(series, d), order=(p, 0, q), trend="n" if d else "c")


def vector(estimate):
    mean = [] if estimate.mean is None else [estimate.mean]
    return np.array([*mean, *estimate.ar, *estimate.ma, estimate.variance])


@pytest.mark.slow
@pytest.mark.parametrize("order", [(0, 1, 1), (1, 1, 0), (1, 1, 1), (0, 1, 2), (2, 0, 0)], ids=str)
@pytest.mark.parametrize("name", musa.NAMES)
def test_estimates_agree_with_statsmodels(name, order):
    ours = ArimaTbf(order=order, box_cox=0).fit(musa.intervals(name)).parameters
    model = reference(logs(name), order)
    theirs = model.fit(cov_type="none")
    coefficients = ours["ar"] + ours["ma"]
    if ours["log_likelihood"] > theirs.llf + 0.01:
        # statsmodels stopped on a lower peak, so it is asked again from just inside ours.
        start = [*0.99999 * np.array(coefficients), ours["variance"]]
        theirs = model.fit(start_params=start, cov_type="none")
    assert ours["log_likelihood"] == pytest.approx(theirs.llf, abs=0.002)
    assert coefficients == pytest.approx([*theirs.arparams, *theirs.maparams], abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("order", [(1, 0, 1), (1, 1, 2)], ids=str)
@pytest.mark.parametrize("name", musa.NAMES)
def test_likelihood_with_several_peaks_is_exact_and_no_lower_than_statsmodels(name, order):
    ours, model = fit(logs(name), order), reference(logs(name), order)
    assert ours.converged
    assert ours.log_likelihood == pytest.approx(model.loglike(vector(ours)), abs=1e-4)
    assert ours.log_likelihood > model.fit(cov_type="none").llf - 0.002


def test_a_peak_at_the_edge_of_stationarity_is_found():
    """statsmodels reaches -64.767 here on some processors, and a lower peak on others."""
    model = ArimaTbf(order=(1, 1, 2), box_cox=0).fit(musa.intervals("sys17"))
    assert model.parameters["log_likelihood"] == pytest.approx(-64.767, abs=0.002)
    assert "is used although it fails (not stationary)" in model.record[4]


def test_partial_autocorrelations_agree_with_statsmodels():
    ar = np.array([0.5, -0.3, 0.2, 0.1])
    partials = arma_pacf([1, *-ar], [1], lags=5)[1:]
    assert to_partials(ar) == pytest.approx(partials)
    assert from_partials(partials[None])[0] == pytest.approx(ar)


@pytest.mark.parametrize("name", musa.NAMES)
def test_likelihood_of_the_chosen_model_of_counts_is_exact(name):
    ours = Arima(box_cox=0).fit(musa.daily_counts(name)).parameters
    mean = [ours["mean"]] if "mean" in ours else []
    point = [*mean, *ours["ar"], *ours["ma"], ours["variance"]]
    model = reference(np.log1p(musa.daily_counts(name)), ours["order"])
    assert ours["log_likelihood"] == pytest.approx(model.loglike(np.array(point)), abs=1e-4)


@pytest.mark.parametrize("order", [(0, 1, 1), (2, 1, 1), (1, 1, 2)], ids=str)
def test_standard_errors_agree_with_statsmodels(order):
    ours = fit(logs("sys40"), order)
    theirs = reference(logs("sys40"), order).smooth(vector(ours), cov_type="approx")
    assert ours.standard_errors == pytest.approx(theirs.bse[:-1], rel=0.01)


@pytest.mark.parametrize(
    "order", [(0, 0, 0), (3, 0, 0), (0, 0, 3), (3, 0, 1), (0, 1, 1), (2, 1, 2), (1, 2, 1)], ids=str
)
def test_predictions_agree_with_statsmodels(order):
    series = logs("sys17")
    ours = fit(series, order)
    predictor = Predictor(ours, series)
    theirs = ARIMA(series, order=order).smooth(vector(ours), cov_type="none")
    assert predictor.ahead(8) == pytest.approx(theirs.forecast(8), abs=1e-3)
    assert predictor.ahead(1) == pytest.approx(theirs.forecast(1), abs=1e-3)
    assert predictor.one_step(series) == pytest.approx(theirs.fittedvalues[order[1] :], abs=1e-3)
    weights = theirs.impulse_responses(7)
    assert predictor.variance_ratios(8) == pytest.approx(np.cumsum(weights**2))


def test_newton_leaves_a_saddle():
    def surface(points):
        return -((points[:, 0] ** 2 - 1) ** 2) - points[:, 1] ** 2

    peak = maximise(surface, np.zeros(2))
    assert peak.converged
    assert np.abs(peak.point) == pytest.approx([1, 0], abs=0.01)


@pytest.mark.parametrize("edge", [1.0, np.inf])
def test_newton_reports_a_slope_without_a_peak(edge):
    def slope(points):
        return points[:, 0] if points[0, 0] < edge else None

    assert not maximise(slope, np.zeros(1)).converged
