import sys

import pytest

import online_models
from service.cli import main
from service.demo.histories import NTDS, TELECOM

COUNTS = "period,failures\n" + "".join(f"{n},{count}\n" for n, count in enumerate(TELECOM, 1))
INTERVALS = "failure,time_between_failures\n" + "".join(f"{n},{t}\n" for n, t in enumerate(NTDS, 1))
LIST = "id,created_at,severity\n" + "".join(
    f"{month}-{n},{2020 + month // 12}-{month % 12 + 1:02}-{n % 28 + 1:02}T{n % 24:02}:00Z,"
    f"{'major' if n else 'critical'}\n"
    for month, count in enumerate(TELECOM)
    for n in range(count)
)


def test_a_table_of_counts_gives_the_library_s_numbers(run):
    code, document, _ = run("forecast", COUNTS, "--json")
    assert (code, document["failures"], document["periods"]) == (0, sum(TELECOM), 50)
    assert document["first_failure_at"] is None
    assert list(document["models"]) == list(online_models.MODELS)
    for name in ("ensemble", "des", "rls", "arima", "goel_okumoto"):
        expected = online_models.forecast(TELECOM, model=name).mean[0]
        assert document["models"][name]["predicted_failures"] == expected
    assert document["models"]["arima_tbf"]["predicted_failures"] is None
    assert "counts, not failure times" in document["models"]["arima_tbf"]["reason"]


def test_leading_and_trailing_zeros_are_periods(run):
    assert run("forecast", "period,failures\n1,0\n2,3\n3,0\n", "--json")[1]["counts"] == [0, 3, 0]


def test_a_dated_table_keeps_its_dates_and_gains_no_quiet_periods(run):
    table = "period,failures\n2020-01-01,4\n2020-02-01,3\n2020-03-01,1\n"
    document = run("forecast", table, "--json")[1]
    assert (document["period"], document["counts"]) == ("1mo", [4, 3, 1])
    assert document["open_period_start"] == "2020-04-01T00:00:00Z"


def test_a_list_is_seen_as_of_its_last_failure_unless_told(run):
    document = run("forecast", LIST, "--period", "1mo", "--json")[1]
    assert (document["counts"], document["open_period_failures"]) == (list(TELECOM[:-1]), 2)
    assert document["first_failure_at"] == "2020-01-01T00:00:00Z"
    earlier = run("forecast", LIST, "--period", "1mo", "--as-of", "2020-03-31", "--json")[1]
    assert (earlier["counts"], earlier["failures"]) == ([2, 11], 31)
    assert earlier["last_failure_at"] == "2020-03-18T17:00:00Z"


def test_filters_come_from_flags_or_a_configured_series(run, tmp_path):
    flagged = run("forecast", LIST, "--severity", "CRITICAL", "--json")[1]
    (tmp_path / "config.yaml").write_text("series: [{name: c, project: x, severity: critical}]")
    configured = run("forecast", LIST, "--series", "c", "--json")[1]
    assert flagged["failures"] == configured["failures"] == sum(map(bool, TELECOM))


def test_times_between_failures_reach_the_published_fit(run):
    document = run("forecast", INTERVALS, "--unit", "1d", "--json")[1]
    parameters = document["models"]["jelinski_moranda"]["parameters"]
    assert parameters["N"] == pytest.approx(31.2, abs=0.05)
    assert parameters["phi"] * 86_400 == pytest.approx(0.00685, abs=5e-6)
    assert (document["failures"], document["period"], document["periods"]) == (26, "1w", 35)
    assert document["models"]["goel_okumoto"]["on_failure_times"]["parameters"]["a"] > 26


