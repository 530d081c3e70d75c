"""Doubts about one target's own window or date."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from online_models.release.labels import release_kind, version_number
from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.forecasts.primary import PrimaryForecast
from service.analysis.inputs.exposure import exposure_of, year_end_of
from service.analysis.inputs.history import Effort
from service.analysis.inputs.open_bugs import OpenBugs
from service.analysis.targets.chances import Chances
from service.domain import wording
from service.domain.clock import DAY
from service.domain.doubts import UNBOUNDED, Doubt
from service.domain.limits import Window
from service.domain.plans import has_shipped
from service.domain.text import counted

# A year's end that takes less than this share off a window is not worth a doubt.
_SLIGHT_LULL = 0.03
# Effort has fallen when it is below this share of the usual.
_FALLEN = 0.75
_LATELY = 28 * DAY
# A fall is plain if a steady rate would show one as deep less often than this.
_PLAIN_FALL = 0.025
# Reports are a trickle if the last few releases of their kind peaked this many times higher.
_ALIKE, _TRICKLE = 3, 5
# A trickle is doubted only for a window that ends later than this.
_TIME_TO_SWELL = 56 * DAY
# A release that shipped this long before a target's date may still be the one that it was set for.
_EARLY = 7 * DAY


def unpolled(chances: Chances, window: Window) -> Iterator[Doubt]:
    polled_to, is_past = chances.forecasts.feed.complete_until, not window.is_now
    if (
        is_past
        and chances.is_over(window)
        and polled_to
        and polled_to < window.end
        and chances.of(window)
    ):
        yield Doubt("source", "the tracker has not been polled since the window ended", UNBOUNDED)


def year_end(chances: Chances, window: Window) -> Iterator[Doubt]:
    series, length = chances.forecasts.series, window.last - window.first + 1
    observed = exposure_of(series, series.pauses, window.first, length)
    # A pause at the year's end lies on the days of the deepest lull.
    lull = (year_end_of(series, window.first, length) - (1 - observed)).clip(0).sum()
    missing = float(lull) * (1 - chances.forecasts.primary.year_end_factor) / window.periods
    if missing > _SLIGHT_LULL:
        yield Doubt(
            "year_end",
            "the window holds the year's end, when this series reports less, by about "
            f"{missing:.0%} of the window's failures: declare the holidays in `pauses`, or move "
            "the date",
            anywhere=chances.predicted(window) * window.periods * missing / (1 - missing),
        )


def not_peaked(chances: Chances, window: Window) -> Iterator[Doubt]:
    """With no ship date, a release is expected to fade. It may not even have shipped."""
    forecasts = chances.forecasts
    primary = forecasts.primary
    if not primary.release or primary.peaked or chances.is_over(window):
        return
    failures, exposure = _lately(forecasts)
    rate = failures / exposure if exposure else 0.0
    # Less the standard deviation that may be mere chance.
    level = rate * (1 - 1 / math.sqrt(max(failures, 1)))
    told = f"the forecast expects a fade that has not begun, from {_per_period(chances, rate)}"
    is_far = window.end - forecasts.as_of > _TIME_TO_SWELL
    if is_far and (peak := _peak_ahead(primary)) > _TRICKLE * rate:
        level = rate = peak
        told = (
            "its reports may be only the trickle before shipping, since earlier releases rose to "
            f"about {_per_period(chances, peak)}"
        )
    doubt = Doubt(
        "not_peaked",
        f"{told}: give the ship date with `--ships` or in the release calendar, or accept the "
        "doubt `not_peaked`",
        since=forecasts.present,
        level=level,
    )
    if chances.hidden(window, doubt) >= 1:
        yield replace(doubt, level=0.0) if _holds_at(chances, window, rate) else doubt


def _lately(forecasts: Forecasts) -> tuple[float, float]:
    """A release's latest failures and their exposure: the later half, if the fade began there."""
    age = forecasts.history.open_period - forecasts.primary.first_period
    length = max(min(math.ceil(_LATELY / forecasts.series.calendar.period.millis), age), 1)
    exposures = np.append(forecasts.history.exposure, forecasts.so_far[1])
    whole, later = (
        (float(forecasts.recorded[-periods - 1 :].sum()), float(exposures[-periods - 1 :].sum()))
        for periods in (length, math.ceil(length / 2))
    )
    if not 0 < later[1] < whole[1]:
        return whole
    by_chance = special.bdtr(int(later[0]), int(whole[0]), later[1] / whole[1])
    return later if by_chance < _PLAIN_FALL else whole


