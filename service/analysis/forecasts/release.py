"""A series that is one release: its counts beside those of the project's other versions."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from online_models import ReleaseForecast, forecast_release
from online_models.release.labels import release_kind, version_number
from online_models.validation import Floats
from service.analysis.forecasts.ship_dates import ship_period
from service.analysis.inputs.exposure import exposure_of, year_end_of
from service.analysis.inputs.history import History, in_periods
from service.analysis.inputs.ledger_summary import LedgerSummary
from service.domain.clock import DAY
from service.domain.releases import release_key
from service.domain.series import Series

NAME = "release"

# Bounds on the table of versions and periods.
_MOST_EARLIER_PERIODS = 2000
_MOST_CELLS = 2_000_000
_AROUND_THE_LULL = 8


def are_twins(one: str, other: str) -> bool:
    """`4.0`, `4.0.0` and `v4.0` are one version, spelt three ways."""
    number = version_number(one)
    return one == other or (
        number is not None
        and (number, release_kind(one)) == (version_number(other), release_kind(other))
    )


def release_label(series: Series) -> str | None:
    """None for a series that is not forecast as a release."""
    if series.criterion and "version" in dict(series.filters):
        return series.criterion.plan.release.version.casefold()
    versions = sorted(value.removesuffix(".*") for value in dict(series.filters).get("version", ()))
    is_one = bool(versions) and all(are_twins(versions[0], other) for other in versions)
    if series.release or (is_one and series.release is None):
        return versions[0] if versions else series.name
    return None


@dataclass(frozen=True, eq=False)
class Release:
    series: Series
    label: str
    # Every version's counts in the complete periods from `first_period` on.
    first_period: int
    versions: dict[str, Floats]
    exposure: Floats
    # The periods in which the others shipped, and its own if that is known.
    shipped: dict[str, int]
    ship_period: int | None

    @classmethod
    def of(cls, series: Series, history: History, ledger: LedgerSummary | None) -> "Release | None":
        if (label := release_label(series)) is None:
            return None
        others, shipped = _with_ship_periods(series, label, ledger) if ledger else ({}, {})
        earliest = min(
            (min(counts, default=math.inf) for counts in others.values()), default=math.inf
        )
        first = int(
            max(min(earliest, history.first_period), history.first_period - _MOST_EARLIER_PERIODS)
        )
        length = history.open_period - first
        largest = sorted(others, key=lambda name: (-sum(others[name].values()), name))
        versions: dict[str, Floats] = {
            name: in_periods(others[name], first, length).astype(float)
            for name in sorted(largest[: _MOST_CELLS // max(length, 1)])
        }
        versions[label] = np.append(np.zeros(history.first_period - first), history.representative)
        before = exposure_of(series, series.unrepresentative, first, history.first_period - first)
        exposure = np.append(before * history.recent_exposure, history.exposure)
        own = ship_period(series, history.open_period)
        return cls(series, label, first, versions, exposure, shipped, own)

    @cached_property
    def total(self) -> Floats:
        """The project's, under the series' other filters."""
        total: Floats = np.sum([*self.versions.values()], axis=0)
        return total

    @cached_property
    def year_end_factor(self) -> float:
        """The share of its usual rate that the project has shown at the year's end; else 1.

        The newest period is left out, or more failures in it could raise a chance.
        """
        total = self.total[:-1]
        weights = year_end_of(self.series, self.first_period, len(total))
        plain = (
            exposure_of(self.series, self.series.unrepresentative, self.first_period, len(total))
            == 1
        )
        usual = seen = 0.0
        for at in np.flatnonzero((weights > 0.25) & plain):
            near = slice(max(at - _AROUND_THE_LULL, 0), at + _AROUND_THE_LULL + 1)
            if len(around := total[near][(weights[near] == 0) & plain[near]]):
                usual += weights[at] * around.mean()
                seen += total[at] - (1 - weights[at]) * around.mean()
        return max(seen / usual, 0.1) if usual - seen > 3 * math.sqrt(usual) else 1.0

    def before(self, period: int) -> "Release":
        """What was known when that period began."""
        known = period - self.first_period
        versions = {name: row[:known] for name, row in self.versions.items()}
        return replace(self, versions=versions, exposure=self.exposure[:known])

    def forecast(
        self, horizon: int, so_far: tuple[float, float] | None = None, ahead: Floats | None = None
    ) -> ReleaseForecast:
        """As `ModelForecasts.forecast`, but raises `NoEstimate`."""
        series, first, length = self.series, self.first_period, len(self.versions[self.label])
        usual = 1 - year_end_of(series, first, length + 1) * (1 - self.year_end_factor)
        dates = {} if self.ship_period is None else self.shipped | {self.label: self.ship_period}
        return forecast_release(
            self.versions,
            self.label,
            horizon,
            ship_periods={name: period - first for name, period in dates.items()},
            period_days=series.calendar.period.millis / DAY,
            exposure=self.exposure * usual[:-1],
            so_far=so_far and (so_far[0], so_far[1] * usual[-1]),
            exposure_ahead=ahead,
        )


def _with_ship_periods(
    series: Series, label: str, ledger: LedgerSummary
) -> tuple[Mapping[str, Mapping[int, int]], dict[str, int]]:
    """The other versions' counts, with a shipped release's spellings as one, and its period.

    A release that no bug names at all is left out. Its bugs may go by another name.
    """
    # Beside the pattern `4.0.*`, an earlier release has its patches too.
    is_pattern = f"{label}.*" in dict(series.filters).get("version", ())
    depth = label.count(".") + 1 if is_pattern else None

    def key(name: str) -> str:
        return release_key(".".join(name.split(".")[:depth]))

    named = {key(value) for value in ledger.values.get("version", ())} - {key(label)}
    firsts = {key(r.version): r for r in reversed(series.shipped_earlier)}
    names = {each: firsts[each].version.casefold() for each in firsts.keys() & named}
    counts: dict[str, Counter[int]] = defaultdict(Counter, {n: Counter() for n in names.values()})
    for name, by_period in ledger.versions.items():
        counts[names.get(key(name), name)].update(by_period)
    periods = {
        name: series.calendar.index(firsts[each].shipped_at or 0) for each, name in names.items()
    }
    return counts, periods
