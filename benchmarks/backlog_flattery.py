"""How much cleaner earlier releases' lists look without a change log, and what that costs.

`python -m benchmarks.backlog_flattery FOLDER`. A bug that was deferred or downgraded is then in no
earlier list at all. The list that is forecast is always as it was.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.backlog_clearing import WEEKS, BugList
from benchmarks.change_logs import WEEK, Project, projects
from online_models import forecast_backlog
from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.earlier_lists import earlier_lists
from service.analysis.inputs.stays import Stays, stays_in
from service.domain.clock import DAY

LABELS = ("with the log", "final labels")


def in_weeks(stays: Stays, start: int) -> BugList:
    left = np.where(stays.is_open, np.inf, (stays.left_at - start) / WEEK)
    return BugList((stays.entered_at - start) / WEEK, left)


def cases(project: Project, severe: bool, tables: list[BugTable]) -> Iterator[tuple[str, float]]:
    """Named values, of which the means are wanted."""
    start = project.span[0]
    for release in project.releases:
        series, shipped_at = (
            project.series(severe=severe, milestone=release.version),
            release.shipped_at,
        )
        its = [in_weeks(stays_in(series, table), start) for table in tables]
        shipped = ((shipped_at or 0) + DAY - start) / WEEK
        if not (its[0].entered < shipped).any():
            continue
        yield from (
            (f"empty when shipped, {n}", not b.open_at(shipped))
            for n, b in zip(LABELS, its, strict=True)
        )
        earlier = [[*earlier_lists(series, table, shipped_at or 0)] for table in tables]
        for origin in range(int(its[0].entered.min()) + 1, int(shipped), 4):
            if not its[0].open_at(origin):
                continue
            cleared = its[0].fewest(origin)[-1] == 0
            yield f"cleared in {WEEKS[-1]} weeks", cleared
            for name, lists in (*zip(LABELS, earlier, strict=True), ("with none", [])):
                ends = ((in_weeks(stays, start), (at - start) // WEEK + 1) for at, stays in lists)
                known = [b.known_at(end) for b, end in ends if end <= origin]
                ahead = forecast_backlog(*its[0].known_at(origin), WEEKS[-1], earlier=known)
                chance = ahead.probability_down_to(0, WEEKS[-1])
                yield f"chance stated, {name}", chance
                yield f"Brier score, {name}", (chance - cleared) ** 2


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds changes/ and release-dates/")
    table: dict[str, dict[str, float]] = defaultdict(dict)
    for project in filter(lambda each: each.has_open_bugs, projects(parser.parse_args().folder)):
        tables = [BugTable(each.items()) for each in (project.ledger(), project.final_ledger())]
        for severe in (False, True):
            values = defaultdict(list)
            for name, value in cases(project, severe, tables):
                values[name].append(value)
            for name, each in values.items():
                table[name][project.name + " severe" * severe] = float(np.mean(each))
    print(f"{'':36}{', '.join(next(iter(table.values())))}, and their mean")
    for name, row in sorted(table.items()):
        means = (*row.values(), np.mean([*row.values()]))
        print(f"{name:36}{' '.join(f'{mean:.3f}' for mean in means)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