def _holds_at(chances: Chances, window: Window, rate: float) -> bool:
    """Whether the limit would be kept at that steady rate, so that it rests on no fade."""
    series, present = chances.forecasts.series, chances.forecasts.present
    start, end = map(series.calendar.position, (window.start, window.end))
    room = math.floor(window.allowed - (chances.seen(window) or 0))
    to_come = rate * series.observed(max(present, start), end)
    return bool(room >= 0 and special.pdtr(room, to_come) >= chances.target.confidence)


def _peak_ahead(primary: PrimaryForecast) -> float:
    """The highest rate that its kind usually reaches, while a lower version is the busiest."""
    if not (release := primary.release) or not (own := version_number(release.label)):
        return 0.0
    length = math.ceil(_LATELY / release.series.calendar.period.millis)
    numbers = {name: number for name in release.versions if (number := version_number(name))}
    if numbers[max(numbers, key=lambda name: release.versions[name][-length:].sum())] >= own:
        return 0.0
    kind = release_kind(release.label)
    lower = (name for name in numbers if numbers[name] < own and release_kind(name) == kind)
    alike = sorted(lower, key=numbers.__getitem__)[-_ALIKE:]
    peaks = [np.convolve(release.versions[name], np.ones(length)).max() / length for name in alike]
    return float(np.median(peaks)) if peaks else 0.0


def less_effort(chances: Chances, window: Window) -> Iterator[Doubt]:
    """What the window would hold if it were tested as much as the periods before it."""
    forecasts = chances.forecasts
    if not (effort := forecasts.history.effort):
        return
    usual = effort.usual_before(window.first - forecasts.history.first_period)
    spent = forecasts.effort_in(window)
    if spent >= _FALLEN * usual * window.periods:
        return
    rate = chances.predicted(window) * window.periods / spent if spent else 0.0
    # A window that has begun may have had too little effort to show its rate.
    if window.first <= forecasts.history.open_period:
        rate = max(rate, _failures_per_effort(chances, effort))
    excess = max(rate - (chances.target.max_failures_per_effort or 0), 0)
    yield Doubt(
        "less_effort",
        f"the window has an effort of {_per_period(chances, spent / window.periods)}, after "
        f"{wording.number(usual)} before it, and less testing finds fewer failures: test or plan "
        "as much as before, or accept the doubt `less_effort`",
        anywhere=excess * (usual * window.periods - spent),
    )


def fewer_arrivals(chances: Chances) -> Iterator[Doubt]:
    """The forecast of open bugs knows nothing of effort, and expects arrivals as they have been."""
    if not (effort := chances.forecasts.history.effort):
        return
    full = max(effort.usual_before(len(effort.unpaused)), effort.assumed)
    if effort.recent < _FALLEN * full:
        yield Doubt(
            "less_effort",
            f"effort has lately been {_per_period(chances, effort.recent)}, where "
            f"{wording.number(full)} is {'planned' if full == effort.planned else 'usual'}, and "
            "more testing would open more bugs: test that much, or accept the doubt `less_effort`",
            since=chances.forecasts.present,
            added=_failures_per_effort(chances, effort) * (full - effort.recent),
        )


def _failures_per_effort(chances: Chances, effort: Effort) -> float:
    return (chances.forecasts.primary.result.predicted_failures or 0) / effort.assumed


def _per_period(chances: Chances, amount: float) -> str:
    return f"{wording.number(amount)} per {wording.period_noun(chances.forecasts.series.calendar)}"


def date_passed(chances: Chances, window: Window, open_now: int) -> Iterator[Doubt]:
    """A limit that was kept on the day says nothing of a release that has slipped since."""
    series, as_of = chances.forecasts.series, chances.forecasts.as_of
    if series.own_release:
        is_out = has_shipped(series.own_release, as_of)
    else:
        shipped = (each.shipped_at or 0 for each in series.releases if has_shipped(each, as_of))
        is_out = max(shipped, default=0) >= window.date - _EARLY
    then = chances.seen(window) or 0
    if not is_out and then <= window.allowed < open_now:
        told = (
            f"{wording.date(window.date, series.calendar)} has passed with no sign of shipping, "
            f"and {counted(open_now, 'bug is', 'bugs are')} open now: move the date, give the day "
            "on which it shipped, or accept the doubt `date_passed`"
        )
        yield Doubt("date_passed", told, open_bugs=open_now - then)


def statuses(bugs: OpenBugs, *, is_over: bool) -> Iterator[Doubt]:
    if bugs.unknown:
        told = (
            f"{counted(bugs.unknown, 'bug has', 'bugs have')} no known status, and may be open: "
            "send or export their statuses, or wait until a polled source has read them"
        )
        yield Doubt("unknown_status", told, open_bugs=bugs.unknown)
    if bugs.mostly_undated and not is_over:
        told = (
            "most closed bugs have no closing time, so the pace of closing is a guess: "
            "export or send `closed_at`"
        )
        yield Doubt("undated_closings", told, open_bugs=bugs.open)
