"""Releases that a release manager would hold, and how each doubt is cleared."""

from datetime import UTC, datetime, timedelta

import pytest

from service.demo.histories import SYSTEM_TEST
from tests.service.cli.lists import AS_OF, MONDAY, bugs, csv, day

FALL = [20, 18, 17, 14, 12, 10, 9, 7, 6, 5, 4, 3, 2, 2, 1, 2, 1, 1, 1, 1]


def test_a_steady_fall_passes_with_no_doubt(gate):
    code, found, doubts = gate(csv(bugs(FALL)))
    assert (code, found["verdict"], doubts) == (0, "on_track", {})


@pytest.mark.parametrize(
    ("counts", "so_far"), [([*FALL, 60], 0), ([*FALL, 1000], 0), (FALL, 60), ([*FALL, 60, 1], 0)]
)
def test_a_surge_never_passes(gate, counts, so_far):
    code, _, doubts = gate(csv(bugs(counts, so_far)))
    assert (code in (1, 3), "surge" in doubts) == (True, True)


def test_a_held_verdict_has_no_chance_and_says_what_to_do(gate):
    text = csv(bugs([*FALL, 60, 1]))
    code, found, doubts = gate(text, limit=12)
    assert (code, found["verdict"], found["probability"], doubts) == (
        3,
        "unknown",
        None,
        {"surge": True},
    )
    assert "had 60 failures" in found["explanation"]
    assert "bulk_filings" in found["explanation"]
    code, found, doubts = gate(text, "--doubts", "warn", limit=12)
    assert (code, found["verdict"], doubts) == (0, "on_track", {"surge": True})
    assert gate(text, limit=500)[::2] == (0, {"surge": False})
    assert gate(text, limit=0)[::2] == (1, {"surge": False})


def test_a_ready_date_that_a_doubt_would_hold_says_so(gate):
    falling = bugs([round(90 * 0.9**week) for week in range(20)], version="4.0")
    text, asked = csv(falling, bugs([40] * 4, version="v4.0")), {"limit": 8, "date": day(2)}
    flags = ("--version", "4.0", "--no-release")
    for more, in_doubt, code_then in (((), True, 3), (("--doubts", "warn"), False, 0)):
        code, found, _ = gate(text, *flags, *more, **asked)
        assert (code, found["ready_in_doubt"]) == (1, in_doubt)
        assert ("that date is in doubt" in found["explanation"]) == in_doubt
        assert gate(text, *flags, *more, limit=8, date=found["ready_at"][:10])[0] == code_then


@pytest.mark.parametrize("days_back", [-1, 6])
def test_a_declared_bulk_filing_teaches_nothing_and_hides_no_other_day(gate, days_back):
    filed = MONDAY - timedelta(days=days_back, hours=-9)
    flag = ("--bulk-filing", f"{filed:%Y-%m-%d}")
    few, many = ([{"created_at": filed.isoformat()}] * count for count in (1, 300))
    code, found, doubts = gate(csv(bugs(FALL), many), *flag)
    assert (code, doubts) == (0, {})
    assert found["probability"] == gate(csv(bugs(FALL), few), *flag)[1]["probability"]
    assert gate(csv(bugs(FALL), many), *flag, date=day(1))[0] == 1, "it counts in its own window"
    next_day = [{"created_at": (filed + timedelta(days=1)).isoformat()}] * 60
    assert gate(csv(bugs(FALL), many, next_day), *flag)[0] != 0


def test_silence_is_held_until_something_vouches_for_it(gate):
    stopped = bugs([6] * 30 + [0] * 8, count=1)
    assert gate(csv(stopped), limit=0, date=day(-1))[::2] == (3, {"silence": True})
    assert gate(csv(stopped), limit=500)[::2] == (3, {"silence": True})
    assert gate(csv(stopped), limit=6, date=day(-10))[::2] == (0, {"silence": False})
    beat = bugs([], 1, count=0)
    code, found, doubts = gate(csv(stopped, beat), limit=0, date=day(-1))
    assert (code, found["verdict"], doubts) == (0, "met", {})
    old_beat = bugs([1, 0, 0], count=0)
    assert gate(csv(stopped, old_beat), limit=0, date=day(-1))[0] == 3
    assert gate(csv(stopped, old_beat), limit=0, date=day(-4))[0] == 0


@pytest.mark.parametrize("quiet", [4, 18, 150])
@pytest.mark.parametrize(
    "fall", [FALL, [*range(20, 0, -1)], [round(30 * 0.85**n) for n in range(25)]]
)
def test_a_gradual_fall_to_zero_passes(gate, fall, quiet):
    assert gate(csv(bugs(fall + [0] * quiet)), limit=2)[::2] == (0, {})


