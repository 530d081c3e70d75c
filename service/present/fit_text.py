"""The result of `fit` for a terminal, and for a spreadsheet."""

import csv
import sys
from typing import Any

from service.analysis.fit.document import Document
from service.domain import wording
from service.domain.text import printable
from service.present.fit_wording import FitWording, Table
from service.present.terminal import WIDTH, print_section, print_table, say

_INTERVALS = {
    "remaining_failures": "remaining",
    "intensity": "intensity",
    "failures_ahead": "failures_ahead",
}
_COLUMNS = (
    *("kind", "name", "covariates", "aic_rank", "aic", "log_likelihood"),
    *("holdout_rank", "holdout_error", "p_value", "weight"),
    *(c for key, stem in _INTERVALS.items() for c in (key, f"{stem}_lower", f"{stem}_upper")),
    *("time_to_next_failures", "reliability", "testing_to_reliability", "testing_to_intensity"),
    *("parameters", "reason"),
)


def print_fit(told: FitWording, how_read: str, *, explain: bool) -> None:
    answer, sentence = told.remaining
    say(f"Remaining failures: {answer}.", bold=True)
    say(sentence, indent="  ")
    for doubt in told.history.doubts:
        say(f"Doubt: {wording.sentence(doubt.message)}")
    say(f"Trend: {told.trend}")
    say(told.fitted_to)
    say()
    print_section("By the average of the curves", told.answers)
    _print_table("Curves, the lowest AIC first", told.on_ranking, told.ranking)
    _print_table("What each curve says alone", told.on_intervals, told.intervals)
    if explain:
        _print_table("Each curve's own answers", f"In {told.history.unit.many}.", told.own_answers)
        print_section("Parameters", told.parameters)
    print_section("No estimate", told.reasons)
    if told.document["covariates"]:
        say("Subsets of the covariates, the lowest AIC first", bold=True)
        if told.subsets.rows:
            print_table(*told.subsets)
        for line in told.on_covariates:
            say(line, indent="  ")
        say()
    say(how_read)
    if told.estimates and not explain:
        say("--explain adds each curve's parameters and its own answers.")


def _print_table(title: str, aside: str, table: Table) -> None:
    if not table.rows:
        return
    say(title, bold=True)
    say(aside, indent="  ")
    columns = list(zip(table.headings, *table.rows, strict=True))
    # Too wide a table is parted in the middle, so that an interval stays beside its value.
    is_wide = sum(2 + max(map(len, column)) for column in columns) > WIDTH
    for part in (columns[1:3], columns[3:]) if is_wide else (columns[1:],):
        headings, *rows = zip(columns[0], *part, strict=True)
        print_table(headings, rows)


def print_csv(document: Document) -> None:
    """A row for the average, for each curve, and for each hazard with each subset."""
    average = document["average"] or {"reason": document["remaining_failures"]["reason"]}
    rows = [{"kind": "average", "name": "curve_average", **average}]
    rows += [{"kind": "curve", "name": name, **fit} for name, fit in document["curves"].items()]
    if found := document["covariates"]:
        best = {(fit["hazard"], *fit["covariates"]): fit for fit in found["subsets"]}
        rows += [
            {"kind": "covariates", "name": fit["hazard"]}
            | best.get((fit["hazard"], *fit["covariates"]), fit)
            for fit in found["models"]
        ]
    writer = csv.DictWriter(sys.stdout, _COLUMNS, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in _flat(row).items()} for row in rows)


def _flat(row: Document) -> Document:
    values = [*row.get("parameters", {}).items(), *row.get("coefficients", {}).items()]
    flat = row | (row.get("goodness_of_fit") or {})
    flat["covariates"] = ", ".join(row.get("covariates", ()))
    flat["parameters"] = ", ".join(f"{name}={value}" for name, value in values)
    for stem in _INTERVALS.values():
        if ends := row.get(f"{stem}_interval"):
            flat[f"{stem}_lower"] = ends["lower"]
            flat[f"{stem}_upper"] = "unbounded" if ends["unbounded"] else ends["upper"]
    return flat


def _cell(value: Any) -> Any:
    """A spreadsheet takes text that begins with one of these signs for a formula.

    With semicolons as its separator, it begins a cell after each of those too.
    """
    if not isinstance(value, str):
        return value
    parts = printable(value).split(";")
    return ";".join(f"'{p}" if p.lstrip(' "').startswith(tuple("=+-@")) else p for p in parts)
