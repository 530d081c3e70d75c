"""How many good verdicts the doubt `descoped` holds, with the ledger as it was known each week.

`python -m benchmarks.descoping FOLDER` replays change logs.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.change_logs import WEEK, Project, projects
from benchmarks.measuring import verdict
from service.analysis.doubts.of_descoping import descoped
from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.forecasts.models import update_models
from service.analysis.forecasts.primary import primary_forecast
from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.history import history_of
from service.analysis.inputs.ledger_summary import read_ledger
from service.analysis.inputs.open_bugs import open_bugs_of
from service.analysis.inputs.stays import Stays, stays_in
from service.analysis.targets.verdicts import Judgement, judge_by_counts
from service.domain.clock import DAY, to_datetime
from service.domain.series import Series
from service.domain.targets import Target
from service.domain.verdicts import GOOD

MOST_HELD = 0.05
FIRST_WEEK, STRIDE, WEEKS_SEEN = 26, 6, 52
# A release's list is followed for this many weeks before it ships.
RELEASE_WEEKS = 8
# Dates this many weeks ahead, and limits as multiples of the present level.
AHEAD, LIMITS = (1, 7), (1.0, 1.5, 2.0)


class Verdict(NamedTuple):
    """A good one."""

    kind: str
    came_true: bool
    is_held: bool
    is_shipping: bool = False


def target(date: int, **limit: float) -> Target:
    return Target.model_validate({"name": "t", "series": "s", "date": to_datetime(date), **limit})


def counts_of(series: Series, table: BugTable) -> Counter[int]:
    counted = table.counted_by(series)
    return Counter(counted.periods.tolist())


def good_verdicts(series: Series, table: BugTable, now: int) -> Iterator[tuple[Judgement, bool]]:
    """With the online members alone, on the last year. The rest would take the time."""
    counts, reading = counts_of(series, table), read_ledger(series, table, now)
    history = history_of(series, counts, now)
    first = max(history.first_period, history.open_period - WEEKS_SEEN)
    history = history.between(series, first, history.open_period)
    models = replace(
        update_models(series, history, None), backlog=open_bugs_of(series, history, reading.bugs)
    )
    primary = primary_forecast(series, models, reading.summary)
    forecasts = Forecasts(series, counts, now, ledger=reading.summary, primary=primary)
    for judgement, chances in judge_by_counts(forecasts):
        if chances and judgement.verdict in GOOD:
            doubts = descoped(chances, judgement.window)
            yield judgement, bool(chances.overturning(judgement.window, doubts))


def of_the_project(project: Project, final: BugTable) -> Iterator[Verdict]:
    first, last = project.span
    both = [project.series(severe=severe) for severe in (False, True)]
    outcomes = [(counts_of(series, final), stays_in(series, final)) for series in both]
    # Each replay falls a day later in its week than the last.
    instants = range(first + FIRST_WEEK * WEEK, last - max(AHEAD) * WEEK, STRIDE * WEEK + DAY)
    for now, table in project.replay(instants):
        for series, (failures, stays) in zip(both, outcomes, strict=True):
            counts, period = counts_of(series, table), series.calendar.index(now)
            if not counts:
                continue
            rate = np.mean([counts[period - back] for back in range(1, 9)])
            levels = {"max_failures_per_period": [rate * factor + 0.5 for factor in LIMITS]}
            if project.has_open_bugs:
                levels["max_open"] = [int(stays.open_at(now) * factor) + 1 for factor in LIMITS]
            targets = tuple(
                target(now + ahead * WEEK, **{key: limit})
                for key, limits in levels.items()
                for limit in limits
                for ahead in AHEAD
            )
            for judged, is_held in good_verdicts(replace(series, targets=targets), table, now):
                window, limit = judged.window, judged.target.limit
                seen = (
                    window.seen(failures)
                    if limit.counts == "failures"
                    else stays.open_at(window.end)
                )
                yield Verdict(limit.key, seen <= window.allowed, is_held)


def of_releases(project: Project, final: BugTable) -> Iterator[Verdict]:
    """Each is asked on the evening of the day on which it shipped, and in the weeks before."""
    questions: dict[int, list[tuple[Series, Stays, int]]] = defaultdict(list)
    for release in project.releases:
        evening = (release.shipped_at or 0) + DAY - 1
        calendar = tuple(
            r._replace(shipped_at=None) if r == release else r for r in project.releases
        )
        for severe in (False, True):
            series = project.series(severe=severe, milestone=release.version)
            stays = stays_in(series, final)
            for now in range(evening, evening - RELEASE_WEEKS * WEEK, -WEEK):
                # A list that has had no bug yet has nothing to hold.
                if (stays.entered_at < now).any():
                    questions[now].append((series.with_calendar(calendar), stays, evening))
    for now, table in project.replay(sorted(questions)):
        for series, stays, evening in questions[now]:
            asked = replace(series, targets=(target(evening, down_to=0),))
            moments = (now, *stays.left_at[(now < stays.left_at) & (stays.left_at <= evening)])
            came_true = any(not stays.open_at(at + 1) for at in moments)
            for _, is_held in good_verdicts(asked, table, now):
                yield Verdict("down_to", came_true, is_held, now == evening)


def held(verdicts: list[Verdict]) -> str:
    count = sum(each.is_held for each in verdicts)
    return f"{count} of {len(verdicts)} ({count / max(len(verdicts), 1):.1%})"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds changes/ and release-dates/")
    verdicts: list[Verdict] = []
    for project in projects(parser.parse_args().folder):
        final = BugTable(project.ledger().items())
        own = [*of_the_project(project, final)]
        own += of_releases(project, final) if project.has_open_bugs else ()
        print(f"{project.name}: {held([each for each in own if each.came_true])}", flush=True)
        verdicts += own
    groups = {kind: [v for v in verdicts if v.kind == kind] for kind in {v.kind for v in verdicts}}
    groups["down_to in the week of shipping"] = [each for each in verdicts if each.is_shipping]
    for name, group in sorted(groups.items()):
        true, false = ([v for v in group if v.came_true == outcome] for outcome in (True, False))
        print(f"{name}: held {held(true)} that came true, and {held(false)} that did not")
    true = [each for each in verdicts if each.came_true]
    is_rare = sum(each.is_held for each in true) <= MOST_HELD * len(true)
    return 0 if verdict(f"good verdicts that came true and were held: {held(true)}", is_rare) else 1


if __name__ == "__main__":
    sys.exit(main())
