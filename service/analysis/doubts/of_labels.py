"""Doubts about a filter: failures that it leaves out, and perhaps should not."""

import difflib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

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
_MOSTLY_UNLABELLED = 0.75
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
    """They are taken to fall to this series as often as the labelled ones do.

    Many projects never label a steady minority, which hides no change. So only the excess over
    that is held against a verdict, unless the labelled ones are too few to speak for the rest.
    """
    for name, _ in forecasts.series.filters:
        others = (c for (field, value), c in ledger.left_out.items() if field == name and value)
        labelled = forecasts.recorded + forecasts.aligned(sum(others, Counter()))
        blank = forecasts.aligned(ledger.left_out.get((name, ""), {}))
        lately = int(blank[-_RECENT - 1 :].sum())
        total = lately + int(labelled[-_RECENT - 1 :].sum())
        if lately < max(_FEWEST_UNLABELLED, _LEAST_UNLABELLED_SHARE * total):
            continue
        excess = 1.0
        if lately < _MOSTLY_UNLABELLED * total:
            excess -= min(_usual_share(forecasts, ledger, name) * total / lately, 1)
        share = max(
            (forecasts.recorded[-periods - 1 :].sum() + 1) / (labelled[-periods - 1 :].sum() + 2)
            for periods in (_RECENT, _LONGER)
        )
        told = (
            f"{lately:,} of the latest {wording.failures(total)} have no {name}, and some may "
            "belong here: label them, or accept the doubt `unlabelled`"
        )
        yield _of_including(
            forecasts, ledger, Doubt("unlabelled", told), [(name, "")], float(share * excess)
        )


def _usual_share(forecasts: Forecasts, ledger: LedgerSummary, name: str) -> float:
    """Of the failures that have had time to be labelled, those that were not."""
    settled = forecasts.history.open_period - 2 * _RECENT
    periods = range(settled - 2 * _LONGER, settled)
    sums = {
        value: sum(counts[period] for period in periods)
        for (field, value), counts in ledger.left_out.items()
        if field == name
    }
    own = sum(forecasts.counts.get(period, 0) for period in periods)
    return sums.get("", 0) / max(own + sum(sums.values()), 1)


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
