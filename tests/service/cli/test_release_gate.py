"""`gate PROJECT@VERSION` and `status`, on files."""

from pathlib import Path

import pytest
import yaml

from tests.service.cli.lists import AS_OF, NOW, bugs, csv, day

BLOCKERS = {"name": "blockers", "severity": "blocker", "max_open": 0}
CALM = {"name": "calm", "max_failures_per_period": 30}
DATES = {"3.9": {"shipped": day(-12)}, "4.0": {"due": day(1)}, "4.1": {"due": day(9)}}


def fixed(rows):
    return [row | {"status": "closed", "closed_at": row["created_at"]} for row in rows]


HISTORY = fixed(bugs([5] * 30, 1, severity="minor") + bugs([1] * 30, severity="blocker"))


def blockers(count, weeks_ago=0, **fields):
    return bugs([count] + [0] * weeks_ago, severity="blocker", status="open", **fields)


@pytest.fixture
def configure(run):
    def configure(dates=DATES, **keys):
        policy = {"projects": "shop", "criteria": [CALM, BLOCKERS], "dates": dates}
        Path("config.yaml").write_text(yaml.safe_dump({"releases": [policy], **keys}))

    configure()
    return configure


def test_the_criterion_that_fails_leads_and_names_its_bugs(run, configure):
    text = csv(HISTORY, blockers(5, milestone="v4.0.0"))
    code, out, _ = run("gate", text, "shop@next", *AS_OF)
    heading, first, second, *rest = out.splitlines()
    assert (code, heading) == (1, f"shop@4.0: at risk (due {day(1)}).")
    assert first.startswith("  blockers: at risk. 5 bugs are open.")
    assert second.startswith("  calm: on track.")
    assert "Open blockers: 181, 182, 183, 184, 185" in rest
    assert run("gate", text, "shop@next", "--target", "calm", *AS_OF)[0] == 0
    assert run("gate", text, "shop@next", "--target", "calmm", *AS_OF)[0] == 2


def test_as_if_it_shipped_now_only_what_is_open_counts(run, configure):
    now = ("shop@4.0", "--target-date", "now", "--json", *AS_OF)
    code, release, _ = run("gate", csv(HISTORY, blockers(1, milestone="4.1")), *now)
    assert (code, release["judged_for"], release["criteria"][1]["open"]) == (0, "now", 0)
    code, release, _ = run("gate", csv(HISTORY, blockers(1)), *now)
    assert (code, release["verdict"], release["weakest"]) == (1, "missed", "blockers")


def test_an_overdue_release_is_judged_by_the_present(run, configure):
    configure(DATES | {"4.0": {"due": day(-3)}})
    code, out, _ = run("gate", csv(HISTORY, blockers(7, milestone="4.0")), "shop@next", *AS_OF)
    assert code == 1
    assert f"(was due {day(-3)}; judged as if it shipped now)" in out
    assert "7 bugs are open, and the limit is 0" in out


def test_what_no_coming_release_counts_is_listed(run, configure):
    rows = blockers(2, 20), blockers(1, milestone="Future"), blockers(1, milestone="3.9")
    text = csv(HISTORY, *rows, blockers(3, milestone="4.1"))
    flags = ("shop@next", "--target-date", "now", *AS_OF)
    code, release, _ = run("gate", text, *flags, "--json")
    left_out = {each["milestone"]: each["open"] for each in release["criteria"][1]["left_out"]}
    assert (code, left_out) == (0, {None: 2, "Future": 1, "3.9": 1})
    assert "2 open from long ago, with no milestone (182, 181)" in run("gate", text, *flags)[1]


def test_flags_alone_make_a_policy_of_one_criterion(run):
    text = csv(HISTORY, blockers(2, milestone="Release 4.0"))
    flags = ("--severity", "blocker", "--max-open", 0, *AS_OF)
    code, out, _ = run("gate", text, "shop@4.0", *flags)
    assert (code, out.splitlines()[0]) == (
        1,
        "shop@Release 4.0: missed (no date; judged as if it shipped now).",
    )
    code, out, _ = run("gate", text, "shop@4.O", *flags)
    assert (code, "has no release" in out) == (3, True)


def test_a_series_of_that_very_name_wins(run, configure):
    target = {"name": "x", "series": "shop@4.0", "date": day(2), "max_failures_per_period": 99}
    configure(series=[{"name": "shop@4.0", "project": "shop"}], targets=[target])
    code, out, _ = run("gate", csv(HISTORY, blockers(5)), "shop@4.0", *AS_OF)
    assert (code, out.startswith("shop@4.0, target x: on track")) == (0, True)


