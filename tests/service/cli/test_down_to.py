"""A list of open bugs that must get down to a limit, and what may be advised of one."""

from datetime import datetime, timedelta
from pathlib import Path

import pytest

from tests.service.cli.lists import AS_OF, MONDAY, bugs, day, fixed_in, lines

BLOCKERS = ("--severity", "blocker")
MINOR = fixed_in(9, bugs([8] * 20, 2, severity="minor", milestone="4.0"))
CLEARED = fixed_in(2, bugs([1] * 20, severity="blocker", milestone="4.0"))


def opened(count, weeks_ago=0, **fields):
    fields = {"severity": "blocker", "milestone": "4.0", "status": "open"} | fields
    return bugs([], count, MONDAY - timedelta(weeks=weeks_ago), **fields)


@pytest.fixture
def down_to(run):
    def down_to(rows, limit=0, *flags, date=None, kind="--down-to"):
        target = ("--target-date", date or day(6), kind, limit)
        code, document, _ = run("gate", lines(rows), *AS_OF, *target, *flags, "--json")
        (found,) = document["targets"]
        return code, found, {doubt["kind"] for doubt in found["doubts"] if doubt["decisive"]}

    return down_to


@pytest.mark.parametrize("weeks", [1, 20])
def test_with_none_open_it_is_on_track_however_short_the_history(down_to, weeks):
    code, found, _ = down_to(fixed_in(1, bugs([2] * weeks)))
    assert (code, found["verdict"], found["probability"], found["open"]) == (0, "on_track", 1, 0)
    assert (found["down_to"], found["max_open"], found["closings_needed"]) == (0, None, None)
    assert found["arrivals_per_period"] == pytest.approx(2, rel=0.3)
    assert found["explanation"].startswith("No bug is open. Lately a new one has arrived about")


def test_it_gives_the_first_days_with_an_even_and_with_the_required_chance(down_to):
    rows = CLEARED + opened(1, 1)
    _, found, _ = down_to(rows, date=day(1 / 7))
    assert found["likely_at"] < found["ready_at"]
    assert (
        f"50% by {found['likely_at'][:10]} and 80% by {found['ready_at'][:10]}."
        in (found["explanation"])
    )
    for key, chance in (("likely_at", 0.5), ("ready_at", 0.8)):
        first = datetime.fromisoformat(found[key]).date()
        before, on = (down_to(rows, date=first - timedelta(n))[1]["probability"] for n in (1, 0))
        assert before < chance <= on


@pytest.mark.parametrize("date", [day(0), day(-3), "now"])
def test_from_the_date_on_it_is_what_is_open_now(down_to, date):
    code, found, _ = down_to(CLEARED + opened(2), 1, date=date)
    assert (code, found["verdict"], found["open"]) == (1, "missed", 2)
    assert down_to(CLEARED + opened(2), 2, date=date)[1]["verdict"] == "met"


def test_a_release_that_has_shipped_keeps_the_list_that_it_shipped_with(down_to):
    Path("dates.csv").write_text(f"version,due,shipped\n4.0,{day(-4)},{day(-3)}\n")
    flags = ("--milestone", "4.0", "--release-dates", "dates.csv")
    late = fixed_in(20, opened(1, 5))
    code, found, _ = down_to(MINOR + opened(3), 0, *BLOCKERS, *flags, date=day(-4))
    assert (code, found["verdict"], found["open"]) == (0, "met", 0)
    code, found, _ = down_to(MINOR + late, 0, *BLOCKERS, *flags, date=day(-4))
    assert (code, found["explanation"]) == (
        1,
        "When it shipped, 1 bug was open, and the limit is 0.",
    )


def test_blockers_filed_this_week_are_a_risk_without_any_history(down_to):
    code, found, _ = down_to(MINOR + opened(6), 1, *BLOCKERS, date=day(1 / 7))
    assert (code, found["closings_needed"]) == (1, 5)


@pytest.mark.parametrize(("kind", "date"), [("--down-to", day(6)), ("--max-open", "now")])
def test_a_list_that_never_had_a_bug_is_clear(down_to, kind, date):
    assert down_to(MINOR, 0, *BLOCKERS, kind=kind, date=date)[::2] == (0, set())


DEAD = fixed_in(2, bugs([12] * 20 + [0] * 5, severity="minor"))
HOLDS = {
    "unknown_status": CLEARED + opened(1, 3, status=""),
    "silence": DEAD,
    "unlabelled": fixed_in(9, bugs([8] * 20)),
    "unmatched_filter": fixed_in(9, bugs([8] * 20, 2, severity="highest")),
}


@pytest.mark.parametrize("doubt", HOLDS)
def test_an_empty_list_is_held_where_open_bugs_may_be_missing_from_it(down_to, doubt):
    code, _, decisive = down_to(HOLDS[doubt], 0, *BLOCKERS)
    assert code == 3 and doubt in decisive


def test_a_surge_that_has_been_fixed_holds_nothing(down_to):
    burst = fixed_in(0.1, bugs([], 30, severity="blocker"))
    code, found, decisive = down_to(MINOR + CLEARED + burst, 0, *BLOCKERS)
    assert "surge" in {doubt["kind"] for doubt in found["doubts"]}
    assert (code, decisive) == (0, set())


@pytest.mark.parametrize("open_now", [0, 1, 6])
def test_max_open_never_asks_for_more_closings_than_there_can_be_bugs(down_to, open_now):
    rows = MINOR + fixed_in(4, bugs([5] * 20, severity="blocker")) + opened(open_now, 9)
    flags = (*BLOCKERS, "--confidence", 0.95)
    code, found, _ = down_to(rows, 0, *flags, kind="--max-open", date=day(0.1))
    assert code == 1 and (found["closings_needed"] or 0) <= open_now
    assert ("Closing" in found["explanation"]) == bool(found["closings_needed"])
    assert ("use `down_to`" in found["explanation"]) != bool(found["closings_needed"])


@pytest.mark.parametrize("flags", [(), ("--milestone", "4.0")])
@pytest.mark.parametrize(("shipped", "code"), [("", 3), (day(-20), 3), (day(-2), 0)])
def test_a_limit_that_was_met_is_in_doubt_until_the_release_ships(down_to, flags, shipped, code):
    version = "3.9" if shipped == day(-20) else "4.0"
    Path("dates.csv").write_text(f"version,due,shipped\n{version},{day(-20)},{shipped}\n")
    flags = (*flags, "--release-dates", "dates.csv")
    found = down_to(CLEARED + opened(7), 0, *flags, kind="--max-open", date=day(-2.4))
    assert found[::2] == (code, {"date_passed"} if code else set())


def test_a_list_that_fell_quiet_before_it_shipped_is_no_dead_feed(down_to):
    Path("dates.csv").write_text(f"version,due,shipped\n4.0,,{day(-3)}\n")
    frozen = fixed_in(2, bugs([9] * 12 + [0] * 8, severity="blocker", milestone="4.0"))
    flags = (*BLOCKERS, "--milestone", "4.0")
    assert down_to(MINOR + frozen, 0, *flags)[::2] == (3, {"partial_silence"})
    assert down_to(MINOR + frozen, 0, *flags, "--release-dates", "dates.csv")[::2] == (0, set())
