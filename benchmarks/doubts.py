"""How often doubts cry wolf, and how soon they notice a dead feed.

`python -m benchmarks.doubts FILE...` replays lists of bugs week by week.
"""

import argparse
import random
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.measuring import verdict
from service.analysis.assessment import Assessment, assess_series
from service.analysis.forecasts.models import update_models
from service.analysis.forecasts.release import are_twins, release_label
from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.history import history_of
from service.analysis.inputs.ledger_summary import read_ledger
from service.analysis.inputs.series_data import SeriesData
from service.analysis.targets.chances import Chances
from service.config.catalog import Catalog
from service.config.schema import Config, SeriesConfig
from service.domain.clock import DAY, system_clock, to_datetime
from service.domain.ledger import Failure, fold
from service.domain.series import Series, labels_in
from service.domain.targets import Target
from service.domain.text import UNSET
from service.files import ReadOptions, read_file

WEEK = 7 * DAY
MOST_HELD = 0.05
FIRST_WEEK = 26
# Windows that end this many weeks ahead, and limits as multiples of the last eight weeks' mean.
AHEAD, LIMITS = (1, 7), (1.0, 1.5, 2.0)
CUTS, WEEKS_WATCHED = 12, 26
RELEASE_WEEKS, RELEASE_FAILURES = 40, 100
SEVERE = ("blocker", "critical")

Ledger = list[tuple[str, Failure]]


def ledger_of(path: Path) -> Ledger:
    now = system_clock()
    events = read_file(str(path), ReadOptions(ZoneInfo("UTC"), now)).events
    failures = fold(((event.id, event, now) for event in events), {})
    return sorted(failures.items(), key=lambda item: item[1].occurred_at)


def reported(series: Series, ledger: Ledger, now: int, state: str | None) -> Assessment:
    """With the online members alone. The refitted ones have little weight, and take the time."""
    known = [item for item in ledger if item[1].occurred_at <= now]
    labels = read_ledger(series, BugTable(known), now).summary
    counts = series.count(failure for _, failure in known)
    models = update_models(series, history_of(series, counts, now), state)
    return assess_series(SeriesData(series, counts, now, ledger=labels), models)


def target(date: int, limit: float) -> Target:
    return Target(name="t", series="s", date=to_datetime(date), max_failures_per_period=limit)


def good_verdicts(
    series: Series, ledger: Ledger, stride: int, meant: Series | None = None
) -> Iterator[tuple[bool, set[str]]]:
    """For each: whether it came true of the series `meant`, and the kinds of doubt that held it."""
    draw, state, calendar = random.Random(1), None, series.calendar
    final = series.count(failure for _, failure in ledger)
    outcome = meant.count(failure for _, failure in ledger) if meant else final
    first, last = min(final, default=0) + FIRST_WEEK, max(final, default=0) - max(AHEAD)
    if release_label(series):
        first = min(final) + 2
        last = min(first + RELEASE_WEEKS, calendar.index(ledger[-1][1].occurred_at) - max(AHEAD))
    for week in range(first, last, stride):
        now = calendar.start(week) + draw.randrange(WEEK)
        usual = sum(final.get(week - back, 0) for back in range(1, 9)) / 8
        targets = tuple(target(now + n * WEEK, usual * share) for n in AHEAD for share in LIMITS)
        report = reported(replace(series, targets=targets), ledger, now, state)
        state = report.models.state
        for found in report.targets:
            if found.withheld or found.verdict == "on_track":
                came_true = found.window.seen(outcome) <= found.window.allowed
                yield came_true, {doubt.kind for doubt in found.decisive}


