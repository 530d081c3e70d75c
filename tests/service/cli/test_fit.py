import csv
import io
import json
import math
from datetime import date, timedelta
from itertools import accumulate

import pytest
from scipy import stats

from online_models import CURVES, fit_curves, fit_curves_to_times
from online_models.covariates import fit_covariates
from service.analysis.fit import history as fit_history

FALLING = [30, 24, 15, 13, 8, 6, 3, 3, 1, 1, 0, 1]
INTERVALS = [1, 2, 1, 0, 3, 2, 1, 4, 5, 4, 3, 9, 8, 6, 15, 12, 21, 18, 40, 35]
HOURS = [2, 5, 1, 4, 2, 6, 1, 3, 5, 2, 4, 3]


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def numbered(header, *columns):
    return table(header, range(1, len(columns[0]) + 1), *columns)


def weeks(count):
    return [date(2024, 1, 1) + timedelta(weeks=week) for week in range(count)]


def aic_of(fits):
    return pytest.approx(fits.curves["goel_okumoto"].aic)


@pytest.fixture(autouse=True)
def one_curve(monkeypatch, request):
    """Every curve's intervals take a second, and most tests are of what is fitted."""

    def trimmed(counts, widths):
        fits = fit_curves(counts, widths)
        fits.curves = {name: fit for name, fit in fits.curves.items() if name == "goel_okumoto"}
        return fits

    if "every_curve" not in request.node.name:
        monkeypatch.setattr(fit_history, "fit_curves", trimmed)


@pytest.fixture
def fit(run):
    def document(text, *flags):
        code, found, notes = run("fit", text, "--json", *flags)
        assert code == 0, notes
        return found | {"aic": found["curves"]["goel_okumoto"]["aic"]}

    return document


def test_json_holds_every_curve_with_the_full_poisson_likelihood(fit):
    document = fit(numbered("period,failures", [80, 40, 20, 10]))
    curves = document["curves"]
    exact, likelihood = (
        curves["goel_okumoto"],
        sum(stats.poisson.logpmf(n, n) for n in (80, 40, 20, 10)),
    )
    assert exact["parameters"] == pytest.approx({"a": 160, "b": math.log(2)}, rel=1e-4)
    assert exact["remaining_failures"] == pytest.approx(10, rel=1e-4)
    assert (exact["log_likelihood"], exact["aic"]) == pytest.approx(
        (likelihood, 4 - 2 * likelihood)
    )
    assert (curves.keys(), exact["aic_rank"]) == (CURVES.keys(), 1)
    assert all(bool(curve["reason"]) == (curve["aic"] is None) for curve in curves.values())
    endless = curves["crow_amsaa"]["remaining_interval"]
    assert (endless["upper"], endless["unbounded"]) == (None, True)
    json.dumps(document, allow_nan=False)


def test_the_questions_are_answered_by_the_average_in_the_files_own_unit(fit):
    flags = "--unit 1h --ahead 2d --next-failures 2 --mission 5 --reliability 0.95 --intensity 0.01"
    text = numbered("failure,time_between_failures", INTERVALS) + "\nopen,60"
    document = fit(text, *flags.split(), "--confidence", 0.8)
    average, answers = fit_curves_to_times(INTERVALS, 60).average, document["average"]
    assert (document["unit"]["name"], document["length"]) == ("hour", sum(INTERVALS) + 60)
    assert document["remaining_failures"]["median"] == average.remaining_failures
    assert answers["failures_ahead"] == average.failures_in(48)
    assert answers["failures_ahead_interval"]["upper"] == average.failures_interval(48, 0.8).high
    assert answers["time_to_next_failures"] == average.time_to_next_failures(2)
    assert answers["testing_to_reliability"] == average.further_testing(0.95, 5)
    assert answers["testing_to_intensity"] == average.testing_to_intensity(0.01)


def test_less_testing_is_not_taken_for_a_better_product(run):
    effort = [10 * count + 5 for count in FALLING]
    text = numbered("period,failures,test_hours", FALLING, effort)
    assert run("fit", text)[1].startswith(
        "Remaining failures: no estimate.\n  No reliability growth"
    )
    assert run("fit", text, "--effort-column", "none")[1].startswith("Remaining failures: about")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (numbered("period,failures,effort", FALLING, HOURS), "effort"),
        (table("T,FC", accumulate(HOURS), FALLING), "time"),
        (table("T,FC,effort", accumulate(HOURS[::-1]), FALLING, HOURS), "effort"),
        (table("occurred_at,count,effort", weeks(13), [*FALLING, 0], [*HOURS, 1]), "effort"),
    ],
)
def test_effort_or_else_uneven_widths_are_the_time_axis_exactly(text, kind, fit):
    document = fit(text, "--covariates", "none")
    assert (document["unit"]["kind"], document["length"]) == (kind, pytest.approx(sum(HOURS)))
    assert document["aic"] == aic_of(fit_curves(FALLING, HOURS))


