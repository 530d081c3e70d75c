"""Which releases a policy follows, on which dates, and which bugs each counts."""

import pytest

from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.clock import rfc3339
from service.domain.ledger import Failure
from service.domain.plans import Usage
from service.domain.releases import Release
from tests.service.rig import DAY, NOW

BLOCKERS = {"name": "blockers", "severity": "blocker", "max_open": 0}
CALM = {"name": "calm", "max_failures_per_period": 8}


def due(version, days):
    return Release(version, NOW + days * DAY)


def shipped(version, days_ago):
    return Release(version, None, NOW - days_ago * DAY)


def expand(*releases, usage=None, policies=None, **config):
    policies = policies or [{"criteria": [BLOCKERS, CALM]}]
    catalog = Catalog(Config.model_validate({"releases": policies, **config}))
    found = catalog.of_project("shop", releases, NOW, usage or Usage())
    return {series.name: series.at(NOW) for series in found if series.criterion}


def stages(*releases, **options):
    plans = (series.criterion.plan for series in expand(*releases, **options).values())
    return {plan.release.version: plan.stage + " next" * plan.is_next for plan in plans}


def bug(days_old=1, **labels):
    blank = {"severity": "Blocker", "component": "", "version": ""}
    return Failure(NOW - days_old * DAY, NOW, NOW, 1, 0, **blank | labels)


def test_each_criterion_is_a_series_with_one_target_named_after_the_version():
    found = expand(due("4.0", 30))
    assert list(found) == ["shop@4.0:blockers", "shop@4.0:calm"]
    for series in found.values():
        (target,) = series.targets
        assert (target.name, series.window(target).date) == ("4.0", NOW + 30 * DAY)


def test_an_untidy_calendar():
    assert stages(
        Release("Backlog"),
        due("Future", 700),
        Release("Needs design"),
        Release("5.0"),
        due("4.1", 60),
        due("4.0", -10),
        due("3.8", 20),
        due("3.9.1", 5),
        due("2.0", -400),
        shipped("3.9", 1),
        shipped("3.7", 200),
    ) == {
        "4.0": "overdue next",
        "3.9.1": "upcoming",
        "4.1": "upcoming",
        "5.0": "undated",
        "3.8": "abandoned",
        "2.0": "abandoned",
        "3.9": "shipped",
        "3.7": "record",
    }


def test_a_long_overdue_release_lives_while_its_bugs_change():
    releases = due("4.0", -120), due("4.1", 30)
    assert stages(*releases) == {"4.1": "upcoming next", "4.0": "abandoned"}
    busy = Usage(True, {"4": NOW - 3 * DAY})
    assert stages(*releases, usage=busy) == {"4.0": "overdue next", "4.1": "upcoming"}


def test_with_no_dated_release_the_lowest_undated_one_is_next():
    assert stages(Release("1.10"), Release("1.9"))["1.9"] == "undated next"


def test_how_many_are_followed_is_bounded():
    coming = [due(f"9.{n}", n) for n in range(1, 40)]
    past = [shipped(f"1.{n}", 900 - 10 * n) for n in range(40)]
    found = stages(*coming, *past, limits={"releases": 3})
    assert list(found) == ["9.1", "9.2", "9.3", "1.39", "1.38", "1.37", "1.36", "1.35"]


@pytest.mark.parametrize("release", [due("4.0", -3), due("4.0", 0), Release("4.0")])
def test_a_release_that_is_due_overdue_or_undated_is_judged_by_the_present(release):
    series = expand(release)["shop@4.0:blockers"]
    window = series.window(series.targets[0])
    assert (window.is_now, rfc3339(window.date)) == (True, "2026-04-01T00:00:00Z")


def test_a_ship_date_that_lies_ahead_is_a_due_date():
    assert stages(shipped("4.0", -30)) == {"4.0": "upcoming next"}