def test_a_large_component_that_falls_silent_is_held_unless_it_was_renamed(gate):
    search, mail = bugs([20] * 20 + [0] * 12, component="search"), bugs([1] * 32, component="mail")
    code, found, doubts = gate(csv(search, mail))
    assert (code, doubts) == (3, {"partial_silence": True})
    assert "component 'search'" in found["explanation"]
    assert gate(csv(search, mail, bugs([], 1, count=0, component="mail")))[0] == 3
    assert gate(csv(search, mail, bugs([], 1, count=0, component="search")))[::2] == (0, {})
    assert gate(csv(search, mail, bugs([20] * 12, component="find")), limit=40)[::2] == (0, {})


def test_a_filter_value_that_never_occurs(gate, run):
    text = csv(bugs(FALL, severity="Blocker"), bugs([15] * 20, severity="Critical"))
    code, found, doubts = gate(text, "--severity", "blocker,critcal")
    assert (code, doubts) == (3, {"unmatched_filter": True})
    assert "did you mean 'critical'?" in found["explanation"]
    assert gate(text, "--severity", "blocker,critical")[0] == 1
    assert gate(text, "--severity", "blocker,showstopper")[0] == 3
    assert gate(text, "--severity", "blocker,fatal")[::2] == (0, {"unmatched_filter": False})
    assert "did you mean 'critical'?" in gate(text, "--severity", "critcal")[1]["explanation"]


@pytest.mark.parametrize("blank", ["", "Unknown"])
def test_failures_not_yet_labelled(gate, blank):
    text = csv(
        bugs(FALL, severity="major"),
        bugs([2] * 20, severity="minor"),
        bugs([30] * 4, severity=blank),
    )
    assert gate(text, "--severity", "major")[::2] == (3, {"unlabelled": True})
    accepted = gate(text, "--severity", "major", "--accept-doubt", "unlabelled")
    assert accepted[::2] == (0, {"unlabelled": False})


@pytest.mark.parametrize(("rows", "code"), [(1, 0), (120, 3)])
def test_unreadable_rows_hold_only_if_they_could_matter(gate, rows, code):
    text = csv(bugs(FALL), [{"created_at": "soon"}] * rows)
    assert gate(text)[::2] == (code, {"skipped_rows": bool(code)})


def test_an_export_of_resolved_bugs_alone(gate):
    fixed = bugs(FALL, resolution="Fixed")
    assert gate(csv(fixed))[::2] == (3, {"resolved_only": True})
    assert gate(csv(fixed, bugs([1], resolution="")))[::2] == (0, {})


def test_an_export_cut_off_at_the_tracker_s_limit(gate):
    def jira(rows):
        lines = (f"S-{n},Bug,Open,{row['created_at']}" for n, row in enumerate(rows, 1))
        return "\n".join(["Issue key,Issue Type,Status,Created", *lines])

    assert gate(jira(bugs(FALL)[:100]))[2]["cut_export"]
    assert "cut_export" not in gate(jira(bugs(FALL)[:101]))[2]


def test_an_old_export_passes_neither_gate_nor_forecast(gate, run):
    text, date = csv(bugs([6] * 30, monday=MONDAY - timedelta(weeks=101))), "2099-06-01"
    assert gate(text, limit=500, date=date, as_of=())[::2] == (3, {"silence": True})
    code, document, _ = run(
        "forecast", text, "--target-date", date, "--max-failures", 500, "--json"
    )
    assert (code, document["targets"][0]["verdict"]) == (0, "unknown")
    assert [doubt["kind"] for doubt in document["doubts"]] == ["old_export"]
    table = "period,failures\n" + "".join(f"{day(n - 40)},{c}\n" for n, c in enumerate(FALL))
    assert gate(table, limit=50)[::2] == (3, {"old_export": True})


@pytest.mark.parametrize(("quiet_weeks", "held"), [(30, False), (60, True)])
def test_a_list_that_faded_out_is_an_old_export_after_a_year(gate, run, quiet_weeks, held):
    fading = [20, 16, 13, 10, 8, 6, 5, 4, 3, 2, 2, 1, 1, 1, 0, 1, 0, 0, 1]
    weeks_since = (datetime.now(UTC) - MONDAY).days // 7
    text = csv(bugs(fading, monday=MONDAY + timedelta(weeks=weeks_since - quiet_weeks)))
    asked = {"limit": 500, "date": "2099-06-01"}
    assert gate(text, as_of=(), **asked)[::2] == ((3, {"old_export": True}) if held else (0, {}))
    assert gate(text, as_of=("--as-of", "now"), **asked)[::2] == (0, {})
    flags = ("--target-date", asked["date"], "--max-failures", 500, "--json")
    assert bool(run("forecast", text, *flags)[1]["doubts"]) == held


