import json
import sys

import pytest

from service.cli import main


@pytest.fixture
def forecast_of(monkeypatch, capsys, run):
    def document(path, *flags):
        monkeypatch.setattr(sys, "argv", ["faultcast", "forecast", str(path), "--json", *flags])
        with pytest.raises(SystemExit) as exited:
            main()
        out, err = capsys.readouterr()
        assert not exited.value.code, err
        return json.loads(out)

    return document


def test_a_sample_of_each_kind_reads_right(shared_data, forecast_of):
    folder = shared_data / "file-cases"
    keys = {"failures": "failures", "periods": "periods"}
    keys |= {"first": "first_failure_at", "last": "last_failure_at"}
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        document = forecast_of(folder / name, *expected["args"])
        wanted = {key: expected[key] for key in keys if expected.get(key) is not None}
        assert {key: document[keys[key]] for key in wanted} == wanted, name
        assert document["periods"] >= expected.get("periods_at_least", 0), name
        assert f"counted {expected['failures']} failures" in document["how_read"], name


def test_every_report_says_how_the_file_was_read(run, tmp_path):
    content = "Type,<b>When\n" + "".join(f"Bug,2026-0{n}-13\n" for n in range(1, 5))
    flags = ("--column", "created_at=<b>When")
    line = run("forecast", content, *flags, "--json")[1]["how_read"]
    assert line in " ".join(run("forecast", content, *flags, "--html", "out.html")[1].split())
    assert "Time from &#39;&lt;b&gt;When&#39;" in (tmp_path / "out.html").read_text()
    assert run("gate", content, *flags)[2].splitlines()[0] == line


def test_a_trackers_projects_are_forecast_together_unless_one_is_chosen(run):
    content = "Id,Project,Date Submitted\n1,a,2026-03-13\n1,b,2026-03-14\n2,b,2026-03-15\n"
    assert run("forecast", content, "--json")[1]["failures"] == 3
    assert run("forecast", content, "--project", "b", "--json")[1]["failures"] == 2


def test_a_long_table_with_no_dates_needs_no_calendar(run):
    counts = [3, 0, 1, 2] * 8
    flags = ("--table", "counts", "--period", "24mo", "--json")
    assert run("forecast", "\n".join(map(str, counts)), *flags)[1]["counts"] == counts


def test_times_below_a_second_get_periods_below_a_second(run):
    document = run("forecast", "IF\n0.02\n0.05\n0.04\n0.1\n", "--json")[1]
    assert (document["failures"], document["period"], document["periods"]) == (4, "10ms", 21)


def test_casres_first_line_gives_the_unit(run):
    content = "Hours\n1 3 1\n2 30 1\n3 9 2\n"
    document = run("forecast", content, "--table", "intervals", "--json")[1]
    assert (document["period"], document["periods"]) == ("2h", 21)
