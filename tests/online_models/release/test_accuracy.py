"""The release model on real histories, and the script that fits it."""

from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks import release_accuracy, release_campaigns, release_fit, release_ship_fit
from benchmarks.release_histories import Project, read_projects
from benchmarks.release_scores import calibration_error
from online_models.release import forecast_release
from online_models.release.fitted import FITTED
from online_models.release.life_cycle import courses
from online_models.release.standing import KNOTS

RATE = 60  # failures in a simulated release's first week


@pytest.mark.parametrize("scorer", ["score_releases.py", "score_shipping.py"])
def test_beats_the_stored_peers_and_is_calibrated(run_scorer, scorer):
    result = run_scorer(scorer)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("period", ["day", "month"])
def test_is_calibrated_by_day_and_by_month(shared_data, period):
    windows = release_accuracy.PERIOD_WINDOWS[period]
    projects = read_projects(shared_data / "trackers", period)
    calls = [call for p in projects for call in release_accuracy.calls(p, windows, FITTED, 20)]
    chances, met = np.array([(call.chance, call.met) for call in calls]).T
    assert len(calls) > 1000
    assert calibration_error(chances, met) <= 0.05


def test_a_campaign_is_forecast_no_worse_than_by_the_ensemble(shared_data):
    histories = release_campaigns.read_histories(shared_data / "counts")
    ours, theirs = (
        release_campaigns.summary(release_campaigns.errors(histories, name, origins=7))
        for name in ("release", "ensemble")
    )
    assert (ours <= theirs).all()


def write_project(folder, lifetime):
    """Bug by bug: four releases, 20 weeks apart, whose rates fall by e in `lifetime` weeks."""
    random, lines = np.random.default_rng(0), ["created_at,version"]
    for index in range(4):
        for weeks in 20 * index + random.exponential(lifetime, RATE * lifetime):
            if weeks < 100:
                lines.append(f"{date(2024, 1, 1) + timedelta(weeks=weeks)}T12:00:00Z,{index + 1}.0")
    folder.mkdir()
    (folder / "shop.csv").write_text("\n".join(lines))
    return read_projects(folder)


@pytest.mark.slow
def test_the_fit_learns_how_soon_a_folders_releases_fade(tmp_path):
    folders = {weeks: write_project(tmp_path / str(weeks), weeks) for weeks in (4, 40)}
    fits = {weeks: release_fit.fit(projects) for weeks, projects in folders.items()}

    def miss(lifetime, constants):
        standing = release_fit.gather(folders[lifetime]).standing
        chances, log_rates, _ = courses(standing, constants._replace(young_caution=0))
        expected = (chances * np.exp(log_rates[:, list(KNOTS).index(14)])).sum(axis=1)
        return np.abs(expected - RATE * np.exp(-(standing.age[:, 0] + 14) / lifetime)).mean()

    assert miss(4, fits[4]) < miss(4, fits[40]) / 2
    assert miss(40, fits[40]) < miss(40, fits[4]) / 2
    written = {}
    exec(release_fit.as_module(fits[4], 1), written)
    assert written["FITTED"] == fits[4]


@pytest.mark.slow
@pytest.mark.parametrize(("before", "after"), [(20, 2), (2, 20)])
def test_the_fit_learns_on_which_side_of_the_ship_date_bugs_come(before, after):
    random, shipped = np.random.default_rng(0), {f"{n}.0": 20 * n + 20 for n in range(4)}
    weeks = np.arange(110)
    versions = {
        label: random.poisson(np.where(weeks < at, before, after) * (abs(weeks - at) < 12)) * 1.0
        for label, at in shipped.items()
    }
    cases = release_ship_fit.gather(Project("shop", versions, shipped=shipped))
    # With no earlier date, the fitted constants alone shape the forecast.
    known = {"2.0": versions["2.0"][:56]}
    fitted = release_ship_fit.fit(cases)
    mean = forecast_release(known, "2.0", 8, ship_periods={"2.0": 60}, ship_constants=fitted).mean
    assert (mean[4:].sum() > mean[:4].sum()) == (after > before)


def test_a_backtest_sees_nothing_after_its_origin(tmp_path):
    (project,) = write_project(tmp_path / "shop", 4)
    seen = project.seen_at(30)
    assert {label: len(counts) for label, counts in seen.items()} == {"1.0": 30, "2.0": 30}
