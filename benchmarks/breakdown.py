"""How often the sentence about a component is noise, and how often it names a real regression.

`python -m benchmarks.breakdown [FILE...]` simulates projects, and replays lists of bugs by week.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.doubts import WEEK, Ledger, ledger_of
from benchmarks.measuring import verdict
from service.analysis.breakdown.tally import Breakdown, BreakdownTally
from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.stays import stays_in
from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.ledger import Failure
from service.domain.series import Series

MOST_FALSE_ALARMS = 0.05
SERIES = Catalog(Config.model_validate({"series": [{"name": "s"}]})).named("s")
MONDAY = SERIES.calendar.start(2950)
SEVERITIES = {"blocker": 0.05, "critical": 0.1, "major": 0.55, "minor": 0.25, "trivial": 0.05}
REGRESSED = "c7"


@dataclass(frozen=True)
class Project:
    """Fifty components, five severities, and a new version every quarter."""

    weekly: float = 15
    weeks: int = 40
    # Component k has a share in proportion to k ** -skew.
    skew: float = 1
    # Bugs come in clumps of this mean size, which share their labels and spread over some weeks.
    clump: float = 1
    clump_weeks: float = 0
    # Clump sizes are geometric, or else follow a power law.
    heavy_tail: bool = False
    # The variance of a factor that each component draws anew each week.
    weekly_noise: float = 0
    # Everything is multiplied by this in the last four weeks.
    rise: float = 1
    # So many more bugs of one component, in the last weeks.
    regression: int = 0
    regression_weeks: float = 4
    # And of another one, over four weeks that ended three months ago.
    earlier_regression: int = 0

    def ledger(self, draw: np.random.Generator) -> tuple[Ledger, int]:
        """With the present, which is any time of the week."""
        end = self.weeks + draw.random()
        shares = np.arange(1, 51) ** -float(self.skew)
        rates = np.tile(shares / shares.sum() * self.weekly / self.clump, (self.weeks + 1, 1))
        rates[-5:] *= self.rise
        if self.weekly_noise:
            rates *= draw.gamma(1 / self.weekly_noise, self.weekly_noise, rates.shape)
        cells = np.repeat(np.arange(rates.size), draw.poisson(rates).ravel())
        sizes = draw.geometric(1 / self.clump, len(cells))
        if self.heavy_tail:
            sizes = np.minimum(draw.zipf(2.5, len(cells)), 50)
        severities = draw.choice([*SEVERITIES], len(cells), p=[*SEVERITIES.values()])
        weeks, components, severities = (
            np.repeat(each, sizes)
            for each in (cells // 50 + draw.random(len(cells)), cells % 50, severities)
        )
        weeks += draw.random(len(weeks)) * self.clump_weeks
        ages = [
            *draw.uniform(0, self.regression_weeks, self.regression),
            *draw.uniform(13, 17, self.earlier_regression),
        ]
        weeks, more = np.append(weeks, end - np.array(ages)), len(ages)
        components = [f"c{number}" for number in components]
        components += [REGRESSED] * self.regression + ["c3"] * self.earlier_regression
        severities = [*severities, *draw.choice([*SEVERITIES], more, p=[*SEVERITIES.values()])]
        versions = (weeks + draw.uniform(0, 13) - draw.exponential(2, len(weeks))) // 13
        bugs = [
            Failure(MONDAY + int(week * WEEK), 1, 1, 1, 0, str(severity), component, f"{version}")
            for week, severity, component, version in zip(
                weeks.tolist(), severities, components, versions.tolist(), strict=True
            )
            if week < end
        ]
        return [(f"B-{n}", bug) for n, bug in enumerate(bugs)], MONDAY + int(end * WEEK)


STEADY = {
    "even components": Project(skew=0),
    "uneven components": Project(),
    "one dominant component": Project(skew=2.5),
    "3 a week": Project(weekly=3),
    "100 a week": Project(weekly=100),
    "8 weeks old": Project(weeks=8),
    "clumps of 3": Project(clump=3),
    "clumps of 3, even components": Project(clump=3, skew=0),
    "clumps of 3, 3 a week": Project(clump=3, weekly=3),
    "clumps of 3, 8 weeks old": Project(clump=3, weeks=8),
    "clumps of 8, 50 a week": Project(clump=8, weekly=50),
    "clumps of 5 that last 3 weeks": Project(clump=5, clump_weeks=3, weekly=30),
    "clumps of 5 that last 3 weeks, 12 weeks old": Project(
        clump=5, clump_weeks=3, weekly=30, weeks=12
    ),
    "power-law clumps": Project(heavy_tail=True, clump=1.8),
    "rates that vary by week, 50 a week": Project(weekly_noise=1, weekly=50),
}
REGRESSIONS = {
    "36 more": Project(regression=36),
    "20 more": Project(regression=20),
    "12 more": Project(regression=12),
    "20 more in the last 2 days": Project(regression=20, regression_weeks=2 / 7),
    "54 more over 6 weeks": Project(regression=54, regression_weeks=6),
    "36 more, 8 weeks old": Project(regression=36, weeks=8),
    "20 more, after 60 in another component": Project(regression=20, earlier_regression=60),
    "36 more, clumps of 3": Project(regression=36, clump=3),
    "36 more, power-law clumps": Project(regression=36, heavy_tail=True, clump=1.8),
    "36 more, 100 a week": Project(regression=36, weekly=100),
}


def breakdown_of(
    ledger: Iterable[tuple[str, Failure]], now: int, series: Series = SERIES
) -> Breakdown:
    return tally_of(ledger, now, series).result()


def tally_of(
    ledger: Iterable[tuple[str, Failure]], now: int, series: Series, *, looks_back: bool = False
) -> BreakdownTally:
    table = BugTable(ledger)
    stays = stays_in(series, table, now if looks_back else None)
    return BreakdownTally(series, table, table.counted_by(series), stays, now)


def named_in(project: Project, runs: int, seed: int) -> Counter[tuple[str, str]]:
    draw = np.random.default_rng(seed)
    found = (breakdown_of(*project.ledger(draw)).named for _ in range(runs))
    return Counter(filter(None, found))


def simulate(runs: int, seed: int) -> float:
    """Returns the highest rate of false alarms."""
    worst = 0.0
    print(f"Steady projects with a sentence, of {runs}")
    for name, project in STEADY.items():
        worst = max(worst, rate := named_in(project, runs, seed).total() / runs)
        print(f"  {name:46}{rate:6.1%}")
    risen = named_in(Project(rise=3), runs, seed)
    for field in ("component", "severity", "version"):
        rate = sum(count for (each, _), count in risen.items() if each == field) / runs
        print(f"  {f'everything triples: names a {field}':46}{rate:6.1%}")
    print("Regressions that it names")
    for name, project in REGRESSIONS.items():
        print(f"  {name:46}{named_in(project, runs, seed)['component', REGRESSED] / runs:6.1%}")
    return worst


def replay(paths: list[Path], shows_sentences: bool) -> None:
    calendar, spoken, weeks = SERIES.calendar, Counter[str](), 0
    for path in paths:
        ledger = [item for item in ledger_of(path) if item[1].failures and not item[1].retracted]
        times = [failure.occurred_at for _, failure in ledger]
        periods = range(calendar.index(times[0]) + 8, calendar.index(times[-1]))
        fields, last = Counter[str](), None
        for now in (calendar.start(period) + WEEK // 2 for period in periods):
            first, end = np.searchsorted(times, [now - 32 * WEEK, now])
            found = breakdown_of([ledger[0], *ledger[max(first, 1) : end]], now)
            fields.update(found.named[:1] if found.named else ())
            if shows_sentences and found.named and found.named != last:
                print(f"    {np.datetime64(now, 'ms').astype('M8[D]')} {found.sentence}")
            last = found.named
        print(f"  {path.stem:30}{fields.total() / len(periods):6.1%} of {len(periods)} weeks")
        spoken, weeks = spoken + fields, weeks + len(periods)
    print(f"It speaks in {spoken.total() / weeks:.1%} of {weeks:,} weeks: {dict(spoken)}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--runs", type=int, default=500, help="projects of each kind")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--sentences", action="store_true", help="print what it says of the files")
    options = parser.parse_args()
    if options.files:
        replay(options.files, options.sentences)
    if not options.runs:
        return 0
    worst = simulate(options.runs, options.seed)
    return int(not verdict("At most 1 in 20 is a false alarm", worst <= MOST_FALSE_ALARMS))


if __name__ == "__main__":
    sys.exit(main())
