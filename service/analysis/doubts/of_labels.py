"""Doubts about a filter: failures that it leaves out, and perhaps should not."""

import difflib
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from service.analysis.doubts.of_empty_lists import SEVERITY_SCALES
from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.forecasts.release import are_twins
from service.analysis.inputs.ledger_summary import Label, LedgerSummary
from service.domain import wording
from service.domain.doubts import Doubt
from service.domain.errors import quoted
from service.domain.series import AnySpelling, admits
from service.domain.text import UNSET

_RECENT, _LONGER = 4, 26
_FEWEST_UNLABELLED, _LEAST_UNLABELLED_SHARE = 3, 0.2
_SMALL_SHARE = 0.25
_LEAST_FALL, _FALL_DEVIATIONS = 0.25, 2.5
_VALUES_SHOWN = 8
# A project may well never have had a failure of one of these severities.
_USUAL_SEVERITIES = frozenset().union(*SEVERITY_SCALES)


def unmatched_filters(forecasts: Forecasts, ledger: LedgerSummary) -> Iterator[Doubt]:
    for name, wanted in forecasts.series.filters:
        values = ledger.values[name]
        others = sorted(value for value in values - UNSET if not admits(wanted, value))
        for value in sorted(wanted):
            if any(admits(frozenset([value]), found) for found in values):
                continue
            is_usual = name == "severity" and value in _USUAL_SEVERITIES
            # A policy is written for releases and projects to come, which may have that value.
            if forecasts.series.criterion and (is_usual or isinstance(wanted, AnySpelling)):
                continue
            # A version may have no bug until it ships.
            if name == "version" and forecasts.primary.is_unshipped:
                continue
            # A spelling that is listed just in case, beside one that occurs, hides nothing.
            if name == "version" and any(are_twins(value, found) for found in values & wanted):
                continue
            nearest = [] if is_usual else difflib.get_close_matches(value, others, n=1)
            listed = ", ".join(map(quoted, others[:_VALUES_SHOWN])) or "none"
            hint = f"did you mean {quoted(nearest[0])}?" if nearest else f"the others are {listed}."
            told = (
                f"no failure has the {name} {quoted(value)}; {hint} Correct the filter, or if it "
                "is right, accept the doubt `unmatched_filter`"
            )
            meant = [(name, other) for other in (() if is_usual else nearest or others)]
            yield _of_including(forecasts, ledger, Doubt("unmatched_filter", told), meant)


def version_twins(forecasts: Forecasts, ledger: LedgerSummary) -> Iterator[Doubt]:
    chosen = dict(forecasts.series.filters).get("version", ())
    twins = [
        (name, value)
        for name, value in sorted(ledger.left_out)
        if name == "version" and any(are_twins(value, one.removesuffix(".*")) for one in chosen)
    ]
    if twins:
        spellings = ", ".join(quoted(value) for _, value in twins)
        failures = wording.failures(sum(ledger.left_out[twin].total() for twin in twins))
        told = (
            f"the filter leaves out {failures} of {spellings}, which looks like the same version: "
            "add that to the filter, or accept the doubt `version_twin`"
        )
        yield _of_including(forecasts, ledger, Doubt("version_twin", told), twins)


def unlabelled(forecasts: Forecasts, ledger: LedgerSummary) -> Iterator[Doubt]:
    """A verdict covers only the failures that have the labels which its filters need.

    Many projects never label a steady share, which hides no change. So the rest counts against a
    verdict only where the share covered is small, or has fallen. They are then taken to fall to
    this series as often as the labelled ones do.
    """
    now = forecasts.history.open_period
    for name, _ in forecasts.series.filters:
        lately, longer, usual = (
            _coverage(forecasts, ledger, name, periods)
            for periods in (
                range(now - _RECENT, now + 1),
                range(now - _LONGER, now + 1),
                # Those that have had time to be labelled.
                range(now - 2 * _RECENT - 2 * _LONGER, now - 2 * _RECENT),
            )
        )
        if lately.blank < max(_FEWEST_UNLABELLED, _LEAST_UNLABELLED_SHARE * lately.total):
            continue
        told = (
            f"the verdict covers {lately.share:.0%} of the latest "
            f"{wording.failures(lately.total)}, since {lately.blank:,} have no {name}"
        )
        counted_against = 0.0
        if _has_fallen(lately, usual):
            told += f", where {usual.share:.0%} had one before" * bool(usual.total)
            counted_against = (usual.share - lately.share) / (1 - lately.share)
        if max(lately.share, longer.share) <= _SMALL_SHARE:
            counted_against = 1.0
        if counted_against:
            told += ": label them, or accept the doubt `unlabelled`"
        # It may be the series' own failures that lost their labels, unless its users have moved on.
        guides = (lately,) if forecasts.primary.is_superseded else (lately, longer)
        # Where few have a label, the series may have a share although none of those is its own.
        prior = lately.share <= _SMALL_SHARE
        ours = max((each.own + prior) / (each.labelled + 2 * prior) for each in guides)
        doubt = Doubt("unlabelled", told)
        yield _of_including(forecasts, ledger, doubt, [(name, "")], ours * counted_against)


class _Coverage(NamedTuple):
    """Failures in some periods: the series' own, all with some label, and those with none."""

    own: int
    labelled: int
    blank: int

    @property
    def total(self) -> int:
        return self.labelled + self.blank

    @property
    def share(self) -> float:
        return self.labelled / self.total if self.total else 1.0


def _coverage(forecasts: Forecasts, ledger: LedgerSummary, name: str, periods: range) -> _Coverage:
    sums = {
        value: sum(counts[period] for period in periods)
        for (field, value), counts in ledger.left_out.items()
        if field == name
    }
    own, blank = sum(forecasts.counts.get(period, 0) for period in periods), sums.pop("", 0)
    return _Coverage(own, own + sum(sums.values()), blank)


def _has_fallen(lately: _Coverage, usual: _Coverage) -> bool:
    """By enough to matter, and by more than chance. With no past, all are taken to have had one."""
    pooled = (lately.labelled + usual.labelled) / (lately.total + usual.total)
    variance = pooled * (1 - pooled) * (1 / lately.total + 1 / (usual.total or math.inf))
    fall = usual.share - lately.share
    return fall > max(_LEAST_FALL * usual.share, _FALL_DEVIATIONS * math.sqrt(variance))


def _of_including(
    forecasts: Forecasts, ledger: LedgerSummary, doubt: Doubt, labels: list[Label], share: float = 1
) -> Doubt:
    """That share of the failures with these labels might be the series', and go on as lately."""
    counts: Counter[int] = sum((ledger.left_out.get(each, Counter()) for each in labels), Counter())
    recent = forecasts.aligned(counts)[-_RECENT - 1 :]
    observed = forecasts.history.exposure[-_RECENT:].sum() + forecasts.so_far[1]
    return replace(
        doubt,
        by_period={period: share * count for period, count in counts.items()},
        since=forecasts.present,
        added=float(share * recent.sum() / max(observed, forecasts.history.recent_exposure)),
        open_bugs=share * sum(ledger.left_out_open[label] for label in labels),
    )
