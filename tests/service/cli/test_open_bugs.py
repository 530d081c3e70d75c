"""A limit on open bugs."""

import math
import re
from datetime import datetime

import pytest

from online_models import forecast_backlog
from tests.service.cli.lists import AS_OF, MONDAY, bugs, day, fixed_in, lines

QUICK = fixed_in(3, bugs([12, 10, 9, 7, 6, 4, 3, 3, 2, 1, 1, 0, 1, 0, 0, 1]))


@pytest.mark.parametrize("weeks", [2, 22])
def test_176_open_blockers_are_not_gone_by_tomorrow(gate, weeks):
    text = lines(bugs([176 // weeks] * weeks, status="open"))
    code, found, _ = gate(text, max_open=0, date=day(1 / 7))
    assert (code, found["open"], found["max_open"]) == (1, 176, 0)
    assert found["probability"] < 0.01
    assert "176 bugs are open" in found["explanation"]


def test_the_backlog_is_counted_and_forecast_as_the_library_does(run):
    rows = fixed_in(17, bugs([5, 8, 6, 9, 4, 7, 5, 6, 8, 5], 2))
    backlog = run("forecast", lines(rows), *AS_OF, "--json")[1]["backlog"]

    def week(text):
        return (datetime.fromisoformat(text) - MONDAY).days // 7 + 10 if text else math.nan

    opened, closed = ([week(row.get(key)) for row in rows] for key in ("created_at", "closed_at"))
    at_ends = [
        sum(o <= n and not c <= n for o, c in zip(opened, closed, strict=True)) for n in range(11)
    ]
    assert [*backlog["counts"], backlog["open"]] == at_ends
    assert sum(band["open"] for band in backlog["ages"]) == backlog["open"]
    expected = forecast_backlog(opened, closed, 10, 12, elapsed=0.35).mean
    assert backlog["forecast"]["mean"] == pytest.approx(expected)


def test_a_team_that_keeps_up_is_on_track_and_one_that_does_not_is_told_what_it_takes(gate):
    assert gate(lines(QUICK), max_open=3)[::2] == (0, {"resolved_only": False})
    slow = lines(fixed_in(60, bugs([6] * 30)))
    code, found, _ = gate(slow, max_open=10)
    more = int(re.search(r"Closing (\d+) more a week reaches 80%", found["explanation"])[1])
    assert (code, more) == (1, math.ceil(found["closings_needed"] / (6 + 0.5 / 7)))
    needed = found["closings_needed"]
    assert [gate(slow, max_open=10 + extra)[0] for extra in (needed - 1, needed)] == [1, 0]


def test_a_past_date_is_judged_by_what_was_open_at_the_end_of_that_day(gate):
    def bug(closed_at):
        return [{"created_at": "2026-09-01", "closed_at": closed_at}]

    for closed_at, verdict in (("2026-09-30T18:00", "met"), ("2026-10-01T09:00", "missed")):
        text = lines(QUICK[:-1], bug(closed_at), bugs([], 5, status="open"))
        flags = ("--accept-doubt", "date_passed")
        assert gate(text, *flags, max_open=0, date="2026-09-30")[1]["verdict"] == verdict


def test_unknown_is_taken_for_neither_closed_nor_open(gate, run):
    assert run("forecast", lines(bugs([5] * 12)), "--json")[1]["backlog"] is None
    code, found, _ = gate(lines(bugs([5] * 12)), max_open=100)
    assert (code, "bug's status is known" in found["explanation"]) == (3, True)
    mixed = lines(QUICK, bugs([2] * 5))
    assert gate(mixed, max_open=3)[::2] == (3, {"unknown_status": True})
    assert gate(mixed, max_open=30)[::2] == (0, {"unknown_status": False})
    assert gate(mixed, max_open=30)[1]["open"] == 0


def test_a_bug_from_before_the_series_start_is_still_open(gate):
    text = lines(QUICK, [{"created_at": "2025-01-01", "status": "open"}])
    assert gate(text, "--start", day(-12), max_open=0)[1]["open"] == 1


def test_a_milestone_selects_and_untriaged_bugs_are_a_doubt(gate):
    planned = [row | {"milestone": "4.0"} for row in QUICK]
    later = bugs([1] * 4, status="open", milestone="5.0")
    assert gate(lines(planned, later), "--milestone", "4.0", max_open=3)[::2] == (0, {})
    untriaged = lines(planned, later, bugs([10] * 4, status="open"))
    assert gate(untriaged, "--milestone", "4.0", max_open=3)[::2] == (3, {"unlabelled": True})


def test_a_limit_on_open_bugs_takes_no_other(run):
    flags = ("--target-date", day(1), "--max-open", 0)
    for other, problem in (("--max-failures", "exactly one"), ("--window", "takes no window")):
        code, _, error = run("forecast", lines(QUICK), *flags, other, 2)
        assert (code, problem in error) == (2, True)


def test_closings_with_no_time_are_a_doubt(gate):
    text = lines(bugs([4] * 20, status="closed"), bugs([2], status="open"))
    assert "undated_closings" in gate(text, max_open=50)[2]
    assert "undated_closings" not in gate(lines(QUICK), max_open=50)[2]


def test_an_export_that_leaves_out_what_is_still_open_is_held(gate):
    fixed = [row for row in fixed_in(20, bugs([5] * 30)) if "closed_at" in row]
    code, _, doubts = gate(lines(fixed), max_open=50)
    assert (code, doubts["resolved_only"]) == (3, True)
