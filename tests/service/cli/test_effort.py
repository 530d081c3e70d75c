"""Less testing must not look like a better product."""

import re
from datetime import timedelta

import numpy as np
import pytest

import online_models
from tests.service.cli.lists import AS_OF, MONDAY, bugs, csv, day

# One failure in every four hours throughout, while testing falls to a tenth.
HOURS = [80] * 12 + [8] * 6
FAILURES = [21, 18, 22, 19, 20, 23, 17, 20, 21, 19, 22, 18, 2, 3, 1, 2, 2, 2]


def hours(amounts, **fields):
    """One event of effort in each week that has any, ending with the last closed one."""
    return [
        {"created_at": (MONDAY - timedelta(weeks=back)).isoformat(), "count": 0, "effort": amount}
        | fields
        for back, amount in enumerate(reversed(amounts), 1)
        if amount
    ]


TAILING_OFF = csv(bugs(FAILURES), hours(HOURS))


@pytest.fixture
def document(run):
    return lambda text, *flags: run("forecast", text, *AS_OF, "--json", *flags)[1]


def test_a_test_plan_removes_no_faults(document):
    campaign = csv(bugs([30, 24, 15, 13, 8, 6, 3, 3, 1, 1, 0, 1]), hours([40] * 12))
    usual, *others = (document(campaign, f"--planned-effort={n}") for n in (40, 4, 400))
    assert usual["models"]["goel_okumoto"]["remaining_failures"] == pytest.approx(1.32, abs=0.005)
    for planned in others:
        assert planned["remaining_failures"] == usual["remaining_failures"]
        for name in ("rls", "schneidewind", "goel_okumoto", "s_shaped"):
            model, remaining = planned["models"][name], usual["models"][name]["remaining_failures"]
            assert model["remaining_failures"] == pytest.approx(remaining, rel=0.01)
            assert model["predicted_failures"] <= model["remaining_failures"]


def test_falling_effort_is_no_growth(document):
    plain, found = document(csv(bugs(FAILURES))), document(TAILING_OFF)
    assert (plain["trend"]["verdict"], plain["recent_trend"]["verdict"]) == ("growth", "growth")
    assert (found["trend"]["verdict"], found["recent_trend"]["verdict"]) == ("no_trend", "no_trend")
    assert plain["effort"] is None
    assert "no reliability growth" in found["remaining_failures"]["reason"]


@pytest.mark.parametrize(
    ("flags", "assumed", "basis", "told"),
    [
        ((), 8, "recent", "an effort of 8 per week, the recent level"),
        (("--planned-effort", 80), 80, "planned", "an effort of 80 per week, as planned"),
    ],
)
def test_the_forecast_is_for_the_assumed_effort_and_says_which(
    document, run, flags, assumed, basis, told
):
    found = document(TAILING_OFF, *flags)
    assert found["effort"] == {"assumed": assumed, "basis": basis, "recent": 8, "stated": HOURS}
    assert found["predicted_failures"] == pytest.approx(assumed / 4, rel=0.15)
    library = online_models.forecast(FAILURES, exposure=np.array(HOURS) / assumed)
    assert found["predicted_failures"] == library.mean[0]
    assert told in " ".join(run("forecast", TAILING_OFF, *AS_OF, *flags)[1].split())


def test_the_unit_of_effort_changes_nothing(document):
    minutes = csv(bugs(FAILURES), hours([60 * amount for amount in HOURS]))
    assert document(minutes)["forecast"] == document(TAILING_OFF)["forecast"]


@pytest.mark.parametrize("weeks_ahead", [-1, 1, 6])
def test_a_good_verdict_that_rests_on_less_effort_is_held(gate, weeks_ahead):
    date = day(weeks_ahead)
    assert gate(csv(bugs(FAILURES)), limit=8, date=date)[0] == 0
    code, _, doubts = gate(TAILING_OFF, limit=8, date=date)
    assert (code, doubts) == (3, {"less_effort": True})
    assert gate(TAILING_OFF, "--accept-doubt", "less_effort", limit=8, date=date)[0] == 0


def test_a_verdict_that_would_stand_at_the_usual_effort_is_not_held(gate):
    code, _, doubts = gate(TAILING_OFF, limit=40)
    assert (code, doubts) == (0, {"less_effort": False})


def test_planning_the_usual_effort_gives_the_bad_verdict(gate):
    code, _, doubts = gate(TAILING_OFF, "--planned-effort", 80, limit=8)
    assert (code, doubts) == (1, {})


