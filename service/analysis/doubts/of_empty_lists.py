"""Doubts about a list that has never had a bug: its filter may not fit the project's labels."""

from collections.abc import Iterator

from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.inputs.open_bugs import OpenBugs
from service.domain.doubts import Doubt
from service.domain.errors import quoted
from service.domain.text import UNSET, counted

# A project that uses one value of a scale may well never have needed another.
SEVERITY_SCALES = tuple(
    frozenset(scale.split(", " if "," in scale else " "))
    for scale in (
        "blocker critical major normal minor trivial",
        "highest high medium low lowest",
        "critical high medium low",
        "immediate urgent high normal low",
        "fatal error warning",
        "p0 p1 p2 p3 p4 p5",
        "s1 s2 s3 s4",
        "1 - critical, 2 - high, 3 - medium, 4 - low",
    )
)
_VALUES_SHOWN = 8


def unfit_filters(forecasts: Forecasts, bugs: OpenBugs) -> Iterator[Doubt]:
    if len(bugs.spans) or (ledger := forecasts.ledger) is None:
        return
    for name, wanted in forecasts.series.filters:
        totals = {v: each.total() for (field, v), each in ledger.left_out.items() if field == name}
        blank = ledger.left_out_open[name, ""]
        if blank and 2 * totals.get("", 0) >= sum(totals.values()):
            told = (
                f"no bug has ever been in this list, but most have no {name}, and "
                f"{counted(blank, 'of those is', 'of those are')} open: label them, or accept the "
                "doubt `unlabelled`"
            )
            yield Doubt("unlabelled", told, open_bugs=blank)
        used = ledger.values[name] - UNSET
        if name == "severity" and used and _are_of_different_scales(wanted, used):
            told = (
                f"no bug has ever been in this list, and the project's severities are of another "
                f"scale ({', '.join(map(quoted, sorted(used)[:_VALUES_SHOWN]))}): correct the "
                "filter, or if it is right, accept the doubt `unmatched_filter`"
            )
            left_out = sum(ledger.left_out_open[name, value] for value in used)
            yield Doubt("unmatched_filter", told, open_bugs=left_out)


def _are_of_different_scales(wanted: frozenset[str], used: set[str]) -> bool:
    """By the scale that holds most of the values in use."""
    most = max(len(scale & used) for scale in SEVERITY_SCALES)
    scales = [scale for scale in SEVERITY_SCALES if len(scale & used) == most > 0]
    return not any(wanted & scale for scale in (used, *scales))
