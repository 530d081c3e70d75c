"""This release and the earlier ones, lined up by the day that each shipped."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from online_models.release.history import DAYS_IN_WEEK, History, Indices
from online_models.release.labels import patch_number, release_kind, release_line, version_number
from online_models.release.lineage import EARLIER_FAILURES, Lineage
from online_models.release.standing import QUIET_RATE, fall_from_peak
from online_models.validation import Floats

# The stages of a release, in weeks from its ship date.
STAGE_EDGES = np.array([-26, -18, -12, -8, -4, 0, 4, 8, 12, 18, 26, 38, 52.0])
STAGE_MIDDLES = (STAGE_EDGES[1:] + STAGE_EDGES[:-1]) / 2
MOST_SHIPPED = 16

_HALF_LIVES = np.array([1.0, 4.0, 16.0])  # in weeks: latest, recent and lasting
_LEAST_LOG_WEIGHT = -200.0
_ALIKE = 5
_AROUND_SHIPPING = np.abs(STAGE_MIDDLES) < 12
_HALF_AGREED = 0.25  # a squared coefficient of variation


class Signs(NamedTuple):
    """What could be seen of releases at one distance from their ship dates. Rates are weekly."""

    latest_rate: Floats
    lasting_rate: Floats
    lower_rate: Floats  # of all lower versions together
    higher_share: Floats  # of the reports that name a version
    patch_number: Floats


class Alignment(NamedTuple):
    """Earlier releases come latest first. Fitting stacks these, with a row for each case."""

    since_shipping: Floats  # weeks; negative before it
    fallen: Floats  # how plainly it had passed its peak before the latest period, from 0 to 1
    own: Signs
    previous: Signs  # the same without the latest period, whose count must only raise the rate
    earlier: Signs  # when each was as far from shipping as this one is
    unlike: Floats  # for each: 1 if it is of another line, and 1 more if of another kind
    failures: Floats  # a row for each earlier release and a column for each stage
    weeks: Floats  # the time observed in each of those
    least: Floats  # each stage's rate in the last few of its kind, at the level of the calmest
    agreement: Floats  # how closely those took one course, from 0 to 1


def shipped_earlier(history: History) -> Indices:
    """The rows of the releases that have shipped, and did so before this one, latest first."""
    ships = history.ship_periods
    rows = np.flatnonzero(ships < min(ships[history.own], history.closed))
    latest_first = sorted(rows, key=lambda row: (-ships[row], history.labels[row]))
    return np.array(latest_first[:MOST_SHIPPED], np.intp)


def with_guessed_dates(history: History, lineage: Lineage) -> History:
    """Each lower version is taken to have shipped when it had had half its failures."""
    rows = np.flatnonzero(lineage.lower & (history.counts.sum(axis=1) >= EARLIER_FAILURES))
    so_far, ships = history.counts[rows].cumsum(axis=1), history.ship_periods.copy()
    ships[rows] = history.periods[np.argmax(2 * so_far >= so_far[:, -1:], axis=1)]
    return replace(history, ship_periods=ships)


def align(history: History, lineage: Lineage) -> Alignment:
    """Distances from a ship date are in calendar time, and rates in observed time."""
    rows, ships = shipped_earlier(history), history.ship_periods
    period_weeks = history.period_days / DAYS_IN_WEEK
    since = history.closed - ships[history.own]
    now = len(history.weeks)
    then = np.maximum(np.searchsorted(history.periods, ships[rows] + since), 1)
    signs = _signs(
        history,
        lineage,
        np.append([history.own, history.own], rows),
        np.append([now, now - 1], np.minimum(then, now - 1)),
    )
    edges = ships[rows, None] + STAGE_EDGES / period_weeks
    failures = _between(history, history.counts[rows], edges)
    weeks = _between(history, history.weeks[None], edges)
    own, start = history.labels[history.own], int(lineage.starts[history.own])
    kind = release_kind(own)
    alike = np.flatnonzero([release_kind(history.labels[row]) == kind for row in rows])[:_ALIKE]
    least, agreement = _common_course(failures[alike], weeks[alike])
    return Alignment(
        np.array([history.weeks_since_shipping]),
        np.array([fall_from_peak(history.before(now - 1), start)]),
        own=Signs(*signs[:, :1]),
        previous=Signs(*signs[:, 1:2]),
        earlier=Signs(*signs[:, 2:]),
        unlike=np.array([_unlikeness(own, history.labels[row]) for row in rows], float),
        failures=failures,
        weeks=weeks,
        least=least,
        agreement=np.array([agreement]),
    )


def _common_course(failures: Floats, weeks: Floats) -> tuple[Floats, float]:
    """Some releases' rates by stage, at the calmest one's level, and how closely they agree."""
    rates = failures.sum(axis=0) / np.maximum(weeks.sum(axis=0), 1e-9)
    seen, expected = failures[:, _AROUND_SHIPPING], (rates * weeks)[:, _AROUND_SHIPPING]
    if not expected.any():
        return rates, 0.0
    # Few failures agree by chance, and so do few releases: a lone one always does.
    misses = ((seen - expected) ** 2 + expected).sum()
    releases = expected.sum() / expected.sum(axis=1).max()
    disagreement = misses / max((expected**2).sum(), 1e-9) + 1 / releases**2
    level = ((seen.sum(axis=1) + 1) / (expected.sum(axis=1) + 1)).min()
    return level * rates, float(1 / (1 + (disagreement / _HALF_AGREED) ** 4))


def _unlikeness(one: str, other: str) -> int:
    return (release_line(one) != release_line(other)) + (release_kind(one) != release_kind(other))


def _between(history: History, amounts: Floats, edges: Floats) -> Floats:
    """Each row's totals between its edges, in periods. An amount is spread over its period."""
    spread = np.zeros((len(amounts), history.closed + 1))
    spread[:, history.periods] = amounts
    edges = np.clip(edges, 0, history.closed)
    row, period = np.arange(len(amounts))[:, None], edges.astype(np.intp)
    so_far = spread.cumsum(axis=1)[row, period] - (period + 1 - edges) * spread[row, period]
    totals: Floats = np.maximum(so_far[:, 1:] - so_far[:, :-1], 0)
    return totals


