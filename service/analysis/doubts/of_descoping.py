"""The doubt that a verdict rests on bugs that were taken out of its series, not fixed."""

from collections import Counter
from collections.abc import Iterator
from itertools import compress

from service.analysis.inputs.changes import LATELY
from service.analysis.inputs.columns import Flags
from service.analysis.inputs.descoping import DESCOPING, Descoping
from service.analysis.targets.chances import Chances
from service.domain import wording
from service.domain.doubts import Doubt
from service.domain.limits import Window
from service.domain.text import counted

# Failures would have gone on at the rate that the missing ones had in this many periods.
_RECENT = 4
_MOST_NAMED = 10


def descoped(chances: Chances, window: Window) -> Iterator[Doubt]:
    """Triage is normal, so only what goes beyond the team's usual week is held against it."""
    forecasts = chances.forecasts
    if not (found := forecasts.ledger and forecasts.ledger.descoping):
        return
    rows, of_open_bugs = (
        found.at >= forecasts.as_of - LATELY,
        chances.target.limit.counts == "open_bugs",
    )
    if of_open_bugs:
        # Shipping excuses nothing that went before it, but tidying up afterwards is no descoping.
        end = min(window.end, forecasts.series.shipped_by(forecasts.as_of) or window.end)
        rows &= found.would_be_open & (window.is_now | (found.at < end))
    else:
        rows &= ~found.still_counts
    total = int(found.failures[rows].sum())
    if (excess := total - found.usual) <= 0:
        return
    told = _message(chances, found, rows, total)
    if of_open_bugs:
        yield Doubt("descoped", told, open_bugs=excess)
        return
    missing: Counter[int] = Counter()
    for period, failures in zip(found.filed_in[rows], found.failures[rows], strict=True):
        missing[int(period)] += int(failures)
    share, history = excess / total, forecasts.history
    observed = history.exposure[-_RECENT:].sum() + forecasts.so_far[1]
    rate = forecasts.aligned(missing)[-_RECENT - 1 :].sum() / max(observed, history.recent_exposure)
    if rate or window.seen(missing):
        by_period = {period: share * count for period, count in missing.items()}
        yield Doubt(
            "descoped",
            told,
            by_period=by_period,
            since=forecasts.present,
            added=float(share * rate),
        )


def _message(chances: Chances, found: Descoping, rows: Flags, total: int) -> str:
    ways = " or ".join(way.name.lower() for way in DESCOPING if way in found.way[rows])
    ids = [*filter(None, compress(found.ids, rows))][:_MOST_NAMED]
    named = f": {', '.join(ids)}{' and more' * (total > len(ids))}" * bool(ids)
    usual = f"at most {found.usual:,}" if found.usual else "none"
    # From then on, those that are left are no more than usual.
    last = found.at[rows][(found.failures[rows].cumsum() >= total - found.usual).argmax()]
    lapses = wording.date(int(last) + LATELY, chances.forecasts.series.calendar)
    return (
        f"{counted(total, 'bug was', 'bugs were')} {ways} in the last 7 days, where a usual week "
        f"has {usual}{named}. Check that this was right, then accept the doubt `descoped`, or "
        f"wait until it lapses on {lapses}"
    )
