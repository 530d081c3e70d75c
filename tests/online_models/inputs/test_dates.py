"""Times are not counts, and dated counts must have a row for every period."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from online_models import Ensemble, forecast, laplace_trend, recent_trend

SECONDS = 1_700_000_000 + np.random.default_rng(0).integers(0, 2 * 10**7, 30)
STAMPS = np.sort(SECONDS).astype("datetime64[s]")
TIMES = {
    "datetime64": STAMPS,
    "timedelta64": np.diff(STAMPS),
    "a list of datetime64": list(STAMPS),
    "datetimes": [datetime(2026, 1, day, tzinfo=UTC) for day in (1, 2)],
    "dates": [date(2026, 1, 1)],
    "timedeltas": [timedelta(3), timedelta(5)],
    "a Series": pd.Series(STAMPS),
    "a Series with a zone": pd.Series(STAMPS).dt.tz_localize("UTC"),
    "an index": pd.DatetimeIndex(STAMPS),
    "seconds": np.sort(SECONDS),
    "three seconds": np.sort(SECONDS)[:3].tolist(),
    "seconds with fractions": np.sort(SECONDS) + 0.25,
    "seconds out of order": SECONDS,
    "milliseconds, newest first": np.sort(SECONDS)[::-1] * 1000,
    "nanoseconds": np.sort(SECONDS) * 10**9,
}
WEEKS = pd.date_range("2026-01-05", periods=14, freq="W-MON")
INDEXES = {
    "weeks": WEEKS,
    "dates": pd.Index(WEEKS.date),
    "periods": WEEKS.to_period("W"),
    "durations": WEEKS - WEEKS[0],
    "months": pd.date_range("2026-01-01", periods=14, freq="MS"),
    "days as the clocks change": pd.date_range("2026-03-22", periods=14, tz="Europe/Paris"),
    "working days": pd.bdate_range("2026-01-05", periods=14),
}


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize("function", [forecast, laplace_trend, recent_trend])
def test_times_are_refused_with_advice(function, times):
    with pytest.raises(ValueError, match="Count the failures in each period"):
        function(times)


@pytest.mark.parametrize("time", [STAMPS[0].astype("datetime64[ns]"), date(2026, 1, 1)])
def test_a_time_is_refused_as_one_count(time):
    with pytest.raises(ValueError, match="not the time"):
        Ensemble().update(time)


@pytest.mark.parametrize(
    "counts",
    [
        [1_700_000_000] * 20,
        np.random.default_rng(0).poisson(1.7e9, 20),
        np.random.default_rng(0).gamma(10, 2e8, 20).round(),
        np.linspace(1.7e9, 1e8, 21),
    ],
    ids=["constant", "Poisson", "overdispersed", "falling"],
)
def test_counts_as_large_as_times_are_accepted(counts):
    assert forecast(counts).mean[0] > 1e7


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_a_dated_series_is_refused_only_if_it_has_a_gap(index):
    counts = pd.Series(range(14, 0, -1), index=index)
    assert laplace_trend(counts) == laplace_trend(counts.tolist())
    with pytest.raises(ValueError, match=r"gap between .*resample"):
        forecast(counts.iloc[[0, 1, 3, 4]])


@pytest.mark.parametrize("name", ["months", "days as the clocks change"])
def test_periods_of_uneven_length_are_not_gaps(name):
    counts = pd.Series(range(14), index=pd.DatetimeIndex(list(INDEXES[name])))
    assert laplace_trend(counts).verdict == "decay"


@pytest.mark.parametrize("rows", [[2, 1, 0], [0, 1, 1]])
def test_dates_that_do_not_rise_are_refused(rows):
    with pytest.raises(ValueError, match="oldest first"):
        forecast(pd.Series([3, 2, 1], index=WEEKS[rows]))


def test_an_index_that_is_not_dated_is_ignored():
    assert laplace_trend(pd.Series([16, 6, 2], index=[0, 5, 6])) == laplace_trend([16, 6, 2])
