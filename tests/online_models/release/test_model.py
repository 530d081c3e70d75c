"""`forecast_release`: what it reports, and how it reads its input."""

import doctest
import pickle

import numpy as np
import pytest

from online_models import NoEstimate
from online_models.release import forecast_release, model
from online_models.release.labels import release_kind, version_number

PROJECT = {
    "3.8": [9, 6, 4, 2, 1, 0, 1, 0, 0, 0],
    "3.9": [0, 0, 5, 8, 4, 3, 1, 1, 0, 1],
    "4.0": [0, 0, 0, 0, 0, 3, 6, 7, 5, 4],
    "": [2, 1, 2, 2, 3, 1, 2, 2, 1, 2],
}
CAMPAIGN = {"4.0": [12, 15, 11, 9, 10, 6, 7, 4, 5, 3]}
both = pytest.mark.parametrize("versions", [PROJECT, CAMPAIGN], ids=["project", "campaign"])


def test_the_examples_run():
    assert doctest.testmod(model) == (0, 7)


def test_it_tells_its_age_and_what_it_leant_on():
    made = forecast_release(PROJECT, "4.0")
    assert (made.first_period, made.age, made.successor) == (5, 5, None)
    assert made.earlier == {"3.8": 0, "3.9": 2}
    older = forecast_release(PROJECT, "3.8")
    assert (older.earlier, older.successor) == ({}, "3.9")


@pytest.mark.parametrize(("period_days", "year"), [(1, 365), (7, 52), (30.4, 12)])
@pytest.mark.parametrize("burst", [[6], [6, 9, 7]])
def test_a_stray_report_a_year_early_is_not_the_beginning(period_days, year, burst):
    own = [1] + [0] * year + burst
    made = forecast_release({"1.0": [1] * len(own), "2.0": own}, "2.0", period_days=period_days)
    assert (made.first_period, made.age, made.earlier) == (year + 1, len(burst), {"1.0": 0})


def test_a_quiet_spell_does_not_move_the_beginning():
    assert forecast_release({"": [5, 4] + [0] * 30 + [6]}, "").first_period == 0
    assert forecast_release({"": [0, 1] + [0] * 30}, "").first_period == 1


def test_twins_strays_and_unnumbered_labels_are_no_successors():
    later = [0] * 7 + [4, 5, 6]
    others = {"v4.0.0": later, "Unknown": later, "5.0": [0] * 9 + [1], "3.9.1": later}
    assert forecast_release(PROJECT | others, "4.0").successor is None
    assert forecast_release(PROJECT | {"4.10": later, "4.9": later}, "4.0").successor == "4.9"


def test_code_names_are_ordered_by_when_they_began():
    named = dict(zip(("zebra", "moose", "aardvark", ""), PROJECT.values(), strict=True))
    made = forecast_release(named, "moose")
    assert (made.earlier, made.successor) == ({"zebra": 0}, "aardvark")


@pytest.mark.parametrize(
    ("label", "number", "kind"),
    [
        ("v4.0.0", (4,), "feature"),
        ("shop2 4.1", (4, 1), "feature"),
        ("2027-03", (2027, 3), "feature"),
        ("4.0.*", (4,), "feature"),
        ("1.5.0.final", (1, 5), "feature"),
        ("4.1.2", (4, 1, 2), "patch"),
        ("4.1-RC2", (4, 1), "preview"),
        ("4.0,4.1", (4,), "preview"),
        ("trunk", None, "feature"),
    ],
)
def test_labels(label, number, kind):
    assert (version_number(label), release_kind(label)) == (number, kind)


def test_neither_order_nor_silent_versions_matter():
    shuffled = dict(reversed(PROJECT.items())) | {"9.0": [0] * 10}
    expected = forecast_release(PROJECT, "4.0", 20).mean
    assert forecast_release(shuffled, "4.0", 20).mean == pytest.approx(expected)


@both
def test_it_leaves_its_input_alone_and_can_be_pickled(versions):
    arrays = {label: np.array(counts, dtype=float) for label, counts in versions.items()}
    made = forecast_release(arrays, "4.0", 4, so_far=(3, 0.5))
    assert {label: counts.tolist() for label, counts in arrays.items()} == versions
    assert pickle.loads(pickle.dumps(made)).reliability(9) == made.reliability(9)


