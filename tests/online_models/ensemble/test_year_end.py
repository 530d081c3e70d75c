"""The year-end lull, and the benchmark that measures it."""

import shutil
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks import year_end as benchmark
from online_models import Ensemble
from online_models.ensemble import YEAR_END_DAYS

DAYS = [date(2021, 3, 1) + timedelta(n) for n in range(700)]
LULL = np.array([YEAR_END_DAYS.get((day.month, day.day), 0.0) for day in DAYS])


def just_after_christmas(days, rate, factor, seed, year=2022):
    """Counts and `year_end` of periods of that many days, up to about 7 January."""
    periods = (date(year, 1, 7) - DAYS[0]).days // days
    lull = LULL[: periods * days].reshape(periods, days).mean(axis=1)[-60:]
    return np.random.default_rng(seed).poisson(rate * (1 - lull * (1 - factor))), lull


def told(counts, lull):
    ensemble = Ensemble()
    for count, weight in zip(counts, lull, strict=True):
        ensemble.update(count, year_end=weight)
    return ensemble


@pytest.mark.slow
@pytest.mark.parametrize("days", [1, 7, 28])
@pytest.mark.parametrize("factor", [1, 0.35])
def test_the_first_january_is_forecast_at_the_usual_rate(days, factor):
    histories = (just_after_christmas(days, 40, factor, seed) for seed in range(8))
    rate = np.mean([told(*history).forecast(4).mean for history in histories])
    assert 1 / 1.15 < rate / 40 < 1.15


@pytest.mark.slow
@pytest.mark.parametrize("days", [1, 7])
@pytest.mark.parametrize("factor", [1, 0.35])
def test_one_christmas_shows_the_dip_or_that_there_is_none(days, factor):
    histories = (just_after_christmas(days, 40, factor, seed) for seed in range(8))
    found = np.mean([told(*history).forecast().year_end_factor for history in histories])
    assert found == pytest.approx(factor, abs=0.15)


def test_no_dip_is_promised_before_one_has_been_seen():
    ensemble = Ensemble().fit([40] * 30)
    prediction = ensemble.forecast(3, year_end=[0, 1])
    assert prediction.year_end_factor == pytest.approx(1)
    assert prediction.mean == pytest.approx(ensemble.forecast(3).mean)


def test_a_dip_that_has_been_seen_is_expected_again():
    ensemble = told(*just_after_christmas(7, 40, 0.35, seed=0))
    usual, dipped = ensemble.forecast(4), ensemble.forecast(4, year_end=[0, 1, 0.5])
    factor = dipped.year_end_factor
    assert dipped.mean == pytest.approx(usual.mean * [1, factor, (1 + factor) / 2, 1])
    assert dipped.probability_at_most(28, 2, 2) > 0.5 > usual.probability_at_most(28, 2, 2)


def test_fit_equals_updates_and_a_refit():
    counts, lull = just_after_christmas(7, 40, 0.35, seed=0)
    restored = Ensemble().restore(told(counts, lull).state())
    online = restored.forecast(4, Ensemble().refit(counts, year_end=lull))
    assert "arima" in online.weights
    assert online.mean.tolist() == Ensemble().fit(counts, year_end=lull).forecast(4).mean.tolist()


@pytest.mark.parametrize("weight", [-0.1, 1.1, np.nan])
def test_a_weight_outside_0_to_1_is_refused(weight):
    ensemble = Ensemble().fit([3])
    for call in (
        lambda: ensemble.update(3, year_end=weight),
        lambda: ensemble.fit([3], year_end=[weight]),
        lambda: ensemble.forecast(year_end=[weight]),
    ):
        with pytest.raises(ValueError, match="year_end"):
            call()


@pytest.mark.slow
@pytest.mark.parametrize(("in_january", "status"), [(3, 0), (6, 1)])
def test_benchmark_fails_on_a_miss(tmp_path, capsys, in_january, status):
    rows = (
        f"{day}T12:00:00Z\n" * (1 if weight > 0.5 else in_january if day.year == 2022 else 3)
        for day, weight in zip(DAYS[130:345], LULL[130:345], strict=True)
    )
    (tmp_path / "shop.csv").write_text("created_at\n" + "".join(rows))
    assert benchmark.main([str(tmp_path)]) == status
    assert "at 7 origins" in capsys.readouterr().out


def test_benchmark_names_a_bad_file(tmp_path, capsys):
    (tmp_path / "odd.csv").write_text("created_at\nyesterday\n")
    with pytest.raises(SystemExit, match="2"):
        benchmark.main([str(tmp_path)])
    assert "odd.csv" in capsys.readouterr().err


def test_january_is_forecast_within_the_tolerance_on_a_real_tracker(shared_data, tmp_path):
    shutil.copy(shared_data / "trackers" / "gitbugs_hadoop.csv", tmp_path)
    assert benchmark.main([str(tmp_path)]) == 0
