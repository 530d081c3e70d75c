"""Real releases around their ship dates: `python -m benchmarks.release_ship_accuracy FILE`.

FILE is as for `benchmarks.release_ship_fit`. Its `cases` hold a `version`, an `origin`, and the
quantiles of some `peers` for each window.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.release_histories import Project, read_tallies
from benchmarks.release_scores import LEVELS, coverage, pinball, window_quantile
from benchmarks.release_ship_fit import fit, gather
from online_models.release import forecast_release
from online_models.release.fitted_shipping import FITTED_SHIPPING
from online_models.release.shipping import ShipConstants

WINDOWS = ((-4, 0), (0, 4), (0, 12))  # in weeks from the start of the week in which it ships
PEERS = ("last_five", "undated")


def score(
    project: Project, constants: ShipConstants, early: int = 0, alone: bool = False
) -> tuple[np.ndarray, list[tuple[float, bool]]]:
    """The loss over each peer's by window; and for each total, its coverage and if it overshot.

    With `early`, the date given is that many weeks before the real one, or today if that has
    passed. The windows stay around the real one. `alone` withholds the earlier dates.
    """
    losses, totals = np.zeros((2, len(PEERS), len(WINDOWS))), []
    for case in project.peer_cases:
        version, origin = case["version"], case["origin"]
        ships = project.shipped[version]
        dates = {name: at for name, at in project.shipped.items() if at < origin and not alone}
        dates[version] = max(ships - early, origin)
        seen = project.seen_at(origin) | {name: project.versions[name][:origin] for name in dates}
        made = forecast_release(
            seen, version, ships - origin + 12, ship_periods=dates, ship_constants=constants
        )
        for index, (start, end) in enumerate(WINDOWS):
            first, last = ships + start - origin + 1, ships + end - origin
            if first < 1:
                continue
            total = project.versions[version][ships + start : ships + end].sum()
            ours = [window_quantile(made, level, first, last) for level in LEVELS]
            totals.append((coverage(made, total, first, last), total > ours[-1]))
            for peer, theirs in case["peers"].items():
                pair = pinball(ours, total), pinball(theirs[index], total)
                losses[:, PEERS.index(peer), index] += pair
    return (losses[0] + 1e-9) / (losses[1] + 1e-9), totals


def left_out_constants(projects: Sequence[Project]) -> dict[str, ShipConstants]:
    cases = [(project.family, case) for project in projects for case in gather(project)]
    families = {project.family for project in projects}
    return {out: fit([case for family, case in cases if family != out]) for out in families}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--leave-out", action="store_true", help="fit without each one's family")
    arguments = parser.parse_args()
    projects = read_tallies(arguments.file)
    fits = left_out_constants(projects) if arguments.leave_out else {}
    print(f"{len(projects)} projects. Quantile loss over each peer's for weeks {WINDOWS}")
    for name, settings in {
        "the real date": {},
        "2 weeks early": {"early": 2},
        "6 weeks early": {"early": 6},
        "no earlier date": {"alone": True},
    }.items():
        scores = [score(p, fits.get(p.family, FITTED_SHIPPING), **settings) for p in projects]
        ratios = np.exp(np.log([ratio for ratio, _ in scores]).mean(axis=0)).round(3)
        inside, above = np.mean([total for _, totals in scores for total in totals], axis=0)
        peers = "  ".join(f"{peer} {row}" for peer, row in zip(PEERS, ratios, strict=True))
        print(f"{name:16} {peers}  coverage {inside:.3f}  above the 95% bound {above:.3f}")


if __name__ == "__main__":
    main()