def test_a_gate_on_one_series_names_the_failing_rest_of_its_release(run):
    series = {"name": "grave", "project": "shop", "severity": "blocker"}
    targets = [
        {"name": "4.0", "series": "shop", "date": day(1), "max_failures_per_period": 99},
        {"name": "v4.0", "series": "grave", "date": "now", "max_open": 0},
        {"name": "5.0", "series": "grave", "date": "now", "max_open": 0},
    ]
    Path("config.yaml").write_text(yaml.safe_dump({"series": [series], "targets": targets}))
    code, found, _ = run("gate", csv(HISTORY, blockers(2)), "shop", "--json", *AS_OF)
    told = "This gate leaves out the series 'grave', where the target 'v4.0' is missed."
    assert (code, found["warnings"]) == (0, [told])


def test_status_has_a_row_for_each_release_and_exits_0(run, configure):
    text = csv(HISTORY, blockers(5, milestone="4.0"))
    code, out, _ = run("status", text, *AS_OF)
    rows = [" ".join(line.split()) for line in out.splitlines()]
    assert (code, [row.split()[0] for row in rows[1:]]) == (0, ["shop@4.0", "shop@4.1", "shop@3.9"])
    assert rows[1].startswith(f"shop@4.0 at risk due {day(1)} blockers: 5 open, ")
    assert rows[3].startswith(f"shop@3.9 met shipped {day(-12)}")


def test_a_version_stays_text_in_markdown(run, configure):
    configure({"4 | @all <b>": {"due": day(1)}})
    row = run("status", csv(HISTORY), "--markdown", *AS_OF)[1].splitlines()[2]
    assert row.startswith("| `shop@4` `\\|` `@all` `<b>` |")


@pytest.mark.parametrize(("date", "days"), [("now", 0), ("+2w", 14)])
def test_a_date_rolls_with_the_present(date, days, gate):
    _, target, _ = gate(csv(HISTORY), limit=30, date=date)
    assert target["date"] == f"2026-10-{NOW.day + days}T00:00:00Z"


def test_being_plainly_over_a_limit_needs_no_long_history(gate):
    assert gate(csv(bugs([40, 44])), limit=5, date=day(1))[0] == 1
    assert gate(csv(bugs([6, 7])), limit=5, date=day(6))[0] == 3


def test_an_unexpected_error_is_not_taken_for_a_verdict(run, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("service.cli.file_answers.FileAnswers.gate", fail)
    code, _, err = run("gate", csv(HISTORY))
    assert (code, "MemoryError" in err) == (2, True)


def test_a_target_on_track_is_not_said_to_be_met_only_after_its_date(gate):
    _, target, _ = gate(csv(HISTORY), max_open=3, date="2026-10-15")
    assert (target["verdict"], target["ready_at"] <= target["date"]) == ("on_track", True)


def test_a_chance_just_short_of_the_confidence_is_called_a_near_miss(gate):
    text = csv(bugs([5, 7, 4, 6] * 10, 2))
    chance = gate(text, limit=6)[1]["probability"]
    told = gate(text, "--confidence", round(chance + 0.08, 3), limit=6)[1]["explanation"]
    assert "It is a near miss, but no later date" in told
    assert "near miss" not in gate(text, limit=1)[1]["explanation"]


@pytest.mark.parametrize("milestones", ["3.9.1|4.0", "4.0; 4.1", '"4.0,4.1"'])
def test_a_blocker_of_several_milestones_stands_in_the_way_of_each(run, configure, milestones):
    text = csv(HISTORY, blockers(1, milestone=milestones))
    code, out, _ = run("gate", text, "shop@4.0", "--target-date", "now", *AS_OF)
    assert code == 1
    assert "1 bug is open" in out


def test_looking_back_a_release_is_judged_without_its_later_bugs(run, configure):
    def blockers_of(*later):
        text = csv(fixed(bugs([5] * 30, 1, severity="minor")), *later)
        flags = ("shop@4.0", "--target-date", "now", "--json", "--as-of", day(-2))
        found = run("gate", text, *flags)[1]["criteria"][1]
        return found["open"], found["verdict"]

    assert blockers_of(blockers(1, milestone="4.0")) == blockers_of() == (0, "met")


def test_the_changes_say_whose_they_are_and_ids_are_code_without_their_brackets(run, configure):
    text = csv(HISTORY, blockers(2, milestone="4.0"), blockers(1, milestone="Future", id="A-7"))
    assert f"{day(-1)}, in blockers: " in run("gate", text, "shop@4.0", *AS_OF)[1]
    assert "'Future' (`A-7`)" in run("gate", text, "shop@4.0", "--markdown", *AS_OF)[1]
