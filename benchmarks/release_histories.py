"""Real projects' failures by version, for the release model's fit and its benchmarks."""

import csv
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from online_models.release.lineage import first_columns

PERIOD_DAYS = {"day": 1, "week": 7, "month": 30.4375}

# Origins, in weeks after a version began.
AGES = (1, 2, 3, 4, 6, 8, 12, 16, 20, 26, 32, 40, 52, 78)
FEWEST_FAILURES = 8  # a version with fewer so far is taken at only every fourth origin


@dataclass(frozen=True)
class Project:
    name: str
    versions: dict[str, np.ndarray]
    period_days: float = 7
    peer_cases: list[dict] = field(default_factory=list)
    shipped: dict[str, int] = field(default_factory=dict)

    @property
    def family(self) -> str:
        """Related projects share a prefix, and are left out together."""
        return self.name.split("_")[0]

    @property
    def periods(self) -> int:
        return len(next(iter(self.versions.values())))

    def seen_at(self, origin: int) -> dict[str, np.ndarray]:
        """What was known at an origin: no later count, and no version still to come."""
        return {name: row[:origin] for name, row in self.versions.items() if row[:origin].any()}

    def origins(self) -> Iterator[tuple[str, int]]:
        """Versions and the periods to forecast them from, whatever became of them afterwards."""
        weeks = np.full(self.periods, self.period_days / 7)
        starts = first_columns(np.array(list(self.versions.values())), weeks)
        steps = sorted({max(round(age * 7 / self.period_days), 1) for age in AGES})
        small = 0
        for (name, row), start in zip(self.versions.items(), starts.tolist(), strict=True):
            for origin in (start + step for step in steps):
                if name and origin < self.periods and row[:origin].sum() >= 2:
                    is_small = row[:origin].sum() < FEWEST_FAILURES
                    small += is_small
                    if not is_small or small % 4 == 0:
                        yield name, origin


def read_projects(folder: Path, period: str = "week") -> list[Project]:
    """A folder's `releases.json` of weekly tallies, or else its CSV files, one to a project."""
    tallies = folder / "releases.json"
    if tallies.exists() and period == "week":
        return read_tallies(tallies)
    projects = [_from_bugs(path, period) for path in sorted(folder.glob("*.csv"))]
    found = [project for project in projects if project and any(project.versions)]
    if not found:
        raise SystemExit(f"{folder} holds no CSV file with created_at and version columns")
    return found


def read_tallies(path: Path) -> list[Project]:
    return [_from_tallies(*item) for item in json.loads(path.read_text()).items()]


def _from_tallies(name: str, project: dict) -> Project:
    shipped = project.get("shipped", {})
    versions = {label: np.zeros(project["periods"]) for label in [*project["versions"], *shipped]}
    for label, weeks in project["versions"].items():
        for week, count in weeks:
            versions[label][week] = count
    return Project(name, versions, peer_cases=project.get("cases", []), shipped=shipped)


def _from_bugs(path: Path, period: str) -> Project | None:
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    if not rows or not {"created_at", "version"} <= rows[0].keys():
        return None
    numbers = np.array([_period_of(date.fromisoformat(r["created_at"][:10]), period) for r in rows])
    numbers -= numbers.min()
    labels = np.array([row["version"] for row in rows])
    # The last period is dropped, since the export may have cut it short.
    versions = {
        str(label): np.bincount(numbers[labels == label], minlength=numbers.max() + 1)[:-1] * 1.0
        for label in np.unique(labels)
    }
    return Project(path.stem, versions, PERIOD_DAYS[period])


def _period_of(day: date, period: str) -> int:
    if period == "month":
        return 12 * day.year + day.month
    return (day.toordinal() - 1) // int(PERIOD_DAYS[period])
