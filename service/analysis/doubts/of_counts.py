"""Doubts that the counts themselves raise: a surge, silence, and effort left unstated."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from online_models.validation import Floats
from service.analysis.doubts.silence import abrupt_silence
from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.inputs.exposure import exposure_of, year_end_of
from service.analysis.inputs.history import in_periods
from service.domain import wording
from service.domain.clock import DAY
from service.domain.doubts import UNBOUNDED, Doubt
from service.domain.errors import quoted
from service.domain.text import counted

# A surge is doubted for this many closed periods, and measured against this many before it.
_RECENT, _USUAL = 3, 8
_SURGE_DEVIATIONS = 3
_LARGE_SHARE = 0.3
_FRESH_HEARTBEAT, _WEEK = 2 * DAY, 7 * DAY

_DECLARE_BULK = "find the cause, and if it was a bulk filing, declare it in `bulk_filings`"
_IF_QUIET = "If it is really quiet, poll the tracker or send heartbeats; `pauses` declares a break"


def open_surge(forecasts: Forecasts) -> str | None:
    """Says so if the open period is already above the forecast for all of it."""
    interval, (count, _) = forecasts.primary.intervals.get(0.9), forecasts.so_far
    effort = forecasts.history.effort
    busier = max(effort.stated[-1] / effort.assumed, 1) if effort else 1
    if interval is None or count <= interval[1] * busier:
        return None
    low, high = interval
    expected = f"{low:,} to {high:,} were" if high else "none was"
    return (
        f"{wording.this_period(forecasts.series.calendar)} has already had "
        f"{wording.failures(count)}, where {expected} forecast for all of it"
    )


def surges(forecasts: Forecasts) -> Iterator[Doubt]:
    """The models take a lone burst for an accident. It may also be the start of a regression."""
    history, calendar = forecasts.history, forecasts.series.calendar
    if told := open_surge(forecasts):
        yield Doubt(
            "surge",
            f"{told}: {_DECLARE_BULK}",
            since=forecasts.present,
            level=_at_least(forecasts.so_far[0], 1),
        )
    exposure = history.exposure / history.recent_exposure
    observed = np.flatnonzero(exposure > 0.25)[-_RECENT - _USUAL :]
    if overrun := forecasts.primary.overrun:
        yield _overrun(forecasts, overrun)
    # A young release is expected to rise.
    if (
        forecasts.primary.release
        and history.open_period - forecasts.primary.first_period < _RECENT + _USUAL
    ):
        return
    counts = history.representative[observed]
    rates = counts / exposure[observed]
    for at in range(max(len(rates) - _RECENT, _USUAL // 2), len(rates)):
        usual = rates[max(at - _USUAL, 0) : at]
        # A fall makes the earlier periods a poor guide, so the later half may stand for them.
        mean = min(usual.mean(), usual[len(usual) // 2 :].mean())
        variance = max(mean + 1, np.mean(np.diff(usual) ** 2) / 2)
        if rates[at] > max(mean + _SURGE_DEVIATIONS * math.sqrt(variance), 2 * mean):
            start = calendar.start(history.first_period + int(observed[at]))
            told = (
                f"the {wording.period_noun(calendar)} from {wording.date(start, calendar)} had "
                f"{wording.failures(int(counts[at]))}, after about {wording.number(mean)} in each "
                f"before it: {_DECLARE_BULK}"
            )
            yield Doubt(
                "surge",
                told,
                since=forecasts.present,
                # Once its users have a successor to move to, a past surge soon dies down.
                lapses=forecasts.present + _RECENT if forecasts.primary.is_superseded else math.inf,
                level=_at_least(rates[at:].sum(), len(rates) - at) / history.recent_exposure,
            )
            return


def _overrun(forecasts: Forecasts, periods: int) -> Doubt:
    history = forecasts.history
    exposure = max(history.exposure[-periods:].sum(), history.recent_exposure)
    level = history.representative[-periods:].sum() / exposure
    told = (
        f"the last {counted(periods, wording.period_noun(forecasts.series.calendar))} all came out "
        "above the forecast, so this release may be slow to calm down: wait until it does, or if "
        "the cause is known and past, accept the doubt `overrun`"
    )
    # Once its users have a successor to move to, a run above the forecast does not last.
    lasting = 0.0 if forecasts.primary.is_superseded else float(level)
    return Doubt("overrun", told, since=forecasts.present, level=lasting)


def _at_least(failures: float, periods: int) -> float:
    """The rate that a surge shows, less the standard deviation that may be mere chance."""
    return float(failures - math.sqrt(failures)) / periods


def unstated_effort(forecasts: Forecasts) -> Iterator[Doubt]:
    """Such periods may have had less effort than their neighbours, and so a higher rate."""
    history = forecasts.history
    if not (effort := history.effort):
        return
    steps = np.flatnonzero((history.representative > 0) & (effort.stated[:-1] == 0))
    if not len(steps):
        return
    told = lack_of_effort(steps, forecasts, "set `use_effort: false`")
    lately = steps[steps >= len(history.counts) - _USUAL]
    failures, exposure = history.representative[lately].sum(), history.exposure[lately].sum()
    level = float(failures / exposure) if len(lately) else 0.0
    yield Doubt("unstated_effort", told, since=forecasts.present, level=level)


def lack_of_effort(steps: NDArray[np.intp], forecasts: Forecasts, otherwise: str) -> str:
    """`steps` are the periods, or an undated table's rows, that have failures but no effort."""
    calendar, latest = forecasts.series.calendar, f"in row {steps[-1] + 1} of the table"
    if forecasts.dated:
        start = calendar.start(forecasts.history.first_period + int(steps[-1]))
        latest = f"from {wording.date(start, calendar)}"
    return (
        f"{counted(len(steps), 'period has', 'periods have')} failures but no stated effort, the "
        f"latest {latest}, so that of the periods around is assumed: state it, or {otherwise}"
    )