def test_a_window_that_is_met_only_thanks_to_christmas(gate):
    year = [20] * 50
    text = csv(
        bugs([*year, 5, 8, *year, 5, 8, *[20] * 6], monday=datetime(2026, 2, 16, tzinfo=UTC))
    )
    flags = {"limit": 15, "as_of": ("--as-of", "2026-02-16")}
    assert [gate(text, date=date, **flags)[0] for date in ("2025-12-10", "2026-02-10")] == [1, 1]
    assert gate(text, date="2026-01-10", **flags)[::2] == (3, {"year_end": True})
    code, found, _ = gate(text, "--pause", "2025-12-24..2026-01-03", date="2026-01-10", **flags)
    assert (code, found["allowed_in_window"]) == (1, 15 * 17 // 7)
    assert gate(text, date="2026-01-10", **flags | {"limit": 25})[0] == 0


def test_a_pause_teaches_nothing_and_vouches_for_its_silence(gate):
    pause = ("--pause", f"{MONDAY - timedelta(weeks=6):%Y-%m-%d}..{day(0)}")
    code, found, doubts = gate(csv(bugs([6] * 30 + [0] * 6)), *pause, limit=3)
    assert (code, doubts) == (1, {})
    assert found["predicted_failures"] == pytest.approx(6, rel=0.15)
    assert "pause" in gate(csv(bugs([6] * 30 + [0] * 6)), *pause, date=day(-1))[1]["explanation"]


@pytest.mark.parametrize("weeks", [0, 2, 6])
def test_more_failures_in_the_open_or_the_last_week_never_raise_the_chance(gate, weeks):
    def chance(last, so_far):
        text = csv(bugs([*FALL, last], so_far))
        return gate(text, "--doubts", "warn", date=day(weeks))[1]["probability"]

    sizes = (0, 2, 9, 60, 1000)
    for chances in ([chance(n, 0) for n in sizes], [chance(1, n) for n in sizes]):
        assert chances == sorted(chances, reverse=True)
        assert chances[-1] < 0.8 <= chances[0]


def test_a_table_s_partial_last_row_is_the_open_period(gate, run):
    rows = (
        f"{MONDAY + timedelta(weeks=n - 20):%Y-%m-%d},{c}\n" for n, c in enumerate([40] * 20 + [14])
    )
    document = run("forecast", "period,failures\n" + "".join(rows), *AS_OF, "--json")[1]
    assert (document["periods"], document["open_period_failures"]) == (20, 14)
    assert document["predicted_failures"] == pytest.approx(40, rel=0.1)


def test_the_headline_trend_is_the_recent_one(run):
    table = "period,failures\n" + "".join(f"{n},{c}\n" for n, c in enumerate(SYSTEM_TEST, 1))
    document = run("forecast", table, "--json")[1]
    assert (document["trend"]["verdict"], document["recent_trend"]["verdict"]) == (
        "no_trend",
        "growth",
    )
    for text in (csv(bugs([*FALL, 60])), csv(bugs(FALL, 60))):
        assert "becoming more frequent" in run("forecast", text, *AS_OF)[1]


def test_a_filter_does_not_move_the_present(run):
    text = csv(bugs([*FALL, 0, 0, 0], severity="major"), bugs([1], severity="minor"))
    for flags in ((), ("--severity", "major")):
        assert "The present is taken to be 2026-10-07T12:00:00Z" in run("forecast", text, *flags)[1]


def test_gate_never_ignores_a_flag_or_passes_with_no_target(run, capsys):
    assert run("gate", csv(bugs(FALL)), *AS_OF)[0] == 3
    assert run("gate", csv(bugs(FALL)), "--url", "http://127.0.0.1:9")[0] == 2
    code, _, error = run("gate", csv(bugs(FALL)), "--pause", "2026-05-02..2026-05-01")
    assert (code, "--pause: it ends before it begins" in error) == (2, True)


def test_real_exports_that_a_release_manager_would_hold(gate, shared_data):
    hadoop = (shared_data / "trackers" / "gitbugs_hadoop.csv").read_text()
    fixed = "\n".join(
        line for line in hadoop.splitlines() if line.endswith(("Fixed", "resolution"))
    )
    end = {"as_of": ("--as-of", "2024-12-31"), "date": "2025-02-20", "limit": 30}
    assert gate(fixed, **end)[::2] == (3, {"resolved_only": True})
    assert gate(hadoop, **end)[0] == 0
    assert gate(hadoop, limit=30)[2]["silence"]


def test_a_steady_unlabelled_minority_is_only_listed_and_a_majority_holds(gate):
    def with_blank(count):
        text = csv(bugs([4] * 40, severity="major"), bugs([count] * 40, severity=""))
        return gate(text, "--severity", "major", limit=7)[::2]

    assert with_blank(3) == (0, {"unlabelled": False})
    assert with_blank(20) == (3, {"unlabelled": True})
