"""Where a release stands today: the measurements that the life cycle is forecast from."""

from typing import NamedTuple

import numpy as np

from online_models.release.earlier import Earlier, earlier_releases
from online_models.release.history import History, weeks_since
from online_models.release.labels import release_kind
from online_models.release.lineage import Lineage
from online_models.validation import Floats

# The weeks ahead at which the rate is forecast. It is interpolated between them and held after.
KNOTS = np.array([0, 0.5, 2, 4, 6, 10, 14, 20, 26, 38, 50])

# Half-lives, in weeks.
LATEST, FORTNIGHT, RECENT, LASTING, USUAL = 1.0, 2.0, 4.0, 8.0, 26.0
YEAR = 52.0
PRIOR_FAILURES = 0.25
# The latest period is credited with this many failures, times its share of the time. Were its own
# count to narrow the forecast, more failures could raise the chance of meeting a loose limit.
LATEST_EVIDENCE = 4
QUIET_RATE = 0.2  # failures a week; ratios between rates well below this are noise

_PEAK_WEEKS = 4.0
# A fall is plain from 3 Poisson deviations and half the peak, and nothing below 1.5 or above 0.8.
_FALLEN_DEVIATIONS, _FALLEN_SHARES = (1.5, 3.0), (0.5, 0.8)


class Standing(NamedTuple):
    """Rates are per week. Each field has one entry, or one for each knot; fitting stacks them."""

    age: Floats  # weeks since it began
    latest_rate: Floats
    lasting_rate: Floats
    evidence: Floats  # failures behind the lasting rate
    trend: Floats  # log of the recent rate over the average since it began
    hold: Floats  # the same for the last fortnight or the lasting rate, whichever is lower
    patch: Floats  # 1 or 0
    preview: Floats
    cadence: Floats  # log of one plus the earlier releases of the year before it began
    lower_rate: Floats
    higher_rate: Floats
    project_trend: Floats  # log of the rest of the project's recent rate over its usual one
    earlier: Earlier


def measure_standing(history: History, lineage: Lineage) -> Standing:
    start = int(lineage.starts[history.own])
    counts, weeks = history.own_since(start)
    decay = 0.5 ** (weeks_since(weeks) / np.array([[LATEST], [FORTNIGHT], [RECENT], [LASTING]]))
    failures, time = decay @ counts, decay @ weeks
    age = weeks.sum()
    _, fortnight_trend, recent_trend, lasting_trend = np.log(
        (failures + 0.5) / (counts.sum() * time / age + 0.5)
    )
    prior_rate = PRIOR_FAILURES / (time[-1] + quiet_weeks(history, start))

    decay = 0.5 ** (weeks_since(history.weeks) / np.array([[RECENT], [USUAL]]))
    rates = history.counts @ decay.T / (decay @ history.weeks)
    rest, usual_rest = np.delete(rates, history.own, axis=0).sum(axis=0) + QUIET_RATE
    kind, began = release_kind(history.labels[history.own]), history.weeks.cumsum()
    single = {
        "age": age,
        "latest_rate": failures[0] / time[0],
        "lasting_rate": failures[-1] / time[-1] + prior_rate,
        "evidence": failures[-1] - counts[-1] + LATEST_EVIDENCE * weeks[-1] / time[-1],
        "trend": recent_trend,
        "hold": min(fortnight_trend, lasting_trend),
        "patch": kind == "patch",
        "preview": kind == "preview",
        "cadence": np.log1p(np.sum(began[start] - began[lineage.starts[lineage.earlier]] <= YEAR)),
        "lower_rate": rates[lineage.lower, 0].sum(),
        "higher_rate": rates[lineage.higher, 0].sum(),
        "project_trend": np.log(rest / usual_rest),
    }
    fields = {name: np.array([value], dtype=np.float64) for name, value in single.items()}
    return Standing(**fields, earlier=earlier_releases(history, lineage, KNOTS))


def fall_from_peak(history: History, start: int) -> float:
    """How plainly the latest weeks lie below the busiest ones: 0 for not at all, 1 beyond doubt."""
    if start >= len(history.weeks) - 1:
        return 0.0
    counts, weeks = history.own_since(start)
    edges, totals = np.append(0.0, weeks.cumsum()), np.append(0.0, counts.cumsum())
    span = min(max(_PEAK_WEEKS, weeks[-1]), edges[-1] / 2)
    failures = totals - np.interp(edges - span, edges, totals)
    latest, peak = failures[-1], failures.max()
    deviations = (peak - latest) / np.sqrt(peak + latest + 1)
    size = np.interp(latest / (peak + 1e-9), _FALLEN_SHARES, (1, 0))
    return float(size * np.interp(deviations, _FALLEN_DEVIATIONS, (0, 1)))


def quiet_weeks(history: History, start: int) -> float:
    """The time from a stray first report to the real beginning, which speaks for a low rate."""
    reported = np.flatnonzero(history.counts[history.own, :start])
    return float(history.weeks[reported[0] : start].sum()) if reported.size else 0.0
