"""How much worse forecasts are on the labels of the time than on the final ones.

`python -m benchmarks.as_known FOLDER` replays change logs as they were known each week.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from benchmarks.backlog_flattery import in_weeks
from benchmarks.change_logs import WEEK, Project, projects
from online_models import Ensemble, forecast_backlog
from online_models.validation import Floats
from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.stays import stays_in
from service.analysis.inputs.triage import last_week

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
FIRST_WEEK, STRIDE, AHEAD = 52, 4, 4
# A week's labels are taken as settled at this age. The correction learns from so many before that.
SETTLED, LEARNT_FROM = 13, 104
PRIOR_BUGS = 20


def pinball(quantiles: Floats, actual: Floats | float) -> float:
    """`quantiles` has the levels last."""
    miss = np.asarray(actual)[..., None] - quantiles
    return float(np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean())


def counts_as_known(project: Project) -> tuple[Floats, Floats]:
    """Severe bugs: a row for the end of each week and one for today, and a column for each week.

    Also what each week was expected to come to, when it ended.
    """
    series, (first, last) = project.series(severe=True), project.span
    start, weeks = series.calendar.index(first), (last - first) // WEEK
    ends = [*map(series.calendar.start, range(start + 1, start + weeks + 1)), 2**62]
    rows, expected = [], []
    for now, table in project.replay(ends):
        counted = table.counted_by(series)
        rows.append(np.bincount(counted.periods - start, minlength=weeks)[:weeks])
        expected.append(last_week(table, counted, stays_in(series, table), now).after_triage)
    return np.array(rows, float), np.array(expected)


def corrected(known: Floats, now: int) -> Floats:
    """The counts up to week `now`, with the young ones scaled as the older ones have changed."""
    counts = known[now, : now + 1].copy()
    older = np.arange(max(now - SETTLED - LEARNT_FROM, 0), now - SETTLED + 1)
    for age in range(SETTLED):
        then = known[older + age, older].sum()
        counts[now - age] *= (counts[older].sum() + PRIOR_BUGS) / (then + PRIOR_BUGS)
    return counts


def severe_bugs(project: Project) -> str:
    known, expected = counts_as_known(project)
    final = known[-1]
    weeks = np.arange(FIRST_WEEK, len(final) - AHEAD)
    latest = np.array([(known[now, now], expected[now]) for now in weeks]).T
    bias = latest.sum(axis=1) / final[weeks].sum() - 1
    errors = ((latest - final[weeks]) ** 2).mean(axis=1)
    losses = np.zeros(3)
    for now in weeks[::STRIDE]:
        seen = known[now, : now + 1]
        # A week that will lose a fifth of its bugs is one that was watched a quarter longer.
        exposure = (seen + 1e-9) / (corrected(known, now) + 1e-9)
        for at, history in enumerate(((final[: now + 1], None), (seen, None), (seen, exposure))):
            ahead = (
                Ensemble()
                .fit(*(each[-104:] for each in history if each is not None))
                .forecast(AHEAD)
            )
            quantiles = np.array([ahead.quantile(level) for level in LEVELS]).T
            losses[at] += pinball(quantiles, final[now + 1 :][:AHEAD])
    return (
        f"{final[weeks].sum():.0f} in all; "
        f"last week's count {bias[0]:+.0%}, corrected {bias[1]:+.0%}, "
        f"with {errors[1] / errors[0]:.2f} of the squared error; loss over that on final labels "
        f"{losses[1] / losses[0]:.3f}, corrected {losses[2] / losses[0]:.3f}"
    )


def open_bugs(project: Project, severe: bool) -> str:
    """Each version of the list is forecast from itself, and set against guessing no change."""
    series, (first, last) = project.series(severe=severe), project.span
    told = []
    for name, ledger in (("final labels", project.final_ledger()), ("as known", project.ledger())):
        bugs = in_weeks(stays_in(series, BugTable(ledger.items())), first)
        losses, inside = np.zeros(2), []
        for now in range(FIRST_WEEK, (last - first) // WEEK - AHEAD, STRIDE):
            if (bugs.entered < now).any():
                ahead, actual = (
                    forecast_backlog(*bugs.known_at(now), AHEAD),
                    bugs.open_at(now + AHEAD),
                )
                quantiles = np.array([ahead.quantile(level)[-1] for level in LEVELS])
                losses += pinball(quantiles, actual), abs(actual - bugs.open_at(now)) / 2
                inside.append(quantiles[0] <= actual <= quantiles[-1])
        told.append(
            f"{name} {losses[0] / len(inside):.2f} ({losses[0] / losses[1]:.2f} of no change's, "
            f"{np.mean(inside):.0%} inside)"
        )
    return ", ".join(told)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds changes/")
    print(f"Quantile loss: of severe bugs 1 to {AHEAD} weeks ahead, and of open bugs {AHEAD} ahead")
    for project in projects(parser.parse_args().folder):
        print(f"{project.name}\n  severe bugs: {severe_bugs(project)}", flush=True)
        for severe in (False, True) * project.has_open_bugs:
            print(f"  open{' severe' * severe} bugs: {open_bugs(project, severe)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