def weeks_to_notice(series: Series, ledger: Ledger) -> Iterator[tuple[float, float]]:
    """For each cut: the failures a week before it, and the weeks until a doubt of silence."""
    draw, first, last = random.Random(1), ledger[0][1].occurred_at, ledger[-1][1].occurred_at
    for _ in range(CUTS):
        cut, state = draw.randrange(first + FIRST_WEEK * WEEK, last), None
        before = [item for item in ledger if item[1].occurred_at < cut]
        rate = sum(failure.occurred_at > cut - 13 * WEEK for _, failure in before) / 13
        for weeks in range(1, WEEKS_WATCHED + 1):
            report = reported(series, before, cut + weeks * WEEK, state)
            state = report.models.state
            if any(doubt.kind == "silence" for doubt in report.doubts):
                yield rate, weeks
                break
        else:
            yield rate, np.inf


def share_held(title: str, verdicts: list[tuple[bool, set[str]]]) -> float:
    true, false = ([held for came_true, held in verdicts if came_true == x] for x in (True, False))
    for kind, held in Counter(kind for kinds in true for kind in kinds).most_common():
        wrong = sum(kind in kinds for kinds in false) / max(len(false), 1)
        print(f"  {kind:18}{held / len(true):6.1%} of the true, {wrong:6.1%} of the false")
    print(
        f"  Of the {len(false):,} that came out false, {np.mean([*map(bool, false)]):.1%} were held"
    )
    share = float(np.mean([*map(bool, true)]))
    print(f"{title}: {share:.1%} of {len(true):,} good verdicts that came true were held")
    return share


def single_versions(catalog: Catalog, ledgers: list[Ledger], stride: int) -> bool:
    """The aim is for trackers that give most bugs a version. The others must often be held.

    A verdict comes true only if it does with every spelling of the version counted.
    """
    found: dict[bool, list[tuple[bool, set[str]]]] = {True: [], False: []}
    for ledger in ledgers:
        labels = [labels_in(failure.version) - UNSET for _, failure in ledger]
        labels_most = 2 * sum(map(bool, labels)) > len(labels)
        versions = Counter(chain(*labels))
        for version, failures in versions.items():
            if failures >= RELEASE_FAILURES:
                twins = tuple(other for other in versions if are_twins(version, other))
                series, meant = (
                    catalog.series_for(SeriesConfig(name="s", version=spelt))
                    for spelt in (version, twins)
                )
                found[labels_most] += good_verdicts(series, ledger, stride, meant)
    if found[False]:
        share_held("Single versions, where most bugs have none", found[False])
    if not found[True]:
        return True
    held = share_held("Single versions, where most bugs have one", found[True])
    return verdict("At most 5%", held <= MOST_HELD)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--stride", type=int, default=1, help="replay every Nth week")
    parser.add_argument("--versions-only", action="store_true", help="skip the whole trackers")
    arguments, catalog = parser.parse_args(), Catalog(Config())
    # The search for a ready date would take most of the time, and plays no part here.
    Chances.ready_window = lambda *_: None
    ledgers, whole = list(map(ledger_of, arguments.files)), catalog.named("s")
    severe = catalog.series_for(SeriesConfig(name="s", severity=SEVERE))
    met = single_versions(catalog, ledgers, arguments.stride)
    if arguments.versions_only:
        return int(not met)
    for title, series in (("Whole trackers", whole), ("Blockers and critical bugs", severe)):
        found = [
            each for ledger in ledgers for each in good_verdicts(series, ledger, arguments.stride)
        ]
        met &= verdict("At most 5%", share_held(title, found) <= MOST_HELD)
    cuts = np.array([cut for ledger in ledgers for cut in weeks_to_notice(whole, ledger)])
    print("failures a week  cuts  median weeks  noticed within 2, 4, 8 and 26 weeks")
    for low, high in ((0, 1), (1, 3), (3, 10), (10, np.inf)):
        weeks = cuts[(low <= cuts[:, 0]) & (cuts[:, 0] < high), 1]
        shares = "  ".join(f"{np.mean(weeks <= most):4.0%}" for most in (2, 4, 8, WEEKS_WATCHED))
        print(f"{low:6} to {high:<5} {len(weeks):5} {np.median(weeks):13}  {shares}")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
