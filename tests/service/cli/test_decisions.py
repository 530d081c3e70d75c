"""Situations, judged as a release manager would."""

import re
from pathlib import Path

import pytest

EVE = ("--as-of", "2026-12-17T18:00", "--target-date", "2026-12-18")
BLOCKERS = (*EVE, "--severity", "Blocker,Critical", "--milestone", "4.0", "--down-to", 0)
SMALL = ("--as-of", "2026-10-15T18:00", "--target-date", "2026-10-16", "--down-to", 0)
SLIPPED = (*EVE[:3], "2026-11-27", "--severity", "Blocker,Critical", "--max-open", 0)
ROLLOUT = ("--as-of", "2026-10-06", "--target-date", "2026-10-10")
THE_SIX = "usual week has none: (jira:APP-[0-9]+[,.] ){6}Check"
CASES = {
    "blockers_before": (BLOCKERS, 1, "6 bugs are open"),
    "blockers_fixed": (BLOCKERS, 0, "No bug is open"),
    "blockers_resolved_unverified": (BLOCKERS, 0, "fixed in the last day, 6 of them today"),
    "blockers_wontfix": (BLOCKERS, 3, THE_SIX),
    "blockers_downgraded": (BLOCKERS, 3, THE_SIX),
    "blockers_moved": (BLOCKERS, 3, THE_SIX),
    "mass_wontfix": ((*EVE, "--max-failures", 8), 3, "35 bugs were rejected"),
    "slipped": (SLIPPED, 3, "no sign of shipping"),
    "small_team_6weeks": (SMALL, 0, "No bug is open"),
    "small_team_no_blockers": ((*SMALL, "--severity", "Blocker"), 0, "No bug is open"),
    "rollout_early": ((*ROLLOUT, "--max-failures-per-effort", 0.003), 1, "under 1%"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_exit_code_and_its_reason(run, shared_data, name):
    (flags, expected, told), folder = CASES[name], shared_data / "decisions"
    if name in ("blockers_downgraded", "blockers_moved"):
        flags = (*flags, "--previous", folder / "blockers_before.csv")
    code, out, _ = run("gate", (folder / f"{name}.csv").read_text(), *flags)
    assert code == expected and re.search(told, out)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("sprints", ("--version", "1.20", "--target-date", "2026-10-16")),
        ("cd_steady", ("--target-date", "now")),
    ],
)
def test_a_short_cycle_gets_a_verdict(run, shared_data, name, flags):
    text = (shared_data / "decisions" / f"{name}.csv").read_text()
    codes = [run("gate", text, *SMALL[:2], *flags, "--max-failures", n)[0] for n in (1, 40)]
    assert codes == [1, 0]


def test_init_limits_a_rollout_by_its_sessions(run, shared_data):
    run("init", (shared_data / "decisions/rollout.csv").read_text(), "--as-of", "2026-10-15")
    assert "max_failures_per_effort" in Path("config.yaml").read_text()


def test_init_and_status_take_all_of_thirty_projects(run, shared_data):
    text = (shared_data / "decisions/thirty.csv").read_text()
    run("init", text, "--as-of", "2026-10-15")
    code, found, _ = run("status", text, "--as-of", "2026-10-15", "--json")
    assert (code, len({each["project"] for each in found["releases"]})) == (0, 30)
