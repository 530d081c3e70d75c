import sys
from datetime import UTC, datetime, timedelta

import pytest

from service.cli import main
from tests.service.rig import NOW, STREAM

FADING = [20, 16, 13, 10, 8, 6, 5, 4, 3, 2, 2, 1, 1, 1, 0, 1, 0, 0, 1]
LONG_AGO = datetime(2023, 2, 6, tzinfo=UTC)
HELD, PASSED = ("unknown", True), ("on_track", False)


def listed(counts, begins=LONG_AGO):
    rows = (
        f"{begins + timedelta(weeks=w, hours=n)}" for w, c in enumerate(counts) for n in range(c)
    )
    return "\n".join(["created_at", *rows])


def tabled(counts, begins=LONG_AGO):
    rows = (f"{begins + timedelta(weeks=week):%F},{count}" for week, count in enumerate(counts))
    return "\n".join(["period,failures", *rows])


@pytest.fixture
def imported(rig, tmp_path, monkeypatch, capsys):
    """Gives the command's notes."""
    target = {"name": "1", "series": "shop", "date": "2026-05-20", "max_failures_per_period": 50}
    rig.restart(targets=[target])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FAULTCAST_REDIS__URL", rig.url)

    def imported(text, *flags):
        (tmp_path / "old.csv").write_text(text)
        monkeypatch.setattr(sys, "argv", ["faultcast", "import", "old.csv", "--project", "shop"])
        sys.argv += flags
        with pytest.raises(SystemExit, match="0"):
            main()
        return capsys.readouterr().err

    return imported


def send(rig, **fields):
    """The import's entries are later than the rig's clock, so these take the store's ids too."""
    rig.client.xadd(STREAM, {"project": "shop", "occurred_at": NOW} | fields)


def verdict(rig):
    """And whether the file's age is among its doubts."""
    found = rig.settle().series["shop"].targets[0]
    return found.verdict, "old_export" in [doubt.kind for doubt in found.doubts]


@pytest.mark.parametrize("written", [listed, tabled])
@pytest.mark.parametrize("count", [0, 1], ids=["heartbeat", "failure"])
def test_an_old_file_is_in_doubt_until_something_later_is_heard(rig, imported, written, count):
    assert "the file ends on 2023-06" in imported(written(FADING))
    assert verdict(rig) == HELD
    send(rig, project="blog")
    send(rig, id="x", state="retracted")
    assert verdict(rig) == HELD
    send(rig, count=count)
    assert verdict(rig) == PASSED


@pytest.mark.parametrize("repeats", [1, 9])
def test_a_still_older_file_does_not_make_an_old_one_fresh(rig, imported, repeats):
    imported(listed(FADING))
    imported(listed([30] * repeats, LONG_AGO - timedelta(weeks=repeats)))
    assert verdict(rig) == HELD


def test_a_row_with_no_time_does_not_make_an_old_file_fresh(rig, imported):
    rows = [f"{n},{time}," for n, time in enumerate(listed(FADING).splitlines()[1:])]
    imported("\n".join(["id,occurred_at,state", *rows, "0,,retracted"]))
    assert verdict(rig) == HELD
    assert "in doubt" not in imported("id,occurred_at,state\n1,,retracted")


def test_old_history_may_be_added_to_a_live_feed(rig, imported):
    send(rig)
    imported(listed(FADING))
    assert verdict(rig) == PASSED


def test_a_file_that_reaches_the_present_is_not_old(imported):
    now = datetime.now(UTC)
    quiet_for_weeks = "failure,time_between_failures\n1,5\n2,9\nopen,60\n"
    for text, *flags in (
        [listed(FADING, now - timedelta(weeks=40))],
        [tabled(FADING, now - timedelta(weeks=len(FADING)))],
        ["period,failures\n1,5\n2,0\n3,0\n4,0\n"],
        [quiet_for_weeks, "--unit", "1d"],
    ):
        assert "in doubt" not in imported(text, *flags)
    assert "in doubt" in imported(quiet_for_weeks, "--unit", "1d", "--start", "2024-01-01")
