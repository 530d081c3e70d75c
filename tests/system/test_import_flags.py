import json

from tests.system.processes import faultcast

HEADER = "Issue key,Issue Type,Priority,Status,Created,Updated\n"


def test_an_earlier_export_and_release_dates_reach_the_store(tmp_path):
    files = {
        "old.csv": f"{HEADER}A-1,Bug,Blocker,Open,2026-03-01 09:00,2026-03-02 09:00",
        "new.csv": f"{HEADER}A-1,Bug,Minor,Open,2026-03-01 09:00,2026-03-08 16:00",
        "tags": "v3.9 2026-02-01",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    flags = ("--previous", "old.csv", "--release-dates", "tags", "--file-timezone", "UTC")
    assert faultcast("import", "new.csv", "--project", "shop", *flags, cwd=tmp_path).returncode == 0
    stored = faultcast("export", cwd=tmp_path).stdout
    (entry,) = (line for line in map(json.loads, stored.splitlines()) if "release" in line)
    assert (entry["project"], entry["shipped_at"]) == ("shop", "2026-02-01T00:00:00Z")
    assert all(word in stored for word in ("Blocker", "Minor", "2026-03-08T15:59:59.999Z"))


def test_a_copy_under_a_former_id_is_retracted_while_it_still_waits_on_the_stream(tmp_path):
    (tmp_path / "log.csv").write_text("Summary,Type,Priority,Created\na,Bug,High,2026-03-01")
    for flags in (("--column", "severity="), ()):
        assert faultcast("import", "log.csv", *flags, cwd=tmp_path).returncode == 0
    lines = map(json.loads, faultcast("export", cwd=tmp_path).stdout.splitlines())
    assert [line["severity"] for line in lines if "state" not in line] == ["High"]
