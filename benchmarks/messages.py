"""How many messages a release brings: `python -m benchmarks.messages ../shared/data`.

Each sampled release is judged once a day from eight weeks before it shipped until two days after,
on the change log as it stood that day. It is due on the date last planned, if that is known and no
later than its shipping, and else on the day that it shipped; the data holds no slips. One criterion
is that no severe bug is open. The other limits the project's rate of bugs to what four in five of
its last year's windows kept to, so that its chance hovers at the confidence.
"""

import csv
import sys
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.change_logs import SEVERE, WEEK, Project, folded, projects
from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.ledger_summary import read_ledger
from service.analysis.inputs.series_data import Feed
from service.analysis.releases import gather
from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.clock import DAY, HOUR, to_instant
from service.domain.releases import Release
from service.domain.usage import usage_of
from service.files.observation import Observation
from service.messages.news import TOGETHER, News, Told, decide
from service.messages.standings import Standing, standings_of

SETTLE = HOUR // 4
# Those whose milestones had most tickets.
RELEASES_OF_EACH = 4


def sample(project: Project, folder: Path) -> list[Release]:
    rows = csv.DictReader((folder / f"release-dates/{project.name}.csv").read_text().splitlines())
    planned = {
        row["version"]: to_instant(datetime.fromisoformat(row["planned_on"]))
        for row in rows
        if row["planned_on"]
    }
    bugs = Counter(name for _, name in {(e.id, e.milestone) for e in project.revisions})
    first, last = project.span
    inside = [r for r in project.releases if first + 52 * WEEK < (r.shipped_at or 0) < last]
    largest = sorted(inside, key=lambda r: -bugs[r.version.lower()])[:RELEASES_OF_EACH]
    return [
        each._replace(due_at=min(planned.get(each.version, each.shipped_at), each.shipped_at))
        for each in sorted(largest, key=lambda r: r.shipped_at)
    ]


def catalog_at(project: Project, start: int) -> Catalog:
    known = folded((e for e in project.revisions if e.updated_at <= start), {})
    ages = [(start - bug.occurred_at) // WEEK for bug in known.values() if not bug.retracted]
    windows = np.convolve(np.bincount(ages, minlength=52)[:52], np.ones(4) / 4, "valid")
    usual = float(np.quantile(windows, 0.8))
    criteria = [
        {"name": "blockers", "severity": SEVERE, "down_to": 0},
        {"name": "calm", "scope": "project", "max_failures_per_period": usual},
    ]
    return Catalog(Config.model_validate({"releases": [{"criteria": criteria}]}))


def daily(project: Project, release: Release) -> Iterator[tuple[int, Standing]]:
    start = release.shipped_at - 8 * WEEK + 12 * HOUR
    catalog, failures, table, done = catalog_at(project, start), {}, BugTable(), -1
    for now in range(start, release.shipped_at + 3 * DAY, DAY):
        events, done = [e for e in project.revisions if done < e.updated_at <= now], now
        folded(events, failures)
        table.update((key, failures[key]) for key in {each.id for each in events})
        calendar = (*(r for r in project.releases if r.shipped_at < start), release)
        usage, assessments = usage_of(failures.values()), []
        for each in catalog.of_project(project.name, calendar, now, usage, release.version):
            if each.criterion and each.criterion.plan.release.version == release.version:
                series = each.at(now)
                reading, counts = read_ledger(series, table, now), series.count(failures.values())
                seen = Observation(series, counts, reading.times, reading, now, Feed((), None, now))
                assessments.append(seen.assess())
        yield from ((now, s) for s in standings_of(gather(assessments), (), lambda _: 1))


def messages(days: list[tuple[int, Standing]]) -> Iterator[tuple[int, News]]:
    """A day's verdict is taken to last that day."""
    told: dict[str, Told] = {}
    for day, standing in days:
        for now in (day, day + SETTLE + TOGETHER):
            told, news = decide(told, [standing._replace(as_of=now)], now, SETTLE)
            yield from ((now, each) for each in news)


def main(folder: Path) -> None:
    print(
        "| Release | Verdict changes | Messages | Most in 7 days | Messages, by day to shipping |"
    )
    print("|---|---|---|---|---|")
    for project in filter(lambda each: each.has_open_bugs, projects(folder)):
        for release in sample(project, folder):
            days = list(daily(project, release))
            changes = sum(a.verdict != b.verdict for (_, a), (_, b) in pairwise(days))
            sent = list(messages(days))
            busiest = max((sum(0 <= b - a < WEEK for b, _ in sent) for a, _ in sent), default=0)
            story = ", ".join(
                f"{(at - release.shipped_at) // DAY} {'shipped ' * n.has_shipped}"
                + str(n.standing.verdict)
                for at, n in sent
            )
            name = f"{project.name} {release.version}"
            print(f"| {name} | {changes} | {len(sent)} | {busiest} | {story} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