def test_a_window_that_nobody_tested_is_not_met(gate):
    stopped = csv(bugs([1, 0, 1, 1] * 3 + [0] * 4), hours([80] * 12 + [0] * 4))
    code, _, doubts = gate(stopped, limit=0, date=day(-1))
    assert (code, doubts["less_effort"]) == (3, True)


def test_real_growth_at_steady_effort_has_no_doubt(gate):
    falling = [40, 33, 30, 24, 20, 17, 12, 11, 8, 6, 5, 3, 3, 2]
    code, _, doubts = gate(csv(bugs(falling), hours([80] * len(falling))))
    assert (code, doubts) == (0, {})


def test_few_open_bugs_for_want_of_testing_are_held(gate):
    listed = bugs(FAILURES)
    for bug in listed:
        opened = np.datetime64(bug["created_at"][:19])
        closed = opened + np.timedelta64(16, "D")
        is_closed = closed < np.datetime64(MONDAY.date())
        bug |= {"status": "closed", "closed_at": f"{closed}Z"} if is_closed else {"status": "open"}
    assert gate(csv(listed), max_open=40)[0] == 0
    code, _, doubts = gate(csv(listed, hours(HOURS)), max_open=40)
    assert (code, doubts) == (3, {"less_effort": True})


@pytest.mark.parametrize(("limit", "expected"), [(0.15, 1), (0.6, 0)])
@pytest.mark.parametrize("planned", [8, 80])
def test_a_limit_per_unit_of_effort_does_not_depend_on_the_plan(run, planned, limit, expected):
    target = ("--target-date", day(6), "--max-failures-per-effort", limit)
    code, found, _ = run(
        "gate", TAILING_OFF, *AS_OF, *target, "--planned-effort", planned, "--json"
    )
    assert code == expected
    assert found["targets"][0]["allowed_in_window"] == int(limit * 4 * planned + 1e-9)


def test_a_limit_per_unit_of_effort_is_unknown_without_effort(run):
    target = ("--target-date", day(6), "--max-failures-per-effort", 100)
    code, found, _ = run("gate", csv(bugs(FAILURES)), *AS_OF, *target, "--json")
    (judged,) = found["targets"]
    assert (code, judged["limit_failures"], judged["allowed_in_window"]) == (3, None, None)
    assert "No effort is stated" in judged["explanation"]


def test_failures_with_no_stated_effort_count_and_are_a_doubt(document):
    text = csv(bugs([5] * 10 + [9, 9]), hours([40] * 10 + [0, 0]))
    found = document(text)
    assert [doubt["kind"] for doubt in found["doubts"]] == ["unstated_effort"]
    assert found["doubts"][0]["message"].startswith("2 periods have failures but no stated effort")
    assert found["predicted_failures"] == online_models.forecast([5] * 10 + [9, 9]).mean[0]


def test_effort_counts_for_every_severity_but_only_for_its_own_component(document):
    text = csv(
        bugs([3] * 10, severity="blocker", component="search"),
        hours([1] * 10),
        hours([10] * 10, component="search", severity="minor"),
        hours([100] * 10, component="cart"),
    )
    assert document(text, "--severity", "blocker")["effort"]["recent"] == 111
    assert document(text, "--component", "search")["effort"]["recent"] == 11


def test_effort_does_not_vouch_for_a_silent_feed_of_bugs(gate):
    today = [{"created_at": MONDAY.isoformat(), "count": 0, "effort": 10}]
    code, _, doubts = gate(csv(bugs([20] * 12 + [0] * 6), hours([80] * 18), today), limit=8)
    assert (code, doubts["silence"]) == (3, True)


def test_effort_stated_ahead_of_the_week_is_not_taken_as_spent(gate):
    def chance(stated):
        ahead = [{"created_at": MONDAY.isoformat(), "count": 0, "effort": stated}]
        return gate(csv(bugs([4] * 12), hours([80] * 12), ahead), limit=4)[1]["probability"]

    assert chance(80) == chance(800) == chance(40)


def test_extreme_effort_breaks_no_model(document):
    found = document(csv(bugs([4] * 12), hours([1e15, 1e-9] * 6)), "--planned-effort", 1e-9)
    assert not [m for m in found["models"].values() if "fit failed" in m.get("reason", "")]
    assert found["predicted_failures"] >= 0


def test_the_limit_within_reach_per_unit_of_effort_is_on_track(run):
    def asked(command, limit):
        target = ("--target-date", day(6), "--max-failures-per-effort", limit, "--confidence", 0.3)
        return run(command, TAILING_OFF, *AS_OF, *target)

    (limit,) = re.findall(r"on that date: (\S+) failures", asked("forecast", 0)[1])
    assert (asked("gate", limit)[0], float(limit) < 0.3) == (0, True)
