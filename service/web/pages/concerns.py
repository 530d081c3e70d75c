"""Reasons not to take one series' numbers at face value."""

from collections.abc import Iterable
from dataclasses import dataclass

from service.analysis.assessment import Assessment
from service.domain import wording
from service.domain.doubts import Doubt, Kind


@dataclass(frozen=True)
class Concern:
    title: str
    text: str
    # Otherwise it is worth knowing, and calls for no action.
    serious: bool = True
    doubt: Doubt | None = None


_TITLES: dict[Kind, str] = {
    "surge": "Above the forecast",
    "silence": "Suddenly silent",
    "partial_silence": "Partly silent",
    "rejected_entries": "Entries rejected",
    "skipped_rows": "Rows skipped",
    "unmatched_filter": "A filter matches nothing",
    "unlabelled": "Not yet labelled",
    "old_export": "An old export",
    "cut_export": "The export may be cut off",
    "resolved_only": "Only resolved bugs",
    "year_end": "The year's end",
    "overrun": "Not calming down",
    "version_twin": "Another spelling",
    "unknown_status": "Statuses unknown",
    "undated_closings": "Closing times unknown",
    "unstated_effort": "Effort not stated",
    "less_effort": "Less testing",
    "descoped": "Taken out, not fixed",
    "date_passed": "The date has passed",
    "not_peaked": "Not yet at its peak",
    "unchecked": "Still checking",
}


def casts_doubt(concerns: Iterable[Concern]) -> bool:
    """Whether the models are in trouble, so that no forecast may be shown as good news."""
    return any(concern.serious and not concern.doubt for concern in concerns)


def concerns_about(assessment: Assessment) -> list[Concern]:
    # Of a series with targets, a doubt is serious only where it bears on a verdict.
    doubts = {
        d.message: d
        for d in (*assessment.doubts, *(d for j in assessment.targets for d in j.doubts))
    }
    decisive = [doubt for judgement in assessment.targets for doubt in judgement.decisive]
    found = [
        Concern(
            _TITLES.get(doubt.kind, "Failures may be missing"),
            wording.sentence(doubt.message),
            doubt in decisive
            if assessment.targets
            else doubt.kind not in assessment.series.accepted_doubts,
            doubt,
        )
        for doubt in doubts.values()
    ]
    if crashed := assessment.models and assessment.models.crashed:
        found.append(Concern("A fit failed", f"There is no forecast from {', '.join(crashed)}."))
    return found