@both
def test_a_period_with_no_exposure_teaches_nothing(versions):
    paused = {label: [*row[:7], 50, *row[7:], 0] for label, row in versions.items()}
    made = forecast_release(paused, "4.0", 20, exposure=[1] * 7 + [0, 1, 1, 1, 0])
    plain = forecast_release(versions, "4.0", 20)
    assert made.mean == pytest.approx(plain.mean)
    assert (made.first_period, made.age) == (plain.first_period, plain.age + 2)


@both
def test_the_same_count_from_less_looking_is_worse_news(versions):
    half = forecast_release(versions, "4.0", exposure=[1] * 8 + [0.5, 0.5])
    assert half.mean[0] > 1.2 * forecast_release(versions, "4.0").mean[0]


@both
def test_effort_may_come_in_any_unit(versions):
    hours = forecast_release(versions, "4.0", 8, exposure=[40] * 10, exposure_ahead=[40] * 8)
    assert hours.mean == pytest.approx(forecast_release(versions, "4.0", 8).mean)


@both
def test_a_pause_ahead_brings_no_failures_and_no_progress(versions):
    plain = forecast_release(versions, "4.0", 6).mean
    paused = forecast_release(versions, "4.0", 8, exposure_ahead=[1, 0, 0])
    assert paused.mean == pytest.approx([plain[0], 0, 0, *plain[1:]])
    assert paused.quantile(0.99)[1] == 0


@both
def test_the_open_period_counts_as_far_as_it_has_gone(versions):
    def rate(so_far):
        return forecast_release(versions, "4.0", so_far=so_far).mean[0]

    assert rate((0, 0)) == rate(None)
    assert rate((0, 0.9)) < rate((0, 0.1)) < rate(None) < rate((1, 0)) < rate((20, 0.5))


@pytest.mark.parametrize("others", [{}, {"3.9": [9, 4]}], ids=["alone", "with an earlier one"])
def test_one_closed_period_is_enough(others):
    made = forecast_release(others | {"4.0": [0, 40]}, "4.0", 4)
    assert made.age == 1
    assert 20 < made.mean[0] < 60
    assert made.reliability(1) < 0.05


@pytest.mark.parametrize(
    ("counts", "settings", "reason"),
    [
        ([], {}, "at least 1 complete period"),
        ([4, 2], {"exposure": [0, 0]}, "with exposure"),
        ([0, 0], {"so_far": (3, 0.5)}, "no failure"),
        ([4, 0], {"exposure": [0, 1]}, "no failure"),
        ([1e300, 1e300], {}, "too large"),
    ],
)
def test_it_says_why_it_has_no_estimate(counts, settings, reason):
    with pytest.raises(NoEstimate, match=reason):
        forecast_release({"4.0": counts}, "4.0", **settings)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": "5.0"}, "'5.0' is not a key"),
        ({"versions": [1, 2]}, "must map labels"),
        ({"versions": {"4.0": [1, 2], 3.9: [1, 2]}}, "must be a string"),
        ({"versions": {"4.0": [1, 2], "3.9": [1]}}, "'3.9' has 1"),
        ({"versions": {"4.0": [1, 2], "3.9": [1, -1]}}, "'3.9'.*position 1"),
        ({"versions": {"4.0": [1, 2.5]}}, "whole numbers"),
        ({"horizon": 10_001}, "horizon"),
        ({"period_days": 0}, "period_days"),
        ({"period_days": "7"}, "period_days"),
        ({"exposure": [1]}, "each of the 2 counts"),
        ({"exposure": [1, np.nan]}, "exposure.*position 1"),
        ({"exposure_ahead": [-1]}, "exposure_ahead.*position 0"),
        ({"exposure_ahead": 1}, "exposure_ahead.*flat"),
        ({"so_far": 3}, "so_far must be a pair"),
        ({"so_far": (1.5, 0.5)}, "so_far.*whole number"),
        ({"so_far": (1, -0.5)}, "so_far.*from 0 to .*not -0.5"),
    ],
)
def test_bad_input_is_refused_by_its_cause(changes, cause):
    with pytest.raises(ValueError, match=cause) as raised:
        forecast_release(**{"versions": {"4.0": [1, 2]}, "version": "4.0"} | changes)
    assert not isinstance(raised.value, NoEstimate)
