"""What a project's last releases had, counted as a policy's criteria would count it."""

import math
from collections.abc import Mapping, Sequence
from statistics import median_high

from service.analysis.inputs.bug_table import BugTable
from service.analysis.inputs.reports import Reports
from service.analysis.inputs.stays import stays_in
from service.cli.init.findings import Findings
from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.limits import LIMITS
from service.domain.plans import SHIPPED
from service.domain.series import Series, parted
from service.domain.usage import usage_of

# A release that had this many times as much as any other is an accident, and sets no limit.
_OUTLIER = 3
# Among small counts, this many more is no outlier.
_CHANCE = 2


def earlier_values(
    found: Findings, criteria: Sequence[Mapping[str, object]]
) -> dict[str, dict[str, float]]:
    """By criterion and then by release, oldest first, in the unit of the criterion's limit.

    A window that is unfinished, or that reaches back beyond what was read, is left out.
    """
    config = Config.model_validate(
        {"period": found.calendar.period.text, "releases": [{"criteria": criteria}]}
    )
    usage, table = usage_of(found.records.values()), BugTable(found.records.items())
    values: dict[str, dict[str, float]] = {str(each["name"]): {} for each in criteria}
    expanded = Catalog(config).of_project(found.project, found.releases, found.present, usage)
    for series in reversed(expanded):
        if (criterion := series.criterion) and criterion.plan.stage in SHIPPED:
            value = _value(series, found, table)
            if value is not None:
                values[criterion.name][criterion.plan.release.version] = value
    return values


def limit_met_by(values: Sequence[float], key: str) -> float:
    """One that only some met would put most releases at risk, and such a gate is soon ignored.

    So it is the lowest that all met, but for an outlier. A team can steer its list of open bugs
    down, so there it is enough that most did.
    """
    if LIMITS[key].counts == "open_bugs":
        return median_high(values)
    *others, highest = sorted(values)
    slack = 0 if LIMITS[key].follows_effort else _CHANCE
    is_outlier = len(others) >= 2 and highest > _OUTLIER * others[-1] + slack
    return rounded_up(others[-1] if is_outlier else highest)


def rounded_up(value: float) -> float:
    """To two decimals, or for a small rate to two digits."""
    scale = 10 ** max(2, 1 - math.floor(math.log10(value))) if value else 1
    rounded: float = math.ceil(value * scale - 1e-9) / scale
    return int(rounded) if rounded.is_integer() else rounded


def _value(series: Series, found: Findings, table: BugTable) -> float | None:
    (target,) = series.targets
    window, limit, calendar = series.window(target), target.limit, found.calendar
    read_from, read_to = (
        calendar.start(found.observed.start),
        calendar.start(found.observed.stop + 1),
    )
    if window.start < read_from or window.end > min(read_to, found.present):
        return None
    if limit.counts == "open_bugs":
        return stays_in(series, table).open_at(window.end)
    counts, _ = parted(series.count(found.records.values()))
    # A version that no bug names was most likely spelt otherwise, and was not faultless.
    if not counts and "version" in dict(series.filters):
        return None
    if limit.follows_effort:
        return window.seen(counts) / spent if (spent := window.seen(found.effort)) else None
    if limit.is_average:
        # The window of a young release shrinks to its life.
        first = max(window.first, min(counts, default=0)) if series.filters else window.first
        return window.seen(counts) / max(window.last - first + 1, 1)
    # Such a window begins and ends within periods.
    counted = table.counted_by(series)
    return Reports(counted.occurred_at, counted.failures).between(window.start, window.end)
