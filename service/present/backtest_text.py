"""A backtest for a terminal."""

from service.analysis.retrospective.backtesting import NAIVE, Score
from service.domain import wording
from service.domain.periods import Calendar
from service.present.terminal import NONE, number, print_section, print_table, say

_HEADINGS = ("Model", "Rank", "RMSE", "MAE", "RMSE / naive", "90% coverage", "Origins")


def print_backtest(on_counts: list[Score], on_times: list[Score], calendar: Calendar) -> None:
    for title, scores in (
        (f"Failures in the next {wording.period_name(calendar)}", on_counts),
        ("Time to the next failure, in seconds", on_times),
    ):
        if scores:
            say(title, bold=True)
            print_table(_HEADINGS, (_row(score) for score in scores if score.rank))
            print_section("No estimate", {score.model: score.reason or "" for score in scores})
    say(
        f"{NAIVE} repeats the last value. Each model is ranked against it at the origins where "
        "that model had an estimate; one that had it at under half of them comes last."
    )


def _row(score: Score) -> list[str]:
    errors = map(number, (score.rmse, score.mae, score.relative_rmse))
    coverage = NONE if score.coverage is None else f"{score.coverage:.0%}"
    return [score.model, str(score.rank), *errors, coverage, str(score.origins)]