def _signs(history: History, lineage: Lineage, rows: Indices, ends: Indices) -> Floats:
    """A row for each field of `Signs`, from the columns before each release's end.

    The first release is this one today, so it has the current period too.
    """
    weeks, each = history.weeks, np.arange(len(rows))
    middles = weeks.cumsum() - weeks / 2
    lags = np.maximum(middles[ends - 1, None] - middles, 0)
    known = np.arange(len(weeks)) < ends[:, None]
    # Without a floor, old periods give subnormal weights, which are very slow to multiply.
    decay = known * np.exp2(np.maximum(-lags / _HALF_LIVES[:, None, None], _LEAST_LOG_WEIGHT))
    failures, time = decay @ history.counts.T, np.maximum(decay @ weeks, 1e-300)
    _, recent, lasting = failures / time[..., None]
    own_failures = failures[:, each, rows]
    own_failures[:, 0] += history.open_count
    time[:, 0] += history.open_weeks
    own_latest, _, own_lasting = own_failures / time

    order = _order(history, lineage)
    lower, higher = order < order[rows, None], order > order[rows, None]
    named = np.array([bool(label) for label in history.labels])
    named[history.own] = True
    return np.array(
        [
            own_latest,
            own_lasting,
            (lasting * lower).sum(axis=1),
            (recent * higher).sum(axis=1) / (recent @ named + QUIET_RATE),
            [patch_number(history.labels[row]) for row in rows],
        ]
    )


def _order(history: History, lineage: Lineage) -> Floats:
    """Each version's place, or NaN if it has none. Code names go by their dates."""
    if version_number(history.labels[history.own]) is None:
        dates = np.where(
            np.isnan(history.ship_periods), history.periods[lineage.starts], history.ship_periods
        )
        return np.where([bool(label) for label in history.labels], dates, np.nan)
    numbers = [version_number(label) for label in history.labels]
    known = sorted({number for number in numbers if number is not None})
    places = {number: place for place, number in enumerate(known)}
    return np.array([np.nan if number is None else places[number] for number in numbers])