def silences(forecasts: Forecasts) -> Iterator[Doubt]:
    """Of the project; or else of the series, or of a large component, while the rest goes on."""
    # A failure in a pause or a bulk filing teaches nothing, but does end a silence.
    ledger, own = (
        forecasts.ledger,
        np.maximum(forecasts.recorded, forecasts.aligned(forecasts.counts) > 0),
    )
    if forecasts.feed.complete_until:
        return
    heartbeats = ledger.heartbeats if ledger else {}
    # Parts of a project often fall quiet, which matters only to a verdict or a release.
    minds_parts = bool(forecasts.series.targets or forecasts.primary.release)
    is_narrowed = forecasts.series.filters or forecasts.series.scope
    is_part = bool(minds_parts and ledger and ledger.project and is_narrowed)
    whole = np.maximum(forecasts.aligned(ledger.project), own) if ledger and is_part else own
    watched = np.append(_before_the_series(forecasts), whole) if is_part else whole
    if doubt := _silence(forecasts, watched, "", max(heartbeats.values(), default=0)):
        # A feed that nothing vouches for could be hiding any number.
        yield replace(doubt, kind="silence", added=UNBOUNDED)
        return
    if ledger is None:
        return
    # A `start` makes zeros of periods that no feed may have covered.
    if len(whole) > 1 and not whole[:-1].any() and not heartbeats:
        told = f"no complete period has a failure: check that the history was imported. {_IF_QUIET}"
        yield Doubt("silence", told, UNBOUNDED)
        return
    # A release's list falls quiet when new bugs go to the next one.
    if (series := forecasts.series).scope or (
        series.shipped_by(forecasts.as_of) and series.limits_open_bugs
    ):
        return
    vouched = max(heartbeats.get(name, 0) for name in ("", *ledger.components))
    # A release's users leave it for its successor, at times all at once.
    is_superseded = forecasts.primary.is_superseded
    if (
        is_part
        and not is_superseded
        and (doubt := _silence(forecasts, own, " of this series", vouched))
    ):
        yield doubt
        return
    components = ledger.components if minds_parts and len(ledger.components) > 1 else {}
    for name, by_period in components.items():
        counts = forecasts.aligned(by_period)
        if _left_a_gap(counts, own):
            part = f" of component {quoted(name)}" if name else " with no component"
            vouched = max(heartbeats.get("", 0), heartbeats.get(name, 0))
            if doubt := _silence(forecasts, counts, part, vouched):
                yield replace(doubt, added=0.0) if is_superseded else doubt


def _before_the_series(forecasts: Forecasts) -> Floats:
    """The project's failures. A list that is young or empty could not show that the feed died."""
    project, first = (
        forecasts.ledger.project if forecasts.ledger else {},
        forecasts.history.first_period,
    )
    if not forecasts.series.limits_open_bugs or forecasts.series.first_period is not None:
        return np.empty(0)
    length = min(max(first - min(project, default=first), 0), forecasts.series.settings.max_periods)
    return in_periods(project, first - length, length).astype(float)


def quiet_periods(counts: Floats) -> int:
    """The closed periods since the last failure."""
    return int(np.argmax(counts[::-1] > 0) - 1) if counts.any() and not counts[-1] else 0


def _left_a_gap(part: Floats, total: Floats) -> bool:
    """Whether it was a large share, and its failures have not gone on under another name."""
    if not (quiet := quiet_periods(part)):
        return False
    before = slice(-quiet - 1 - 2 * _USUAL, -quiet - 1)
    lately = total[-min(quiet, _USUAL) - 1 : -1].mean()
    rate, all_before = part[before].mean(), total[before].mean()
    return bool(rate >= _LARGE_SHARE * all_before and lately < all_before - 0.75 * rate)


def _silence(forecasts: Forecasts, counts: Floats, part: str, vouched_at: int) -> Doubt | None:
    calendar = forecasts.series.calendar
    if forecasts.as_of - vouched_at < max(calendar.period.millis, _FRESH_HEARTBEAT):
        return None
    series, before = forecasts.series, len(counts) - len(forecasts.attention)
    first = forecasts.history.first_period - before
    earlier = exposure_of(series, series.unrepresentative, first, before)
    attention = np.append(earlier * (1 - year_end_of(series, first, before)), forecasts.attention)
    silence = abrupt_silence(counts, attention, calendar.period.millis)
    if silence is None:
        return None
    # Small parts of a project fall quiet all the time.
    if part and silence.rate < min(calendar.period.millis / _WEEK, 1):
        return None
    quiet = len(counts) - 1 - silence.start
    noun = wording.period_noun(calendar)
    when = f"{counted(quiet, noun)} ago" if quiet else wording.this_period(calendar)
    since = first + silence.start
    return Doubt(
        "partial_silence",
        f"failures{part} stopped abruptly {when}, after about {wording.number(silence.rate)} in "
        f"each: check that they are still reported. {_IF_QUIET}",
        since=max(since, calendar.position(vouched_at)) if vouched_at else since,
        added=silence.rate,
    )
