"""A limit on the rate of failures, from what a project has lately managed."""

from collections.abc import Mapping
from statistics import median
from typing import NamedTuple

from service.cli.init.earlier import rounded_up
from service.cli.init.findings import Findings
from service.domain import wording
from service.domain.text import counted

# A target judges the average of four periods, so the limit is taken from such stretches.
STRETCH = 4
RECENT_STRETCHES = 3
_LONG_RUN_STRETCHES = 13
# A stretch up to this many times the median is ordinary.
_ORDINARY = 1.5
_YOUR_OWN = "It says what this project has managed, not what its users can bear, so set your own."


class Rate(NamedTuple):
    # A target's key and its value.
    limit: dict[str, float]
    why: str


def rate_key(found: Findings) -> str:
    """Where effort is stated, more testing or more users must not read as a worse product."""
    return "max_failures_per_effort" if found.effort else "max_failures_per_period"


def usual_rate(counts: Mapping[int, int], found: Findings, what: str) -> Rate | None:
    """For a product that ships all the time: an ordinary month passes, and a surge does not."""
    rates, told = _stretches(counts, found, what)
    if not rates:
        return None
    usual = min(median(rates[:RECENT_STRETCHES]), median(rates))
    limit = max(rate for rate in rates if rate <= _ORDINARY * usual)
    where = " of a longer past" * (limit not in rates[:RECENT_STRETCHES])
    choice = f"The limit is the busiest such stretch{where} that was still ordinary."
    return Rate({rate_key(found): rounded_up(limit)}, f"{told}. {choice} {_YOUR_OWN}")


def calmest_rate(counts: Mapping[int, int], found: Findings, what: str) -> Rate | None:
    """For a test campaign, which must calm down: carrying on as usual earns no pass."""
    rates, told = _stretches(counts, found, what)
    if not rates:
        return None
    limit = min(rates[:RECENT_STRETCHES])
    choice = "the calmest of these" if rates[1:] else "that rate"
    if len(rates) == _LONG_RUN_STRETCHES and median(rates) < limit:
        limit, choice = median(rates), "lower: the median of a longer past"
    return Rate({rate_key(found): rounded_up(limit)}, f"{told}. The limit is {choice}. {_YOUR_OWN}")


def _stretches(counts: Mapping[int, int], found: Findings, what: str) -> tuple[list[float], str]:
    """Their rates, the latest first; and the recent ones in words."""
    periods, noun = found.observed, wording.period_noun(found.calendar)
    length = min(STRETCH, len(periods))
    ends = range(periods.stop, periods.start + length - 1, -length) if length else range(0)
    rates = []
    for end in ends[:_LONG_RUN_STRETCHES]:
        stretch = range(end - length, end)
        if units := sum(found.effort.get(at, 0) for at in stretch) if found.effort else length:
            rates.append(sum(counts.get(at, 0) for at in stretch) / units)
    recent = rates[:RECENT_STRETCHES]
    until = wording.date(found.calendar.start(periods.stop), found.calendar)
    return rates, (
        f"The {counted(length * len(recent), noun)} before {until} had "
        f"{', then '.join(map(wording.number, reversed(recent)))} {what} "
        f"{'per unit of effort' if found.effort else f'a {noun}'}"
    )
