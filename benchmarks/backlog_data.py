"""The trackers on which the backlog model is fitted and measured."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from online_models.validation import Floats

# Trackers that share a community or a collector are left out together. Other names give their
# family by their prefix, and the rest of GitHub's are Jupyter's.
FAMILIES = {
    "java libraries": ("deeplearning4j", "h2database", "junit4", "mockito", "mybatis", "jira_"),
    "large on GitHub": ("angularjs", "aspnetcore", "powertoys", "react", "tensorflow"),
    "public archives": ("bitcoin_gui", "rust_crashes", "whatsapi", "trac_"),
    "jupyter": ("github_",),
}
# Bugs opened in a week, and the mean weeks until each is closed.
STEADY_TEAMS = ((0.5, 4), (3, 3), (20, 4), (20, 30), (100, 4), (5, 300), (50, 3000), (100, 30))
FIRST_WEEKS = (1, 2, 3, 5, 8, 12, 18)
SIMULATED = "simulated"


class Series(NamedTuple):
    """Bugs by period. `peers` maps a week to each peer's quantiles, as forecast then."""

    family: str
    severe: bool
    periods: int
    opened: Floats
    closed: Floats
    counts: Floats
    peers: dict[int, dict[str, list[list[float]]]]

    def known_at(self, origin: int) -> tuple[Floats, Floats, Floats]:
        """`opened`, `closed` and `counts`, as they stood when that period began."""
        known = self.opened < origin
        closed = np.where(self.closed < origin, self.closed, np.nan)
        return self.opened[known], closed[known], self.counts[known]

    def open_at(self, origin: float) -> float:
        return float(self.counts[(self.opened < origin) & ~(self.closed < origin)].sum())

    def origins(self) -> list[int]:
        """The peers' weeks, and more between them. Severe bugs are scarce, so they get the most."""
        between = np.linspace(min(self.peers), max(self.peers), 150 if self.severe else 60)
        return sorted({*between.astype(int).tolist(), *self.peers})

    def early_origins(self) -> list[int]:
        """Its first weeks, unless the peers too pass over its beginning."""
        return list(FIRST_WEEKS) if min(self.peers) <= 26 and self.opened.min() == 0 else []


def read(folder: Path) -> list[Series]:
    return [
        Series(
            _family(name),
            series["severe"],
            series["periods"],
            *np.array(series["bugs"], dtype=float).T,
            {int(origin): peers for origin, peers in series["origins"].items()},
        )
        for name, series in json.loads((folder / "backlog.json").read_text()).items()
    ]


def steady_teams(
    teams: Iterable[tuple[float, float]] = STEADY_TEAMS, weeks: int = 300
) -> Iterator[Series]:
    """Simulated trackers whose rates never change.

    Every large real tracker has had bursts that did not return. Fitted on those alone, the
    regression would expect too few bugs of any large tracker, however steady.
    """
    random = np.random.default_rng(1)
    for rate, life in teams:
        opened = np.repeat(np.arange(float(weeks)), random.poisson(rate, weeks))
        closed = np.floor(
            opened + random.random(len(opened)) + random.exponential(life, len(opened))
        )
        ends = {10: {}, weeks - 20: {}}
        yield Series(SIMULATED, False, weeks, opened, closed, np.ones(len(opened)), ends)


def _family(name: str) -> str:
    matches = (family for family, parts in FAMILIES.items() if any(p in name for p in parts))
    return next(matches, name.partition("_")[0])