@pytest.mark.parametrize("unstated", ["", 0])
def test_failures_with_no_stated_effort_are_a_doubt_and_still_count(unstated, fit):
    document = fit(numbered("period,failures,effort", [30, 20, 12, 8, 3], [4, 4, unstated, 2, 2]))
    assert (document["failures"], document["length"]) == (73, 15)
    ((kind, message),) = (doubt.values() for doubt in document["doubts"])
    assert kind == "unstated_effort"
    assert "row 3" in message


def test_an_effort_column_of_zeros_is_a_doubt(fit):
    document = fit(numbered("period,failures,effort", [9, 5, 2], [0, 0, 0]))
    assert (document["unit"]["kind"], document["length"]) == ("periods", 3)
    assert [doubt["kind"] for doubt in document["doubts"]] == ["unstated_effort"]


def test_failures_in_a_row_of_no_length_still_count(fit):
    document = fit(table("time,fault", [2, 0, 3, 1, 4], [9, 5, 6, 1, 1]))
    assert document["aic"] == aic_of(fit_curves([14, 6, 1, 1], [2, 3, 1, 4]))


def test_the_flags_that_choose_a_series_apply_and_forecast_agrees(run, fit):
    rows = [
        f"{week + timedelta(days=n % 7)},{severity}"
        for week, count in zip(weeks(12), FALLING, strict=True)
        for n in range(count)
        for severity in ("major", "minor")
    ]
    text = "\n".join(["created_at,severity", *rows])
    flags = "--severity major --start 2024-01-08 --as-of 2024-03-11 --pause 2024-01-22..2024-01-28"
    document = fit(text, *flags.split())
    assert document["aic"] == aic_of(fit_curves([24, 15, 8, 6, 3, 3, 1, 1]))
    forecast = run("forecast", text, *flags.split(), "--json")[1]["remaining_failures"]
    assert document["remaining_failures"].items() <= forecast.items()


@pytest.mark.parametrize(
    ("counts", "as_of", "reason"),
    [
        ([60, 52, 44, 40, 33, 30, 29, 27, 25, 24, *[0] * 6], 16, "stopped abruptly"),
        ([*FALLING, 40], 12, "the current period has had more failures"),
    ],
)
def test_an_answer_that_the_present_belies_is_withheld(counts, as_of, reason, fit):
    rows = [(week, count) for week, count in zip(weeks(16), counts, strict=False) if count]
    text = table("occurred_at,count", *zip(*rows, strict=True))
    document = fit(text, "--as-of", weeks(17)[as_of] + timedelta(days=2))
    assert reason in document["remaining_failures"]["reason"]
    assert (document["remaining_failures"]["median"], document["average"]) == (None, None)


def test_covariates_are_ranked_on_the_rows_that_are_fitted(fit):
    text = table("date,failures,E,F", weeks(12), FALLING, HOURS, HOURS[::-1])
    found = fit(text, "--covariates", "e", "--start", "2024-01-15")["covariates"]
    expected = fit_covariates(FALLING[2:], {"E": HOURS[2:]}).subsets
    ranked = [(tuple(subset["covariates"]), subset["aic"]) for subset in found["subsets"]]
    assert ranked == [(names, pytest.approx(best.aic)) for names, best in expected.items()]


def test_a_c_sfrat_files_report_of_every_curve_fits_80_columns_and_names_stay_text(run):
    long, hostile = "failure_identification_work_in_person_hours", "=1+1;@x\x1b[31m"
    text = numbered(f'T,FC,{long},"{hostile}"', FALLING, HOURS, HOURS[::-1])
    report = run("fit", text, "--explain")[1]
    assert max(map(len, report.splitlines())) <= 80
    assert f"1 is '{long}'" in report
    assert "\x1b" not in report
    rows = list(csv.DictReader(io.StringIO(run("fit", text, "--csv")[1])))
    assert [row["name"] for row in rows[:2]] == [
        "curve_average",
        next(iter(fit_curves(FALLING).curves)),
    ]
    assert "'=1+1;'@x\\x1b[31m" in {row["covariates"] for row in rows}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ahead 3d", "'3d' is not a number of periods"),
        ("--mission nan", "--mission must be from"),
        ("--intensity 0", "--intensity must be from"),
        ("--reliability 90", "between 0 and 1"),
        ("--next-failures 0", "--next-failures must be"),
        ("--covariates G", "'G' is not among"),
        ("--covariates E", "'E' is empty in row 2"),
        ("--html data.csv", "the file that is being read"),
        ("--json --csv", "not both"),
        ("--html missing/page.html", "cannot write"),
    ],
)
def test_a_bad_flag_is_named(flags, cause, run):
    code, _, notes = run("fit", "period,failures,E\n1,5,1\n2,3,\n", *flags.split())
    assert code == 2
    assert cause in notes