def test_the_first_policy_that_matches_applies_and_its_dates_overrule_the_calendar():
    policies = [
        {"projects": "blog", "criteria": [CALM]},
        {"versions": "4.*", "criteria": [BLOCKERS], "dates": {"4.0.0": {"due": "2026-06-01"}}},
        {"projects": "sh*", "criteria": [CALM], "dates": {"6.0": {"due": "2026-09-01"}}},
    ]
    found = expand(due("v4.0", 5), due("5.0", 90), policies=policies)
    assert list(found) == ["shop@v4.0:blockers", "shop@5.0:calm", "shop@6.0:calm"]
    assert rfc3339(found["shop@v4.0:blockers"].own_release.due_at) == "2026-06-01T00:00:00Z"


@pytest.mark.parametrize(
    ("labels", "counted_by"),
    [
        ({"milestone": "Release 4.0.0"}, ["4.0"]),
        ({"milestone": "4.1", "version": "4.0"}, ["4.1"]),
        ({"milestone": "4.0,4.1"}, ["4.0", "4.1"]),
        ({}, ["4.0"]),
        ({"milestone": "---"}, ["4.0"]),
        ({"milestone": "Backlog"}, ["4.0"]),
        ({"milestone": "Future"}, []),
        ({"days_old": 900}, []),
        ({"days_old": 900, "version": "v4.1"}, ["4.1"]),
        ({"milestone": "4.0", "severity": "minor"}, []),
    ],
)
def test_which_release_an_open_bug_stands_in_the_way_of(labels, counted_by):
    found = expand(shipped("3.8", 300), shipped("3.9", 100), due("4.0", 30), due("4.1", 90))
    coming = [v for v in ("4.0", "4.1") if found[f"shop@{v}:blockers"].selects(bug(**labels))]
    assert coming == counted_by


def test_before_any_release_has_shipped_only_a_stale_bug_is_left_out():
    series = expand(due("1.0", 30))["shop@1.0:blockers"]
    assert [series.selects(bug(days)) for days in (360, 400)] == [True, False]


def test_a_shipped_release_keeps_the_unscheduled_bugs_of_its_time():
    series = expand(shipped("3.8", 300), shipped("3.9", 100))["shop@3.9:blockers"]
    assert [series.selects(bug(days)) for days in (400, 200, 50)] == [False, True, False]


def test_failures_are_the_versions_unless_most_bugs_name_none():
    def counted(usage, **keys):
        policies = [{"criteria": [CALM | keys]}]
        series = expand(due("4.0", 30), usage=usage, policies=policies)["shop@4.0:calm"]
        selected = [series.selects(bug(version=v)) for v in ("v4.0.0", "3.9", "")]
        return selected, series.criterion.is_widened

    assert counted(Usage(True)) == ([True, False, False], False)
    assert counted(Usage(False)) == ([True, True, True], True)
    assert counted(Usage(True), scope="project") == ([True, True, True], False)


def test_only_a_project_that_knows_no_releases_is_given_one():
    assert stages(usage=Usage(False)) == {"next": "undated next"}
    assert stages(usage=Usage(False, {"4": NOW})) == stages(usage=Usage(True)) == {}


def test_criteria_inherit_the_options_of_the_projects_own_series():
    own = {"name": "shop", "period": "1d", "accepted_doubts": "surge", "release": False}
    policies = [{"criteria": [CALM | {"accepted_doubts": "year_end"}]}]
    (series,) = expand(due("4.0", 9), policies=policies, series=[own]).values()
    assert (series.calendar.period.text, series.accepted_doubts) == ("1d", {"year_end"})


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        ({"criteria": []}, "at least 1"),
        ({"criteria": [CALM, CALM]}, "'calm' more than once"),
        ({"criteria": [CALM | {"date": "2027-01-01"}]}, "date"),
        ({"criteria": [{"name": "a"}]}, "give exactly one of"),
        ({"criteria": [BLOCKERS | {"window": 2}]}, "max_open takes no window"),
    ],
)
def test_a_faulty_policy_is_refused(policy, cause):
    with pytest.raises(ValueError, match=cause):
        expand(policies=[policy])
