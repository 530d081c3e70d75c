"""`forecast_release` with ship dates."""

import numpy as np
import pytest

from online_models import NoEstimate
from online_models.release import forecast_release

pytestmark = pytest.mark.filterwarnings("error")

APART, SHIPS_AT = 24, 12
# Weekly rates from 12 weeks before shipping.
TESTED = np.repeat([4, 15, 25, 2, 1, 0], 4)
HEARD_OF = np.repeat([0, 0, 0.5, 25, 12, 4], 4)


def project(course, lead, seed=0, days=1):
    """Seven releases on one course, until `lead` weeks before the last one ships."""
    random, now = np.random.default_rng(seed), 6 * APART + SHIPS_AT - lead
    versions, dates = {}, {}
    for index in range(7):
        rates = np.concatenate([np.zeros(index * APART), course, np.zeros(400)])[:now]
        versions[f"{index + 1}.0"] = random.poisson(np.repeat(rates / days, days))
        dates[f"{index + 1}.0"] = (index * APART + SHIPS_AT) * days
    return versions, dates


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("course", [TESTED, HEARD_OF], ids=["tested", "heard of"])
def test_it_learns_on_which_side_of_the_date_a_project_finds_its_bugs(course, seed):
    versions, dates = project(course, 8, seed)
    made = forecast_release(versions, "7.0", 12, ship_periods=dates)
    before, after = made.mean[4:8].mean(), made.mean[8:].mean()
    assert max(before, after) == pytest.approx(25, rel=0.4)
    assert min(before, after) < 5
    assert (before > after) == (course is TESTED)
    assert list(made.shipped_earlier) == list(dates)[:-1]


@pytest.mark.parametrize("earlier", [3, 8])
@pytest.mark.parametrize("lead", [0, 5, 12])
def test_it_expects_as_many_as_earlier_releases_that_were_all_alike(earlier, lead):
    # From four weeks before shipping; 35 in the four after. This one comes after a longer gap.
    life, now = [4, 6, 8, 10, 15, 10, 5, 5, 2, 1, 1, 1], 12 * earlier + 8
    dates = {f"3.{n}": 12 * n + 4 for n in range(earlier)} | {"4.0": now + lead}
    versions = {name: ([0] * (at - 4) + life + [0] * now)[:now] for name, at in dates.items()}
    made = forecast_release(versions, "4.0", lead + 4, ship_periods=dates)
    assert made.mean[lead:].sum() == pytest.approx(35, rel=0.15)
    assert 0.35 < made.probability_at_most(35, lead + 1, lead + 4) < 0.7


def test_a_release_that_has_shown_more_is_expected_to_have_more_after_shipping():
    versions, dates = project(TESTED, 2)
    usual, worse = (
        forecast_release(versions | {"7.0": versions["7.0"] * k}, "7.0", 6, ship_periods=dates)
        for k in (1, 4)
    )
    assert worse.mean[2:].sum() > 2 * usual.mean[2:].sum()


def test_a_version_with_no_failure_yet_needs_its_own_date():
    versions, dates = project(HEARD_OF, 8)
    made = forecast_release(versions, "7.0", 12, ship_periods=dates)
    assert (made.age, made.peaked, made.overrun) == (0, False, 0)
    assert made.probability_at_most(20, 9, 12) < 0.1
    with pytest.raises(NoEstimate, match="no failure"):
        forecast_release(versions, "7.0", ship_periods={"6.0": dates["6.0"]})


@pytest.mark.parametrize("counts", [[10] * 8, [3, 6, 10, 15]])
def test_with_no_earlier_date_nothing_fades_before_shipping(counts):
    made = forecast_release({"4.0": counts}, "4.0", 30, ship_periods={"4.0": len(counts) + 12})
    assert not made.peaked
    assert made.mean[:12].min() >= 0.8 * counts[-1]
    assert made.mean[-1] < made.mean[11] / 2


def test_a_campaign_that_has_calmed_down_is_not_expected_to_surge():
    counts = [40, 30, 22, 15, 10, 7, 5, 3, 2, 1]
    made = forecast_release({"4.0": counts}, "4.0", 12, ship_periods={"4.0": 16})
    assert made.peaked
    assert made.mean.max() < 5


def test_long_after_shipping_the_date_changes_nothing():
    versions, dates = project(HEARD_OF, -12)
    dated, plain = (forecast_release(versions, "7.0", 9, ship_periods=d) for d in (dates, None))
    assert dated.mean == pytest.approx(plain.mean)


def test_the_forecast_does_not_jump_as_the_date_passes():
    versions = {"3.9": [2] * 30, "4.0": [0] * 20 + [10] * 10}
    totals = [
        forecast_release(versions, "4.0", 4, ship_periods={"4.0": 30 - weeks}).mean.sum()
        for weeks in range(14)
    ]
    assert np.abs(np.diff(np.log(totals))).max() < np.log(1.25)


def test_days_weeks_and_months_tell_the_same_story():
    by_day, dates = project(HEARD_OF, 4, days=7)
    totals = []
    for days in (1, 7, 28):
        versions = {label: row.reshape(-1, days).sum(axis=1) for label, row in by_day.items()}
        ships = {label: day // days for label, day in dates.items()}
        made = forecast_release(versions, "7.0", 112 // days, period_days=days, ship_periods=ships)
        totals.append(made.mean[28 // days :].sum())
    assert totals == pytest.approx([totals[1]] * 3, rel=0.15)


def test_a_pause_does_not_move_the_date_and_effort_scales_the_count():
    versions, dates = project(HEARD_OF, 4)
    ahead = np.array([0, 0, 1, 1, 2, 0.5, 0, 1])
    plain, planned = (
        forecast_release(versions, "7.0", 8, ship_periods=dates, exposure_ahead=exposure)
        for exposure in (None, ahead)
    )
    assert planned.mean == pytest.approx(plain.mean * ahead)


def test_weeks_that_nobody_watched_are_not_taken_for_calm_ones():
    versions, dates = project(HEARD_OF, 0)
    exposure = np.ones(dates["7.0"])
    exposure[dates["6.0"] :][:4] = 0
    missed = {label: row * exposure for label, row in versions.items()}
    whole, paused, misread = (
        forecast_release(counts, "7.0", 4, ship_periods=dates, exposure=looked).mean.sum()
        for counts, looked in ((versions, None), (missed, exposure), (missed, None))
    )
    assert paused == pytest.approx(whole, rel=0.1)
    assert misread < 0.9 * paused


def test_dates_of_absent_or_later_versions_change_nothing():
    versions, dates = project(TESTED, 4)
    more = versions | {"8.0": 0 * versions["7.0"]}, dates | {"6.5": 140, "8.0": 400}
    plain, other = (
        forecast_release(v, "7.0", 9, ship_periods=d) for v, d in ((versions, dates), more)
    )
    assert other.mean == pytest.approx(plain.mean)


@pytest.mark.parametrize(
    ("dates", "cause"),
    [
        ([3], "must map labels"),
        ({4.0: 3}, "must be a string"),
        *(({"4.0": bad}, "number of a period") for bad in (1.5, "3", None, np.nan, 1_700_000_000)),
    ],
)
def test_bad_dates_are_refused_by_their_cause(dates, cause):
    with pytest.raises(ValueError, match=cause):
        forecast_release({"4.0": [1, 2]}, "4.0", ship_periods=dates)