def test_the_table_for_people_with_a_target(run):
    flags = ("--period", "1mo", "--target-date", "2024-07-01", "--max-failures", "9")
    code, out, _ = run("forecast", LIST, *flags, "--project", "[bold]x", "--explain")
    assert code == 0
    for part in ("[bold]x: ", "Trend: ", "release: on track", "R(1d)", "Remaining", "Diagnostics"):
        assert part in out


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (LIST, ["--period", "soon"], "--period: 'soon' is not a duration"),
        (LIST, ["--period", "1s"], "above the limit"),
        (LIST, ["--as-of", "2001-01-01"], "before the file's first failure"),
        (LIST, ["--severity", "none"], "no failure that counts with that severity"),
        (LIST, ["--max-failures", "2"], "--target-date: is required"),
        (LIST, ["--target-date", "2027-01-01"], "exactly one of"),
        (LIST, ["--target-date", "2027-01-01", "--reliability", "2"], "--reliability"),
        (LIST, ["--target", "9"], "no target '9'"),
        (LIST, ["--html", "no/folder/out.html"], "cannot write"),
        (COUNTS, ["--severity", "major"], "no severity"),
        (
            COUNTS,
            ["--period", "24mo", "--target-date", "2027-01-01", "--max-open", "0"],
            "before 1971",
        ),
        (INTERVALS, ["--unit", "12mo"], "before 1971"),
        ("project,created_at\na,2026-01-01\nb,2026-01-01\n", [], "choose one with --project"),
    ],
)
def test_bad_usage_exits_with_2_and_the_cause(run, text, flags, message):
    code, out, err = run("forecast", text, *flags)
    assert (code, out) == (2, "")
    assert message in err


def test_a_backtest_ranks_every_model_against_the_naive_forecast(run):
    code, document, err = run("backtest", COUNTS, "--json")
    models = document["models"]
    assert (code, document["origins"], "Backtesting" in err) == (0, 40, True)
    of_counts = {
        n for n, kind in online_models.MODELS.items() if issubclass(kind, online_models.CountModel)
    }
    assert models.keys() == {*of_counts, *online_models.CURVE_MODELS, "naive"}
    ranks = [score["rank"] for score in models.values() if not score["reason"]]
    assert ranks == list(range(1, len(ranks) + 1))
    assert all(models[name]["rank"] for name in (*of_counts, "weibull", "curve_average"))
    naive = [TELECOM[n] - TELECOM[n - 1] for n in range(10, 50)]
    assert models["naive"]["mae"] == pytest.approx(sum(map(abs, naive)) / 40)
    des = [
        online_models.forecast(TELECOM[:n], model="des").mean[0] - TELECOM[n] for n in range(10, 50)
    ]
    assert models["des"]["mae"] == pytest.approx(sum(map(abs, des)) / 40)
    assert models["ensemble"]["coverage"] > models["goel_okumoto"]["coverage"]


def test_a_backtest_of_failure_times(run):
    code, out, _ = run("backtest", INTERVALS, "--unit", "1d", "--origins", "5")
    assert code == 0
    for part in ("90% coverage", "Time to the next failure", "jelinski_moranda", "naive"):
        assert part in out


def test_a_backtest_of_a_constant_or_short_history(run):
    constant = "period,failures\n" + "".join(f"{n},3\n" for n in range(1, 13))
    assert run("backtest", constant, "--json")[1]["models"]["naive"]["rmse"] == 0
    code, _, err = run("backtest", "period,failures\n1,3\n2,1\n")
    assert (code, "needs more than 5" in err) == (2, True)


def test_import_accounts_for_every_row(run):
    rows = "id,created_at,count\n1,2026-01-01,1\n2,never,1\n3,2026-01-02,-4\n"
    code, out, err = run("import", rows)
    assert code == 0
    assert "Read 3 rows" in out
    assert "skipped 2; sent 1 event." in out
    assert "line 3 skipped" in err
    assert "line 4 skipped: count '-4' is negative" in err


@pytest.mark.parametrize("table", [COUNTS, INTERVALS])
def test_a_table_imported_twice_counts_once(run, table, monkeypatch, capsys):
    assert run("import", table)[0] == run("import", table)[0] == 0
    monkeypatch.setattr(sys, "argv", ["faultcast", "export"])
    with pytest.raises(SystemExit):
        main()
    assert len(capsys.readouterr().out.splitlines()) == table.count("\n") - 1
